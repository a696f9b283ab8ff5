"""Model values as the catalog stores them."""

import hashlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from archive_tools.model.response.stages import Response
from archive_tools.model.stored import stored_fields
from archive_tools.model.time import MICROSECOND
from archive_tools.model.windows import Window

_T = TypeVar("_T")

_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)  # each takes time to build


def dump(value: object) -> str:
    """JSON, in which NUL is escaped, as PostgreSQL needs. Defaults are left out, so they are part of the format."""
    return _adapter(type(value)).dump_json(value, exclude_defaults=True).decode()


def dump_response(response: Response) -> tuple[str, str]:
    """Return its key and its JSON. The key is a hash of the JSON, which is therefore laid out by `stored_fields`."""
    text = _stable_json(response, Response)
    return hashlib.sha256(text).hexdigest()[:32], text.decode()


def _stable_json(value: Any, kind: Any) -> bytes:
    """Write dataclasses here, since pydantic would follow their declarations, and leave the numbers to it."""
    if value is None:
        return b"null"
    if is_dataclass(value):
        kinds = {field.name: field.type for field in fields(value)}
        members = (
            b'"%b":%b' % (name.encode(), _stable_json(getattr(value, name), kinds[name]))
            for name in stored_fields(value)
        )
        return b"{%b}" % b",".join(members)
    if isinstance(value, tuple) and value and is_dataclass(value[0]):
        return b"[%b]" % b",".join(_stable_json(each, type(each)) for each in value)
    return _adapter(kind).dump_json(value)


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
