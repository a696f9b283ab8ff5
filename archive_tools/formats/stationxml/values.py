"""Takes the model's values out of elements. What is taken is marked with a key, and the rest becomes `extras`."""

import math
import sys
from collections.abc import Mapping
from typing import TypeVar

from archive_tools.formats.flaws import Flaw, Number, number_meant, within
from archive_tools.formats.stationxml.extras import ERRORS
from archive_tools.formats.stationxml.node import Node
from archive_tools.model.errors import FormatError
from archive_tools.model.response.stages import Coefficient, Units

_Term = TypeVar("_Term")
_METRES = {"km": 1000, "kilometers": 1000, "cm": 0.01, "centimeters": 0.01, "ft": 0.3048, "feet": 0.3048}


def take(parent: Node, tag: str) -> Node | None:
    """Return the first child with this tag, if there is one, and mark it as taken."""
    if child := parent.find(tag):
        child.key = ""
    return child


def require(parent: Node, tag: str) -> Node:
    """Take the first child with this tag, or raise FormatError if there is none."""
    if child := take(parent, tag):
        return child
    raise FormatError(f"{parent.tag} has no {tag}", line=parent.line)


def take_all(parent: Node, tag: str) -> list[Node]:
    """Take all the children with this tag, and give each its index as its key."""
    children = parent.find_all(tag)
    for index, child in enumerate(children):
        child.key = str(index)
    return children


def text(parent: Node, tag: str) -> str:
    return child.text if (child := take(parent, tag)) else ""


def as_number(node: Node) -> float:
    if (value := _finite(node.text)) is None:
        raise FormatError(f"{node.tag} {node.text[:80]!r} is not a number", line=node.line)
    return value


def number(parent: Node, tag: str, default: float | None = None) -> float:
    """Take a number. One that is missing or empty gives `default`, or without that a FormatError."""
    if default is not None and not text(parent, tag):
        return default
    return as_number(require(parent, tag))


def integer(parent: Node, tag: str) -> int:
    value = number(parent, tag)
    if not value.is_integer():
        raise FormatError(f"{tag} {value} is not a whole number", line=require(parent, tag).line)
    return int(value)


def stated(parent: Node, tag: str, limit: float = math.inf) -> Number:
    """Take a number that a station or channel can do without. `limit` is the largest that makes sense."""
    if not (node := take(parent, tag)) or not node.text:
        return Flaw(f"{parent.tag} has no {tag}", (node or parent).line)
    if (value := number_meant(node.text)) is None:
        return Flaw(f"{tag} {node.text[:80]!r} is not a number", node.line)
    return within(limit, tag, value, node.line)


def metres(parent: Node, tag: str) -> Number:
    """Take a length, and convert it and its errors to metres if its `unit` is another."""
    value = stated(parent, tag)
    node = parent.find(tag)
    if not node or not (scale := _METRES.get(node.attributes.get("unit", "").lower())):
        return value
    del node.attributes["unit"]
    for name in ERRORS:
        if error := _finite(node.attributes.get(name, "")):
            node.attributes[name] = repr(error * scale)
    return value if isinstance(value, Flaw) else within(sys.float_info.max, tag, value * scale, node.line)


def measured(node: Node) -> Coefficient:
    """Read a value and its error. Unequal errors give the larger, and stay in the element."""
    if not node.attributes:
        return Coefficient(as_number(node))
    plus, minus = (_finite(node.attributes.get(name, "")) for name in ERRORS)
    if plus is not None and plus == minus:
        node.attributes = {name: value for name, value in node.attributes.items() if name not in ERRORS}
        return Coefficient(as_number(node), plus)
    return Coefficient(as_number(node), max(abs(plus or 0.0), abs(minus or 0.0)))


def term(node: Node, words: Mapping[_Term, str]) -> _Term:
    """Return the model's value for the word in an element, or raise FormatError if it is not among `words`."""
    for meaning, word in words.items():
        if node.text.upper() == word.upper():
            return meaning
    raise FormatError(f"{node.tag} {node.text[:80]!r} is none of {', '.join(words.values())}", line=node.line)


def units(parent: Node, tag: str) -> Units | None:
    if not (node := take(parent, tag)):
        return None
    name, description = text(node, "Name"), text(node, "Description")
    return Units(name, description) if name or description else None


def _finite(written: str) -> float | None:
    try:
        value = float(written)
    except ValueError:
        return None
    return value if math.isfinite(value) else None
