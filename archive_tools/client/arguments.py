"""Reads the arguments of ObsPy's client as the FDSN services read their parameters."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from archive_tools.formats.text import decode_text
from archive_tools.model.errors import RequestError
from archive_tools.model.parameters import TEXT, TIME, Parameter, choice, number, read_values
from archive_tools.model.selection import Codes, Selection, Selector, parse_selection
from archive_tools.model.station_parameters import INCLUDE_AVAILABILITY, LEVEL, NARROWING
from archive_tools.python_api import as_text

_CODES = [Parameter(name, TEXT, "", alias=name[:3]) for name in Codes._fields]
_TIMES = [Parameter("starttime", TIME, "", alias="start"), Parameter("endtime", TIME, "", alias="end")]
SELECTION = (*_CODES, *_TIMES)
STATIONS = (*SELECTION, *NARROWING, LEVEL, INCLUDE_AVAILABILITY, Parameter("format", choice("xml", "text"), "", "xml"))
EVENTS = (*_TIMES, Parameter("minmagnitude", number(), ""), Parameter("maxmagnitude", number(), ""))


def values_of(parameters: Sequence[Parameter], arguments: Mapping[str, object]) -> dict[str, Any]:
    """Read the arguments as values of these parameters. None counts as not given, and an unknown name is refused."""
    given = [(name, as_text(name, value)) for name, value in arguments.items() if value is not None]
    return read_values(parameters, given)


def selector_of(values: Mapping[str, Any]) -> Selector:
    codes = Codes.parse(*(values.get(name) for name in Codes._fields))
    return Selector.between(codes, values["starttime"], values["endtime"])


def read_line(line: Sequence[object]) -> Selector:
    """Read four codes and two times."""
    if isinstance(line, str) or len(line) != len(SELECTION):
        raise RequestError(f"{line!r} is not (network, station, location, channel, starttime, endtime)")
    return selector_of(values_of(SELECTION, {each.name: value for each, value in zip(SELECTION, line, strict=True)}))


def read_bulk(bulk: Any) -> tuple[dict[str, str], Selection]:
    """Read a list of lines, or the text of a POST request, or a file that has it. Return its options and selection."""
    if hasattr(bulk, "read"):
        bulk = bulk.read()
    elif isinstance(bulk, os.PathLike) or (isinstance(bulk, str) and os.path.isfile(bulk)):
        bulk = Path(bulk).read_bytes()
    if isinstance(bulk, str | bytes):
        options, selection = parse_selection(decode_text(bulk) if isinstance(bulk, bytes) else bulk)
        return {name.lower(): text for name, text in options}, selection
    lines = [read_line(_with_blank_location(line)) for line in bulk]
    if not lines:
        raise RequestError("bulk is empty; give at least one line")
    return {}, lines


def _with_blank_location(line: Sequence[object]) -> Sequence[object]:
    """Replace a location of None, which in ObsPy's bulk requests is the blank one."""
    if len(line) != len(SELECTION):
        return line
    network, station, location, *rest = line
    return [network, station, "", *rest] if location is None else line
