"""Finds the records that windows touch, by the accelerators."""

from typing import Literal

from archive_tools.assembly.waveforms.reading import RecordRange, SpanReader
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.model.spans import ACCELERATOR_STEP
from archive_tools.model.windows import Window

_NEAR = 4 * ACCELERATOR_STEP  # a window's two ends are read together if they are this close


def find_range(reader: SpanReader, stored: StoredSpan, window: Window) -> RecordRange | None:
    """The span's records that share an instant with the window. Only the blocks at its ends are read."""
    span = stored.span
    if window.start > span.end or window.end < span.start:
        return None
    first, stop, start, end = 0, span.records, span.start, span.end
    low = _block_at(stored, window.start, "left") if window.start > start else None
    high = _block_at(stored, window.end, "right") if window.end < end else None
    if low and high and high.stop - low.start <= _NEAR:
        low = high = range(low.start, high.stop)
    if low:
        block = reader.covering(stored, low.start, low.stop)
        row = int(block.headers.end.searchsorted(window.start))
        first, start = block.first + row, int(block.headers.start[row])
    if high:
        block = reader.covering(stored, high.start, high.stop)
        row = int(block.headers.start.searchsorted(window.end, "right"))
        stop, end = block.first + row, int(block.headers.end[row - 1])
    return RecordRange(stored, first, stop, start, end) if first < stop else None


def _block_at(stored: StoredSpan, time: int, side: Literal["left", "right"]) -> range:
    """The records from the accelerator before `time` up to and including the next accelerator's."""
    span = stored.span
    number = int(span.accelerator_times.searchsorted(time, side)) - 1
    return range(number * ACCELERATOR_STEP, min((number + 1) * ACCELERATOR_STEP + 1, span.records))


def record_at(reader: SpanReader, stored: StoredSpan, number: int) -> RecordRange:
    block = reader.covering(stored, number, number + 1)
    row = number - block.first
    return RecordRange(stored, number, number + 1, int(block.headers.start[row]), int(block.headers.end[row]))


def part_of(reader: SpanReader, record_range: RecordRange, first: int, stop: int) -> RecordRange | None:
    """The range's records `first` to `stop - 1`, if that leaves any."""
    if first >= stop:
        return None
    start = record_range.start if first == record_range.first else record_at(reader, record_range.stored, first).start
    end = record_range.end if stop == record_range.stop else record_at(reader, record_range.stored, stop - 1).end
    return RecordRange(record_range.stored, first, stop, start, end)
