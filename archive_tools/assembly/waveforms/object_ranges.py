"""Holds the byte ranges that one request has fetched from buckets, or is fetching, so that none is fetched twice.

A range of bytes is a `Window`, and so includes its last byte.
"""

import threading
import weakref
from bisect import insort
from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TYPE_CHECKING

from archive_tools.assembly.waveforms.changed_files import path_of
from archive_tools.assembly.waveforms.spill import Spill, StationCodes
from archive_tools.model.deadline import allowed_seconds
from archive_tools.model.errors import GoneError, ReplacedError
from archive_tools.model.files import IndexedFile, Stamp
from archive_tools.model.windows import Window, subtract, touching

if TYPE_CHECKING:
    from archive_tools.storage.fetching import Fetch

_LEAST_WEIGHT = 2**15
_MOST_WEIGHT = 16 * 2**20  # of one request's ranges, before the next are added
_MOST_IDLE_WEIGHT = 128 * 2**20  # of all requests that are not being worked on
_PROBED_AT_ONCE = 256


def weight_of(place: Window) -> int:
    """Count a range's bytes, but a small one as 32 kB, so that a limit on weight also limits the calls."""
    return max(place.end - place.start + 1, _LEAST_WEIGHT)


def replaced_error(file: IndexedFile) -> ReplacedError:
    return ReplacedError.unreadable(path_of(file), "it has been replaced since it was indexed; run `seedloft index`")


class ObjectRanges:
    """Holds one request's ranges, of which the oldest make way for new ones.

    Those that will be read again go to a temporary file, and the others are dropped. Every response also
    tells whether its object has been replaced.
    """

    def __init__(self) -> None:
        from archive_tools.storage.fetching import Fetches  # late, since most archives are on disks

        self._starter = Fetches(allowed_seconds())  # sending has no time limit, and retries for as long as planning
        self._places: dict[IndexedFile, list[Window]] = defaultdict(list)  # in `_fetches` or in `_spill`
        self._fetches: OrderedDict[tuple[IndexedFile, Window], Fetch] = OrderedDict()
        self._probes: dict[IndexedFile, Fetch] = {}
        self._is_replaced: dict[IndexedFile, bool] = {}
        self._spill = Spill()
        self._read_again: dict[IndexedFile, StationCodes] = {}
        self.weight = 0  # of the ranges in memory

    def keep(self, file: IndexedFile, station: StationCodes) -> None:
        """Say that the object's ranges, which are being read for this station, will be read again."""
        self._read_again[file] = station

    def start(self, file: IndexedFile, places: Sequence[Window]) -> None:
        """Start to fetch what is lacking of these ranges, and treat the rest of them as new."""
        for place in places:
            for held in touching(self._places[file], *place):
                if (file, held) in self._fetches:
                    self._fetches.move_to_end((file, held))
        self._start_lacking(file, places)

    def read(self, file: IndexedFile, places: Sequence[Window]) -> list[memoryview]:
        """Return the bytes of each range, as the object has them now."""
        self._start_lacking(file, places)
        return [self._bytes_at(file, place) for place in places]

    def probe(self, files: Iterable[IndexedFile]) -> None:
        """Start to fetch one byte of the first few objects of which nothing else is fetched.

        A HEAD would not do, since it succeeds for an object in an archive tier.
        """
        for file in islice(files, _PROBED_AT_ONCE):
            if not (file in self._is_replaced or file in self._probes or self._places.get(file)):
                self._probes[file] = self._fetch(file, Window(0, 0))

    def replaced_among(self, files: Sequence[IndexedFile]) -> set[IndexedFile]:
        """Find the objects that are not the ones that were indexed. Raise ArchiveError if one cannot be read."""
        for number, file in enumerate(files):
            if not number % _PROBED_AT_ONCE:
                self.probe(files[number : number + _PROBED_AT_ONCE])
            fetch = self._probes.pop(file, None)
            if file not in self._is_replaced:
                with suppress(ReplacedError):
                    self._data_of(file, fetch or self._fetches[file, self._places[file][0]])
        return {file for file in files if self._is_replaced[file]}

    def is_replaced(self, file: IndexedFile) -> bool:
        """Tell whether any of the bytes that were read came from another object than the one that was indexed."""
        return self._is_replaced.get(file, False)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keep the ranges during the block, and afterwards while the process has room. An error ends all fetching."""
        _IDLE.remove(self)
        try:
            yield
        except BaseException:
            self.clear()
            raise
        _IDLE.add(self)

    def clear(self) -> None:
        self._read_again.clear()
        self._empty_spill()
        while self._fetches:
            self._drop_oldest()
        while self._probes:
            _, probe = self._probes.popitem()
            probe.cancel()

    def _start_lacking(self, file: IndexedFile, places: Sequence[Window]) -> None:
        while self.weight > _MOST_WEIGHT:
            self._drop_oldest()
        for place in subtract(places, self._places[file]):
            self._fetches[file, place] = self._fetch(file, place)
            insort(self._places[file], place)
            self.weight += weight_of(place)

    def _drop_oldest(self) -> None:
        (file, place), fetch = self._fetches.popitem(last=False)
        self.weight -= weight_of(place)
        if not self._move_to_spill(file, place, fetch):
            fetch.cancel()
            self._places[file].remove(place)

    def _move_to_spill(self, file: IndexedFile, place: Window, fetch: "Fetch") -> bool:
        """Keep the range on disk if it has come, will be read again and fits. Tell whether that was done."""
        if file not in self._read_again or not fetch.has_come():
            return False
        station = self._read_again[file]
        weight = weight_of(place)
        if not self._spill.has_room(weight) and self._spill.began_before(station):
            self._empty_spill()
        data = self._data_of(file, fetch)
        is_whole = len(data) == place.end + 1 - place.start
        return is_whole and self._spill.has_room(weight) and self._spill.add(file, place, data, weight, station)

    def _empty_spill(self) -> None:
        for file, place in self._spill.positions:
            self._places[file].remove(place)
        self._spill.clear()

    def _fetch(self, file: IndexedFile, place: Window) -> "Fetch":
        return self._starter.start(path_of(file), place.start, place.end + 1)

    def _bytes_at(self, file: IndexedFile, place: Window) -> memoryview:
        parts = []
        for held in touching(self._places[file], *place):
            part = Window(max(place.start, held.start), min(place.end, held.end))
            if fetch := self._fetches.get((file, held)):
                parts.append(self._data_of(file, fetch)[part.start - held.start : part.end + 1 - held.start])
            else:
                parts.append(self._spill.read(file, held, part))
        if sum(map(len, parts)) <= place.end - place.start:
            raise replaced_error(file)
        return parts[0] if len(parts) == 1 else memoryview(b"".join(parts))

    def _data_of(self, file: IndexedFile, fetch: "Fetch") -> memoryview:
        try:
            data, stamp = fetch.result()
        except GoneError as error:
            cause = f"{error.cause}; if it is gone for good, run `seedloft index` again"
            raise GoneError.unreadable(path_of(file), cause) from None
        except ReplacedError:  # by an object that ends before the range
            self._is_replaced[file] = True
            raise
        self._is_replaced[file] = self.is_replaced(file) or not _is_same_object(stamp, file.stamp)
        return data


def _is_same_object(found: Stamp, indexed: Stamp) -> bool:
    """Tell whether a response came from the object that was indexed.

    The same bytes may be uploaded again, so the time counts only where there is no ETag.
    """
    if indexed.etag:
        return (found.size, found.etag) == (indexed.size, indexed.etag)
    return (found.size, found.modified) == (indexed.size, indexed.modified)


class _Idle:
    """Limits what a process's plans hold together. `extract --split` makes thousands before it writes the first."""

    def __init__(self) -> None:
        self._weights: OrderedDict[weakref.ref[ObjectRanges], int] = OrderedDict()
        self._total = 0
        self._guard = threading.Lock()

    def add(self, ranges: ObjectRanges) -> None:
        self.remove(ranges)
        if not ranges.weight:
            return
        with self._guard:
            self._weights[weakref.ref(ranges)] = ranges.weight
            self._total += ranges.weight
            while self._total > _MOST_IDLE_WEIGHT:
                reference, weight = self._weights.popitem(last=False)
                self._total -= weight
                if oldest := reference():
                    oldest.clear()

    def remove(self, ranges: ObjectRanges) -> None:
        with self._guard:
            self._total -= self._weights.pop(weakref.ref(ranges), 0)


_IDLE = _Idle()
