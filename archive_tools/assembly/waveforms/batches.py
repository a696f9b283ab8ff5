"""Holds records as they were read from a span, and checks that they are the ones that were indexed."""

import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import google_crc32c
import numpy as np

from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.miniseed.bare import count_per_subchannel
from archive_tools.formats.miniseed.blocks import checksum_of
from archive_tools.formats.miniseed.describing import Timing, describe, timing_of_usual
from archive_tools.formats.miniseed.headers import Records
from archive_tools.formats.miniseed.stream_keys import sources_at
from archive_tools.model.spans import ACCELERATOR_STEP, Integers, Span
from archive_tools.model.windows import Window

SEQUENCE_NUMBER = 6  # the first bytes of a version 2 record, in which its copies may differ
_CRC = slice(28, 32)  # in a version 3 record


class Blocks(NamedTuple):
    """Names some consecutive blocks of a span."""

    stored: StoredSpan
    numbers: range


def records_of_blocks(span: Span, blocks: range) -> range:
    """Return the numbers of the records that these blocks hold."""
    return range(blocks.start * ACCELERATOR_STEP, min(blocks.stop * ACCELERATOR_STEP, span.records))


def blocks_with(first: int, stop: int) -> range:
    """Return the numbers of the blocks that hold records `first` to `stop - 1`."""
    return range(first // ACCELERATOR_STEP, -(-stop // ACCELERATOR_STEP))


def blocks_in(span: Span, window: Window) -> range:
    """Return the numbers of the blocks that may share an instant with a window that touches the span."""
    times = span.accelerator_times
    first = int(times.searchsorted(window.start)) - 1 if window.start > span.start else 0
    stop = int(times.searchsorted(window.end, "right")) if window.end < span.end else span.blocks
    return range(first, stop)


class Batch:
    """Holds records `first` to `stop - 1` of a span, back to back. A *row* counts from the first of them."""

    def __init__(self, span: Span, first: int, stop: int, data: bytes) -> None:
        self.span = span
        self.first = first
        self.stop = stop
        self.data = data
        self._timings: dict[int, Timing] = {}

    @classmethod
    def read(cls, file: ArchiveFile, span: Span, records: range) -> Self:
        """Read the records, and check nothing."""
        first, stop = records.start, records.stop
        if span.offsets is None:
            data = file.read(span.first_offset + span.size_of(0, first), span.size_of(first, stop))
        else:
            data = file.read_places(*span.places(first, stop))
        return cls(span, first, stop, data)

    @cached_property
    def bounds(self) -> Integers:
        """Return where each record starts in `data`, and where the last one ends."""
        if self.span.lengths is None:
            return np.arange(0, len(self.data) + 1, self.span.record_length)
        return np.append(0, np.frombuffer(self.span.lengths, "<u4")[self.first : self.stop].cumsum(dtype=np.int64))

    @cached_property
    def headers(self) -> Records:
        """Decode the headers, into a row for each record. One that is not valid has -1 samples."""
        records, valid = describe(self.span.version, np.frombuffer(self.data, np.uint8), self.bounds[:-1])
        count_per_subchannel(records, self.span.coding)
        if not self.span.rate:
            records.end, records.rate = records.start, np.zeros(len(records))
        records.samples[~valid] = -1
        return records

    def timing(self, number: int) -> Timing:
        """Return the times, rate and samples of the span's record with this number. It must have been checked."""
        if number not in self._timings:
            span = self.span
            timing = None
            if span.version == 2 and span.rate and not (span.coding or span.little_endian):
                timing = timing_of_usual(self.data, self.offset_of(number))
            self._timings[number] = timing or self._timing_in_headers(number - self.first)
        return self._timings[number]

    def _timing_in_headers(self, row: int) -> Timing:
        headers = self.headers
        return Timing(
            int(headers.start[row]), int(headers.end[row]), float(headers.rate[row]), int(headers.samples[row])
        )

    def first_reaching(self, time: int) -> int:
        """Return the number of the first record that ends at or after `time`, or `stop` if there is none."""
        return bisect_left(range(self.stop), time, self.first, key=lambda number: self.timing(number).end)

    def first_after(self, time: int) -> int:
        """Return the number of the first record that starts after `time`, or `stop` if there is none."""
        return bisect_right(range(self.stop), time, self.first, key=lambda number: self.timing(number).start)

    def offset_of(self, number: int) -> int:
        """Return where the span's record with this number starts in `data`."""
        row = number - self.first
        return row * self.span.record_length if self.span.lengths is None else int(self.bounds[row])

    def bytes_of(self, first: int, stop: int) -> bytes:
        return self.data[self.offset_of(first) : self.offset_of(stop)]

    def part(self, first: int, stop: int) -> "Batch":
        if (first, stop) == (self.first, self.stop):
            return self
        return Batch(self.span, first, stop, self.bytes_of(first, stop))

    def block(self, number: int) -> "Batch":
        """Return one of the span's blocks, which the batch holds whole."""
        records = records_of_blocks(self.span, range(number, number + 1))
        return self.part(records.start, records.stop)

    def records(self) -> list[bytes]:
        return [self.bytes_of(number, number + 1) for number in range(self.first, self.stop)]

    def each(self) -> Iterator[tuple[bytes, int, float]]:
        """Give each record with its start time and rate."""
        if self.span.records == 1:  # as in torn data, where decoding each header by itself would take most of the time
            return iter([(self.data, self.span.start, self.span.rate)])
        return zip(self.records(), self.headers.start.tolist(), self.headers.rate.tolist(), strict=True)


def failed_blocks_of(batch: Batch) -> list[int]:
    """List the blocks that are not as they were indexed. The batch consists of whole blocks."""
    span, blocks = batch.span, blocks_with(batch.first, batch.stop)
    if not span.checksums:
        if _fits_its_span(batch):
            return []
        return [number for number in blocks if not _fits_its_span(batch.block(number))]
    data = memoryview(batch.data)
    starts = [*map(batch.offset_of, range(batch.first, batch.stop, ACCELERATOR_STEP))]
    stored = struct.unpack_from(f"<{len(blocks)}Q", span.checksums, 8 * blocks.start)
    places = zip(blocks, starts, [*starts[1:], len(data)], stored, strict=True)
    return [number for number, start, end, checksum in places if checksum_of(data[start:end]) != checksum]


def _fits_its_span(batch: Batch) -> bool:
    """Check what can be checked without checksums: the records' times, kind and codes, and their CRCs in version 3."""
    span, headers, blocks = batch.span, batch.headers, blocks_with(batch.first, batch.stop)
    wrong = (headers.samples < 0) | (headers.quality != span.quality)
    if not span.coding:
        wrong |= (headers.length != np.diff(batch.bounds)) | (headers.encoding != span.encoding)
    wrong[::ACCELERATOR_STEP] |= headers.start[::ACCELERATOR_STEP] != span.accelerator_times[blocks.start : blocks.stop]
    wrong[1:] |= headers.start[1:] < headers.start[:-1]
    if wrong.any() or not headers.start[-1] <= headers.end[-1] <= span.end:
        return False
    if span.version == 3 and not all(map(_matches_its_crc, batch.records())):
        return False
    sources, _ = sources_at(span.version, np.frombuffer(batch.data, np.uint8), batch.bounds[:-1])
    # The span of an old volume's records may carry a network or sub-channel that they do not.
    return all(source.station == span.source.station if span.coding else source == span.source for source in sources)


def _matches_its_crc(record: bytes) -> bool:
    computed: int = google_crc32c.value(record[: _CRC.start] + bytes(4) + record[_CRC.stop :])
    return computed == int.from_bytes(record[_CRC], "little")
