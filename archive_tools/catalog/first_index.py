"""Remembers which folders have been indexed to the end, and which only in part.

The nearest row at or above a folder speaks for it. A folder that no row speaks for was indexed by an earlier release,
and counts as whole. A pattern of keys has a row as if it were a folder.
"""

import sqlalchemy as sa

from archive_tools.catalog.archives import files_under, list_archives
from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.tables import files, indexed_folders
from archive_tools.storage.locations import is_within, join, relative


def has_files_at(db: Transaction, path: str) -> bool:
    """Say whether the catalog has a file at or below this absolute path, in an archive that holds the path."""
    for archive in list_archives(db):
        if archive.holds(path):
            under = relative(path, archive.root)
            return db.scalar(sa.select(files.c.id).where(*files_under(archive, under)).limit(1)) is not None
    return False


def mark_partial(db: Transaction, folder: str) -> None:
    """Record that the folder has been indexed only in part."""
    _mark(db, folder, is_whole=False)


def mark_whole(db: Transaction, folder: str) -> None:
    """Record that the folder, and all that lies below it, has been indexed to the end."""
    forget_marks(db, folder)
    _mark(db, folder, is_whole=True)


def forget_marks(db: Transaction, folder: str) -> None:
    """Drop the rows at and below the folder."""
    known = db.scalars(sa.select(indexed_folders.c.path)).all()
    for paths in batches(path for path in known if is_within(path, folder)):
        db.execute(indexed_folders.delete().where(indexed_folders.c.path.in_(paths)))


def move_marks(db: Transaction, old: str, new: str) -> None:
    """Let a folder that is about to move, and those below it, be as whole at their new place as they are now."""
    marks = {row.path: row.is_whole for row in db.execute(sa.select(indexed_folders)) if is_within(row.path, old)}
    marks[old] = is_marked_whole(db, old)
    forget_marks(db, old)
    for path, was_whole in marks.items():
        _mark(db, join(new, relative(path, old)), is_whole=was_whole)


def is_marked_whole(db: Transaction, folder: str) -> bool:
    """Say whether no index of the folder is known to have been partial or cut short."""
    above = [row for row in db.execute(sa.select(indexed_folders)) if is_within(folder, row.path)]
    return not above or bool(max(above, key=lambda row: len(row.path)).is_whole)


def _mark(db: Transaction, folder: str, *, is_whole: bool) -> None:
    db.execute(indexed_folders.delete().where(indexed_folders.c.path == folder))
    db.execute(indexed_folders.insert().values(path=folder, is_whole=is_whole))
