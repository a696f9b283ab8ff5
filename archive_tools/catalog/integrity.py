"""Looks for damage in a catalog: first with the database's own means, and then in what the rows say."""

import math
import os
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from archive_tools.catalog import revisions
from archive_tools.catalog.database import Catalog, Transaction, cause_of
from archive_tools.catalog.tables import archives, files, record_offsets, spans, streams
from archive_tools.model.errors import DamagedCatalogError
from archive_tools.model.source import Source
from archive_tools.model.spans import ACCELERATOR_STEP
from archive_tools.model.time import LATEST, format_time

_MOST_FAULTS = 20
_ROWS_AT_ONCE = 500
_AMCHECK_SCHEMA = sa.text(
    "SELECT pronamespace::regnamespace::text FROM pg_proc "
    "WHERE proname = 'bt_index_check' AND pronargs = 2 AND has_function_privilege(oid, 'EXECUTE')"
)
_SPANS = sa.select(
    *spans.c["file_id", "start", "end", "records", "first_offset", "last_offset"],
    *record_offsets.c["accelerators", "checksums", "offsets", "lengths"],
    *streams.c[*Source._fields, "earliest", "latest", "longest"],
    files.c.size.label("file_size"),
).select_from(spans.outerjoin(record_offsets).join(streams).join(files))


class Report(NamedTuple):
    """Holds what a check of the catalog found."""

    faults: list[str]  # the first few
    unchecked: list[str]  # what could not be looked at, and how to change that

    def raise_if_damaged(self, name: str) -> None:
        if self.faults:
            raise DamagedCatalogError.of(name, self.faults[0] + (", and more" if len(self.faults) > 1 else ""))


def check_catalog(catalog: Catalog) -> Report:
    """Read the whole catalog as it is at one moment. Nothing is written, and writers need not wait."""
    is_current = catalog.revision == revisions.newest()
    unchecked = [] if is_current else ["Spans were not checked, since the catalog is from an earlier release"]
    try:
        with catalog.reading() as db:
            if not catalog.is_sqlite:
                db.exec_driver_sql("SET LOCAL statement_timeout = 0")  # a role's limit is meant for requests
                unchecked += _unchecked_in_postgres(db)
            faults = list(islice(_faults(db, is_current), _MOST_FAULTS))
    except DamagedCatalogError as error:
        faults = [cause_of(error.__cause__ or error)]
    return Report(faults, unchecked)


def _faults(db: Transaction, is_current: bool) -> Iterator[str]:
    """Yield a sentence for each fault. `is_current` says that the catalog has the newest revision."""
    # An earlier revision's tables have other columns, so they are taken as the database has them.
    expected = revisions.all_tables().tables.keys()
    found = sa.MetaData()
    found.reflect(db, only=lambda name, _: name in expected)
    if is_current and (missing := sorted(expected - found.tables.keys())):
        yield from (f"the table {name} is missing" for name in missing)
        return
    tables = found.sorted_tables
    if db.dialect.name == "sqlite":
        yield from _faults_in_sqlite(db, tables)
    else:
        yield from _faults_in_postgres(db, tables)
    yield from _orphans(db, tables)
    if is_current:
        yield from _faulty_spans(db)


def _faults_in_sqlite(db: Transaction, tables: Sequence[sa.Table]) -> Iterator[str]:
    for report in db.exec_driver_sql(f"PRAGMA integrity_check({_MOST_FAULTS})").scalars():
        yield from (line for line in report.splitlines() if line != "ok" and not line.startswith("***"))
    # SQLite has no checksums, so it misses a zeroed page within a long value. Our texts never hold a zero byte.
    for table in tables:
        texts = [column for column in table.c if isinstance(column.type, sa.String)]
        has_zeros = sa.or_(sa.false(), *(sa.func.instr(sa.cast(each, sa.LargeBinary), b"\0") > 0 for each in texts))
        if count := _count(db, table, has_zeros):
            yield f"text is overwritten with zeros in {count} of the rows of {table.name}"


def _faults_in_postgres(db: Transaction, tables: Sequence[sa.Table]) -> Iterator[str]:
    """Read every value and every index. The server raises an error at a page that it finds wrong.

    It takes a zeroed page of a table for an empty one, which shows only in that an index has more rows.
    """
    quote = db.dialect.identifier_preparer.quote
    amcheck = db.scalar(_AMCHECK_SCHEMA)
    for table in tables:
        rows, _ = db.exec_driver_sql(f"SELECT count(*), sum(length(row::text)) FROM {quote(table.name)} row").one()
        indexes: list[sa.Index | sa.UniqueConstraint | sa.PrimaryKeyConstraint] = [table.primary_key, *table.indexes]
        indexes += (each for each in table.constraints if isinstance(each, sa.UniqueConstraint))
        for index in indexes:
            if (listed := _count_in_order(db, list(index.columns))) != rows:
                yield f"the index {index.name} has {listed} rows, and its table {rows}"
        if amcheck:
            query = (
                f"SELECT {amcheck}.bt_index_check(indexrelid, true) FROM pg_index WHERE indrelid = to_regclass(:name)"
            )
            db.execute(sa.text(query), {"name": table.name})


def _count_in_order(db: Transaction, columns: Sequence[sa.Column[Any]]) -> int:
    """Count a table's rows through its index of these columns, by leaving the server no other way to sort them."""
    db.exec_driver_sql("SET LOCAL enable_sort = off; SET LOCAL enable_incremental_sort = off; SET LOCAL jit = off")
    count = _count(db, sa.select(*columns).order_by(*columns).subquery())
    db.exec_driver_sql("SET LOCAL enable_sort = DEFAULT")
    return count


def _unchecked_in_postgres(db: Transaction) -> Iterator[str]:
    """Yield a sentence for each kind of damage that this server is not set up to find."""
    if db.exec_driver_sql("SHOW data_checksums").scalar() != "on":
        yield "The server keeps no checksums of its pages, so a changed value may go unseen; pg_checksums turns them on"
    if not db.scalar(_AMCHECK_SCHEMA):
        yield "Indexes were read, but their order was not checked; that needs the extension amcheck and the right to it"


def _orphans(db: Transaction, tables: Sequence[sa.Table]) -> Iterator[str]:
    """Yield a sentence for each foreign key by which rows refer to missing ones."""
    for table in tables:
        for key in table.foreign_keys:
            owner = key.column.table.alias()
            has_owner = sa.exists().where(owner.c[key.column.name] == key.parent)
            if count := _count(db, table, key.parent.is_not(None), ~has_owner):
                yield f"{key.column.table.name} lacks the rows that {count} of those in {table.name} belong to"


def _count(db: Transaction, rows: sa.FromClause, *where: sa.ColumnElement[bool]) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(rows).where(*where)) or 0


def _faulty_spans(db: Transaction) -> Iterator[str]:
    with db.execute(_SPANS.execution_options(yield_per=_ROWS_AT_ONCE)) as rows:
        for row in rows:
            try:
                fault = _fault_of(row)
            except TypeError:  # SQLite lets any column hold any kind of value
                yield "a span has a value of the wrong kind"
                continue
            if fault:
                place = sa.select(archives.c.root, files.c.path).join_from(files, archives, isouter=True)
                root, path = db.execute(place.where(files.c.id == row.file_id)).one()
                source = Source(row.network, row.station, row.location, row.channel)
                yield f"the span of {source} from {format_time(row.start)} in {os.path.join(root or '', path)} {fault}"


def _fault_of(span: sa.Row[*tuple[Any, ...]]) -> str | None:
    """Say what is wrong with a row of `_SPANS`, if anything is. `model.spans.Span` describes the packed values."""
    if span.accelerators is None:
        return "has lost the places of its records"
    blocks = math.ceil(span.records / ACCELERATOR_STEP)
    for name, size in (
        ("accelerators", 8 * blocks),
        ("checksums", 8 * blocks),
        ("offsets", 4 * span.records),
        ("lengths", 4 * span.records),
    ):
        if (packed := getattr(span, name)) is not None and len(packed) != size:
            return f"has {len(packed)} bytes of {name}, not {size}"
    times = np.frombuffer(span.accelerators, "<i8").tolist()
    if times[:1] != [span.start] or times != sorted(times) or times[-1] > span.end:
        return "has accelerators that do not lead from its start to its end"
    if span.checksums and not np.frombuffer(span.checksums, "<u8").all():
        return "has checksums that are overwritten with zeros"
    if span.lengths and not np.frombuffer(span.lengths, "<u4").all():
        return "has lengths that are overwritten with zeros"
    if span.offsets and np.count_nonzero(np.frombuffer(span.offsets, "<u4")) < span.records - 1:
        return "has offsets that are overwritten with zeros"
    if not 0 <= span.first_offset <= span.last_offset < span.file_size:
        return "lies outside its file"
    if span.start < span.earliest or span.end > span.latest or min(span.end - span.start, LATEST) > span.longest:
        return "lies outside the bounds of its stream, so requests may miss it"
    return None
