"""Holds selected metadata as the catalog stores them, and decodes them a station at a time."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, overload

import sqlalchemy as sa

from archive_tools.catalog.metadata.values import load
from archive_tools.model.inventory import Channel, Network, Station, Totals
from archive_tools.model.response.stages import Response
from archive_tools.model.time import MICROSECOND
from archive_tools.model.windows import ALWAYS


class StoredChannel(NamedTuple):
    """Holds a channel epoch that is not yet decoded."""

    written: int
    placed: bool
    value: str
    response: str | None  # its key


class Branch(NamedTuple):
    """A branch is a row of `stations` with its row of `networks` and its selected channels."""

    network: sa.Row[Any] | None
    station: sa.Row[Any]
    channels: Sequence[StoredChannel]


class Inventory(Sequence[Station]):
    """Holds station epochs in the order of network, code and start. It needs no open catalog.

    `in_stationxml` has the codes of the networks that a StationXML file describes.
    """

    def __init__(
        self,
        branches: Sequence[Branch],
        more_networks: Sequence[sa.Row[Any]],
        responses: Mapping[str, str],
        in_stationxml: Collection[str],
    ) -> None:
        self._in_stationxml = in_stationxml
        self._branches = branches
        self._more_networks = more_networks
        self._responses = responses
        rows = [*more_networks, *(branch.network for branch in branches if branch.network)]
        self._network_rows = {row.id: row for row in rows}
        self._networks = {row.id: load(Network, row.value) for row in self._network_rows.values()}
        self._response = lru_cache(maxsize=256)(lambda key: load(Response, responses[key]))

    def networks(self) -> list[tuple[Network, Iterator[Station]]]:
        """List each network epoch with its stations, of which it may have none."""
        groups = {(row.network, row.id): list[Branch]() for row in self._network_rows.values()}
        for branch in self._branches:
            network_id = branch.network.id if branch.network else 0  # RESP files describe no network
            groups.setdefault((branch.station.network, network_id), []).append(branch)
        return [
            (self._dated_network(network_id) if network_id else Network(code), map(self._build, branches))
            for (code, network_id), branches in sorted(groups.items())
        ]

    @property
    def written(self) -> int:
        """Return when the newest of the files was written, so that the same metadata always carry the same date.

        A network counts only if there is no station, since it changes with files that describe other stations.
        """
        times = [branch.station.written for branch in self._branches]
        times += [channel.written for branch in self._branches for channel in branch.channels]
        newest: int = max(times or [row.written for row in self._network_rows.values()], default=0)
        return newest * MICROSECOND

    @property
    def totals(self) -> Totals:
        channels = {(row.network, row.station): row.total_channels for _, row, _ in self._branches}
        stations = {row.network: row.total_stations for row in self._network_rows.values()}
        selected_stations = dict.fromkeys(stations, 0) | Counter(network for network, _ in channels)
        return Totals(stations, channels, selected_stations)

    @property
    def channel_count(self) -> int:
        return sum(len(branch.channels) for branch in self._branches)

    def unplaced(self) -> list[int]:
        """List the indexes of the stations that have no position, or have a channel with none."""
        return [
            index
            for index, (_, station, channels) in enumerate(self._branches)
            if station.latitude is None or not all(channel.placed for channel in channels)
        ]

    def without(self, dropped: Mapping[int, Collection[int]]) -> "Inventory":
        """Leave out channels, given by their station's index and their own. A station left with none goes too."""
        if not dropped:
            return self
        kept = []
        for index, branch in enumerate(self._branches):
            if index not in dropped:
                kept.append(branch)
            elif left := [channel for place, channel in enumerate(branch.channels) if place not in dropped[index]]:
                kept.append(branch._replace(channels=left))
        return Inventory(kept, self._more_networks, self._responses, self._in_stationxml)

    def __len__(self) -> int:
        return len(self._branches)

    def __iter__(self) -> Iterator[Station]:
        return map(self._build, self._branches)

    @overload
    def __getitem__(self, index: int) -> Station: ...
    @overload
    def __getitem__(self, index: slice) -> list[Station]: ...
    def __getitem__(self, index: int | slice) -> Station | list[Station]:
        if isinstance(index, slice):
            return [self._build(branch) for branch in self._branches[index]]
        return self._build(self._branches[index])

    def _dated_network(self, network_id: int) -> Network:
        """Give a network from SEED, which does not date networks, the start of its first station in the catalog.

        Without a start, fdsnws2seed passes over the network and writes a volume with no station. What a StationXML file
        says of a network is left as it is.
        """
        network, start = self._networks[network_id], self._network_rows[network_id].start * MICROSECOND
        if network.code in self._in_stationxml or start == ALWAYS.start:
            return network
        return replace(network, start=start)

    def _build(self, branch: Branch) -> Station:
        station = load(Station, branch.station.value)
        network = self._networks[branch.network.id] if branch.network else station.network
        return replace(station, network=network, channels=tuple(map(self._channel, branch.channels)))

    def _channel(self, stored: StoredChannel) -> Channel:
        channel = load(Channel, stored.value)
        return replace(channel, response=self._response(stored.response)) if stored.response else channel
