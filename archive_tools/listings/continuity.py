"""Lists gaps, overlaps and daily completeness. Records of rate 0, and those dated in the future, have no part."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, takewhile

from archive_tools.catalog.availability.extents import stream_breaks
from archive_tools.catalog.availability.series import span_times_in, span_times_of_each
from archive_tools.catalog.availability.summaries import BreakCount
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.future import horizon
from archive_tools.listings.pages import WHOLE, Page, Paging
from archive_tools.listings.rows import CompletenessRow, GapRow
from archive_tools.listings.stream_extents import StreamExtents, extents_by_stream, with_margins
from archive_tools.model.availability import Break, Extent, breaks, daily_coverage, reach
from archive_tools.model.deadline import check_time
from archive_tools.model.joining import SpanTimes
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND, to_datetime
from archive_tools.model.windows import ALWAYS, Window

_SORTED_AT_ONCE = 10_000


def list_gaps(
    db: Transaction, selector: Selector, paging: Paging = WHOLE, *, kind: str | None = None, sort: str = "channel"
) -> Page[GapRow]:
    """List the gaps and overlaps between each channel's first and last sample, clipped to the window.

    They come by channel, or the longest first.
    """

    def found() -> Iterator[tuple[Source, Break]]:
        streams = _sampled_streams(db, selector)
        limit = horizon()
        counts = stream_breaks(db, [stream.id for stream, _ in streams])
        broken = [each for each in streams if _has(counts[each.stream.id], kind)]
        reader = span_times_of_each(
            db, ((stream, [with_margins(selector.window, extents)]) for stream, extents in broken)
        )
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
    """List the completeness of each whole day that the window touches, from a channel's first day on.

    Without an end, the days stop at the channel's last. With one they go on, up to today, so a silent station shows.
    """
    start, end = selector.window
    rows = []
    total = 0
    limit = horizon()
    for held in _sampled_streams(db, Selector(selector.codes)):
        stream = held.stream
        extents = _past(db, held, limit)
        if not extents:
            continue
        first, last = reach(extents)
        if end != ALWAYS.end:
            last = min(end, max(last, time.time_ns()))
        days = range(max(first, start) // DAY, last // DAY + 1)
        left = paging.after(total)
        total += len(days)
        if days := days[left.offset : left.stop]:
            window = with_margins(Window(days.start * DAY, days.stop * DAY), extents)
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
        longest = sorted(longest + batch, key=_length, reverse=True)[: paging.stop]
    return paging.part(longest), total


def _length(found: tuple[Source, Break]) -> int:
    _, (start, end, _) = found
    return end - start


def _sampled_streams(db: Transaction, selector: Selector) -> list[StreamExtents]:
    return [each for each in extents_by_stream(db, selector) if each.extents[0].rate]


def _has(count: BreakCount, kind: str | None) -> bool:
    """Tell whether a stream has a break of this kind, or for None, of either."""
    if kind == "gap":
        return count.gaps > 0
    if kind == "overlap":
        return count.overlaps > 0
    return any(count)


def _breaks_in(span_times: Iterable[SpanTimes], extents: Sequence[Extent], window: Window) -> Iterator[Break]:
    """Yield a stream's gaps and overlaps, clipped to the window, from its spans in and near that."""
    if not extents:
        return
    wider = with_margins(window, extents)
    first, last = reach(extents)

    def has_begun(span: SpanTimes) -> bool:
        start, _, _, _, _ = span
        return start <= last

    def one_sample(time: int) -> SpanTimes:
        return time, time, extents[0].rate or 0, 0, 0

    # The data beyond the margins are not read. A sample on either side stands for them, so a gap across an edge shows.
    before = [one_sample(first)] if first < wider.start else []
    after = [one_sample(last)] if last > wider.end else []
    for start, end, kind in breaks(chain(before, takewhile(has_begun, span_times), after)):
        inside = Break(max(start, window.start), min(end, window.end), kind)
        # The ends of a gap are samples, so a window that only touches one has no gap in it.
        if kind == "gap" and (start >= window.end or end <= window.start):
            continue
        if inside.start <= inside.end:
            yield inside
