"""Stores and finds what each file calls open or closed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.gauges import has_closed_channels
from archive_tools.catalog.metadata.described import file_columns
from archive_tools.catalog.metadata.tables import statuses
from archive_tools.catalog.metadata.values import loaded_window, stored_window
from archive_tools.catalog.tables import files, problems
from archive_tools.model.files import Metadata
from archive_tools.model.precedence.metadata_files import MetadataFile, newest_first
from archive_tools.model.selection import Selection, has_wildcard
from archive_tools.model.source import Source
from archive_tools.model.statuses import EVERY, Closures, Status, plain
from archive_tools.model.time import MICROSECOND

_MOST_CODES = 900
_KEPT = "what this file called closed stays closed, until it is mended or deleted, or a newer file says open"
_STATUS = statuses.c["network", "station", "location", "channel", "level", "said_at", "closed", "start", "end"]
_WITH_FILES = sa.select(*_STATUS, statuses.c.id, statuses.c.written, *files.c["modified", "checksum", "path"])


def replace_statuses(db: Transaction, changes: Mapping[int, Metadata | None], known: Collection[int]) -> None:
    """Store the statuses of scanned files, by their ids. A file that describes nothing can close, but never open."""
    sound = {file_id for file_id, each in changes.items() if each and (each.stations or each.empty_networks)}
    rows = []
    for ids in batches(known):
        earlier = db.execute(statuses.delete().where(statuses.c.file_id.in_(ids)).returning(statuses))
        rows += [row._asdict() for row in sorted(earlier) if row.closed and row.file_id not in sound]
    for row in rows:
        del row["id"]
    for file_id, metadata in changes.items():
        if metadata is not None:
            file = file_columns(file_id, metadata)
            rows += [file | _row(status) for status in metadata.statuses if status.closed or file_id in sound]
    if rows:
        distinct = {frozenset(row.items()): row for row in rows}  # a broken file may be saved many times
        db.execute(statuses.insert(), list(distinct.values()))
    if faulty := sorted({row["file_id"] for row in rows} - sound):
        db.execute(problems.insert(), [{"file_id": each, "kind": "metadata", "message": _KEPT} for each in faulty])


def _row(status: Status) -> dict[str, Any]:
    word = {"level": status.level, "said_at": status.said_at, "closed": status.closed}
    return status.source._asdict() | stored_window(status.window) | word


def find_closures(db: Transaction, selection: Selection) -> Closures:
    """Enough to judge every selected stream at any time."""
    if not has_closed_channels(db):
        return Closures()
    networks = {pattern for line in selection for pattern in line.codes.network}
    stations = {pattern for line in selection for pattern in line.codes.station}
    query = _WITH_FILES.join_from(statuses, files).where(*_among("network", networks), *_among("station", stations))
    closed = db.execute(query.where(statuses.c.closed == sa.true())).all()
    if not closed:
        return Closures()
    near = [*_among("network", {row.network for row in closed}), *_among("station", {row.station for row in closed})]
    return Closures(_oldest_first([*closed, *db.execute(query.where(statuses.c.closed == sa.false(), *near))]))


def _among(column: str, patterns: Collection[str]) -> list[sa.ColumnElement[bool]]:
    """A wildcard narrows nothing, since it may match a spelling of a code other than the stored one."""
    if len(patterns) > _MOST_CODES or any(map(has_wildcard, patterns)):
        return []
    return [statuses.c[column].in_([EVERY, *map(plain, patterns)])]


def _oldest_first(rows: Iterable[Sequence[Any]]) -> list[Status]:
    by_file = defaultdict(list)
    for *codes, level, said_at, closed, start, end, place, written, modified, checksum, path in rows:
        time = modified if written is None else written * MICROSECOND
        status = Status(Source(*codes), level, said_at, closed, loaded_window(start, end))
        by_file[MetadataFile(time, modified, checksum, path, written is not None)].append((place, status))
    oldest_first = reversed(newest_first(by_file, lambda file: file))
    return [status for file in oldest_first for _, status in sorted(by_file[file])]
