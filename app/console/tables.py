"""Makes `console/tables.js`, the module from which the console's scripts learn the server's formats and services."""

import json
from collections.abc import Sequence
from typing import get_args

from app.fdsnws.service import Service
from archive_tools.model.output import FORMATS, SERVICE_DEFAULTS, ServiceName, offered_by


def tables_module(services: Sequence[Service]) -> bytes:
    tables = {
        "FORMATS": {name: format._asdict() for name, format in FORMATS.items()},
        "OFFERED_FORMATS": [name for service in get_args(ServiceName) for name in offered_by(service).values()],
        "DEFAULT_FORMATS": SERVICE_DEFAULTS,
        "SERVICES": {service.name: {"title": service.title, "path": service.path.lstrip("/")} for service in services},
    }
    return "".join(f"export const {name} = {json.dumps(table)};\n" for name, table in tables.items()).encode()
