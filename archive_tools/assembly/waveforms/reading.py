"""Reads the records of a span, and makes sure that they are the ones the catalog promised."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.miniseed.bare import count_per_subchannel
from archive_tools.formats.miniseed.describing import describe
from archive_tools.formats.miniseed.headers import Records
from archive_tools.formats.miniseed.stream_keys import sources_at
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import IndexedFile
from archive_tools.model.spans import ACCELERATOR_STEP, Integers, Span

CHUNK = 4 * 2**20  # each one costs a server a check and a hop between threads
_MOST_OPEN_FILES = 16
FEW = 4 * ACCELERATOR_STEP


def path_of(file: IndexedFile) -> str:
    return os.path.join(file.root, file.path)


class RecordRange(NamedTuple):
    """Whole records `first` to `stop - 1` of a span, with the times of their first and last samples."""

    stored: StoredSpan
    first: int
    stop: int
    start: int
    end: int


class Block:
    """Records `first` to `stop - 1` of a span, back to back."""

    def __init__(self, span: Span, first: int, data: bytes, lengths: Integers) -> None:
        self.span, self.first, self.stop, self.data = span, first, first + len(lengths), data
        self.ends = lengths.cumsum()
        self.starts = self.ends - lengths
        self._headers: Records | None = None

    @property
    def headers(self) -> Records:
        if self._headers is None:
            self._headers = self.describe(self.starts)
        return self._headers

    def describe(self, offsets: Integers) -> Records:
        records, valid = describe(self.span.version, np.frombuffer(self.data, np.uint8), offsets)
        count_per_subchannel(records, self.span.coding)
        if not self.span.rate:
            records.end, records.rate = records.start, np.zeros(len(records))
        records.samples[~valid] = -1
        return records

    def bytes_of(self, first: int, stop: int) -> bytes:
        return self.data[self.starts[first - self.first] : self.ends[stop - 1 - self.first]]

    def each(self) -> Iterator[tuple[bytes, int, float]]:
        """Each record with its start time and rate."""
        columns = (self.starts, self.ends, self.headers.start, self.headers.rate)
        for at, end, start, rate in zip(*(column.tolist() for column in columns), strict=True):
            yield self.data[at:end], start, rate


class SpanReader:
    """Holds a few files open, and the last block it read. For one thread."""

    def __init__(self) -> None:
        self._files: dict[str, ArchiveFile] = {}
        self._last: Block | None = None

    def open(self, file: IndexedFile) -> ArchiveFile:
        check_time()
        path = path_of(file)
        if path not in self._files:
            if len(self._files) == _MOST_OPEN_FILES:
                self._files.pop(next(iter(self._files))).close()
            self._files[path] = ArchiveFile(path)
        return self._files[path]

    def covering(self, stored: StoredSpan, first: int, stop: int) -> Block:
        """A block that holds at least these records."""
        self._last = self._block_with(stored, first, stop) or self.read(stored, first, stop)
        return self._last

    def held(self, stored: StoredSpan, first: int, stop: int) -> bytes | None:
        """These records, if that takes no reading."""
        block = self._block_with(stored, first, stop)
        return block.bytes_of(first, stop) if block else None

    def blocks(self, stored: StoredSpan, first: int, stop: int) -> Iterator[Block]:
        """Exactly these records, about 4 MB at a time."""
        step = CHUNK // stored.span.record_length + 1
        for at in range(first, stop, step):
            yield self.read(stored, at, min(at + step, stop))

    def read(self, stored: StoredSpan, first: int, stop: int) -> Block:
        file = self.open(stored.file)
        offsets, lengths = stored.span.places(first, stop)
        block = Block(stored.span, first, file.read_places(offsets, lengths), lengths)
        if not _is_as_indexed(block, thorough=len(lengths) <= FEW or file.current_stamp() != stored.file.stamp):
            raise _changed(stored)
        return block

    def read_ranges(self, ranges: Sequence[RecordRange]) -> list[bytes]:
        """Short ranges whose spans have one `kind`. Checking them together costs little more than checking one."""
        places = [each.stored.span.places(each.first, each.stop) for each in ranges]
        parts = [self.open(each.stored.file).read_places(*own) for each, own in zip(ranges, places, strict=True)]
        block = Block(ranges[0].stored.span, 0, b"".join(parts), np.concatenate([lengths for _, lengths in places]))
        headers = block.headers
        bounds = np.cumsum([0, *(each.stop - each.first for each in ranges)])
        starts, ends = headers.start[bounds[:-1]].tolist(), headers.end[bounds[1:] - 1].tolist()
        steps_back = np.flatnonzero(headers.start[1:] < headers.start[:-1]) + 1
        is_on_time = [(each.start, each.end) for each in ranges] == list(zip(starts, ends, strict=True))
        if is_on_time and np.isin(steps_back, bounds).all() and _is_of_its_kind(block, headers, slice(None)):
            return parts
        if len(ranges) == 1:
            raise _changed(ranges[0].stored)
        return [part for record_range in ranges for part in self.read_ranges([record_range])]  # to name the file

    def _block_with(self, stored: StoredSpan, first: int, stop: int) -> Block | None:
        last = self._last
        return last if last and last.span is stored.span and last.first <= first and stop <= last.stop else None

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def kind(span: Span) -> tuple[object, ...]:
    return span.source, span.version, span.quality, span.encoding, span.coding, bool(span.rate)


def _changed(stored: StoredSpan) -> ArchiveError:
    return ArchiveError(f"{path_of(stored.file)} has changed since it was indexed; run `seedloft index --rescan` on it")


def _is_as_indexed(block: Block, *, thorough: bool) -> bool:
    """Every record's codes are checked, and the times of the accelerators' records; if `thorough`, all times."""
    span = block.span
    marked = slice(-block.first % ACCELERATOR_STEP, None, ACCELERATOR_STEP)
    headers = block.headers if thorough else block.describe(block.starts[marked])
    found = headers.start[marked] if thorough else headers.start
    promised = span.accelerator_times[-(-block.first // ACCELERATOR_STEP) :][: len(found)]
    times = [span.start, *headers.start.tolist(), int(headers.end[-1]), span.end]
    is_on_time = found.tolist() == promised.tolist() and times == sorted(times)
    return is_on_time and _is_of_its_kind(block, headers, slice(None) if thorough else marked)


def _is_of_its_kind(block: Block, headers: Records, rows: slice) -> bool:
    """`headers` are those of the block's `rows`."""
    span = block.span
    wrong = (headers.samples < 0) | (headers.quality != span.quality)
    if not span.coding:
        wrong |= (headers.length != (block.ends - block.starts)[rows]) | (headers.encoding != span.encoding)
    if np.count_nonzero(wrong):
        return False
    sources, _ = sources_at(span.version, np.frombuffer(block.data, np.uint8), block.starts)
    # The span of an old volume's records may carry a network or sub-channel that they do not.
    return all(source.station == span.source.station if span.coding else source == span.source for source in sources)
