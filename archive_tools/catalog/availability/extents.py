"""Keeps a summary of each stream's spans: forgotten when they change, and made again after indexing.

A long stream also keeps its *head*: the summary's state after all but its last few spans. A change near its end
then costs only those.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.availability.paging import OrderedSpans, read_in_order
from archive_tools.catalog.availability.summaries import POOLINGS, BreakCount, StreamSummary, Summariser
from archive_tools.catalog.availability.tables import break_counts, extents, stream_heads
from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.tables import streams
from archive_tools.model.availability import Extent, Merge
from archive_tools.model.time import EARLIEST, LATEST

_LONGEST_TURN = 0.2  # seconds for which a refresh keeps other writers waiting, beyond one stream
_MOST_NAMED = 2500  # past this, reading every stream's summary is quicker than naming the streams
_LIVE_SPANS = 8  # kept out of the head, since they may still grow. It moves on when twice as many have gathered


class _Head(NamedTuple):
    """The fields are columns of `stream_heads`."""

    anchor: int
    state: str


def forget_extents(db: Transaction, stream_ids: Collection[int]) -> None:
    for table in (extents, break_counts, stream_heads):
        _delete(db, table, stream_ids)


def note_changes(db: Transaction, changed: Sequence[tuple[int, int]]) -> None:
    """Forget what is voided by spans that were added or deleted, each given by its stream and its start."""
    stream_ids = list({stream_id for stream_id, _ in changed})
    _delete(db, extents, stream_ids)
    _delete(db, break_counts, stream_ids)
    if anchors := dict(_rows_of(db, sa.select(*stream_heads.c["stream_id", "anchor"]), stream_ids)):
        _delete(db, stream_heads, {stream for stream, start in changed if start < anchors.get(stream, start)})


def refresh_extents(catalog: Catalog) -> None:
    """Summarise the streams that lack a summary. Those that change meanwhile may be left for the next call."""
    with catalog.reading() as db:
        unsummarised = _unsummarised(db)
    for ids in batches(unsummarised):
        while ids:
            with catalog.writing() as db:
                ids = _summarise_some(db, ids)


def stream_extents(db: Transaction, stream_ids: Sequence[int], merge: Merge) -> dict[int, list[Extent]]:
    """The extents of whole streams, in order. `merge.gap` must be 0."""
    count = extents.c.runs if merge.overlap else extents.c.series
    columns = extents.c["stream_id", "earliest", "latest", "quality", "rate", "updated"]
    query = sa.select(*columns, count).where(extents.c.pooling == _pooling(merge))
    stored = defaultdict(list)
    for stream_id, start, end, quality, rate, updated, series in _rows_of(db, query, stream_ids):
        stored[stream_id].append(Extent(start, end, quality or None, None if merge.rate else rate, updated, series))
    for stream_id, summary, _ in _summaries(db, [each for each in stream_ids if each not in stored]):
        found = summary.extents[_pooling(merge)]
        stored[stream_id] = [each._replace(series=runs) if merge.overlap else each for each, runs in found]
    return {each: sorted(stored[each]) for each in stream_ids}


def stream_breaks(db: Transaction, stream_ids: Sequence[int]) -> dict[int, BreakCount]:
    stored = {row[0]: BreakCount(*row[1:]) for row in _rows_of(db, sa.select(break_counts), stream_ids)}
    for stream_id, summary, _ in _summaries(db, [each for each in stream_ids if each not in stored]):
        stored[stream_id] = summary.breaks
    return {stream_id: stored[stream_id] for stream_id in stream_ids}


def _rows_of(db: Transaction, query: sa.Select[Any], stream_ids: Sequence[int]) -> Iterator[Any]:
    """The rows of these streams, and perhaps of others."""
    if len(stream_ids) > _MOST_NAMED:
        yield from db.execute(query).all()
    else:
        for ids in batches(stream_ids):
            yield from db.execute(query.where(query.selected_columns.stream_id.in_(ids))).all()


def _unsummarised(db: Transaction, among: Sequence[int] | None = None) -> list[int]:
    """Not by a join, which PostgreSQL makes quadratic while it takes the growing table for empty."""
    every, done = (
        sa.select(column) if among is None else sa.select(column).where(column.in_(among))
        for column in (streams.c.id, break_counts.c.stream_id)
    )
    return sorted(db.scalars(every.except_(done)))


def _summarise_some(db: Transaction, stream_ids: Sequence[int]) -> list[int]:
    """Returns the streams for which there was no time. Another indexer may have summarised or deleted some."""
    deadline = time.monotonic() + _LONGEST_TURN
    due = _unsummarised(db, stream_ids)
    extent_rows, break_rows, head_rows = [], [], []
    for stream_id, summary, head in _summaries(db, due):
        extent_rows += _extent_rows(stream_id, summary)
        break_rows.append({"stream_id": stream_id, **summary.breaks._asdict()})
        if head:
            head_rows.append({"stream_id": stream_id, **head._asdict()})
        if time.monotonic() > deadline:
            break
    if extent_rows:
        db.execute(extents.insert(), extent_rows)
        db.execute(break_counts.insert(), break_rows)
    if head_rows:
        _delete(db, stream_heads, [row["stream_id"] for row in head_rows])
        db.execute(stream_heads.insert(), head_rows)
    return due[len(break_rows) :]


def _summaries(db: Transaction, stream_ids: Sequence[int]) -> Iterator[tuple[int, StreamSummary, _Head | None]]:
    """Summarise each stream from its head on. Yield it with a later head, if one is worth storing."""
    heads = {stream_id: _Head(*values) for stream_id, *values in _rows_of(db, sa.select(stream_heads), stream_ids)}
    for stream_id in stream_ids:
        if head := heads.get(stream_id):
            summariser, rest = Summariser.load(head.state), _spans_since(db, stream_id, head.anchor)
        if not head or not summariser.expect(rest.kinds):
            summariser, rest = Summariser(), _spans_since(db, stream_id, EARLIEST)
            summariser.expect(rest.kinds)
        later = _add_all(summariser, rest)
        yield stream_id, summariser.summary(), later


def _add_all(summariser: Summariser, rest: OrderedSpans) -> _Head | None:
    """Add the spans, and return the head as it was before the last few."""
    remaining = iter(rest.spans)
    if rest.kinds.total() < 2 * _LIVE_SPANS:
        summariser.add(remaining)
        return None
    summariser.add(islice(remaining, rest.kinds.total() - _LIVE_SPANS - 1))
    last, *live = remaining
    # A head takes all the spans that start at one time, or none.
    summariser.add([last, *(span for span in live if span[0] == last[0])])
    head = _Head(last[0] + 1, summariser.dump())
    summariser.add(span for span in live if span[0] > last[0])
    return head


def _spans_since(db: Transaction, stream_id: int, start: int) -> OrderedSpans:
    return read_in_order(db, [{"stream": stream_id, "floor": start, "from": EARLIEST, "until": LATEST}])


def _delete(db: Transaction, table: sa.Table, stream_ids: Iterable[int]) -> None:
    for ids in batches(stream_ids):
        db.execute(table.delete().where(table.c.stream_id.in_(ids)))


def _pooling(merge: Merge) -> int:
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
            "runs": runs,
        }
        for pooling, found in enumerate(summary.extents)
        for extent, runs in found
    ]
