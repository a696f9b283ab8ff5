"""Gaps, overlaps and daily completeness. Records of rate 0, and those dated in the future, have no part in them."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, takewhile
from math import ceil

from archive_tools.catalog.availability.extents import stream_breaks
from archive_tools.catalog.availability.series import span_times_in, span_times_of_each
from archive_tools.catalog.availability.summaries import BreakCount
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.future import horizon
from archive_tools.listings.pages import WHOLE, Page, Paging
from archive_tools.listings.rows import CompletenessRow, GapRow
from archive_tools.listings.stream_extents import StreamExtents, extents_by_stream
from archive_tools.model.availability import Break, Extent, breaks, daily_coverage, reach
from archive_tools.model.deadline import check_time
from archive_tools.model.joining import SpanTimes, period
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND, to_datetime
from archive_tools.model.windows import ALWAYS, Window

_USUAL_MARGIN = 20 * SECOND
_SORTED_AT_ONCE = 10_000


def list_gaps(
    db: Transaction, selector: Selector, paging: Paging = WHOLE, *, kind: str | None = None, sort: str = "channel"
) -> Page[GapRow]:
    """List those between a channel's first and last sample, clipped to the window, by channel or the longest first."""

    def found() -> Iterator[tuple[Source, Break]]:
        streams, limit = _sampled_streams(db, selector), horizon()
        counts = stream_breaks(db, [stream.id for stream, _ in streams])
        broken = [each for each in streams if _has(counts[each.stream.id], kind)]
        reader = span_times_of_each(db, ((stream, [_widened(selector.window, extents)]) for stream, extents in broken))
        for (stream, extents), span_times in zip(broken, reader, strict=True):
            for each in _breaks_in(span_times.spans, _past(db, StreamExtents(stream, extents), limit), selector.window):
                if kind in (None, each.kind):
                    yield stream.source, each

    listed, total = _longest(found(), paging) if sort == "length" else paging.take(found())
    rows = [
        GapRow(**source._asdict(), **each._asdict(), seconds=(each.end - each.start) / SECOND)
        for source, each in listed
    ]
    return paging.page(rows, total)


def list_completeness(db: Transaction, selector: Selector, paging: Paging = WHOLE) -> Page[CompletenessRow]:
    """Each whole day that the window touches, from a channel's first day on.

    Without an end, the days stop at the channel's last. With one they go on, up to today, so a silent station shows.
    """
    start, end = selector.window
    rows, total, limit = [], 0, horizon()
    for held in _sampled_streams(db, Selector(selector.codes)):
        stream, extents = held.stream, _past(db, held, limit)
        if not extents:
            continue
        first, last = reach(extents)
        last = last if end == ALWAYS.end else min(end, max(last, time.time_ns()))
        days = range(max(first, start) // DAY, last // DAY + 1)
        left = paging.after(total)
        total += len(days)
        if days := days[left.offset : left.stop]:
            window = _widened(Window(days.start * DAY, days.stop * DAY), extents)
            rows += [
                CompletenessRow(
                    **stream.source._asdict(),
                    date=to_datetime(day * DAY).date(),
                    seconds=covered / SECOND,
                    completeness=covered * 100_000 // DAY / 100_000,  # rounded down: 1 means that nothing is missing
                )
                for day, covered in daily_coverage(span_times_in(db, stream, [window]).spans, days).items()
            ]
    return paging.page(rows, total)


def count_breaks(db: Transaction, held: Sequence[StreamExtents]) -> BreakCount:
    """Count what `list_gaps` lists. The stored counts serve, except where they include records from the future."""
    limit = horizon()
    counts = stream_breaks(db, [each.stream.id for each in held])
    for each in held:
        if each.stream.latest > limit and each.extents[0].rate:
            found = _breaks_in(span_times_in(db, each.stream, [ALWAYS]).spans, _past(db, each, limit), ALWAYS)
            kinds = Counter(kind for _, _, kind in found)
            counts[each.stream.id] = BreakCount(kinds["gap"], kinds["overlap"])
    return BreakCount(sum(count.gaps for count in counts.values()), sum(count.overlaps for count in counts.values()))


def _past(db: Transaction, held: StreamExtents, limit: int) -> list[Extent]:
    """Cut the stream's extents at its last sample before now, if it has any beyond the limit."""
    if held.stream.latest <= limit:
        return held.extents
    if not (data := held.within(db, Window(ALWAYS.start, time.time_ns()))):
        return []
    return [each._replace(end=min(each.end, data.end)) for each in held.extents if each.start <= data.end]


def _longest(
    found: Iterator[tuple[Source, Break]], paging: Paging
) -> tuple[Sequence[tuple[Source, Break]], int | None]:
    """Give this page of the longest, and how many there are. Memory grows with the pages before it, and no more."""
    longest: list[tuple[Source, Break]] = []
    total = 0
    while batch := list(islice(found, max(paging.stop, _SORTED_AT_ONCE) if paging.stop else None)):
        check_time()
        total += len(batch)
        longest = sorted(longest + batch, key=lambda pair: pair[1].start - pair[1].end)[: paging.stop]
    return paging.part(longest), total


def _sampled_streams(db: Transaction, selector: Selector) -> list[StreamExtents]:
    return [each for each in extents_by_stream(db, selector) if each.extents[0].rate]


def _has(count: BreakCount, kind: str | None) -> bool:
    return bool((count.gaps and kind != "overlap") or (count.overlaps and kind != "gap"))


def _widened(window: Window, extents: Sequence[Extent]) -> Window:
    """Beyond this, no span can continue one in the window. Most streams get the same margin, and are read together."""
    margin = max(_USUAL_MARGIN, *(ceil(2 * period(extent.rate or 0)) for extent in extents))
    return Window(window.start - margin, window.end + margin)


def _breaks_in(span_times: Iterable[SpanTimes], extents: Sequence[Extent], window: Window) -> Iterator[Break]:
    if not extents:
        return
    wider = _widened(window, extents)
    first, last = reach(extents)
    span_times = takewhile(lambda span: span[0] <= last, span_times)
    # The data beyond the margins are not read. A sample on either side stands for them, so a gap across an edge shows.
    before = [(first, first, extents[0].rate or 0, 0, 0)] if first < wider.start else []
    after = [(last, last, extents[0].rate or 0, 0, 0)] if last > wider.end else []
    for start, end, kind in breaks(chain(before, span_times, after)):
        inside = Break(max(start, window.start), min(end, window.end), kind)
        # The ends of a gap are samples, so a window that only touches one has no gap in it.
        if (start < window.end and end > window.start) if kind == "gap" else inside.start <= inside.end:
            yield inside
