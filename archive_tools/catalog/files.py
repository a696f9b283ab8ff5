"""Reads what the catalog has stored of a file."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.tables import files, problems
from archive_tools.model.files import FileKind, IndexedFile, Rot, ScanEnd, Stamp
from archive_tools.model.problems import Problem
from archive_tools.model.source import Source

END_COLUMNS = ("identity", "end_offset", "end_checksum")  # the fields of a `ScanEnd`
FILE_COLUMNS = [*files.c["path", "size", "modified", "etag", "checksum", *END_COLUMNS], files.c.rot.is_not(None)]
TOTAL_SIZE = sa.func.sum(sa.case((files.c.size > 0, files.c.size), else_=0))  # a file that was not read has size -1


class StoredFile(NamedTuple):
    """Holds a file's row. Two of these are equal only if nothing was stored for the file in between."""

    id: int
    file: IndexedFile
    kind: FileKind
    indexed: int
    rot: tuple[Rot, ...]
    is_outdated: bool


def stored_files(db: Transaction, archive: Archive, paths: Iterable[str]) -> dict[str, StoredFile]:
    """Look up those of the paths that the catalog has."""
    query = sa.select(*files.c["id", "kind", "indexed", "rot", "outdated"], *FILE_COLUMNS)
    found = {}
    for batch in batches(paths):
        rows = db.execute(query.where(files.c.archive_id == archive.id, files.c.path.in_(batch))).all()
        for file_id, kind, indexed, rot, outdated, *values in rows:
            file = load_file(archive.root, values)
            found[file.path] = StoredFile(file_id, file, kind, indexed, _load_rot(rot), bool(outdated))
    return found


def problems_of_files(db: Transaction, file_ids: Iterable[int]) -> dict[int, list[Problem]]:
    """Return the problems of those of these files that have any, by file id."""
    found: dict[int, list[Problem]] = {}
    query = sa.select(*problems.c["file_id", "kind", "message", "line", "offset", "length"]).order_by(problems.c.id)
    for ids in batches(file_ids):
        for file_id, *values in db.execute(query.where(problems.c.file_id.in_(ids))):
            found.setdefault(file_id, []).append(Problem(*values))
    return found


def load_file(root: str, values: Sequence[Any]) -> IndexedFile:
    """Make a file from the values of `FILE_COLUMNS`."""
    path, size, modified, etag, checksum, identity, end_offset, end_checksum, has_rot = values
    end = None if end_offset is None else ScanEnd(identity, end_offset, end_checksum)
    return IndexedFile(root, path, Stamp(size, modified, etag or ""), checksum, end, has_rot)


def dump_rot(rot: Sequence[Rot]) -> str | None:
    if not rot:
        return None
    return json.dumps([each._asdict() for each in rot])


def _load_rot(text: str | None) -> tuple[Rot, ...]:
    if text is None:
        return ()
    return tuple(
        Rot(
            Source(*each["source"]),
            each["start"],
            each["end"],
            tuple(map(tuple, each["places"])),
            tuple(map(tuple, each.get("blocks", ()))),
            each.get("found"),
        )
        for each in json.loads(text)
    )
