"""Makes one network of the overlapping epochs that several files give, unless they are different experiments.

Temporary codes are reused, and their dates are often placeholders, so identifiers count for more than dates:

    2010.xml   6A, DOI 10.0/old   2010 to 2011   station OLD
    2019.xml   6A, DOI 10.0/new   1980 to open   station NEW

These are two networks, and each station is served under the one whose DOI its own file gives.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from archive_tools.model.epochs import SLIVER, lasting, shared, window_of
from archive_tools.model.inventory import Network, Station
from archive_tools.model.precedence.copies import retells
from archive_tools.model.precedence.metadata_files import MetadataFile, newest_first
from archive_tools.model.windows import Window, hull

_IDENTIFIER = re.compile(r'<Identifier(?: type="([^"]*)")?>([^<]+)</Identifier>')
_DOI = re.compile(r"(?:doi:\s*|https?://(?:dx\.)?doi\.org/)?(10\.\d+/.+)")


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


def resolve_networks(claims: Iterable[NetworkClaim]) -> list[NetworkClaim]:
    """Give the epochs of one network code. Dated ones that do not overlap stay apart, as do different experiments."""
    served: list[NetworkClaim] = []
    members: list[list[NetworkClaim]] = []
    identified: list[NetworkClaim] = []  # for each served epoch, a member that has identifiers, or else its first
    by_age = newest_first(claims, lambda claim: claim.file)
    for claim in sorted(by_age, key=lambda claim: not _is_dated(claim.network)):
        akin = [index for index, rival in enumerate(identified) if not _are_apart(rival, claim)]
        rivals = [index for index in akin if overlap(served[index].window, claim.window)]
        if not rivals and not _is_dated(claim.network):
            rivals = [index for index in akin if not _is_dated(served[index].network)]
        if any(_are_apart(identified[one], identified[other]) for one, other in combinations(rivals, 2)):
            epochs = [(identified[index].network, served[index].window) for index in rivals]
            rivals = [rivals[home_network(epochs, claim.network, (claim.stations or claim.window).start)]]
        if not rivals:
            served.append(claim)
            members.append([claim])
            identified.append(claim)
        for index in rivals:
            served[index] = _absorb(served[index], claim, widen=len(rivals) == 1)
            members[index].append(claim)
            if identifiers(claim.network) and not identifiers(identified[index].network):
                identified[index] = claim
    return sorted(map(_described, served, members), key=lambda claim: claim.window)


def identifiers(network: Network) -> frozenset[tuple[str, str]]:
    """Give the type and the value of each identifier, in lower case, and a DOI without its prefix."""
    return _identifiers_in(network.stationxml)


def identity_of(network: Network) -> Network:
    """Keep what a station needs of its network: enough to find it again, and its restricted status."""
    elements = "".join(match[0] for match in _IDENTIFIER.finditer(network.stationxml))
    extras = f"<Network>{elements}</Network>" if elements else ""
    return Network(network.code, start=network.start, restricted=network.restricted, stationxml=extras)


def home_network(epochs: Sequence[tuple[Network, Window]], own: Network, time: int) -> int:
    """Find the index of the epoch to which a station belongs, given the network that its own file names."""
    same = [index for index, (network, _) in enumerate(epochs) if identifiers(network) & identifiers(own)]
    chosen = same or range(len(epochs))
    return chosen[_nearest([epochs[index][1] for index in chosen], time)]


def overlap(one: Window, other: Window) -> bool:
    """Tell whether two epochs start together, or share more than a sliver of time."""
    return one.start == other.start or shared(one, other) > SLIVER


def network_time(station: Station) -> int:
    """The instant that tells to which epoch of its network a station belongs."""
    return window_of(station.network if station.network.start is not None else station).start


def _nearest(epochs: Sequence[Window], time: int) -> int:
    """The index of the epoch that holds `time`, the shortest if several do, or else of the closest."""
    distances = [(max(start - time, time + 1 - end, 0), end - start) for start, end in epochs]
    return distances.index(min(distances))


@lru_cache(maxsize=256)
def _identifiers_in(extras: str) -> frozenset[tuple[str, str]]:
    found = set()
    for kind, value in _IDENTIFIER.findall(extras):
        doi = _DOI.fullmatch(value.strip().lower())
        found.add(("doi", doi[1]) if doi else (kind.lower(), value.strip().lower()))
    return frozenset(found)


def _are_apart(one: NetworkClaim, other: NetworkClaim) -> bool:
    """Tell whether these are different experiments, whatever their dates say."""
    first, second = identifiers(one.network), identifiers(other.network)
    if first and second:
        comparable = {kind for kind, _ in first} & {kind for kind, _ in second}
        deciding = {"doi"} & comparable or comparable
        return bool(deciding) and not any(kind in deciding for kind, _ in first & second)
    if not (first or second) or not (one.stations and other.stations):
        return False
    # One has no identifier. It is not lent the other's if all else speaks of another experiment.
    return (
        _differ(one.network.start, other.network.start)
        and _differ(one.network.description or None, other.network.description or None)
        and not overlap(one.stations, other.stations)
    )


def _differ(one: object, other: object) -> bool:
    return one is not None and other is not None and one != other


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
    # The stations find their network by its identifiers, so a newer file that has none must not displace them.
    extras = next((member.network.stationxml for member in by_age if identifiers(member.network)), extras)
    description = ""
    for member in reversed(by_age):
        text = member.network.description
        if text and not (member.file.seed and retells(text, description)):
            description = text
    return epoch._replace(
        network=replace(epoch.network, description=description, restricted=restricted, stationxml=extras)
    )
