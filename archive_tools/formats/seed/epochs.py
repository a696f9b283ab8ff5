"""Builds one station's epochs from headers that repeat, continue or correct one another.

A file can describe a station several times: in each logical volume, and between data records. Each time is a header
set. A later set, or a record with the update flag, replaces what was known for its dates:

    set 1 says   2010 to open   gain 1500
    set 2 says   2015 to open   gain  750
    result       2010 to 2015   gain 1500, then 2015 to open with gain 750

Had set 2 said 1500 as well, it would only be a repeat, and the one epoch would stay as it was.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import Generic, TypeVar

from archive_tools.model.epochs import SLIVER, common, lasting, shared, window_of
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.precedence.updates import follows, outside, with_other_stages
from archive_tools.model.source import Source
from archive_tools.model.windows import Window, hull

_E = TypeVar("_E", bound=Station | Channel)
_Dates = tuple[int | None, int | None]


def _start(epoch: Station | Channel) -> float:
    return -math.inf if epoch.start is None else epoch.start


def _end(epoch: Station | Channel) -> float:
    return math.inf if epoch.end is None else epoch.end


def covers(epoch: Station | Channel, time: float) -> bool:
    """Tell whether `time` is within the epoch, both ends included."""
    return _start(epoch) <= time <= _end(epoch)


@dataclass(slots=True)
class _ReadEpoch(Generic[_E]):
    """Holds an epoch, where in the file it came from, and its dates with infinity for an open one."""

    epoch: _E
    header_set: int  # counts up through the file
    stations: tuple[_Dates, ...] = ()  # of the blockettes 50 that a channel followed
    start: float = field(init=False)
    end: float = field(init=False)

    def __post_init__(self) -> None:
        self.start, self.end = _start(self.epoch), _end(self.epoch)


def _absorb(known: list[_ReadEpoch[_E]], new: _ReadEpoch[_E], update: bool) -> None:
    """Add an epoch to `known`. One from a later header set or an update replaces what was known for its dates.

    Within one set, epochs that overlap are all kept: the conflict is the source's, and the catalog reports it.
    """
    epoch = new.epoch
    kept: list[_ReadEpoch[_E]] = []
    for old in known:
        if old.end < new.start or old.start > new.end:
            kept.append(old)
            continue
        was = old.epoch
        overruled = update or old.header_set != new.header_set
        if was == epoch or (overruled and _only_restates(was, epoch, update)):
            return
        if not overruled:
            kept.append(old)
        else:
            if old.start < new.start:
                kept.append(replace(old, epoch=replace(was, end=epoch.start)))
            closes_it = not update and was.start == epoch.start and was.end is None
            if new.end < old.end and not closes_it:
                kept.append(replace(old, epoch=replace(was, start=epoch.end)))
    known[:] = [*kept, new]


def _only_restates(was: _E, epoch: _E, update: bool) -> bool:
    """Tell whether `epoch` says nothing that `was` did not.

    Dataloggers repeat their headers with the time of writing as the start, and an update may change nothing.
    """
    if update and _start(was) <= _start(epoch) and _end(epoch) <= _end(was):
        return replace(epoch, start=was.start, end=was.end) == was
    return _start(was) < _start(epoch) and replace(epoch, start=was.start) == was


@dataclass(slots=True)
class StationHistory:
    """Collects the epochs of one station and its channels, in the order in which a file gives them."""

    _stations: list[_ReadEpoch[Station]] = field(default_factory=list)
    _channels: dict[tuple[Source, int], list[_ReadEpoch[Channel]]] = field(default_factory=dict)
    _station_updates: list[Window] = field(default_factory=list)

    def add_station(self, station: Station, header_set: int, *, update: bool) -> None:
        """Take a blockette 50. An update of nothing in this file keeps its flag, and so corrects other files."""
        corrected = [old.epoch for old in self._stations if update and _overlap(old.epoch, station)]
        station = replace(station, update=update and all(each.update for each in corrected))
        # A header that only announces a change leaves out the station's comments.
        for old in self._stations:
            if (update or old.header_set != header_set) and not station.comments and covers(old.epoch, _start(station)):
                station = replace(station, comments=old.epoch.comments)
        _absorb(self._stations, _ReadEpoch(station, header_set), update)
        if update:
            self._station_updates.append(window_of(station))

    def add_channel(
        self, channel: Channel, header_set: int, stations: tuple[_Dates, ...], *, update: bool, may_be_partial: bool
    ) -> None:
        """Take a blockette 52 with its response. An update is completed from each epoch that it overlaps."""
        known = self._channels.setdefault((channel.source, channel.subchannel), [])
        if update:
            pieces = _completed_update(channel, [old.epoch for old in known])
        else:
            from_other_sets = (old.epoch for old in known if old.header_set != header_set)
            earlier = [epoch for epoch in from_other_sets if covers(epoch, _start(channel))]
            pieces = [with_other_stages(channel, earlier[-1]) if may_be_partial and earlier else channel]
        for piece in pieces:
            _absorb(known, _ReadEpoch(piece, header_set, stations), update)

    def stations(self) -> Iterator[Station]:
        """Yield the station's epochs in time order, each with its channels.

        A channel goes to the epoch that it starts in, of those whose header it followed.

        Where an update has cut the station's epoch in pieces, the channel is cut with it.
        """
        stations = sorted((read.epoch for read in self._stations), key=_start)
        by_dates = {(station.start, station.end): index for index, station in enumerate(stations)}
        channels: list[list[Channel]] = [[] for _ in stations]
        for epochs in self._channels.values():
            for read in sorted(epochs, key=lambda read: read.start):
                if self._station_updates:
                    for index, piece in _split_among_stations(read.epoch, stations, self._station_updates):
                        channels[index].append(piece)
                else:
                    followed = [by_dates[dates] for dates in read.stations if dates in by_dates]
                    candidates = followed or range(len(stations))
                    best = nearest([stations[index] for index in candidates], read.epoch.start)
                    channels[candidates[best]].append(read.epoch)
        for station, found in zip(stations, channels, strict=True):
            yield replace(station, channels=tuple(found))


def _completed_update(update: Channel, known: Sequence[Channel]) -> list[Channel]:
    """Cut an update at the known epochs, and give each piece the stages of the epoch that it corrects or follows.

    A piece that has no such epoch keeps the update flag, and so corrects other files.
    """
    corrected = [old for old in known if _overlap(old, update)]
    matched = [(lasting(update, common(window_of(old), window_of(update))), old) for old in corrected]
    unmatched = []
    for rest in outside(update, [window_of(old) for old in corrected]):
        if before := next((old for old in known if follows(rest, old)), None):
            matched.append((rest, before))
        else:
            unmatched.append(replace(rest, update=True))
    return unmatched + [replace(with_other_stages(piece, old), update=old.update) for piece, old in matched]


def _overlap(one: Station | Channel, other: Station | Channel) -> bool:
    """Tell whether two epochs share more than a sliver of time."""
    return shared(window_of(one), window_of(other)) > SLIVER


def _split_among_stations(
    channel: Channel, stations: Sequence[Station], updates: Sequence[Window]
) -> list[tuple[int, Channel]]:
    """Cut a channel where an update takes it to another station epoch, and give each piece with that one's index."""
    start, end = window_of(channel)
    cuts = sorted({edge for window in updates for edge in window if start + SLIVER < edge < end - SLIVER})
    if not cuts:
        return [(nearest(stations, channel.start), channel)]
    parts = [Window(*ends) for ends in pairwise([start, *cuts, end])]
    by_station = groupby(parts, lambda part: nearest(stations, part.start))
    return [(index, lasting(channel, hull(own))) for index, own in by_station]


def nearest(stations: Sequence[Station], time: int | None) -> int:
    """Return the index of the epoch that best fits `time`.

    That is the last which has begun by then, preferably one that has not ended. If none has begun, it is the first.
    """
    moment = -math.inf if time is None else time

    def fitness(index: int) -> tuple[bool, bool, float]:
        start = _start(stations[index])
        return covers(stations[index], moment), start <= moment, start if start <= moment else -start

    return max(range(len(stations)), key=fitness)
