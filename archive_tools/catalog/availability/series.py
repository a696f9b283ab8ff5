"""Finds which times a stream has data for within windows."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.availability.extents import stream_extents
from archive_tools.catalog.availability.paging import SPAN_TIMES, OrderedSpans, read_in_order
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.tables import spans
from archive_tools.catalog.waveforms import IN_RANGE, Stream, ranges
from archive_tools.model.availability import APART, POOLED, Extent, Merge, Series, clip_series, join_as_they_come, reach
from archive_tools.model.joining import SpanTimes
from archive_tools.model.time import EARLIEST, LATEST, clamp
from archive_tools.model.windows import Window, clip, touching

_STREAMS_AT_ONCE = 200
_SPANS_AT_ONCE = 10_000

_DATA = sa.select(spans.c.start).where(*IN_RANGE, spans.c.rate >= sa.bindparam("slowest"))
_FIRST_START = _DATA.order_by(spans.c.start).limit(1)
_LAST_START = _DATA.order_by(spans.c.start.desc()).limit(1)
_LAST_END = _DATA.with_only_columns(sa.func.max(spans.c.end))


def joined_spans(db: Transaction, stream: Stream, windows: Sequence[Window], merge: Merge = POOLED) -> Iterator[Series]:
    """Yield the stream's continuous series, in order and clipped to the windows. By default only gaps part them."""
    return clip_series(join_as_they_come(*span_times_in(db, stream, windows), merge), windows)


def span_times_in(db: Transaction, stream: Stream, windows: Sequence[Window]) -> OrderedSpans:
    """Read the spans that touch a window. Those of rate 0 count only in a stream that has no others."""
    kinds, found = _without_stray_logs(db, stream, read_in_order(db, ranges(stream, windows)))
    if len(windows) > 1:
        found = _touching_any(found, windows)
    return OrderedSpans(kinds, found)


def span_times_of_each(db: Transaction, wanted: Iterable[tuple[Stream, Sequence[Window]]]) -> Iterator[OrderedSpans]:
    """Yield `span_times_in` for each stream in turn. Neighbours that share a short window share a statement."""
    for windows, neighbours in groupby(wanted, key=_windows_of):
        while batch := [stream for stream, _ in islice(neighbours, _STREAMS_AT_ONCE)]:
            found = None
            if len(batch) > 1 and len(windows) == 1:
                found = _read_together(db, batch, windows[0])
            for stream in batch:
                if found is None:
                    yield span_times_in(db, stream, windows)
                else:
                    yield _without_stray_logs(db, stream, OrderedSpans.of(found[stream.id]))


def data_bounds(db: Transaction, stream: Stream, extents: Sequence[Extent], window: Window) -> Window | None:
    """Return the first and last time in the window at which the stream has data. `extents` are its own."""
    whole = reach(extents)
    parts = clip([window], *whole)
    if not parts:
        return None
    [part] = parts
    if part == whole:
        return whole

    # Spans of rate 0 count only in a stream that has no others.
    slowest = sys.float_info.min if any(extent.rate for extent in extents) else 0.0

    def within(times: Window) -> dict[str, Any]:
        [parameters] = ranges(stream, [times])
        return {**parameters, "slowest": slowest}

    first_start = db.scalar(_FIRST_START, within(part))
    if first_start is None:
        return None
    # Whichever span ends last reaches the start of the one that starts last.
    last_start = db.scalar(_LAST_START, within(part))
    last_end = db.scalar(_LAST_END, within(Window(last_start, part.end)))
    return Window(max(part.start, first_start), min(part.end, last_end))


def _touching_any(found: Iterable[SpanTimes], windows: Sequence[Window]) -> Iterator[SpanTimes]:
    for span in found:
        start, end, _, _, _ = span
        if touching(windows, start, end):
            yield span


def _windows_of(wanted: tuple[Stream, Sequence[Window]]) -> Sequence[Window]:
    _, windows = wanted
    return windows


def _read_together(db: Transaction, streams: Sequence[Stream], window: Window) -> dict[int, list[SpanTimes]] | None:
    """Read several streams' spans in one statement, or return None if they are too many to hold at once."""
    longest = max(stream.longest for stream in streams)
    floor = clamp(window.start - longest) if longest < LATEST else EARLIEST
    query = SPAN_TIMES.add_columns(spans.c.stream_id).where(
        spans.c.stream_id.in_([stream.id for stream in streams]),
        spans.c.start.between(floor, clamp(window.end)),
        spans.c.end >= clamp(window.start),
    )
    rows = db.execute(query.limit(_SPANS_AT_ONCE)).all()
    if len(rows) == _SPANS_AT_ONCE:
        return None
    found: dict[int, list[SpanTimes]] = {stream.id: [] for stream in streams}
    for start, end, rate, version, updated, stream_id in rows:
        found[stream_id].append((start, end, rate, version, updated))
    return found


def _without_stray_logs(db: Transaction, stream: Stream, found: OrderedSpans) -> OrderedSpans:
    """Leave out the spans of rate 0, unless the whole stream has no others."""
    sampled = [(rate, version) for rate, version in found.kinds if rate]
    if found.kinds and not sampled:
        whole_stream = stream_extents(db, [stream.id], APART)[stream.id]
        if not any(extent.rate for extent in whole_stream):
            return found
    return found.only(sampled)
