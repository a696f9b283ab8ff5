"""Reads the GET and POST requests of an FDSN service, by the description of its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fastapi import Request

from archive_tools.model.errors import RequestError
from archive_tools.model.parameters import TEXT, TIME, Parameter, choice, read_values
from archive_tools.model.selection import EVERYTHING, Codes, Selection, Selector, parse_selection
from archive_tools.model.windows import ALWAYS


@dataclass(frozen=True)
class Query:
    """Holds a parsed request. `values` has each parameter but the codes and times, by its long name; None if unset."""

    selection: Selection
    values: dict[str, Any]


_LISTS = "A comma-separated list, with the wildcards * and ?."
SELECTION = (
    Parameter("starttime", TIME, "Select from this time on, in UTC.", alias="start"),
    Parameter("endtime", TIME, "Select up to this time, which is included.", alias="end"),
    Parameter("network", TEXT, f"Network codes. {_LISTS}", alias="net"),
    Parameter("station", TEXT, f"Station codes. {_LISTS}", alias="sta"),
    Parameter("location", TEXT, f"Location codes; -- is the blank one. {_LISTS}", alias="loc"),
    Parameter("channel", TEXT, f"Channel codes. {_LISTS}", alias="cha"),
)
NODATA = Parameter("nodata", choice("204", "404"), "The HTTP status when nothing matches.", "204")


def site_url(request: Request) -> str:
    """Return the URL by which the client has reached this server, without a final slash."""
    return str(request.base_url).rstrip("/")


def has_selection(parameters: Sequence[Parameter]) -> bool:
    """Tell whether these include the four codes and the two times of `SELECTION`."""
    return all(parameter in parameters for parameter in SELECTION)


def parse_get(parameters: Sequence[Parameter], request: Request) -> Query:
    """Read the URL's parameters. Where they do not include `SELECTION`, the query selects everything."""
    pairs = request.query_params.multi_items()
    if pairs and not parameters:
        name, _ = pairs[0]
        raise RequestError(f"unknown parameter {name[:100]!r}; this route takes none")
    values = read_values(parameters, pairs)
    if not has_selection(parameters):
        return Query(EVERYTHING, values)
    start, end, *codes = (values.pop(parameter.name) for parameter in SELECTION)
    return Query([Selector.between(Codes.parse(*codes), start, end)], values)


def parse_post(parameters: Sequence[Parameter], body: str) -> Query:
    """Read options and selection lines. A start and an end among the options go to the lines that have no times."""
    options, selection = parse_selection(body)
    values = read_values(parameters, options)
    start, end, *codes = (values.pop(parameter.name) for parameter in SELECTION)
    for name, code in zip(Codes._fields, codes, strict=True):
        if code is not None:
            raise RequestError(f"{name}: in a POST request, codes go in the selection lines")
    if start is None and end is None:
        return Query(selection, values)
    if all(line.window != ALWAYS for line in selection):
        raise RequestError("starttime and endtime are for lines without times, but every selection line has its own")
    lines = [Selector.between(line.codes, start, end) if line.window == ALWAYS else line for line in selection]
    return Query(lines, values)
