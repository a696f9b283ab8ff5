"""Makes one station of the overlapping epochs that several files give.

The newest file's epoch stands. It adopts the channels of the others, and is widened to hold them. Where an update
corrects some of its dates, it is cut in pieces, and so are its channels.

    old.xml        written 2020   2010 to 2016   closed   BHZ from 2010 to 2016
    new.dataless   written 2021   2014 to open            HHZ from 2014 to open

    served         2010 to open, closed, at the position of new.dataless, with BHZ and HHZ
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from archive_tools.model.epochs import SLIVER, common, lasting, shared, window_of
from archive_tools.model.inventory import Station
from archive_tools.model.precedence.channels import Claim
from archive_tools.model.precedence.conflicts import Conflict, disagreement
from archive_tools.model.precedence.copies import enriched, without_copies
from archive_tools.model.precedence.differences import position_differences
from archive_tools.model.precedence.metadata_files import MetadataFile, newest_first
from archive_tools.model.precedence.networks import identifiers, overlap
from archive_tools.model.precedence.updates import corrected_station, has_lapsed, later_original, outside
from archive_tools.model.windows import Window, hull


@dataclass(slots=True, eq=False)
class ServedStation:
    """Holds a station epoch that is served, the file that it comes from, and its channels."""

    file: MetadataFile
    station: Station  # without its channels
    channels: list[Claim] = field(default_factory=list)


class _Described(NamedTuple):
    file: MetadataFile
    station: Station


@dataclass(slots=True)
class _Winner:
    """Holds a station epoch that has won, while the epochs of older files fill in what it lacks."""

    served: ServedStation
    as_described: Station  # before anything was filled in
    lacks_status: bool  # no file so far has said whether it is restricted
    lacks_stationxml: bool  # it is from SEED, and has not met a StationXML epoch yet

    def fill_in(self, file: MetadataFile, older: Station) -> None:
        """Take what is still lacking from an overlapping epoch. The newest must come first."""
        station = self.served.station
        if self.lacks_status and _states_restriction(older):
            self.lacks_status = False
            station = replace(station, restricted=older.restricted)
        if self.lacks_stationxml and not file.seed:
            self.lacks_stationxml = False
            station = enriched(station, older)
        if identifiers(older.network) and not identifiers(station.network):
            station = replace(station, network=replace(older.network, restricted=station.network.restricted))
        self.served.station = station


def resolve_stations(
    described: Sequence[tuple[MetadataFile, Station]], channels: Iterable[Claim]
) -> tuple[list[ServedStation], list[Conflict]]:
    """Return the epochs to serve of one station code, given those in the files and the channels that won.

    Epochs from RESP files have no position and are kept apart, so that they change nothing of the others.
    """
    originals = [_Described(file, station) for file, station in described if not station.update]
    updates = [_Described(file, station) for file, station in described if station.update]

    winners, conflicts = _merge_originals(originals)
    served = [winner.served for winner in winners]
    for file, update in reversed(newest_first(updates, lambda each: each.file)):
        conflicts += _apply_update(served, file, update, [each.file for each in originals])

    homes = {(winner.served.file, winner.as_described): winner.served for winner in winners}
    for claim in channels:
        home = homes.get((claim.file, claim.station))
        if home and home in served:
            home.channels.append(claim)
        else:  # its own station epoch has lost, or an update has cut it up
            _adopt([each for each in served if _are_same_kind(each.station, claim.station)], claim)
    for each in served:
        each.channels.sort(key=lambda claim: (claim.channel.source, window_of(claim.channel)))

    kept = [each for each in served if each.channels or each.station.position]
    return sorted(kept, key=lambda each: window_of(each.station)), conflicts


def _merge_originals(originals: Iterable[_Described]) -> tuple[list[_Winner], list[Conflict]]:
    """Keep each epoch that overlaps no winner from a newer file. Any other only fills in the winners that it meets."""
    winners: list[_Winner] = []
    conflicts = []
    seen = set()
    for file, station in _ranked(originals):
        if station in seen:
            continue
        seen.add(station)
        rivals = [each for each in winners if each.served.file != file and _meet(each.served.station, station)]
        if not rivals:
            served = ServedStation(file, station)
            lacks_status = not _states_restriction(station)
            winners.append(_Winner(served, station, lacks_status=lacks_status, lacks_stationxml=file.seed))
        for rival in rivals:
            rival.fill_in(file, station)
            served = rival.served
            if differences := position_differences(served.station.position, station.position):
                window = common(window_of(served.station), window_of(station))
                conflicts.append(disagreement(station.full_code, window, (served.file, file), differences))
    return winners, conflicts


def _apply_update(
    served: list[ServedStation], file: MetadataFile, update: Station, originals: Sequence[MetadataFile]
) -> list[Conflict]:
    """Replace each served epoch that the update changes by its pieces, and add what no epoch covers."""
    conflicts = []
    same_kind = [each for each in served if _are_same_kind(each.station, update)]
    touched = [each for each in same_kind if shared(window_of(each.station), window_of(update)) > SLIVER]
    for old in touched:
        corrected = corrected_station(old.station, update)
        window = common(window_of(old.station), window_of(update))
        lapsed = has_lapsed(file, old.file, originals)
        differences = position_differences(update.position, old.station.position)
        if conflict := later_original(update.full_code, window, file, old.file, differences, lapsed):
            conflicts.append(conflict)
        if corrected != old.station and not lapsed:
            served.remove(old)
            served.append(ServedStation(max(file, old.file), lasting(corrected, window)))
            served += [ServedStation(old.file, piece) for piece in outside(old.station, [window])]
    for alone in outside(update, [window_of(each.station) for each in touched]):
        served.append(ServedStation(file, replace(alone, update=False)))
    return conflicts


def _ranked(described: Iterable[_Described]) -> list[_Described]:
    """List the epochs newest first, without copies. Those from RESP files come last, as they meet no others."""
    by_age = newest_first(described, lambda each: each.file)
    placed = without_copies(
        [each for each in by_age if each.station.position],
        lambda each: (each.file, each.station),
        lambda one, other: not position_differences(one.station.position, other.station.position),
    )
    return placed + [each for each in by_age if not each.station.position]


def _states_restriction(station: Station) -> bool:
    return bool(station.restricted or station.network.restricted)


def _are_same_kind(one: Station, other: Station) -> bool:
    """Tell whether both epochs have a position, or both are from RESP files and have none."""
    return (one.position is None) == (other.position is None)


def _meet(one: Station, other: Station) -> bool:
    return _are_same_kind(one, other) and overlap(window_of(one), window_of(other))


def _adopt(stations: Sequence[ServedStation], claim: Claim) -> None:
    """Put a channel into the station epochs that it overlaps, and widen them to hold it.

    A channel that lasts through several station epochs is cut where each of them starts.
    """
    whole = window_of(claim.channel)
    best = max(stations, key=lambda each: shared(window_of(each.station), whole))
    hosts = [each for each in stations if shared(window_of(each.station), whole) > SLIVER]
    if not hosts or shared(window_of(best.station), whole) == whole.end - whole.start:
        hosts = [best]
    hosts.sort(key=lambda each: window_of(each.station))
    cuts = [whole.start, *(max(window_of(host.station).start, whole.start) for host in hosts[1:]), whole.end]
    for host, (start, end) in zip(hosts, pairwise(cuts), strict=True):
        if start < end or len(hosts) == 1:
            host.channels.append(replace(claim, channel=lasting(claim.channel, Window(start, end))))
            host.station = lasting(host.station, hull([window_of(host.station), Window(start, end)]))
