"""Makes one station, or one network, of the overlapping epochs that several files give.

The newest file's epoch stands. It adopts the channels or stations of the others, and is widened to hold them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from archive_tools.model.epochs import SLIVER, common, lasting, shared, window_of
from archive_tools.model.inventory import Network, Station
from archive_tools.model.precedence.channels import Claim, Conflict, disagreement
from archive_tools.model.precedence.copies import enriched, retells, without_copies
from archive_tools.model.precedence.differences import position_differences
from archive_tools.model.precedence.metadata_files import MetadataFile, newest_first
from archive_tools.model.windows import Window, hull


@dataclass(slots=True, eq=False)
class ServedStation:
    file: MetadataFile
    station: Station  # without its channels
    channels: list[Claim] = field(default_factory=list)


class NetworkClaim(NamedTuple):
    file: MetadataFile
    network: Network
    stations: Window | None  # from the first station's start to the last one's end; None if there is none

    @property
    def window(self) -> Window:
        """SEED does not date networks, so one of those lasts as long as its stations."""
        return window_of(self.network) if _is_dated(self.network) or not self.stations else self.stations


def _is_dated(network: Network) -> bool:
    return network.start is not None or network.end is not None


def resolve_stations(
    described: Iterable[tuple[MetadataFile, Station]], channels: Iterable[Claim]
) -> tuple[list[ServedStation], list[Conflict]]:
    """The epochs of one station code, given those in the files and the channels that won.

    Epochs from RESP files have no position and are kept apart, so that they change nothing of the others.
    """
    served: list[ServedStation] = []
    homes: dict[tuple[MetadataFile, Station], ServedStation] = {}
    conflicts = []
    seen = set()
    undecided = set()  # served epochs whose restricted status no file has given so far
    plain = set()  # those from SEED, until they meet the newest StationXML
    for file, station in _originals(described):
        if station in seen:
            continue
        seen.add(station)
        rivals = [rival for rival in _alike(served, station) if rival.file != file and _meet(rival.station, station)]
        states_restriction = station.restricted or station.network.restricted
        if not rivals:
            served.append(homes.setdefault((file, station), ServedStation(file, station)))
            if not states_restriction:
                undecided.add(served[-1])
            if file.seed:
                plain.add(served[-1])
        for rival in rivals:
            if states_restriction and rival in undecided:
                undecided.remove(rival)
                rival.station = replace(rival.station, restricted=station.restricted)
            if rival in plain and not file.seed:
                plain.remove(rival)
                rival.station = enriched(rival.station, station)
            if differences := position_differences(rival.station.position, station.position):
                window = common(window_of(rival.station), window_of(station))
                conflicts.append(disagreement(station.full_code, window, (rival.file, file), differences))
    for claim in channels:
        if home := homes.get((claim.file, claim.station)):
            home.channels.append(claim)
        else:
            _adopt(_alike(served, claim.station), claim)
    for each in served:
        each.channels.sort(key=lambda claim: (claim.channel.source, window_of(claim.channel)))
    kept = [each for each in served if each.channels or each.station.position]
    return sorted(kept, key=lambda each: window_of(each.station)), conflicts


def resolve_networks(claims: Iterable[NetworkClaim]) -> list[NetworkClaim]:
    """The epochs of one network code. Dated ones that do not overlap stay apart: temporary codes are reused."""
    served: list[NetworkClaim] = []
    members: list[list[NetworkClaim]] = []
    by_age = newest_first(claims, lambda claim: claim.file)
    for claim in sorted(by_age, key=lambda claim: not _is_dated(claim.network)):
        rivals = [index for index, rival in enumerate(served) if _overlap(rival.window, claim.window)]
        if not rivals and not _is_dated(claim.network):
            rivals = [index for index, rival in enumerate(served) if not _is_dated(rival.network)]
        if not rivals:
            served.append(claim)
            members.append([claim])
        for index in rivals:
            served[index] = _absorb(served[index], claim, widen=len(rivals) == 1)
            members[index].append(claim)
    return sorted(map(_described, served, members), key=lambda claim: claim.window)


def network_time(station: Station) -> int:
    """The instant that tells to which epoch of its network a station belongs."""
    return window_of(station.network if station.network.start is not None else station).start


def nearest(epochs: Sequence[Window], time: int) -> int:
    """The index of the epoch that holds `time`, the shortest if several do, or else of the closest."""
    distances = [(max(start - time, time + 1 - end, 0), end - start) for start, end in epochs]
    return distances.index(min(distances))


def _originals(described: Iterable[tuple[MetadataFile, Station]]) -> list[tuple[MetadataFile, Station]]:
    """Newest first, without copies. Those from RESP files come last, as they meet no others."""
    by_age = newest_first(described, lambda pair: pair[0])
    placed = without_copies(
        [pair for pair in by_age if pair[1].position],
        lambda pair: pair,
        lambda one, other: not position_differences(one[1].position, other[1].position),
    )
    return placed + [pair for pair in by_age if not pair[1].position]


def _alike(served: Iterable[ServedStation], station: Station) -> list[ServedStation]:
    return [each for each in served if (each.station.position is None) == (station.position is None)]


def _overlap(one: Window, other: Window) -> bool:
    return one.start == other.start or shared(one, other) > SLIVER


def _meet(one: Station, other: Station) -> bool:
    return _overlap(window_of(one), window_of(other))


def _adopt(stations: Sequence[ServedStation], claim: Claim) -> None:
    """A channel that lasts through several station epochs is cut where each of them starts."""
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


def _absorb(winner: NetworkClaim, loser: NetworkClaim, *, widen: bool) -> NetworkClaim:
    if not loser.stations:
        return winner
    network = winner.network
    if widen and _is_dated(network):
        network = lasting(network, hull([winner.window, loser.stations]))
    return NetworkClaim(winner.file, network, hull([winner.stations or loser.stations, loser.stations]))


def _described(epoch: NetworkClaim, members: Iterable[NetworkClaim]) -> NetworkClaim:
    """Each value from the newest file that gives one: a station's dataless must not cost its network the DOI."""
    by_age = newest_first(members, lambda member: member.file)
    restricted, extras = (
        next(filter(None, (getattr(member.network, name) for member in by_age)), "")
        for name in ("restricted", "stationxml")
    )
    description = ""
    for member in reversed(by_age):
        text = member.network.description
        if text and not (member.file.seed and retells(text, description)):
            description = text
    return epoch._replace(
        network=replace(epoch.network, description=description, restricted=restricted, stationxml=extras)
    )
