"""Finds the extra headers of a version 3 record that do not come back from a trip through version 2."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from archive_tools.model.errors import RequestError
from archive_tools.model.time import parse_time


def lost_headers(extra: dict[str, Any], kept: dict[str, Any]) -> set[str]:
    """Return the paths of the values in `extra` that are missing from `kept`, or changed there."""
    found = defaultdict(list)
    for path, value in _leaves(kept):
        found[path].append(value)
    return {
        "/".join(path.split("/")[:4]) if path.startswith("FDSN/") else path.split("/")[0]
        for path, value in _leaves(extra)
        if value and not any(_is_same(value, other) for other in found[path])
    }


def _is_same(value: Any, other: Any) -> bool:
    """Tell whether two values are equal but for what version 2 does to them.

    It holds numbers in 32 bits, pads text, and spells times and keywords in one way.
    """
    if isinstance(value, float) and isinstance(other, int | float):
        return math.isclose(value, other, rel_tol=2e-7)
    if isinstance(value, str) and isinstance(other, str):
        try:
            return value.strip().upper() == other.strip().upper() or parse_time(value) == parse_time(other)
        except RequestError:
            return False
    return bool(value == other)


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each plain value with its path. List positions are left out, since libmseed may regroup a list."""
    if isinstance(value, dict) and path.count("/") < 8:
        for key, child in value.items():
            yield from _leaves(child, f"{path}/{key}" if path else key)
    elif isinstance(value, list) and all(isinstance(child, dict) for child in value):
        for child in value:
            yield from _leaves(child, path)
    else:
        yield path, value
