"""Writes what scans found. A file's rows are replaced in one transaction, so readers see the old or the new."""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.availability.extents import note_changes
from archive_tools.catalog.columns import batches, insert, next_id
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.statuses import replace_statuses
from archive_tools.catalog.tables import files, problems, record_offsets, spans, streams
from archive_tools.catalog.waveforms import dump_coding
from archive_tools.model.files import Contents, Metadata, Stamp
from archive_tools.model.problems import printable
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.time import EARLIEST, LATEST

_METADATA_KINDS = ("seed", "dataless", "stationxml", "resp")
_COPIED = [column.name for column in spans.c if column.name not in ("id", "stream_id", "file_id", "coding")]


def replace_files(
    db: Transaction,
    archive_id: int,
    changes: Mapping[str, Contents | None],
    stale: Callable[[dict[str, Stamp]], set[str]] | None = None,
) -> None:
    """Store each path's new contents. None forgets the file.

    `stale` is shown the stamps that the catalog has for these paths, and names those to leave as they are.
    """
    known = {
        row.path: row
        for paths in batches(changes)
        for row in db.execute(sa.select(files).where(files.c.archive_id == archive_id, files.c.path.in_(paths)))
    }
    if stale and (left := stale({path: Stamp(row.size, row.modified) for path, row in known.items()})):
        changes = {path: contents for path, contents in changes.items() if path not in left}
        known = {path: row for path, row in known.items() if path not in left}
    ids = _write_file_rows(db, archive_id, changes, known)
    scanned = {ids[path]: contents for path, contents in changes.items() if contents}
    shrunk = _clear(db, [row.id for row in known.values()])
    grown = _insert_spans(db, [(file_id, span) for file_id, contents in scanned.items() for span in contents.spans])
    _refit_streams(db, {stream_id for stream_id, _ in shrunk})
    note_changes(db, shrunk + grown)
    _insert_problems(db, scanned)

    metadata: dict[int, Metadata | None] = {row.id: None for row in known.values() if row.kind in _METADATA_KINDS}
    metadata |= {file_id: each.metadata for file_id, each in scanned.items() if each.metadata is not None}
    _update_metadata(db, metadata)
    rescanned = [row.id for row in known.values() if row.id in scanned]
    replace_statuses(db, metadata, rescanned)

    for gone in batches(row.id for row in known.values() if row.id not in scanned):
        db.execute(files.delete().where(files.c.id.in_(gone)))


def _update_metadata(db: Transaction, metadata: Mapping[int, Metadata | None]) -> None:
    if metadata:
        # Imported late: most batches hold only waveforms, and building the metadata codecs takes time.
        from archive_tools.catalog.metadata.store import replace_metadata

        replace_metadata(db, metadata)


def _write_file_rows(
    db: Transaction, archive_id: int, changes: Mapping[str, Contents | None], known: Mapping[str, sa.Row[Any]]
) -> dict[str, int]:
    now, first_id = time.time_ns(), next_id(db, files)
    ids = {path: row.id for path, row in known.items()}
    new: list[dict[str, object]] = []
    changed = []
    for path, contents in changes.items():
        if contents is None:
            continue
        old = known.get(path)
        row = {
            "size": contents.stamp.size,
            "modified": contents.stamp.modified,
            "indexed": old.indexed if old and old.checksum == contents.checksum else now,
            "kind": contents.kind,
            "checksum": contents.checksum,
            "volume": json.dumps(contents.volume) if contents.volume else None,
        }
        if old:
            changed.append({**row, "file": old.id})
        else:
            ids[path] = first_id + len(new)
            new.append({**row, "id": ids[path], "archive_id": archive_id, "path": path})
    insert(db, files, new)
    if changed:
        db.execute(files.update().where(files.c.id == sa.bindparam("file")), changed)
    return ids


def _clear(db: Transaction, file_ids: Iterable[int]) -> list[tuple[int, int]]:
    """Delete the files' spans and problems. Returns each span's stream and start."""
    lost: list[Any] = []
    for ids in batches(file_ids):
        lost += db.execute(spans.delete().where(spans.c.file_id.in_(ids)).returning(*spans.c["stream_id", "start"]))
        db.execute(problems.delete().where(problems.c.file_id.in_(ids)))
    return lost


def _insert_spans(db: Transaction, found: Sequence[tuple[int, Span]]) -> list[tuple[int, int]]:
    if not found:
        return []
    stream_ids = _widen_streams(db, [span for _, span in found])
    span_rows, offset_rows = [], []
    for span_id, (file_id, span) in enumerate(found, start=next_id(db, spans)):
        row = {name: getattr(span, name) for name in _COPIED}
        row.update(id=span_id, stream_id=stream_ids[span.source], file_id=file_id, coding=dump_coding(span.coding))
        span_rows.append(row)
        offset_rows.append(
            {"span_id": span_id, "accelerators": span.accelerators, "offsets": span.offsets, "lengths": span.lengths}
        )
    db.execute(spans.insert(), span_rows)
    db.execute(record_offsets.insert(), offset_rows)
    return [(row["stream_id"], row["start"]) for row in span_rows]


def _widen_streams(db: Transaction, new_spans: Iterable[Span]) -> dict[Source, int]:
    bounds = defaultdict(list)
    for span in new_spans:
        bounds[span.source].append((span.start, span.end, min(span.end - span.start, LATEST)))
    ids = {}
    for stations in batches({source.station for source in bounds}):
        for row in db.execute(sa.select(streams).where(streams.c.station.in_(stations))):
            if (source := Source(*row[1:5])) in bounds:
                ids[source] = row.id
                bounds[source].append((row.earliest, row.latest, row.longest))
    first_id = next_id(db, streams)
    new: list[dict[str, object]] = []
    changed = []
    for source, each in bounds.items():
        starts, ends, durations = zip(*each, strict=True)
        extent = {"earliest": min(starts), "latest": max(ends), "longest": max(durations)}
        if source in ids:
            changed.append({**extent, "stream": ids[source]})
        else:
            ids[source] = first_id + len(new)
            new.append({**extent, **source._asdict(), "id": ids[source]})
    insert(db, streams, new)
    if changed:
        db.execute(streams.update().where(streams.c.id == sa.bindparam("stream")), changed)
    return ids


def _refit_streams(db: Transaction, stream_ids: Iterable[int]) -> None:
    """After spans were deleted: drop empty streams and narrow the others' extents. `longest` stays a bound."""
    own = spans.c.stream_id == streams.c.id
    earliest = sa.select(sa.func.min(spans.c.start)).where(own).scalar_subquery()
    other, longest = spans.alias(), streams.c.longest
    starts = sa.select(sa.func.max(other.c.start)).where(other.c.stream_id == streams.c.id)
    last_start = starts.correlate(streams).scalar_subquery()
    # The span that ends last reaches the last start, which bounds the search unless the difference leaves 64 bits.
    fits = (longest < LATEST) & (last_start >= longest + EARLIEST)
    floor = sa.case((fits, last_start - longest), else_=streams.c.earliest)
    latest = sa.select(sa.func.max(spans.c.end)).where(own, spans.c.start >= floor).scalar_subquery()
    for ids in batches(stream_ids):
        db.execute(streams.delete().where(streams.c.id.in_(ids), ~sa.exists().where(own)))
        db.execute(streams.update().where(streams.c.id.in_(ids)).values(earliest=earliest, latest=latest))


def _insert_problems(db: Transaction, scanned: Mapping[int, Contents]) -> None:
    rows = [
        {**asdict(problem), "file_id": file_id, "message": printable(problem.message)}
        for file_id, contents in scanned.items()
        for problem in contents.problems
    ]
    insert(db, problems, rows)
