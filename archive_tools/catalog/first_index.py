"""Remembers which folders have been indexed to the end, and which only in part.

The nearest row at or above a folder speaks for it. A folder that no row speaks for was indexed by an earlier release,
or has been moved, and counts as whole.
"""

import os

import sqlalchemy as sa

from archive_tools.catalog.archives import files_under, is_within, list_archives
from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.tables import files, indexed_folders


def has_files_at(db: Transaction, path: str) -> bool:
    """Say whether the catalog has a file at or below this absolute path, in an archive that holds the path."""
    for archive in list_archives(db):
        if archive.holds(path):
            under = "" if path == archive.root else os.path.relpath(path, archive.root)
            return db.scalar(sa.select(files.c.id).where(*files_under(archive, under)).limit(1)) is not None
    return False


def is_whole(db: Transaction, folder: str) -> bool:
    """Say whether an index of the folder has ever run to its end."""
    above = [row for row in db.execute(sa.select(indexed_folders)) if is_within(folder, row.path)]
    if above and not max(above, key=lambda row: len(row.path)).is_whole:
        return False
    return has_files_at(db, folder)


def mark_partial(db: Transaction, folder: str) -> None:
    db.execute(indexed_folders.delete().where(indexed_folders.c.path == folder))
    db.execute(indexed_folders.insert().values(path=folder, is_whole=False))


def mark_whole(db: Transaction, folder: str) -> None:
    """Mark the folder, and with it all that lies below."""
    known = db.scalars(sa.select(indexed_folders.c.path)).all()
    for paths in batches(path for path in known if is_within(path, folder)):
        db.execute(indexed_folders.delete().where(indexed_folders.c.path.in_(paths)))
    db.execute(indexed_folders.insert().values(path=folder, is_whole=True))
