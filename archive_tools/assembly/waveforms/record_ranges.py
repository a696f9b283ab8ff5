"""Finds the records that windows touch, by the accelerators."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from archive_tools.assembly.waveforms.batches import Blocks, blocks_with, records_of_blocks
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.model.spans import ACCELERATOR_STEP, Span
from archive_tools.model.windows import Window

_NEAR = 4 * ACCELERATOR_STEP  # a window's two ends are read together if they are this close


class RecordRange(NamedTuple):
    """Names whole records `first` to `stop - 1` of a span, with the times of their first and last samples."""

    stored: StoredSpan
    first: int
    stop: int
    start: int
    end: int

    @classmethod
    def of(cls, stored: StoredSpan) -> "RecordRange":
        return cls(stored, 0, stored.span.records, stored.span.start, stored.span.end)

    @property
    def blocks(self) -> Blocks:
        return Blocks(self.stored, blocks_with(self.first, self.stop))


class Excerpt(NamedTuple):
    """An excerpt is those samples of some records that lie in the windows."""

    record_range: RecordRange
    windows: Sequence[Window]


def find_range(reader: SpanReader, among: RecordRange, window: Window) -> RecordRange | None:
    """Pick the records that share an instant with the window. Only the blocks at its ends are read."""
    stored, first, stop, start, end = among
    if window.start > end or window.end < start:
        return None
    if window.start <= start and window.end >= end:
        return among
    low = _block_at(stored.span, window.start, "left") if window.start > start else None
    high = _block_at(stored.span, window.end, "right") if window.end < end else None
    if low and high and high.stop - low.start <= _NEAR:
        low = high = range(low.start, high.stop)
    if low:
        batch = reader.covering(stored, low.start, low.stop)
        first = batch.first_reaching(window.start)
        if first == stop:  # the first release took no leap second off a span's end
            return None
        if first < batch.stop:
            start = batch.timing(first).start
        else:
            start = int(stored.span.accelerator_times[first // ACCELERATOR_STEP])
    if high:
        batch = reader.covering(stored, high.start, high.stop)
        stop = batch.first_after(window.end)
        end = batch.timing(stop - 1).end
    return RecordRange(stored, first, stop, start, end) if first < stop else None


def _block_at(span: Span, time: int, side: Literal["left", "right"]) -> range:
    """Return the records of the last block that starts before `time`, or with the side "right" at it."""
    number = int(span.accelerator_times.searchsorted(time, side)) - 1
    return records_of_blocks(span, range(number, number + 1))


def record_at(reader: SpanReader, stored: StoredSpan, number: int) -> RecordRange:
    """Return the range that is this one record of the span."""
    timing = reader.covering(stored, number, number + 1).timing(number)
    return RecordRange(stored, number, number + 1, timing.start, timing.end)


def part_of(reader: SpanReader, record_range: RecordRange, first: int, stop: int) -> RecordRange | None:
    """Return the range's records `first` to `stop - 1`, if that leaves any."""
    if first >= stop:
        return None
    start = record_range.start if first == record_range.first else record_at(reader, record_range.stored, first).start
    end = record_range.end if stop == record_range.stop else record_at(reader, record_range.stored, stop - 1).end
    return RecordRange(record_range.stored, first, stop, start, end)
