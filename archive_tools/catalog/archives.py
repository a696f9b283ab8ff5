"""Indexed roots, and what is known of the files under them."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.tables import archives, files, problems
from archive_tools.model.files import UNREAD, Stamp
from archive_tools.model.problems import Problem


class Archive(NamedTuple):
    id: int
    root: str

    def holds(self, path: str) -> bool:
        return is_within(path, self.root)


def is_within(path: str, folder: str) -> bool:
    return path == folder or path.startswith(os.path.join(folder, ""))


def list_archives(db: Transaction) -> list[Archive]:
    return [Archive(*row) for row in db.execute(sa.select(archives).order_by(archives.c.root))]


def add_archive(db: Transaction, root: str) -> Archive:
    key = db.execute(archives.insert().values(root=root)).inserted_primary_key
    assert key
    return Archive(key[0], root)


def archive_for(db: Transaction, folder: str) -> Archive:
    """The archive that holds the folder, made if need be. Roots never nest: a new one takes in those below it."""
    known = list_archives(db)
    if holder := next((archive for archive in known if archive.holds(folder)), None):
        return holder
    new = add_archive(db, folder)
    for inner in (archive for archive in known if new.holds(archive.root)):
        prefix = sa.literal(os.path.relpath(inner.root, folder) + "/", files.c.path.type)
        db.execute(
            files.update().where(files.c.archive_id == inner.id).values(archive_id=new.id, path=prefix + files.c.path)
        )
        db.execute(archives.delete().where(archives.c.id == inner.id))
    return new


def is_indexed(db: Transaction, path: str) -> bool:
    """Does the catalog take data or metadata from the file at this absolute path?"""
    holders = (archive for archive in list_archives(db) if archive.holds(path))
    places = (files_under(archive, os.path.relpath(path, archive.root)) for archive in holders)
    return any(db.scalar(sa.select(files.c.id).where(*place, files.c.kind != "unknown")) for place in places)


def _known_stamps(db: Transaction, archive: Archive, under: str) -> dict[str, Stamp]:
    """The files at or below a path relative to the root; an empty path is the root."""
    query = sa.select(files.c.path, files.c.size, files.c.modified).where(*files_under(archive, under))
    return {path: Stamp(size, modified) for path, size, modified in db.execute(query).all()}


def known_at(db: Transaction, archive: Archive, places: Sequence[str]) -> dict[str, Stamp]:
    """`_known_stamps` of many places. Those that are known files, as most are in a live archive, share a statement."""
    query = sa.select(files.c.path, files.c.size, files.c.modified).where(files.c.archive_id == archive.id)
    rows = (row for paths in batches(places) for row in db.execute(query.where(files.c.path.in_(paths))).all())
    known = {path: Stamp(size, modified) for path, size, modified in rows}
    for under in [place for place in places if known.get(place, UNREAD) == UNREAD]:
        known |= _known_stamps(db, archive, under)
    return known


def problems_under(db: Transaction, archive: Archive, under: str) -> list[tuple[str, Problem]]:
    query = sa.select(files.c.path, *problems.c["kind", "message", "line", "offset", "length"]).join_from(
        problems, files
    )
    rows = db.execute(query.where(*files_under(archive, under)).order_by(files.c.path, problems.c.id))
    return [(path, Problem(*values)) for path, *values in rows]


def files_with_encoding_problems(db: Transaction, archive: Archive) -> list[str]:
    query = sa.select(files.c.path).join_from(problems, files)
    return list(db.scalars(query.where(problems.c.kind == "encoding", files.c.archive_id == archive.id)))


def outdated_files(db: Transaction, archive: Archive, under: str) -> list[str]:
    """List the files that an earlier release misread."""
    return list(db.scalars(sa.select(files.c.path).where(*files_under(archive, under), files.c.outdated == sa.true())))


def files_under(archive: Archive, under: str) -> list[sa.ColumnElement[bool]]:
    path = files.c.path
    # `0` is the character after `/`, which makes "is in this folder" a range of the index.
    within = [path >= under, path < under + "0", (path == under) | (path > under + "/")] if under else []
    return [files.c.archive_id == archive.id, *within]
