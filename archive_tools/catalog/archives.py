"""Keeps the indexed roots, and tells which files lie under them."""

from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.tables import archives, files
from archive_tools.storage.locations import is_within, relative


class Archive(NamedTuple):
    """An archive is an indexed root: the absolute path of a folder, or a prefix in a bucket."""

    id: int
    root: str

    def holds(self, path: str) -> bool:
        return is_within(path, self.root)


def list_archives(db: Transaction) -> list[Archive]:
    return [Archive(*row) for row in db.execute(sa.select(archives).order_by(archives.c.root))]


def add_archive(db: Transaction, root: str) -> Archive:
    key = db.execute(archives.insert().values(root=root)).inserted_primary_key
    assert key
    return Archive(key[0], root)


def archive_for(db: Transaction, folder: str) -> Archive:
    """Return the archive that holds the folder, and add one if there is none.

    Roots never nest, so a new archive takes over the files of those below it.
    """
    known = list_archives(db)
    for archive in known:
        if archive.holds(folder):
            return archive
    new = add_archive(db, folder)
    for inner in (archive for archive in known if new.holds(archive.root)):
        prefix = sa.literal(relative(inner.root, folder) + "/", files.c.path.type)
        db.execute(
            files.update().where(files.c.archive_id == inner.id).values(archive_id=new.id, path=prefix + files.c.path)
        )
        db.execute(archives.delete().where(archives.c.id == inner.id))
    return new


def is_indexed(db: Transaction, path: str) -> bool:
    """Tell whether the catalog takes data or metadata from the file at this absolute path."""
    for archive in list_archives(db):
        if archive.holds(path):
            is_there = files_under(archive, relative(path, archive.root))
            return db.scalar(sa.select(files.c.id).where(*is_there, files.c.kind != "unknown")) is not None
    return False


def files_under(archive: Archive, under: str, after: str = "") -> list[sa.ColumnElement[bool]]:
    """Return the conditions for the files at or below a path relative to the root, which is empty for the root.

    `after` is one of these files, and leaves only those that follow it.
    """
    path = files.c.path
    # Given two lower bounds, SQLite may start at the wrong one, and go through every earlier page again.
    conditions = [files.c.archive_id == archive.id, path > after if after else path >= under]
    if under:
        # `0` is the character after `/`, which makes "is in this folder" a range of the index.
        conditions += [path < under + "0", (path == under) | (path > under + "/")]
    return conditions
