"""Reads restricted status from attributes alone, so that no fault in the rest of a file opens closed data."""

import re
from collections.abc import Callable, Iterator

from archive_tools.formats.stationxml import values
from archive_tools.formats.stationxml.schema import RESTRICTIONS
from archive_tools.formats.text import decode_text
from archive_tools.model.epochs import real_end
from archive_tools.model.errors import FormatError
from archive_tools.model.statuses import EVERY, STATION, ListedEpoch, Status, statuses_of
from archive_tools.model.windows import Window

_Attributes = Callable[[str], str | None]

_TAG = re.compile(r"<(?:[\w.-]{1,64}:)?(Network|Station|Channel)\s([^<>]{0,4096})")
_ATTRIBUTE = re.compile(r"""(?<![\w:])(\w+)\s*=\s*["']([^"']*)["']""")


def read_part(get: _Attributes, parent: ListedEpoch | None = None) -> ListedEpoch:
    """A network, or else a child of `parent`."""
    code, word = get("code"), (get("restrictedStatus") or "").strip().lower()
    codes = parent.codes if parent else ()
    if len(codes) == STATION:
        codes += (get("locationCode") or "",)
    is_named = code is not None and (code.strip() or not parent)  # only a network's code may be blank
    codes += (str(code) if is_named else EVERY,)
    return ListedEpoch(codes, _window(get), word if not word or word in RESTRICTIONS else "closed", parent)


def salvage_closures(data: bytes) -> list[Status]:
    """What the start tags of a file that is not well formed call closed."""
    return [status for status in statuses_of(_parts(decode_text(data))) if status.closed]


def _parts(text: str) -> Iterator[ListedEpoch]:
    network = ListedEpoch((EVERY,), None, "")
    station = None
    for tag in _TAG.finditer(text):
        get = dict(_ATTRIBUTE.findall(tag[2])).get
        if tag[1] == "Network":
            network, station = read_part(get), None
            yield network
        elif tag[1] == "Station":
            station = read_part(get, network)
            yield station
        else:
            yield read_part(get, station or ListedEpoch((*network.codes, EVERY), None, "", network))


def _window(get: _Attributes) -> Window | None:
    try:
        start, end = (values.time(get(name) or "", name, None) for name in ("startDate", "endDate"))
    except FormatError:
        return None
    window = Window.of(start, real_end(end))
    return window if window.start <= window.end else None
