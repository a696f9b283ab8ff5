"""Turns model values into the JSON and the microseconds that the catalog stores, and back."""

import hashlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from archive_tools.model.response.stages import Response, Stage
from archive_tools.model.stored import stored_fields
from archive_tools.model.time import MICROSECOND
from archive_tools.model.windows import Window

_T = TypeVar("_T")
_REMEMBERED_STAGES = 256

_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)  # each takes time to build


def dump(value: object) -> str:
    """Return a value as JSON, in which NUL is escaped, as PostgreSQL needs.

    Defaults are left out, so they are part of the catalog's format.
    """
    return _adapter(type(value)).dump_json(value, exclude_defaults=True).decode()


def dump_response(response: Response) -> tuple[str, str]:
    """Return a response's key and JSON.

    The key is a hash of the JSON, which is therefore laid out by `stored_fields`.
    """
    return ResponseDumper().dump(response)


class ResponseDumper:
    """Dumps one response after another. Channels share most of their stages, which are slow to write out."""

    def __init__(self) -> None:
        self._stages: dict[int, tuple[Stage, bytes]] = {}  # by identity, which stays its own while the stage is held

    def dump(self, response: Response) -> tuple[str, str]:
        if len(self._stages) > _REMEMBERED_STAGES:
            self._stages.clear()
        text = self._members(response)
        return hashlib.sha256(text).hexdigest()[:32], text.decode()

    def _json(self, value: Any, kind: Any) -> bytes:
        """Write dataclasses here, since pydantic would follow their declarations, and leave the numbers to it."""
        if value is None:
            return b"null"
        if isinstance(value, Stage):
            if id(value) not in self._stages:
                self._stages[id(value)] = value, self._members(value)
            _, text = self._stages[id(value)]
            return text
        if is_dataclass(value):
            return self._members(value)
        if isinstance(value, tuple) and value and is_dataclass(value[0]):
            return b"[%b]" % b",".join(self._json(each, type(each)) for each in value)
        return _adapter(kind).dump_json(value)

    def _members(self, value: Any) -> bytes:
        kinds = {field.name: field.type for field in fields(value)}
        names = stored_fields(value)
        members = (b'"%b":%b' % (name.encode(), self._json(getattr(value, name), kinds[name])) for name in names)
        return b"{%b}" % b",".join(members)


def load(kind: type[_T], text: str) -> _T:
    value: _T = _adapter(kind).validate_json(text)
    return value


def microseconds(time: int) -> int:
    """Convert nanoseconds to microseconds, rounding down."""
    return time // MICROSECOND


def microseconds_up(time: int) -> int:
    """Convert nanoseconds to microseconds, rounding up."""
    return -(-time // MICROSECOND)


def stored_window(window: Window) -> dict[str, int]:
    """Return the columns `start` and `end` for a window, in microseconds and rounded outwards."""
    return {"start": microseconds(window.start), "end": microseconds_up(window.end)}


def loaded_window(start: int, end: int) -> Window:
    return Window(start * MICROSECOND, end * MICROSECOND)
