"""Describes each parameter once, so that its parser, its errors and its documentation can be derived from that."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from archive_tools.model.errors import RequestError
from archive_tools.model.time import parse_time


@dataclass(frozen=True)
class Kind:
    """A kind is the type of a parameter's value.

    `read` turns text into a value, or raises ValueError with the cause.
    """

    read: Callable[[str], Any]
    xml_type: str = "xs:string"
    json_type: str = "string"
    choices: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Parameter:
    """Describes one parameter of a request."""

    name: str
    kind: Kind
    help: str
    default: str | None = None  # as a client would write it
    alias: str | None = None
    # Such as `_ge`. The name with one of them is a value of its own, absent unless given.
    suffixes: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        """Return the help, for a document that does not list the suffixes by themselves."""
        return f"{self.help} The name may end in {', '.join(self.suffixes)}." if self.suffixes else self.help


def choice(*choices: str, **synonyms: str) -> Kind:
    """Make the kind of a parameter that takes one of these words, in any case, or a synonym of one."""
    known = {word.lower(): word for word in choices} | synonyms

    def read(text: str) -> str:
        if text.lower() not in known:
            raise ValueError(f"{text!r} is not one of {', '.join(choices)}")
        return known[text.lower()]

    return Kind(read, choices=choices)


def number(least: float = -math.inf, most: float = math.inf, *, whole: bool = False) -> Kind:
    """Make the kind of a parameter that takes a finite number from `least` to `most`."""

    def read(text: str) -> float:
        try:
            value = int(text) if whole else float(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a {'whole ' if whole else ''}number") from None
        if not least <= value <= most or abs(value) == math.inf:
            allowed = f"{least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
            raise ValueError(f"{text!r} is out of range; it must be {allowed}")
        return value

    return Kind(read, "xs:int", "integer") if whole else Kind(read, "xs:double", "number")


def _read_boolean(text: str) -> bool:
    if text.lower() in ("true", "t", "yes", "y", "1"):
        return True
    if text.lower() in ("false", "f", "no", "n", "0"):
        return False
    raise ValueError(f"{text!r} is not true or false")


TEXT = Kind(str)
TIME = Kind(parse_time, "xs:dateTime")
BOOLEAN = Kind(_read_boolean, "xs:boolean", "boolean")


def read_values(parameters: Sequence[Parameter], pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Read pairs of names and texts into the value of every parameter, with defaults for those not given."""
    by_name, defaults = _tables(tuple(parameters))
    values: dict[str, Any] = {}
    for key, text in pairs:
        if not (parameter := by_name.get(key.lower())):
            names = ", ".join(parameter.name for parameter in parameters)
            raise RequestError(f"unknown parameter {key[:100]!r}; the parameters are {names}")
        if parameter.name in values:
            raise RequestError(f"{parameter.name} is given more than once")
        try:
            values[parameter.name] = parameter.kind.read(text.strip())
        except ValueError as error:
            raise RequestError(f"{key}: {error}", parameter=key) from None
    return defaults | values


@lru_cache(256)
def _tables(parameters: tuple[Parameter, ...]) -> tuple[dict[str | None, Parameter], dict[str, Any]]:
    """Return the parameters by every name that they go by, and their default values."""
    by_name = {name: each for each in parameters for name in (each.name, each.alias)}
    suffixed = (replace(each, name=each.name + suffix) for each in parameters for suffix in each.suffixes)
    by_name |= {each.name: each for each in suffixed}
    return by_name, {each.name: None if each.default is None else each.kind.read(each.default) for each in parameters}
