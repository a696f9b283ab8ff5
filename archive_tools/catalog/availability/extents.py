"""Keeps a summary of each stream's spans: forgotten when they change, and made again after indexing."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.availability.summaries import (
    BreakCount,
    StreamSummary,
    count_breaks,
    dump_summary,
    extend,
    extents_of,
    frontier,
    last_anchor,
    load_summary,
    summarise,
)
from archive_tools.catalog.availability.tables import break_counts, extents, stream_heads
from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.tables import files, spans, streams
from archive_tools.model.availability import Extent, Merge, SpanTimes
from archive_tools.model.time import EARLIEST

_LONGEST_TURN = 0.2  # seconds for which a refresh keeps other writers waiting, beyond one stream
_MOST_NAMED = 2500  # past this, reading every stream's summary is quicker than naming the streams
_LIVE_FILES = 3  # a stream's last files, which are kept out of its head
_FEWEST_IN_HEAD = 16  # spans that make a head, or moving its anchor on, worth while

_Summarised = tuple[StreamSummary, dict[str, Any]]  # with the values of a later head, if one is worth storing

SPAN_TIMES = sa.select(
    *spans.c["start", "end", "rate", "quality"], sa.func.coalesce(spans.c.indexed, files.c.indexed)
).join_from(spans, files)
_ALL_SPAN_TIMES = SPAN_TIMES.where(spans.c.stream_id == sa.bindparam("stream"))
_SPANS_SINCE = _ALL_SPAN_TIMES.add_columns(spans.c.file_id).where(spans.c.start >= sa.bindparam("since"))


def forget_extents(db: Transaction, stream_ids: Collection[int]) -> None:
    for table in (extents, break_counts, stream_heads):
        _delete(db, table, stream_ids)


def note_changes(db: Transaction, changed: Sequence[tuple[int, int]]) -> None:
    """Forget what is voided by spans that were added or deleted, each given by its stream and its start."""
    stream_ids = list({stream_id for stream_id, _ in changed})
    _delete(db, extents, stream_ids)
    _delete(db, break_counts, stream_ids)
    if frontiers := dict(_rows_of(db, sa.select(*stream_heads.c["stream_id", "frontier"]), stream_ids)):
        _delete(db, stream_heads, {stream for stream, start in changed if start < frontiers.get(stream, start)})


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
    heads = _heads(db, [stream_id for stream_id in stream_ids if stream_id not in stored])
    for stream_id in heads.keys() & stream_ids - stored.keys():
        found = _summary(db, stream_id, heads[stream_id])[0].extents[_pooling(merge)]
        stored[stream_id] = [each._replace(series=runs) if merge.overlap else each for each, runs in found]
    return {each: sorted(stored[each]) or extents_of(all_span_times(db, each), merge) for each in stream_ids}


def stream_breaks(db: Transaction, stream_ids: Sequence[int]) -> dict[int, BreakCount]:
    stored = {row[0]: BreakCount(*row[1:]) for row in _rows_of(db, sa.select(break_counts), stream_ids)}
    heads = _heads(db, [stream_id for stream_id in stream_ids if stream_id not in stored])
    stored |= {each: _summary(db, each, heads[each])[0].breaks for each in heads.keys() & stream_ids - stored.keys()}
    return {stream_id: stored.get(stream_id) or count_breaks(all_span_times(db, stream_id)) for stream_id in stream_ids}


def all_span_times(db: Transaction, stream_id: int) -> list[SpanTimes]:
    """The stream's spans in order: those with samples or, if it is a log with none, those of rate 0."""
    return _counted(db.execute(_ALL_SPAN_TIMES, {"stream": stream_id}).all())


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
    heads = _heads(db, due)
    extent_rows, break_rows, head_rows = [], [], []
    while due:
        stream_id = due.pop()
        summary, later = _summary(db, stream_id, heads.get(stream_id))
        extent_rows += _extent_rows(stream_id, summary)
        break_rows.append({"stream_id": stream_id, **summary.breaks._asdict()})
        if later:
            head_rows.append({"stream_id": stream_id, **later})
        if time.monotonic() > deadline:
            break
    if extent_rows:
        db.execute(extents.insert(), extent_rows)
        db.execute(break_counts.insert(), break_rows)
    if head_rows:
        _delete(db, stream_heads, [row["stream_id"] for row in head_rows])
        db.execute(stream_heads.insert(), head_rows)
    return due


def _heads(db: Transaction, stream_ids: Sequence[int]) -> dict[int, sa.Row[Any]]:
    return {row.stream_id: row for row in _rows_of(db, sa.select(stream_heads), stream_ids)}


def _summary(db: Transaction, stream_id: int, stored: sa.Row[Any] | None) -> _Summarised:
    if stored and (found := _continued(load_summary(stored.summary), _spans_since(db, stream_id, stored.anchor))):
        return found
    rows = _spans_since(db, stream_id, EARLIEST)
    return _continued(None, rows) or (summarise([row[:-1] for row in rows]), {})


def _continued(head: StreamSummary | None, rows: Sequence[Any]) -> _Summarised | None:
    """None if the head cannot be continued by these spans."""

    def after_head(part: Sequence[SpanTimes]) -> StreamSummary | None:
        return extend(head, part) if head else summarise(part)

    span_times, later = [row[:-1] for row in rows], {}
    if (at := _later_anchor(rows, span_times)) and (later_head := after_head(span_times[: at + 1])):
        later = {"anchor": span_times[at][0], "frontier": frontier(span_times[at]), "summary": dump_summary(later_head)}
        head, span_times = later_head, span_times[at:]
    return (summary, later) if (summary := after_head(span_times)) else None


def _spans_since(db: Transaction, stream_id: int, start: int) -> list[Any]:
    """Read the times of the spans from `start` on, each followed by its file's id."""
    return _counted(db.execute(_SPANS_SINCE, {"stream": stream_id, "since": start}).all())


def _counted(rows: Iterable[Any]) -> list[Any]:
    span_times: list[Any] = sorted(map(tuple, rows))
    return [span for span in span_times if span[2]] or span_times


def _later_anchor(rows: Sequence[Any], span_times: Sequence[SpanTimes]) -> int | None:
    """A changed file has all its spans replaced, so the head stops before the files that may still be growing."""
    if len(rows) <= _FEWEST_IN_HEAD:
        return None
    live = list(dict.fromkeys(row[-1] for row in reversed(rows)))[:_LIVE_FILES]
    stop = next(at for at, row in enumerate(rows) if row[-1] in live)
    return last_anchor(span_times, stop) if stop >= _FEWEST_IN_HEAD else None


def _delete(db: Transaction, table: sa.Table, stream_ids: Iterable[int]) -> None:
    for ids in batches(stream_ids):
        db.execute(table.delete().where(table.c.stream_id.in_(ids)))


def _pooling(merge: Merge) -> int:
    return merge.quality + 2 * merge.rate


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
