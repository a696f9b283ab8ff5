"""Writes what scans found. A file's rows change in one transaction, so readers see the old or the new."""

import json
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.columns import batches, insert, next_id
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.files import END_COLUMNS, StoredFile, dump_rot, stored_files
from archive_tools.catalog.metadata.statuses import replace_statuses
from archive_tools.catalog.spans import NewSpan, SpanKey, change_spans, keys_of_files, spans_of_files
from archive_tools.catalog.tables import files, problems
from archive_tools.model.files import Contents, FileKind, Metadata, ScanEnd, Stamp
from archive_tools.model.problems import Problem, printable
from archive_tools.model.spans import Span

_METADATA_KINDS = ("seed", "dataless", "stationxml", "resp")
_UPDATE_FILE = files.update().where(files.c.id == sa.bindparam("file"))


class Growth(NamedTuple):
    """Holds what an append changes in a file's rows."""

    before: StoredFile
    stamp: Stamp
    kind: FileKind
    end: ScanEnd
    removed: list[SpanKey]
    added: list[Span]
    problems: list[Problem] | None  # all that the file now has; None if they are as they were


class _Row(NamedTuple):
    id: int
    indexed: int


def replace_files(
    db: Transaction,
    archive: Archive,
    changes: Mapping[str, Contents | None],
    known: Mapping[str, StoredFile] | None = None,
    *,
    intact: bool = False,
) -> None:
    """Store each path's new contents. None forgets the file. Spans that are as they were keep their rows.

    `known` is what `stored_files` gave for these paths in this transaction, if the caller has asked. With `intact`,
    the caller has found the indexed records to be as they were, except those that are left out as rot.
    """
    if known is None:
        known = stored_files(db, archive, changes)
    before = [known[path] for path in changes if path in known]
    scanned = _store_data(db, archive, changes, known, intact)
    _replace_problems(db, [each.id for each in before], {file_id: each.problems for file_id, each in scanned.items()})

    metadata: dict[int, Metadata | None] = {each.id: None for each in before if each.kind in _METADATA_KINDS}
    metadata |= {file_id: each.metadata for file_id, each in scanned.items() if each.metadata is not None}
    _update_metadata(db, metadata)
    replace_statuses(db, metadata, [each.id for each in before if each.id in scanned])

    for gone in batches(each.id for each in before if each.id not in scanned):
        db.execute(files.delete().where(files.c.id.in_(gone)))


def replace_data(db: Transaction, archive: Archive, before: StoredFile, contents: Contents) -> None:
    """Store a file's spans and its damage anew, and keep its metadata, whose bytes no block checksum vouches for."""
    _store_data(db, archive, {before.file.path: contents}, {before.file.path: before}, intact=True)
    db.execute(problems.delete().where(problems.c.file_id == before.id, problems.c.kind == "damaged"))
    _replace_problems(db, [], {before.id: [each for each in contents.problems if each.kind == "damaged"]})


def extend_files(db: Transaction, grown: Sequence[Growth]) -> None:
    """Store appends. A file has no checksum of its whole from then on, until `set_checksum` gives it one."""
    if not grown:
        return
    now = time.time_ns()
    rows = [
        {"file": each.before.id, "kind": each.kind, "checksum": "", "indexed": now, **_state(each.stamp, each.end)}
        for each in grown
    ]
    db.execute(_UPDATE_FILE, rows)
    added = (NewSpan(each.before.id, now, span) for each in grown for span in each.added)
    change_spans(db, (key for each in grown for key in each.removed), added, {each.before.id for each in grown})
    changed = {each.before.id: each.problems for each in grown if each.problems is not None}
    _replace_problems(db, changed, changed)


def set_checksum(db: Transaction, file: StoredFile, checksum: str) -> None:
    db.execute(_UPDATE_FILE, [{"file": file.id, "checksum": checksum}])


def _store_data(
    db: Transaction,
    archive: Archive,
    changes: Mapping[str, Contents | None],
    known: Mapping[str, StoredFile],
    intact: bool,
) -> dict[int, Contents]:
    """Write the rows of the files and their spans, and return the contents by file id."""
    scanned = {path: contents for path, contents in changes.items() if contents}
    rows = _write_file_rows(db, archive, scanned, known)
    removed = list(keys_of_files(db, (known[path].id for path in changes if path in known and path not in scanned)))

    # A stored span that the scan found again keeps its row. They are matched by file id and by the hash of the span,
    # which covers its blocks' checksums, since the spans themselves could fill the memory.
    unmatched: dict[tuple[int, int], list[SpanKey]] = defaultdict(list)
    for file_id, key, span in spans_of_files(db, (known[path].id for path in scanned if path in known)):
        unmatched[file_id, hash(span)].append(key)

    def added() -> Iterator[NewSpan]:
        for path, contents in scanned.items():
            file_id, indexed = rows[path]
            for span in contents.spans:
                if unmatched and span.checksums and (same := unmatched.get((file_id, hash(span)))):
                    same.pop()
                else:
                    yield NewSpan(file_id, indexed, span)

    def left_over() -> Iterator[SpanKey]:
        """Yield the keys that are unmatched once `added` has run to its end."""
        yield from removed
        for keys in unmatched.values():
            yield from keys

    intact_files = set()
    for path in scanned.keys() & known.keys():
        checksum = scanned[path].checksum
        if intact or (checksum and checksum == known[path].file.checksum):
            intact_files.add(known[path].id)
    change_spans(db, left_over(), added(), intact_files)
    return {rows[path].id: contents for path, contents in scanned.items()}


def _update_metadata(db: Transaction, metadata: Mapping[int, Metadata | None]) -> None:
    if metadata:
        # Imported late: most batches hold only waveforms, and building the metadata codecs takes time.
        from archive_tools.catalog.metadata.store import replace_metadata

        replace_metadata(db, metadata)


def _write_file_rows(
    db: Transaction, archive: Archive, scanned: Mapping[str, Contents], known: Mapping[str, StoredFile]
) -> dict[str, _Row]:
    """Insert or update each file's row, and return its id and time of indexing by path."""
    now = time.time_ns()
    first_id = next_id(db, files)
    rows = {}
    new: list[dict[str, object]] = []
    changed = []
    for path, contents in scanned.items():
        values = {
            **_state(contents.stamp, contents.end),
            "kind": contents.kind,
            "checksum": contents.checksum,
            "volume": json.dumps(contents.volume) if contents.volume else None,
            "rot": dump_rot(contents.rot),
            "outdated": None,
        }
        if old := known.get(path):
            # A file that has no checksum, because it is growing or rotten, can only be judged by its stamp.
            has_same_bytes = (
                old.file.checksum == contents.checksum if contents.checksum else old.file.stamp == contents.stamp
            )
            is_as_it_was = has_same_bytes and old.rot == contents.rot
            rows[path] = _Row(old.id, old.indexed if is_as_it_was else now)
            changed.append({**values, "file": old.id, "indexed": rows[path].indexed})
        else:
            rows[path] = _Row(first_id + len(new), now)
            new.append({**values, "id": rows[path].id, "indexed": now, "archive_id": archive.id, "path": path})
    insert(db, files, new)
    if changed:
        db.execute(_UPDATE_FILE, changed)
    return rows


def _state(stamp: Stamp, end: ScanEnd | None) -> dict[str, int | str | None]:
    """Return the columns that tell one state of a file from the next."""
    ending = dict(zip(END_COLUMNS, end, strict=True)) if end else dict.fromkeys(END_COLUMNS)
    return {"size": stamp.size, "modified": stamp.modified, "etag": stamp.etag or None, **ending}


def _replace_problems(db: Transaction, cleared: Iterable[int], found: Mapping[int, Sequence[Problem]]) -> None:
    """Delete the problems of the files in `cleared`, and store those that were found, by file id."""
    for ids in batches(cleared):
        # A conflict belongs to its station, and is found anew only when that changes.
        db.execute(problems.delete().where(problems.c.file_id.in_(ids), problems.c.station.is_(None)))
    rows = [
        {**asdict(problem), "file_id": file_id, "message": printable(problem.message)}
        for file_id, each in found.items()
        for problem in each
    ]
    insert(db, problems, rows)
