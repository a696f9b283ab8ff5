"""Puts the web service together."""

from collections.abc import Sequence
from functools import partial
from typing import TextIO

from fastapi import FastAPI
from starlette.types import ASGIApp

from app import api, health, metrics
from app.capacity import Capacity
from app.console.routes import router as console_router
from app.context import Context
from app.cors import OpenToBrowsers
from app.eidaws.routing import ROUTING
from app.eidaws.wfcatalog import WFCATALOG
from app.errors import install_error_handlers, note_repair
from app.fdsnws.availability import AVAILABILITY
from app.fdsnws.dataselect import DATASELECT
from app.fdsnws.routes import add_service
from app.fdsnws.service import Service
from app.fdsnws.station import STATION
from app.irisws.responses import RESP, SACPZ
from app.proxy import BehindProxy
from app.request_log import RequestLog
from archive_tools.assembly.waveforms.repairs import on_repair
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.model.vitals import Vitals
from archive_tools.version import __version__

SERVICES = (DATASELECT, STATION, AVAILABILITY, ROUTING, WFCATALOG, RESP, SACPZ)


def create_app(
    settings: Settings,
    request_log: TextIO | None = None,
    services: Sequence[Service] = SERVICES,
    vitals: Vitals | None = None,
) -> ASGIApp:
    """Make the application of one server process. `vitals` are shared with the server's other processes."""
    app = FastAPI(
        title="Seedloft",
        version=__version__,
        redirect_slashes=False,  # FDSN clients treat a redirect as a failure
        docs_url=None,
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # `RequestLog` has that job
    )
    settings.take_effect()
    catalog = Catalog(settings.catalog, query_seconds=settings.limits.query_seconds)
    app.state.context = Context(settings, catalog, Capacity(settings.limits), vitals or Vitals())
    app.state.metrics = metrics.Metrics()
    app.state.services = services
    on_repair.append(partial(note_repair, app.state.metrics))
    install_error_handlers(app, services)
    for service in services:
        add_service(app.router, service)
    for router in (api.router, health.router, metrics.router, console_router):
        app.include_router(router)
    # Outside FastAPI's own stack, so that even a 500 has its headers and is counted.
    return BehindProxy(RequestLog(OpenToBrowsers(app), app.state.metrics, request_log), settings)
