"""Adds and removes the rows of spans, and keeps each stream's bounds true."""

from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.availability.extents import note_changes
from archive_tools.catalog.columns import batches, insert, next_id
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.quality.changes import DayChanges, is_any_tracked
from archive_tools.catalog.tables import record_offsets, spans, streams
from archive_tools.catalog.waveforms import SPAN_COLUMNS, dump_coding, load_span, load_stream
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.time import EARLIEST, LATEST

_ROWS_AT_ONCE = 5000
_PLAIN = [column.name for column in SPAN_COLUMNS if column.table is spans and column.name != "coding"]
_PACKED = [column.name for column in SPAN_COLUMNS if column.table is record_offsets]
_OF_THE_STREAM = spans.c.stream_id == streams.c.id
_OF_FILES = sa.select(*spans.c["file_id", "id", "stream_id"], *streams.c[Source._fields], *SPAN_COLUMNS).select_from(
    spans.join(record_offsets).join(streams)
)


class SpanKey(NamedTuple):
    """Holds what it takes to remove a span's row."""

    id: int
    stream_id: int
    start: int
    end: int


class NewSpan(NamedTuple):
    """Holds a span that is to be stored, with its file and the time at which it was indexed."""

    file_id: int
    indexed: int
    span: Span


class _Bounds(NamedTuple):
    """Holds the bounds that some spans of a stream stay within. The fields are columns of `streams`."""

    earliest: int
    latest: int
    longest: int

    @classmethod
    def of(cls, start: int, end: int) -> "_Bounds":
        return cls(start, end, min(end - start, LATEST))

    def lie_within(self, other: "_Bounds | None") -> bool:
        return self.widened(other) == other

    def widened(self, other: "_Bounds | None") -> "_Bounds":
        if other is None:
            return self
        return _Bounds(
            min(self.earliest, other.earliest), max(self.latest, other.latest), max(self.longest, other.longest)
        )


def spans_of_files(
    db: Transaction, file_ids: Iterable[int], since: int = EARLIEST
) -> Iterator[tuple[int, SpanKey, Span]]:
    """Yield the files' spans that end at `since` or later, each after its file's id and its key."""
    for ids in batches(file_ids):
        query = _OF_FILES.where(spans.c.file_id.in_(ids), spans.c.end >= since)
        for file_id, span_id, stream_id, network, station, location, channel, *values in db.execute(query):
            span = load_span(Source(network, station, location, channel), values)
            yield file_id, SpanKey(span_id, stream_id, span.start, span.end), span


def keys_of_files(db: Transaction, file_ids: Iterable[int]) -> Iterator[SpanKey]:
    for ids in batches(file_ids):
        yield from map(SpanKey._make, db.execute(sa.select(*spans.c[SpanKey._fields]).where(spans.c.file_id.in_(ids))))


def change_spans(
    db: Transaction, removed: Iterable[SpanKey], added: Iterable[NewSpan], intact: Container[int] = ()
) -> None:
    """Add spans, and then remove others. `removed` is gone through only once `added` has been.

    `intact` holds the ids of the files whose records are known to be as they were, but for those that come or go.
    """
    gained: dict[int, _Bounds] = {}
    first_id = free_id = next_id(db, spans)
    remaining = iter(added)
    while batch := list(islice(remaining, _ROWS_AT_ONCE)):
        for stream_id, bounds in _insert(db, batch, free_id).items():
            gained[stream_id] = bounds.widened(gained.get(stream_id))
        free_id += len(batch)

    removed = list(removed)
    days = DayChanges(intact)
    if is_any_tracked(db, {*gained, *(key.stream_id for key in removed)}):
        days.weigh(db, range(first_id, free_id), (key.id for key in removed))

    lost: dict[int, _Bounds] = {}
    for keys in batches(removed):
        db.execute(spans.delete().where(spans.c.id.in_([key.id for key in keys])))
        for key in keys:
            lost[key.stream_id] = _Bounds.of(key.start, key.end).widened(lost.get(key.stream_id))

    # A span that grew leaves no bound too wide, and that is the usual case.
    _narrow_streams(db, {each: bounds for each, bounds in lost.items() if not bounds.lie_within(gained.get(each))})
    days.store(db)
    note_changes(db, [(stream_id, bounds.earliest) for stream_id, bounds in [*gained.items(), *lost.items()]])


def _insert(db: Transaction, added: Sequence[NewSpan], first_id: int) -> dict[int, _Bounds]:
    """Insert the rows, and return their bounds by stream."""
    bounds: dict[Source, _Bounds] = {}
    for _, _, span in added:
        bounds[span.source] = _Bounds.of(span.start, span.end).widened(bounds.get(span.source))
    stream_ids = _widen_streams(db, bounds)
    span_rows, offset_rows = [], []
    plain_values, packed_values = attrgetter(*_PLAIN), attrgetter(*_PACKED)
    for span_id, (file_id, indexed, span) in enumerate(added, start=first_id):
        row = dict(zip(_PLAIN, plain_values(span), strict=True), coding=dump_coding(span.coding))
        row.update(id=span_id, stream_id=stream_ids[span.source], file_id=file_id, indexed=indexed)
        span_rows.append(row)
        offset_rows.append(dict(zip(_PACKED, packed_values(span), strict=True), span_id=span_id))
    insert(db, spans, span_rows)
    insert(db, record_offsets, offset_rows)
    return {stream_ids[source]: each for source, each in bounds.items()}


def _widen_streams(db: Transaction, bounds: dict[Source, _Bounds]) -> dict[Source, int]:
    """Make room in each stream for spans of these bounds, adding the streams that are new, and return their ids."""
    ids, changed = {}, []
    for stations in batches({source.station for source in bounds}):
        for row in db.execute(sa.select(streams).where(streams.c.station.in_(stations))).all():
            stream = load_stream(row)
            if stream.source in bounds:
                ids[stream.source] = stream.id
                stored = _Bounds(stream.earliest, stream.latest, stream.longest)
                if (wider := stored.widened(bounds[stream.source])) != stored:
                    changed.append({**wider._asdict(), "stream": stream.id})
    if changed:
        db.execute(streams.update().where(streams.c.id == sa.bindparam("stream")), changed)
    if new := [source for source in bounds if source not in ids]:
        ids |= {source: stream_id for stream_id, source in enumerate(new, start=next_id(db, streams))}
        insert(db, streams, [{"id": ids[source], **source._asdict(), **bounds[source]._asdict()} for source in new])
    return ids


def _narrow_streams(db: Transaction, lost: dict[int, _Bounds]) -> None:
    """Drop the streams that have lost all their spans, and fit the bounds of the others to what is left."""
    if not lost:
        return
    for ids in batches(lost):
        db.execute(streams.delete().where(streams.c.id.in_(ids), ~sa.exists().where(_OF_THE_STREAM)))
    _refit_longest(db, lost)
    _refit_extents(db, lost)


def _refit_longest(db: Transaction, lost: dict[int, _Bounds]) -> None:
    """Find each stream's longest span anew. That takes a look at them all, so it is done only if it may have gone."""
    start, end = spans.c.start, spans.c.end
    # This is min(end - start, LATEST), without a difference that leaves 64 bits.
    duration = sa.case((start >= 0, end - start), (end <= start + LATEST, end - start), else_=LATEST)
    longest = sa.select(sa.func.max(duration)).where(_OF_THE_STREAM).scalar_subquery()
    may_have_gone = (streams.c.id == sa.bindparam("stream"), streams.c.longest <= sa.bindparam("lost"))
    db.execute(
        streams.update().where(*may_have_gone).values(longest=longest),
        [{"stream": stream_id, "lost": bounds.longest} for stream_id, bounds in lost.items()],
    )


def _refit_extents(db: Transaction, stream_ids: Iterable[int]) -> None:
    """Find each stream's first and last time anew, from the spans at its two ends."""
    earliest = sa.select(sa.func.min(spans.c.start)).where(_OF_THE_STREAM).scalar_subquery()
    other = spans.alias()
    starts = sa.select(sa.func.max(other.c.start)).where(other.c.stream_id == streams.c.id)
    last_start = starts.correlate(streams).scalar_subquery()
    # The span that ends last reaches the last start, which bounds the search unless the difference leaves 64 bits.
    longest = streams.c.longest
    fits = (longest < LATEST) & (last_start >= longest + EARLIEST)
    floor = sa.case((fits, last_start - longest), else_=streams.c.earliest)
    latest = sa.select(sa.func.max(spans.c.end)).where(_OF_THE_STREAM, spans.c.start >= floor).scalar_subquery()
    for ids in batches(stream_ids):
        db.execute(streams.update().where(streams.c.id.in_(ids)).values(earliest=earliest, latest=latest))
