"""Makes one station of the overlapping epochs that several files give.

The newest file's epoch stands. It adopts the channels of the others, and is widened to hold them. Where an update
corrects some of its dates, it is cut in pieces, and so are its channels.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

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
    file: MetadataFile
    station: Station  # without its channels
    channels: list[Claim] = field(default_factory=list)


def resolve_stations(
    described: Sequence[tuple[MetadataFile, Station]], channels: Iterable[Claim]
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
    originals = [(file, station) for file, station in described if not station.update]
    for file, station in _originals(originals):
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
            if identifiers(station.network) and not identifiers(rival.station.network):
                network = replace(station.network, restricted=rival.station.network.restricted)
                rival.station = replace(rival.station, network=network)
            if differences := position_differences(rival.station.position, station.position):
                window = common(window_of(rival.station), window_of(station))
                conflicts.append(disagreement(station.full_code, window, (rival.file, file), differences))
    updates = [(file, station) for file, station in described if station.update]
    for file, update in reversed(newest_first(updates, lambda pair: pair[0])):
        conflicts += _apply_update(served, file, update, [each for each, _ in originals])
    for claim in channels:
        if (home := homes.get((claim.file, claim.station))) and home in served:
            home.channels.append(claim)
        else:
            _adopt(_alike(served, claim.station), claim)
    for each in served:
        each.channels.sort(key=lambda claim: (claim.channel.source, window_of(claim.channel)))
    kept = [each for each in served if each.channels or each.station.position]
    return sorted(kept, key=lambda each: window_of(each.station)), conflicts


def _apply_update(
    served: list[ServedStation], file: MetadataFile, update: Station, originals: Sequence[MetadataFile]
) -> list[Conflict]:
    """Replace each served epoch that the update changes by its pieces, and add what no epoch covers."""
    conflicts = []
    touched = [each for each in _alike(served, update) if shared(window_of(each.station), window_of(update)) > SLIVER]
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


def _meet(one: Station, other: Station) -> bool:
    return overlap(window_of(one), window_of(other))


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
