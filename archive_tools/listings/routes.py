"""Makes the rows of the routing service: which of the codes and times that a client asks for are to be had here.

A route keeps the client's own patterns, but names one network and holds no list. For an archive of XX.ALP..HHZ and
YY.BAY..BHZ:

    asked:   *  ALP,BAY,COL  *  HH?,BH?
    routes:  XX ALP * HH?  and  YY BAY * BH?

So a client that follows the routes gets what it would get by asking the service itself, in few lines.
"""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.holdings import Holding, data_holdings, metadata_holdings, station_holdings
from archive_tools.model.deadline import check_time
from archive_tools.model.epochs import OPEN_START
from archive_tools.model.selection import ANY, EVERYTHING, Selection, Selector, first_match, has_wildcard
from archive_tools.model.station_filters import Box
from archive_tools.model.time import DAY, parse_time
from archive_tools.model.windows import ALWAYS, Window, union

Held = Literal["data", "metadata"]

OPEN_END = parse_time("2599-12-31T23:59:59")  # as SEED's users have long written it
_STILL_RECORDING = 30 * DAY  # a stream with newer data than this will have more before a federation asks again
_LONGEST_PAUSE = 365 * DAY  # after a longer one, a temporary code may have been someone else's

_Patterns = tuple[str, ...]  # one for each of the four codes


class Route(NamedTuple):
    """A route has one pattern for each code, and the times for which they are served. An end of None is open."""

    network: str
    station: str
    location: str
    channel: str
    start: int
    end: int | None

    @property
    def patterns(self) -> _Patterns:
        return self.network, self.station, self.location, self.channel


def find_routes(db: Transaction, selection: Selection, held: Held, box: Box | None = None) -> list[Route]:
    """List the parts of the selection that the archive holds something of. With a box, each route names its station."""
    holdings = _data(db, selection) if held == "data" else metadata_holdings(db, selection)
    if box:
        inside = {station.codes for station in station_holdings(db, selection, box)}
        holdings = [holding for holding in holdings if holding.codes[:2] in inside]
    by_station = defaultdict(list)
    for holding in holdings:
        station = holding.codes[1:2]  # its code, or nothing for a network
        by_station[station].append(holding)
    windows = defaultdict(list)
    for line in selection:
        check_time()
        for patterns, earliest in _earliest_by_patterns(line, by_station, exact_codes=2 if box else 1).items():
            start = _start_of_day(earliest) if line.window.start == ALWAYS.start else line.window.start
            windows[patterns].append(Window(min(start, line.window.end), line.window.end))
    return _routes({patterns: union(found) for patterns, found in windows.items()})


def station_routes(db: Transaction) -> list[Route]:
    """List each station for the whole days on which it has an epoch or data.

    These are what a federation is told. They name stations, because an archive may hold only part of a network.
    """
    windows = defaultdict(list)
    for (network, station, *_), (start, end) in [*station_holdings(db, EVERYTHING), *_data(db, EVERYTHING)]:
        next_midnight = -(-end // DAY) * DAY
        windows[network, station, "*", "*"].append(Window(_start_of_day(start), next_midnight))
    return _routes({patterns: union(found, bridge=_LONGEST_PAUSE) for patterns, found in windows.items()})


def _data(db: Transaction, selection: Selection) -> list[Holding]:
    """List the streams' extents, with an open end for those that are still being recorded."""
    recently = time.time_ns() - _STILL_RECORDING
    return [
        Holding(codes, Window(start, ALWAYS.end if end > recently else end))
        for codes, (start, end) in data_holdings(db, selection)
    ]


def _earliest_by_patterns(
    line: Selector, by_station: Mapping[tuple[str, ...], Sequence[Holding]], exact_codes: int
) -> dict[_Patterns, int]:
    """Find the combinations of the line's patterns that match something, and when the first such thing starts."""
    earliest: dict[_Patterns, int] = {}
    for codes, (start, _) in _selected(line, by_station):
        matching = tuple(map(first_match, line.codes, codes))
        deeper = ["*"] * (len(line.codes) - len(codes))  # the codes that a network or a station lacks
        patterns = (*codes[:exact_codes], *matching[exact_codes:], *deeper)
        earliest[patterns] = min(start, earliest.get(patterns, start))
    return earliest


def _selected(line: Selector, by_station: Mapping[tuple[str, ...], Sequence[Holding]]) -> Iterator[Holding]:
    """Yield the holdings that a line selects. A network or station is selected only if the deeper codes are `*`."""
    stations: Iterable[tuple[str, ...]] = by_station
    if not any(map(has_wildcard, line.codes.station)):
        stations = [(code,) for code in line.codes.station]
    for station in stations:
        for holding in by_station.get(station, ()):
            codes, (start, end) = holding
            is_touched = start <= line.window.end and line.window.start <= end
            if is_touched and line.codes.matches(codes) and all(each == ANY for each in line.codes[len(codes) :]):
                yield holding


def _start_of_day(moment: int) -> int:
    return OPEN_START if moment <= ALWAYS.start else moment // DAY * DAY


def _routes(windows: Mapping[_Patterns, Sequence[Window]]) -> list[Route]:
    return [
        Route._make((*patterns, start, None if end >= OPEN_END else end))
        for patterns in sorted(windows)
        for start, end in windows[patterns]
    ]
