"""Lists files, spans and problems in an order that does not depend on the engine, a part at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.events import events
from archive_tools.catalog.files import TOTAL_SIZE
from archive_tools.catalog.future import FutureRecords, future_records
from archive_tools.catalog.metadata.tables import channels, described_stations, stations
from archive_tools.catalog.patterns import may_match
from archive_tools.catalog.tables import archives, files, problems, record_offsets, spans
from archive_tools.catalog.waveforms import IN_RANGE, Stream, load_coding, ranges, selected_streams
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.time import clamp
from archive_tools.model.windows import Window, touching

Row = sa.Row[*tuple[Any, ...]]

_PLACE = (archives.c.root, files.c.archive_id, files.c.path)
_LAST_CHARACTER = "\U0010ffff"
_FILE_ORDER = (files.c.archive_id, files.c.path)
_SPANS = (
    sa.select(spans, *_PLACE)
    .select_from(spans.join(files).join(archives))
    .where(*IN_RANGE)
    .order_by(spans.c.start, spans.c.end, *_FILE_ORDER, spans.c.first_offset)
)


class FileFilter(NamedTuple):
    """Selects the files that hold the selected data or describe the selected stations.

    Their paths must also start with `path`.
    """

    selector: Selector = Selector()
    path: str = ""
    file_id: int | None = None  # keeps just that file


def archive_roots(db: Transaction) -> list[str]:
    return list(db.scalars(sa.select(archives.c.root)))


def file_totals(db: Transaction) -> list[Row]:
    """Return a row for each kind of file: how many there are, their bytes, and when the last was indexed."""

    totals = sa.select(files.c.kind, sa.func.count(), sa.cast(TOTAL_SIZE, sa.BigInteger), sa.func.max(files.c.indexed))
    return sorted(db.execute(totals.group_by(files.c.kind)))


def described_codes(db: Transaction) -> tuple[set[tuple[str, ...]], set[tuple[str, ...]]]:
    """Return the codes of the stations, and those of the channels, that have metadata."""
    codes = sa.select(*stations.c["network", "station"]).distinct()
    with_channels = codes.add_columns(*channels.c["location", "channel"]).join_from(stations, channels)
    return set(map(tuple, db.execute(codes))), set(map(tuple, db.execute(with_channels)))


def count_events(db: Transaction) -> int:
    return _count(db, sa.select(events.c.name).distinct())


def list_files(
    db: Transaction, wanted: FileFilter, kind: str | None, offset: int, limit: int | None
) -> tuple[list[Row], int]:
    """Return a page of the files, and how many there are in all."""
    span_count = sa.select(sa.func.count()).where(spans.c.file_id == files.c.id).scalar_subquery()
    problem_count = sa.select(sa.func.count()).where(problems.c.file_id == files.c.id).scalar_subquery()
    ids = sa.select(files.c.id).where(*_file_conditions(wanted))
    if wanted.selector != Selector():
        ids = ids.where(_holds(db, wanted.selector))
    if kind:
        ids = ids.where(files.c.kind == kind)
    query = sa.select(files, archives.c.root, span_count.label("spans"), problem_count.label("problems"))
    part = ids.order_by(*_FILE_ORDER).offset(offset).limit(limit).correlate(None)
    query = query.join_from(files, archives).where(files.c.id.in_(part)).order_by(*_FILE_ORDER)
    return list(db.execute(query).all()), _count(db, ids)


def list_problems(
    db: Transaction, wanted: FileFilter, kind: str | None, offset: int, limit: int | None
) -> tuple[list[Row], int]:
    """Return a page of the files' problems, and how many there are in all."""
    query = _problems(db, wanted, problems, *_PLACE)
    if kind:
        query = query.where(problems.c.kind == kind)
    place = sa.func.coalesce(problems.c.line, problems.c.offset, -1)
    part = query.order_by(*_FILE_ORDER, place, problems.c.id).offset(offset).limit(limit)
    return list(db.execute(part).all()), _count(db, query)


def count_problems(db: Transaction, wanted: FileFilter) -> dict[str, tuple[int, int]]:
    """For each kind, count the problems and the files that have them."""
    query = _problems(db, wanted, problems.c.kind, sa.func.count(), sa.func.count(problems.c.file_id.distinct()))
    return {kind: (count, file_count) for kind, count, file_count in db.execute(query.group_by(problems.c.kind))}


def list_faulty_files(db: Transaction, wanted: FileFilter, kind: str, offset: int, limit: int | None) -> list[Row]:
    """List the files with the most problems of a kind first. A row is the file's first problem, with their `number`."""
    number = sa.func.count().label("number")
    groups = (
        _problems(db, wanted, sa.func.min(problems.c.id).label("first"), number)
        .where(problems.c.kind == kind)
        .group_by(*_FILE_ORDER)
        .order_by(number.desc(), *_FILE_ORDER)
        .offset(offset)
        .limit(limit)
        .subquery()
    )
    query = sa.select(problems, *_PLACE, groups.c.number).select_from(
        problems.join(groups, problems.c.id == groups.c.first).join(files).join(archives)
    )
    return list(db.execute(query.order_by(groups.c.number.desc(), *_FILE_ORDER)).all())


def _problems(db: Transaction, wanted: FileFilter, *columns: Any) -> sa.Select[*tuple[Any, ...]]:
    """Return a query for these columns of the selected problems.

    A conflict is selected by its station, and not by whatever else its file holds.
    """
    query = sa.select(*columns).select_from(problems.join(files).join(archives)).where(*_file_conditions(wanted))
    if wanted.selector == Selector():
        return query
    named = db.scalars(sa.select(problems.c.station).where(problems.c.station.is_not(None)).distinct())
    stations = [name for name in named if wanted.selector.codes.matches(name.split(".", 1))]
    is_own = sa.and_(problems.c.station.is_(None), _holds(db, wanted.selector))
    return query.where(sa.or_(is_own, problems.c.station.in_(stations)))


def list_future_records(db: Transaction, wanted: FileFilter) -> list[FutureRecords]:
    """List the selected data that are dated in the future, by file and channel."""
    codes, window = wanted.selector.codes, wanted.selector.window
    found = future_records(db, _file_conditions(wanted))
    return [each for each in found if codes.matches(each.source) and touching([window], *each.window)]


def list_spans(db: Transaction, stream: Stream, window: Window, path: str, limit: int | None) -> Sequence[Row]:
    """List the stream's first spans in the window, in the files whose path starts with `path`."""
    query = _SPANS.where(*_path_conditions(path)) if path else _SPANS
    if limit is not None:
        query = query.limit(limit)
    [parameters] = ranges(stream, [window])
    return db.execute(query, parameters).all()


def streams_under(db: Transaction, path: str) -> set[int]:
    """Return the ids of the streams that have spans in files whose path starts with `path`."""
    file_ids = sa.select(files.c.id).where(*_path_conditions(path))
    return set(db.scalars(sa.select(spans.c.stream_id).where(spans.c.file_id.in_(file_ids)).distinct()))


def with_record_offsets(db: Transaction, listed: Sequence[tuple[Source, Row]]) -> list[Span]:
    """Make whole spans from rows of `list_spans`, by fetching the places of their records."""
    packed = {
        row.span_id: row._asdict()
        for ids in batches(row.id for _, row in listed)
        for row in db.execute(sa.select(record_offsets).where(record_offsets.c.span_id.in_(ids)))
    }
    whole = []
    for source, row in listed:
        values: dict[str, Any] = row._asdict() | packed[row.id]
        values.update(source=source, coding=load_coding(row.coding))
        whole.append(Span(*(values[field.name] for field in fields(Span))))
    return whole


def _file_conditions(wanted: FileFilter) -> list[sa.ColumnElement[bool]]:
    conditions = _path_conditions(wanted.path)
    if wanted.file_id is not None:
        conditions.append(files.c.id == sa.literal(wanted.file_id, sa.BigInteger))
    return conditions


def _path_conditions(prefix: str) -> list[sa.ColumnElement[bool]]:
    """Return the conditions for the paths that start with the prefix.

    They are a range, since LIKE ignores case in SQLite and uses no index.
    """
    if not prefix:
        return []
    return [
        files.c.archive_id.in_(sa.select(archives.c.id).correlate(None)),  # the index begins with this column
        files.c.path >= prefix,
        files.c.path <= prefix + _LAST_CHARACTER * 2,
    ]


def _holds(db: Transaction, selector: Selector) -> sa.ColumnElement[bool]:
    """Return the condition for the files that hold selected data or describe a selected station."""
    chosen = [stream for stream, _ in selected_streams(db, [selector])]
    start, end = selector.window
    reach = max((stream.longest for stream in chosen), default=0)
    ids = _as_literals(stream.id for stream in chosen)
    holders = sa.select(spans.c.file_id).where(
        spans.c.stream_id.in_(ids), spans.c.start.between(clamp(start - reach), clamp(end)), spans.c.end >= clamp(start)
    )
    described = sa.select(*described_stations.c["file_id", "network", "station"])
    rows = db.execute(described.where(*may_match(described_stations, [selector])))
    describers = {file_id for file_id, *codes in rows if selector.codes.matches(codes)}
    return files.c.id.in_(holders.correlate(None)) | files.c.id.in_(_as_literals(describers))


def _as_literals(ids: Iterable[int]) -> sa.BindParameter[Any]:
    """Write ids into the statement's text, since there may be more than it can have parameters."""
    return sa.bindparam(None, list(ids), sa.BigInteger, expanding=True, literal_execute=True)


def _count(db: Transaction, query: sa.Select[*tuple[Any, ...]]) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(query.subquery())) or 0
