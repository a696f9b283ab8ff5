"""Finds the integers at given ranks of a long series, exactly and in little memory.

A short series is held and sorted. A long one is counted in a histogram whose bins widen as its range does. Bins of
width 1, as nearly all seismic days have, give the answer. A wider bin only says where to look: if the 900th of 1,800
values is the 12th in the bin from 64 to 127, another pass over the series counts only the values in that bin.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.model.spans import Integers

Keys = NDArray[np.signedinteger[Any]]

_MOST_HELD = 2**18
_BIN_BITS = 19  # a histogram takes up to 4 MB


class Place(NamedTuple):
    """Says where a wanted value lies: it has this rank, from 0, among the values from `low` to `high`."""

    low: int
    high: int
    rank: int


class _Histogram(NamedTuple):
    """Counts values in bins of 2**`shift` each."""

    low: int  # the least value
    high: int
    counts: Integers  # from the bin of `low` to that of `high`

    @property
    def shift(self) -> int:
        return _shift_for(self.low, self.high)

    @classmethod
    def of(cls, keys: Keys) -> "_Histogram":
        low, high = int(keys.min()), int(keys.max())
        shift = _shift_for(low, high)
        bins = keys >> shift if shift else keys
        return cls(low, high, np.bincount(np.subtract(bins, low >> shift, dtype=np.int64)))

    def merged(self, other: "_Histogram") -> "_Histogram":
        low, high = min(self.low, other.low), max(self.high, other.high)
        shift = _shift_for(low, high)
        counts = np.zeros((high >> shift) - (low >> shift) + 1, np.int64)
        for each in (self, other):
            own = each.widened(shift)
            first = (each.low >> shift) - (low >> shift)
            counts[first : first + len(own)] += own
        return _Histogram(low, high, counts)

    def widened(self, shift: int) -> Integers:
        """Return the counts in bins of 2**`shift` values, which are at least as wide as its own."""
        if shift == self.shift:
            return self.counts
        bins = (np.arange(len(self.counts)) + (self.low >> self.shift)) >> (shift - self.shift)
        return np.bincount(bins - bins[0], self.counts).astype(np.int64)

    def places(self, ranks: Iterable[int]) -> list[Place]:
        """Return the bin that holds each rank, and the rank within that bin."""
        totals = self.counts.cumsum()
        shift = self.shift
        found = []
        for rank in ranks:
            row = int(totals.searchsorted(rank, "right"))
            low = ((self.low >> shift) + row) << shift
            before = int(totals[row] - self.counts[row])
            found.append(Place(max(low, self.low), min(low + 2**shift - 1, self.high), rank - before))
        return found


def _shift_for(low: int, high: int) -> int:
    """Return how many of their last bits the values in one bin differ in."""
    return max((high - low).bit_length() - _BIN_BITS, 0)


class Distribution:
    """Takes a series in parts, and says where its ranks lie."""

    def __init__(self) -> None:
        self._held: list[Keys] = []
        self._held_count = 0
        self._histogram: _Histogram | None = None

    def add(self, keys: Keys) -> None:
        if len(keys):
            self._held.append(keys)
            self._held_count += len(keys)
        if self._held_count > _MOST_HELD:
            self._count(_Histogram.of(self._take_held()))

    def absorb(self, other: "Distribution") -> None:
        for keys in other._held:
            self.add(keys)
        if other._histogram:
            self._count(other._histogram)

    def places(self, ranks: Iterable[int]) -> list[Place]:
        """Return where each rank lies. If the series was short enough to hold, each place is one value."""
        if self._histogram is None:
            ordered = np.sort(self._held[0] if len(self._held) == 1 else np.concatenate(self._held))
            return [Place(key, key, 0) for key in ordered[list(ranks)].tolist()]
        if self._held:
            self._count(_Histogram.of(self._take_held()))
        return self._histogram.places(ranks)

    def _take_held(self) -> Keys:
        held = self._held
        self._held = []
        self._held_count = 0
        return held[0] if len(held) == 1 else np.concatenate(held)

    def _count(self, more: _Histogram) -> None:
        self._histogram = self._histogram.merged(more) if self._histogram else more


class RankSearch:
    """Narrows places down to values. Until it `is_done`, `add` the whole series again and call `end_pass`."""

    def __init__(self, places: list[Place]) -> None:
        self._places = places
        self._begin_pass()

    @property
    def is_done(self) -> bool:
        return not self._within

    @property
    def found(self) -> list[int]:
        """Return the value at each place, once the search `is_done`."""
        return [place.low for place in self._places]

    def add(self, keys: Keys) -> None:
        for (low, high), distribution in self._within.items():
            distribution.add(keys.compress((keys >= low) & (keys <= high)))  # quicker than indexing with the mask

    def end_pass(self) -> None:
        for number, (low, high, rank) in enumerate(self._places):
            if low < high:
                [self._places[number]] = self._within[low, high].places([rank])
        self._begin_pass()

    def _begin_pass(self) -> None:
        self._within = {(low, high): Distribution() for low, high, _ in self._places if low < high}
