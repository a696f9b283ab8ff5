"""One station's epochs, as headers that repeat, continue or correct one another build them up."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from archive_tools.model.inventory import Channel, Station
from archive_tools.model.response.stages import Response, Stage
from archive_tools.model.source import Source

_E = TypeVar("_E", bound=Station | Channel)
_Dates = tuple[int | None, int | None]


def _start(epoch: Station | Channel) -> float:
    return -math.inf if epoch.start is None else epoch.start


def _end(epoch: Station | Channel) -> float:
    return math.inf if epoch.end is None else epoch.end


def covers(epoch: Station | Channel, time: float) -> bool:
    return _start(epoch) <= time <= _end(epoch)


@dataclass(slots=True)
class _Read(Generic[_E]):
    epoch: _E
    telling: int  # which of the file's sets of headers told it
    stations: tuple[_Dates, ...] = ()  # of the blockettes 50 that a channel followed
    start: float = field(init=False)
    end: float = field(init=False)

    def __post_init__(self) -> None:
        self.start, self.end = _start(self.epoch), _end(self.epoch)


def _absorb(known: list[_Read[_E]], new: _Read[_E], update: bool) -> None:
    """A later set of headers, or an update record, replaces what was known for its dates.

    Within one set, epochs that overlap are all kept: the conflict is the source's, and the catalog reports it.
    """
    epoch = new.epoch
    kept: list[_Read[_E]] = []
    for old in known:
        if old.end < new.start or old.start > new.end:
            kept.append(old)
            continue
        was, overruled = old.epoch, update or old.telling != new.telling
        if was == epoch or (overruled and _only_restates(was, epoch)):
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


def _only_restates(was: _E, epoch: _E) -> bool:
    """Dataloggers repeat their headers with the time of writing as the start."""
    return _start(was) < _start(epoch) and replace(epoch, start=was.start) == was


def _completed(channel: Channel, before: Channel) -> Channel:
    """A change is announced with only the blockettes that changed. The rest is as it was before."""
    changed = {stage.number: stage for stage in channel.stages}
    if not before.response or (channel.sensitivity and 1 in changed and changed[1].filter):
        return channel
    stages = {stage.number: stage for stage in before.response.stages}
    sensitivity = before.sensitivity
    for number, stage in changed.items():
        old = stages.get(number, Stage(number))
        parts = {"decimation": stage.decimation or old.decimation, "gain": stage.gain or old.gain}
        stages[number] = replace(stage if stage.filter else old, **parts)  # type: ignore[arg-type]
        if stages[number].gain != old.gain:
            sensitivity = None  # it no longer holds
    response = Response(tuple(stages[number] for number in sorted(stages)))
    return replace(channel, response=response, sensitivity=channel.sensitivity or sensitivity)


@dataclass(slots=True)
class StationHistory:
    _stations: list[_Read[Station]] = field(default_factory=list)
    _channels: dict[tuple[Source, int], list[_Read[Channel]]] = field(default_factory=dict)

    def add_station(self, station: Station, telling: int, *, update: bool) -> None:
        # A header that only announces a changed channel leaves out the station's comments.
        for old in self._stations:
            if old.telling != telling and not station.comments and covers(old.epoch, _start(station)):
                station = replace(station, comments=old.epoch.comments)
        _absorb(self._stations, _Read(station, telling), update)

    def add_channel(
        self, channel: Channel, telling: int, stations: tuple[_Dates, ...], *, update: bool, may_be_partial: bool
    ) -> None:
        known = self._channels.setdefault((channel.source, channel.subchannel), [])
        for old in reversed(known):
            if (update or (may_be_partial and old.telling != telling)) and covers(old.epoch, _start(channel)):
                channel = _completed(channel, old.epoch)
                break
        _absorb(known, _Read(channel, telling, stations), update)

    def stations(self) -> Iterator[Station]:
        """Each channel goes to the epoch that it starts in, of those whose header it followed."""
        stations = sorted((read.epoch for read in self._stations), key=_start)
        by_dates = {(station.start, station.end): index for index, station in enumerate(stations)}
        channels: list[list[Channel]] = [[] for _ in stations]
        for epochs in self._channels.values():
            for read in sorted(epochs, key=lambda read: read.start):
                own = [by_dates[dates] for dates in read.stations if dates in by_dates] or range(len(stations))
                channels[own[nearest([stations[index] for index in own], read.epoch.start)]].append(read.epoch)
        for station, found in zip(stations, channels, strict=True):
            yield replace(station, channels=tuple(found))


def nearest(stations: Sequence[Station], time: int | None) -> int:
    """The index of the last epoch that has begun by `time`, preferring one that has not ended; else the first."""
    moment = -math.inf if time is None else time

    def fitness(index: int) -> tuple[bool, bool, float]:
        start = _start(stations[index])
        return covers(stations[index], moment), start <= moment, start if start <= moment else -start

    return max(range(len(stations)), key=fitness)
