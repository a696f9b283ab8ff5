"""Reads restricted status from attributes alone, so that no fault in the rest of a file opens closed data."""

import re
import sys
from collections.abc import Callable, Iterator
from functools import lru_cache

from archive_tools.formats.dates import parse_file_time
from archive_tools.formats.stationxml.schema import RESTRICTIONS
from archive_tools.formats.xml import Document, text_of
from archive_tools.model.epochs import real_end
from archive_tools.model.source import plain_code
from archive_tools.model.statuses import EVERY, STATION, ListedEpoch, Status, statuses_of
from archive_tools.model.windows import Window

_Attributes = Callable[[str], str | None]

_TAG = re.compile(r"<(?:[\w.-]{1,64}:)?(Network|Station|Channel)\s([^<>]{0,4096})")
_LONGEST_TAG = 4200
_ATTRIBUTE = re.compile(r"""(?<![\w:])(\w+)\s*=\s*["']([^"']*)["']""")


def read_part(get: _Attributes, parent: ListedEpoch | None = None) -> ListedEpoch:
    """Read the codes, dates and restricted status of a network, or else of a child of `parent`."""
    code = get("code")
    word = (get("restrictedStatus") or "").strip().lower()
    codes = parent.codes if parent else ()
    if len(codes) == STATION:
        codes += (get("locationCode") or "",)
    is_named = code is not None and (plain_code(code) or not parent)  # only a network's code may be blank
    codes += (str(code) if is_named else EVERY,)
    window = _window(get("startDate") or "", get("endDate") or "")
    if word and word not in RESTRICTIONS:
        word = "closed"
    return ListedEpoch(tuple(map(sys.intern, codes)), window, sys.intern(word), parent)  # a file may list very many


def salvage_closures(document: Document) -> list[Status]:
    """Return the epochs that are marked closed in a file that is not well formed, going by its start tags."""
    return [status for status in statuses_of(_parts(document)) if status.closed]


def _start_tags(document: Document) -> Iterator[re.Match[str]]:
    """Find the start tags of networks, stations and channels in the text, without parsing it as XML."""
    unfinished = ""
    for piece in text_of(document):
        text, bracket, rest = (unfinished + piece).rpartition("<")
        yield from _TAG.finditer(text)
        unfinished = bracket + rest[:_LONGEST_TAG]
    yield from _TAG.finditer(unfinished)


def _parts(document: Document) -> Iterator[ListedEpoch]:
    network = ListedEpoch((EVERY,), None, "")
    station = None
    for tag in _start_tags(document):
        name, attributes = tag.groups()
        get = dict(_ATTRIBUTE.findall(attributes)).get
        if name == "Network":
            network, station = read_part(get), None
            yield network
        elif name == "Station":
            station = read_part(get, network)
            yield station
        else:
            yield read_part(get, station or ListedEpoch((*network.codes, EVERY), None, "", network))


@lru_cache(maxsize=1024)
def _window(start_date: str, end_date: str) -> Window | None:
    """Return an epoch's window, or None unless its dates are certain, since a guess must open nothing."""
    start, end = parse_file_time(start_date), parse_file_time(end_date)
    if start is None or end is None or start.is_guess or end.is_guess:
        return None
    window = Window.of(start.time, real_end(end.time))
    return window if window.start <= window.end else None
