"""Model values as the catalog stores them."""

import hashlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from archive_tools.model.response.stages import Response
from archive_tools.model.time import MICROSECOND
from archive_tools.model.windows import Window

_T = TypeVar("_T")

_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)  # each takes time to build


def dump(value: object) -> str:
    """JSON, in which NUL is escaped, as PostgreSQL needs. Defaults are left out, so they are part of the format."""
    return _adapter(type(value)).dump_json(value, exclude_defaults=True).decode()


def dump_response(response: Response) -> tuple[str, str]:
    """Its key and its JSON. Defaults stay, because `kind` is one, and tells the filters apart."""
    text = _adapter(Response).dump_json(response)
    return hashlib.sha256(text).hexdigest()[:32], text.decode()


def load(kind: type[_T], text: str) -> _T:
    value: _T = _adapter(kind).validate_json(text)
    return value


def microseconds(time: int) -> int:
    return time // MICROSECOND


def stored_window(window: Window) -> dict[str, int]:
    """Rounded outwards."""
    return {"start": microseconds(window.start), "end": -microseconds(-window.end)}


def loaded_window(start: int, end: int) -> Window:
    return Window(start * MICROSECOND, end * MICROSECOND)
