"""Makes one network of the overlapping epochs that several files give, unless they are different experiments.

Temporary codes are reused, and their dates are often placeholders, so identifiers count for more than dates:

    2010.xml   6A, DOI 10.0/old   2010 to 2011   station OLD
    2019.xml   6A, DOI 10.0/new   1980 to open   station NEW

These are two networks, and each station is served under the one whose DOI its own file gives.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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
    """Holds a network epoch as one file describes it."""

    file: MetadataFile
    network: Network
    stations: Window | None  # from the first station's start to the last one's end; None if there is none

    @property
    def window(self) -> Window:
        """Return the epoch's dates. SEED does not date networks, so one of those lasts as long as its stations."""
        return window_of(self.network) if _is_dated(self.network) or not self.stations else self.stations


def _is_dated(network: Network) -> bool:
    return network.start is not None or network.end is not None


@dataclass(slots=True)
class _Merged:
    """Holds a network epoch that is served, and the claims that have gone into it."""

    served: NetworkClaim
    members: list[NetworkClaim]
    identified_by: NetworkClaim  # the first member that has identifiers, or else the first

    def add(self, claim: NetworkClaim, *, widen: bool) -> None:
        self.served = _absorb(self.served, claim, widen=widen)
        self.members.append(claim)
        if identifiers(claim.network) and not identifiers(self.identified_by.network):
            self.identified_by = claim


def resolve_networks(claims: Iterable[NetworkClaim]) -> list[NetworkClaim]:
    """Return the epochs to serve of one network code.

    Claims with dates come first, newest first. Each joins the epochs that it belongs to, or else starts one. Dated
    epochs that do not overlap stay apart, as do different experiments:

        a.xml        XX   2010 to 2012
        b.xml        XX   2015 to open
        c.dataless   XX   no dates, with a station from 2014 on

        served       2010 to 2012, and 2014 to open, since the epoch of b.xml is widened to hold that station
    """
    by_age = newest_first(claims, lambda claim: claim.file)
    dated = [claim for claim in by_age if _is_dated(claim.network)]
    undated = [claim for claim in by_age if not _is_dated(claim.network)]
    epochs: list[_Merged] = []
    for claim in dated + undated:
        homes = _epochs_to_join(epochs, claim)
        if not homes:
            epochs.append(_Merged(claim, [claim], claim))
        for home in homes:
            home.add(claim, widen=len(homes) == 1)  # to widen several would make them overlap
    served = [_described(epoch.served, epoch.members) for epoch in epochs]
    return sorted(served, key=lambda claim: claim.window)


def _epochs_to_join(epochs: Sequence[_Merged], claim: NetworkClaim) -> list[_Merged]:
    """Find the epochs of the claim's experiment that it overlaps. Claims without dates need not overlap to join."""
    related = [epoch for epoch in epochs if not _are_apart(epoch.identified_by, claim)]
    found = [epoch for epoch in related if overlap(epoch.served.window, claim.window)]
    if not found and not _is_dated(claim.network):
        found = [epoch for epoch in related if not _is_dated(epoch.served.network)]
    if any(_are_apart(one.identified_by, other.identified_by) for one, other in combinations(found, 2)):
        # It fits several experiments, and can belong to only one.
        choices = [(epoch.identified_by.network, epoch.served.window) for epoch in found]
        start = (claim.stations or claim.window).start
        return [found[home_network(choices, claim.network, start)]]
    return found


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
    windows = [window for _, window in epochs]
    chosen = same or range(len(epochs))
    return chosen[_nearest([windows[index] for index in chosen], time)]


def overlap(one: Window, other: Window) -> bool:
    """Tell whether two epochs start together, or share more than a sliver of time."""
    return one.start == other.start or shared(one, other) > SLIVER


def network_time(station: Station) -> int:
    """Return the instant that tells to which epoch of its network a station belongs."""
    return window_of(station.network if station.network.start is not None else station).start


def _nearest(epochs: Sequence[Window], time: int) -> int:
    """Return the index of the epoch that holds `time`, the shortest if several do, or else of the closest."""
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
        deciding = {"doi"} if "doi" in comparable else comparable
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
    """Give the winner the loser's stations. With `widen`, its dates grow to hold them."""
    if not loser.stations:
        return winner
    network = winner.network
    if widen and _is_dated(network):
        network = lasting(network, hull([winner.window, loser.stations]))
    return NetworkClaim(winner.file, network, hull([winner.stations or loser.stations, loser.stations]))


def _described(epoch: NetworkClaim, members: Iterable[NetworkClaim]) -> NetworkClaim:
    """Fill in each value from the newest file that gives one, so that a dataless does not cost its network the DOI."""
    by_age = newest_first(members, lambda member: member.file)
    networks = [member.network for member in by_age]
    restricted = next((network.restricted for network in networks if network.restricted), "")
    extras = next((network.stationxml for network in networks if network.stationxml), "")
    # The stations find their network by its identifiers, so a newer file that has none must not displace them.
    extras = next((network.stationxml for network in networks if identifiers(network)), extras)
    description = ""
    for member in reversed(by_age):
        text = member.network.description
        if text and not (member.file.seed and retells(text, description)):
            description = text
    return epoch._replace(
        network=replace(epoch.network, description=description, restricted=restricted, stationxml=extras)
    )
