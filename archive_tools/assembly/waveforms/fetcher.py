"""Reads blocks from buckets, where each call takes tens of milliseconds, and so fetches them before they are read.

Planning and sending read one block after another, as they do from a disk. They only say beforehand which blocks they
*expect* to read. Those are fetched in *waves* of about 4 MB or 128 calls, each with its near ranges joined:

    expected:   [wave 1][wave 2][wave 3][wave 4][wave 5] ...
    being read:             ^
    fetched:            [wave 2][wave 3][wave 4]

A wrong expectation costs time and never changes a result, since a block that is not there is fetched when it is read.
"""

from collections import defaultdict, deque
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from archive_tools.assembly.waveforms.batches import Batch, Blocks, records_of_blocks
from archive_tools.assembly.waveforms.object_ranges import ObjectRanges, weight_of
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.model.deadline import check_time
from archive_tools.model.files import IndexedFile
from archive_tools.model.source import Source
from archive_tools.model.spans import ACCELERATOR_STEP, Span
from archive_tools.model.windows import Window, union
from archive_tools.storage.locations import in_bucket

_NEAR = 2**16  # bytes between two ranges, which are cheaper to fetch than to leave out
_STEP = 2**20
_WAVE = 4 * 2**20
_WAVES_AT_ONCE = 3
_SMALL_REQUEST = 8 * 2**20


class _Step(NamedTuple):
    """Names blocks that weigh 1 MB at most, or one block, with the ranges of bytes that hold them."""

    stored: StoredSpan
    numbers: range
    places: list[Window]


def _steps(stored: StoredSpan, numbers: range) -> Iterator[_Step]:
    """Halve the blocks until they are few enough. Among other channels' records, few may take much fetching."""
    places = _places_of(stored.span, records_of_blocks(stored.span, numbers))
    if len(numbers) == 1 or sum(map(weight_of, places)) <= _STEP:
        yield _Step(stored, numbers, places)
    else:
        yield from _steps(stored, numbers[: len(numbers) // 2])
        yield from _steps(stored, numbers[len(numbers) // 2 :])


def _steps_in_buckets(wanted: Iterable[Blocks]) -> Iterator[_Step]:
    for stored, numbers in wanted:
        check_time()
        if numbers and in_bucket(stored.file.root):
            yield from _steps(stored, numbers)


def _places_of(span: Span, records: range) -> list[Window]:
    """List the ranges of bytes that hold the records, with near ones joined."""
    if span.offsets is None:
        start = span.first_offset + span.size_of(0, records.start)
        return [Window(start, start + span.size_of(records.start, records.stop) - 1)]
    offsets, lengths = span.places(records.start, records.stop)
    starts, ends = np.sort(offsets), np.sort(offsets + lengths - 1)
    is_far = starts[1:] - ends[:-1] > _NEAR
    return list(map(Window, starts[np.append(True, is_far)].tolist(), ends[np.append(is_far, True)].tolist()))


class _Wave:
    """Takes steps until they weigh `most`, or there are no more."""

    def __init__(self, steps: Iterator[_Step], most: int) -> None:
        self._places: dict[IndexedFile, list[Window]] = defaultdict(list)
        self._blocks: set[tuple[Source, int, int]] = set()
        self.weight = 0
        while self.weight < most and (step := next(steps, None)):
            self._add(step)

    def _add(self, step: _Step) -> None:
        (file, span), numbers, places = step
        self._blocks.update((span.source, span.start, number) for number in numbers)
        before = self._places[file]
        self._places[file] = union([*before, *places], bridge=_NEAR)
        self.weight += sum(map(weight_of, self._places[file])) - sum(map(weight_of, before))

    def has(self, span: Span, block: int) -> bool:
        return (span.source, span.start, block) in self._blocks

    def start(self, ranges: ObjectRanges) -> None:
        for file, places in self._places.items():
            ranges.start(file, places)


class Fetcher:
    """Fetches for one request, from its planning to its last byte. Blocks on disks are passed over.

    `shared` are the objects that hold more than one of its streams. With `reads_twice`, it reads every block twice.
    """

    def __init__(self, shared: Container[IndexedFile], *, reads_twice: bool) -> None:
        self._shared = shared
        self._reads_twice = reads_twice
        self.ranges = ObjectRanges()
        self._expected: Iterator[_Step] = iter(())
        self._waves: deque[_Wave] = deque()

    def fetch_if_few(self, wanted: Iterable[Blocks]) -> bool:
        """Start to fetch all these blocks, and return True, unless they weigh more than 8 MB."""
        wave = _Wave(_steps_in_buckets(wanted), _SMALL_REQUEST)
        if is_small := wave.weight < _SMALL_REQUEST:
            wave.start(self.ranges)
        return is_small

    def expect(self, wanted: Iterable[Blocks]) -> None:
        """Say which blocks will be read from now on, in order. They are gone through only as far as is needed."""
        self._expected = _steps_in_buckets(wanted)
        self._waves.clear()
        self._start_waves()

    def look_ahead(self, wanted: Blocks) -> None:
        """Start to fetch the first few MB of these blocks, beside what is expected."""
        stored, numbers = wanted
        first = numbers[: _WAVE // (ACCELERATOR_STEP * stored.span.record_length) + 1]
        _Wave(_steps_in_buckets([Blocks(stored, first)]), _WAVE).start(self.ranges)

    def read(self, stored: StoredSpan, blocks: range) -> Batch:
        """Read whole blocks of an object, and check nothing."""
        records = records_of_blocks(stored.span, blocks)
        return Batch(stored.span, records.start, records.stop, b"".join(map(self._read_step, _steps(stored, blocks))))

    def _read_step(self, step: _Step) -> bytes | memoryview:
        (file, span), numbers, places = step
        is_interleaved = span.offsets is not None and file in self._shared
        if is_interleaved or self._reads_twice:
            self.ranges.keep(file, (span.source.network, span.source.station))
        self._move_on_to(span, numbers.start)
        fetched = self.ranges.read(file, places)
        if span.offsets is None:
            return fetched[0]
        records = records_of_blocks(span, numbers)
        offsets, lengths = span.places(records.start, records.stop)
        starts = np.array([place.start for place in places])
        rows = starts.searchsorted(offsets, "right") - 1
        found = zip(rows.tolist(), (offsets - starts[rows]).tolist(), lengths.tolist(), strict=True)
        return b"".join(fetched[row][at : at + length] for row, at, length in found)

    def _move_on_to(self, span: Span, block: int) -> None:
        """Take the waves before this block's as passed, and start as many new ones."""
        if passed := next((number for number, wave in enumerate(self._waves) if wave.has(span, block)), 0):
            for _ in range(passed):
                self._waves.popleft()
            self._start_waves()

    def _start_waves(self) -> None:
        while len(self._waves) < _WAVES_AT_ONCE and (wave := _Wave(self._expected, _WAVE)).weight:
            wave.start(self.ranges)
            self._waves.append(wave)
