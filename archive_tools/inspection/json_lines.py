"""Writes what `inspect --json` prints: a list with an object for each file, written as it is read."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from archive_tools.inspection.summary import Values


def file_object(summary: Values, lists: Mapping[str, Iterable[Values]]) -> Iterator[str]:
    """Yield the lines of one file's object: the summary's members, then each of `lists` with an item on each line."""
    members = [[f'"{name}": {_dump(value)}'] for name, value in summary.items()]
    arrays = (_named_array(name, items) for name, items in lists.items())
    return enclose("{", (*members, *arrays), "}")


def _named_array(name: str, items: Iterable[Values]) -> Iterator[str]:
    return enclose(f'"{name}": [', ([_dump(item)] for item in items), "]")


def enclose(opening: str, members: Iterable[Iterable[str]], closing: str) -> Iterator[str]:
    """Yield the members' lines, indented, between `opening` and `closing`.

    One line is held back, since it gets a comma if another member follows.
    """
    held = opening
    for number, member in enumerate(members):
        if number:
            held += ","
        for line in member:
            yield held
            held = "  " + line
    yield held
    yield closing


def _dump(value: Any) -> str:
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        return json.dumps(_finite(value))


def _finite(value: Any) -> Any:
    """Return the value with NaN and infinity as text, since JSON has no such numbers."""
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value
