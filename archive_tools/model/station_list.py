"""Provides a list of stations that stays small in memory, since one StationXML file may describe a data centre."""

import pickle
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import overload

from archive_tools.model.inventory import Network, Station

_EPOCHS_PER_PACK = 512  # of stations and channels


class StationList(Sequence[Station]):
    """Holds all but its last stations pickled and compressed. It is meant to be read in order."""

    def __init__(self) -> None:
        self._packs: list[bytes] = []
        self._last: list[Station] = []
        self._epochs_in_last = 0
        self._networks: list[Network] = []  # one for each station, apart from it so that it can be set later
        self.channel_epochs = 0

    def append(self, station: Station) -> None:
        self._last.append(station)
        self._networks.append(station.network)
        self.channel_epochs += len(station.channels)
        self._epochs_in_last += 1 + len(station.channels)
        if self._epochs_in_last >= _EPOCHS_PER_PACK:
            self._packs.append(zlib.compress(pickle.dumps(self._last), 1))
            self._last = []
            self._epochs_in_last = 0

    def set_network(self, network: Network, first: int) -> None:
        """Give this network to the stations from number `first` on."""
        self._networks[first:] = [network] * (len(self) - first)

    def __iter__(self) -> Iterator[Station]:
        packed = (station for pack in self._packs for station in pickle.loads(zlib.decompress(pack)))
        for station, network in zip(chain(packed, self._last), self._networks, strict=True):
            yield replace(station, network=network)

    def __len__(self) -> int:
        return len(self._networks)

    @overload
    def __getitem__(self, index: int) -> Station: ...
    @overload
    def __getitem__(self, index: slice) -> list[Station]: ...
    def __getitem__(self, index: int | slice) -> Station | list[Station]:
        if isinstance(index, slice):
            return list(self)[index]
        return next(islice(self, range(len(self))[index], None))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StationList | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"StationList({list(self)})"
