"""Keeps a summary of each stream's spans. It is deleted when they change, and made again after indexing.

A long stream also keeps its *head*: the summariser's state after all but its last 8 spans. The head's *anchor* is just
after the start of its own last span. Take a stream with a span for each of 100 days, whose head has days 1 to 92:

    day 100 grows    the head stays, and the new summary takes 8 spans
    day 108 arrives  16 spans follow the head, so it moves on to day 100
    day 50 changes   that is before the anchor, so the head is deleted and every span is read
"""

import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.availability.paging import OrderedSpans, read_in_order
from archive_tools.catalog.availability.summaries import POOLINGS, BreakCount, StreamSummary, Summariser
from archive_tools.catalog.availability.tables import break_counts, extents, stream_heads
from archive_tools.catalog.columns import batches, insert
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.tables import streams
from archive_tools.model.availability import Extent, Merge
from archive_tools.model.time import EARLIEST, LATEST

_TURN_SECONDS = 0.2  # for which a refresh keeps other writers waiting, beyond one stream
_MOST_NAMED = 2500  # past this, reading every stream's summary is quicker than naming the streams
_LIVE_SPANS = 8  # kept out of the head, since they may still grow. It moves on when twice as many have gathered


class _Head(NamedTuple):
    """Holds the summary of all but a stream's last spans. The fields are columns of `stream_heads`."""

    anchor: int  # it covers the spans that start before this time
    state: str  # from `Summariser.dump`


def note_changes(db: Transaction, changed: Sequence[tuple[int, int]]) -> None:
    """Delete the summaries and heads that added or deleted spans outdate.

    Each change is given as a stream's id and the start of a span.
    """
    stream_ids = list({stream_id for stream_id, _ in changed})
    _delete(db, extents, stream_ids)
    _delete(db, break_counts, stream_ids)
    anchors = dict(_rows_of(db, sa.select(*stream_heads.c["stream_id", "anchor"]), stream_ids))
    outdated = {stream_id for stream_id, start in changed if stream_id in anchors and start < anchors[stream_id]}
    _delete(db, stream_heads, outdated)


def refresh_extents(catalog: Catalog) -> None:
    """Summarise the streams that lack a summary. Those that change meanwhile may be left for the next call."""
    with catalog.reading() as db:
        unsummarised = _unsummarised(db)
    for ids in batches(unsummarised):
        while ids:
            with catalog.writing() as db:
                ids = _summarise_some(db, ids)


def stream_extents(db: Transaction, stream_ids: Sequence[int], merge: Merge) -> dict[int, list[Extent]]:
    """Return the extents of whole streams in order, by stream id. `merge.gap` must be 0."""
    count = extents.c.runs if merge.overlap else extents.c.series
    columns = extents.c["stream_id", "earliest", "latest", "quality", "rate", "updated"]
    query = sa.select(*columns, count).where(extents.c.pooling == _pooling(merge))
    stored = defaultdict(list)
    for stream_id, start, end, quality, rate, updated, series in _rows_of(db, query, stream_ids):
        stored[stream_id].append(Extent(start, end, quality or None, None if merge.rate else rate, updated, series))
    for stream_id, summary, _ in _summaries(db, [each for each in stream_ids if each not in stored]):
        for extent, merged_series in summary.extents[_pooling(merge)]:
            stored[stream_id].append(extent._replace(series=merged_series) if merge.overlap else extent)
    return {each: sorted(stored[each]) for each in stream_ids}


def stream_breaks(db: Transaction, stream_ids: Sequence[int]) -> dict[int, BreakCount]:
    """Return how many gaps and overlaps each whole stream has, by stream id."""
    rows = _rows_of(db, sa.select(break_counts), stream_ids)
    stored = {stream_id: BreakCount(gaps, overlaps) for stream_id, gaps, overlaps in rows}
    for stream_id, summary, _ in _summaries(db, [each for each in stream_ids if each not in stored]):
        stored[stream_id] = summary.breaks
    return {stream_id: stored[stream_id] for stream_id in stream_ids}


def _rows_of(db: Transaction, query: sa.Select[Any], stream_ids: Sequence[int]) -> Iterator[Any]:
    """Yield the query's rows for these streams, and perhaps for others."""
    if len(stream_ids) > _MOST_NAMED:
        yield from db.execute(query).all()
    else:
        for ids in batches(stream_ids):
            yield from db.execute(query.where(query.selected_columns.stream_id.in_(ids))).all()


def _unsummarised(db: Transaction, among: Sequence[int] | None = None) -> list[int]:
    """List the ids of the streams that have no summary.

    A join would do, but PostgreSQL makes it quadratic while it takes the growing table for empty.
    """
    every = sa.select(streams.c.id)
    done = sa.select(break_counts.c.stream_id)
    if among is not None:
        every = every.where(streams.c.id.in_(among))
        done = done.where(break_counts.c.stream_id.in_(among))
    return sorted(db.scalars(every.except_(done)))


def _summarise_some(db: Transaction, stream_ids: Sequence[int]) -> list[int]:
    """Store summaries for one turn, and return the streams for which there was no time.

    Another indexer may have summarised or deleted some of the streams.
    """
    deadline = time.monotonic() + _TURN_SECONDS
    due = _unsummarised(db, stream_ids)
    extent_rows: list[dict[str, object]] = []
    break_rows = []
    head_rows = []
    for stream_id, summary, head in _summaries(db, due):
        extent_rows += _extent_rows(stream_id, summary)
        break_rows.append({"stream_id": stream_id, **summary.breaks._asdict()})
        if head:
            head_rows.append({"stream_id": stream_id, **head._asdict()})
        if time.monotonic() > deadline:
            break
    insert(db, extents, extent_rows)
    insert(db, break_counts, break_rows)
    _delete(db, stream_heads, [row["stream_id"] for row in head_rows])
    insert(db, stream_heads, head_rows)
    return due[len(break_rows) :]


def _summaries(db: Transaction, stream_ids: Sequence[int]) -> Iterator[tuple[int, StreamSummary, _Head | None]]:
    """Summarise each stream from its head on. Yield it with a later head, if one is worth storing."""
    heads = {stream_id: _Head(*values) for stream_id, *values in _rows_of(db, sa.select(stream_heads), stream_ids)}
    for stream_id in stream_ids:
        summariser, rest = _resume(db, stream_id, heads.get(stream_id))
        later_head = _add_all(summariser, rest)
        yield stream_id, summariser.summary(), later_head


def _resume(db: Transaction, stream_id: int, head: _Head | None) -> tuple[Summariser, OrderedSpans]:
    """Return a summariser and the spans that it has yet to take: those after the head if that will do, or else all."""
    if head:
        summariser = Summariser.load(head.state)
        rest = _spans_since(db, stream_id, head.anchor)
        if summariser.expect(rest.kinds):
            return summariser, rest
    summariser = Summariser()
    everything = _spans_since(db, stream_id, EARLIEST)
    summariser.expect(everything.kinds)
    return summariser, everything


def _add_all(summariser: Summariser, rest: OrderedSpans) -> _Head | None:
    """Add the spans, and return the head as it was before the last few, or None if there are too few for one."""
    remaining = iter(rest.spans)
    count = rest.kinds.total()
    if count < 2 * _LIVE_SPANS:
        summariser.add(remaining)
        return None
    summariser.add(islice(remaining, count - _LIVE_SPANS - 1))

    # Left are the head's last span and the live ones. A head takes all the spans that start at one time, or none.
    left = list(remaining)
    starts = [start for start, *_ in left]
    anchor = starts[0] + 1
    in_head = bisect_left(starts, anchor)
    summariser.add(left[:in_head])
    head = _Head(anchor, summariser.dump())
    summariser.add(left[in_head:])
    return head


def _spans_since(db: Transaction, stream_id: int, start: int) -> OrderedSpans:
    return read_in_order(db, [{"stream": stream_id, "floor": start, "from": EARLIEST, "until": LATEST}])


def _delete(db: Transaction, table: sa.Table, stream_ids: Iterable[int]) -> None:
    for ids in batches(stream_ids):
        db.execute(table.delete().where(table.c.stream_id.in_(ids)))


def _pooling(merge: Merge) -> int:
    """Return the value of the column `pooling` for this way of merging."""
    return POOLINGS.index(Merge(merge.quality, merge.rate))


def _extent_rows(stream_id: int, summary: StreamSummary) -> list[dict[str, object]]:
    return [
        {
            "stream_id": stream_id,
            "pooling": pooling,
            "quality": extent.quality or "",
            "rate": extent.rate or 0,
            "earliest": extent.start,
            "latest": extent.end,
            "updated": extent.updated,
            "series": extent.series,
            "runs": merged_series,
        }
        for pooling, found in enumerate(summary.extents)
        for extent, merged_series in found
    ]
