"""Stores and finds what each file calls open or closed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.columns import batches, insert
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
    earlier = _earlier_closures(db, [file_id for file_id in known if file_id not in sound])
    unchanged = {file_id for file_id in sound.intersection(known) if _keep_if_unchanged(db, file_id, changes[file_id])}
    for ids in batches(set(known) - unchanged):
        db.execute(statuses.delete().where(statuses.c.file_id.in_(ids)))
    for rows in batches(_rows_of({file_id: changes[file_id] for file_id in sorted(sound - unchanged)})):
        insert(db, statuses, rows)

    unsound = {file_id: metadata for file_id, metadata in changes.items() if file_id not in sound}
    closures = [*earlier, *(row for row in _rows_of(unsound) if row["closed"])]
    distinct = {frozenset(row.items()): row for row in closures}  # a broken file may be saved many times
    insert(db, statuses, list(distinct.values()))
    faulty = sorted({row["file_id"] for row in closures})
    insert(db, problems, [{"file_id": each, "kind": "metadata", "message": _KEPT} for each in faulty])


def _earlier_closures(db: Transaction, file_ids: Iterable[int]) -> list[dict[str, Any]]:
    query = sa.select(statuses.c.file_id, statuses.c.written, *_STATUS).order_by(statuses.c.id)
    return [
        row._asdict()
        for ids in batches(file_ids)
        for row in db.execute(query.where(statuses.c.file_id.in_(ids), statuses.c.closed == sa.true()))
    ]


def _keep_if_unchanged(db: Transaction, file_id: int, metadata: Metadata | None) -> bool:
    """Tell whether a file's statuses are those that are stored, and if so give these its new time."""
    if not metadata or not metadata.statuses:
        return False
    own = statuses.c.file_id == file_id
    with db.execute(sa.select(*_STATUS).where(own).order_by(statuses.c.id)) as result:
        stored = (row._asdict() for row in result)
        if any(old != new for old, new in zip_longest(stored, map(_row, metadata.statuses))):
            return False
    written = file_columns(file_id, metadata)["written"]
    db.execute(statuses.update().where(own, statuses.c.written.is_distinct_from(written)).values(written=written))
    return True


def _rows_of(changes: Mapping[int, Metadata | None]) -> Iterator[dict[str, Any]]:
    for file_id, metadata in changes.items():
        if metadata is not None:
            file = file_columns(file_id, metadata)
            yield from (file | _row(status) for status in metadata.statuses)


def _row(status: Status) -> dict[str, Any]:
    verdict = {"level": status.level, "said_at": status.said_at, "closed": status.closed}
    return status.source._asdict() | stored_window(status.window) | verdict


def find_closures(db: Transaction, selection: Selection) -> Closures:
    """Return the statuses that it takes to tell, of every selected stream at any time, whether it is closed."""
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
    """Return the condition that a code is one of these, or none if they are too many or have a wildcard.

    A wildcard narrows nothing, since it may match a spelling of a code other than the stored one.
    """
    if len(patterns) > _MOST_CODES or any(map(has_wildcard, patterns)):
        return []
    return [statuses.c[column].in_([EVERY, *map(plain, patterns)])]


def _oldest_first(rows: Iterable[Sequence[Any]]) -> list[Status]:
    """Make statuses from rows of `_WITH_FILES`, with those of the oldest file first."""
    by_file = defaultdict(list)
    for *codes, level, said_at, closed, start, end, place, written, modified, checksum, path in rows:
        time = modified if written is None else written * MICROSECOND
        status = Status(Source(*codes), level, said_at, closed, loaded_window(start, end))
        by_file[MetadataFile(time, modified, checksum, path, written is not None)].append((place, status))
    oldest_first = reversed(newest_first(by_file, lambda file: file))
    return [status for file in oldest_first for _, status in sorted(by_file[file])]
