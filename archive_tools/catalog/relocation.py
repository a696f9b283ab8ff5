"""Gives indexed files another place, without touching what is known of their contents."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.archives import Archive, add_archive, archive_for, files_under, list_archives
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.files import FILE_COLUMNS, TOTAL_SIZE, load_file
from archive_tools.catalog.tables import archives, files
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import IndexedFile, Stamp
from archive_tools.storage.locations import is_within, join, relative


class Subtree(NamedTuple):
    """A subtree is a whole archive, or a folder or file in one."""

    archive: Archive
    under: str  # relative to the root; empty for all of it

    @property
    def path(self) -> str:
        return join(self.archive.root, self.under)


def parts_at(db: Transaction, path: str) -> list[Subtree]:
    """List the archives at or below an absolute path, or else the part of one archive that lies there."""
    known = list_archives(db)
    if whole := [Subtree(archive, "") for archive in known if is_within(archive.root, path)]:
        return whole
    parts = (Subtree(archive, relative(path, archive.root)) for archive in known if archive.holds(path))
    return [part for part in parts if files_of(db, part, limit=1)]


def files_of(db: Transaction, part: Subtree, *, after: str = "", limit: int) -> list[IndexedFile]:
    query = sa.select(*FILE_COLUMNS).where(*files_under(*part), files.c.path > after)
    rows = db.execute(query.order_by(files.c.path).limit(limit))
    return [load_file(part.archive.root, row) for row in rows]


def archive_sizes(db: Transaction) -> list[tuple[str, int, int]]:
    """List each root, with the number of its files and their bytes."""

    query = sa.select(archives.c.root, sa.func.count(files.c.id), TOTAL_SIZE).select_from(archives.outerjoin(files))
    rows = db.execute(query.group_by(archives.c.root).order_by(archives.c.root))
    return [(root, count, int(total)) for root, count, total in rows]


def relocate(db: Transaction, folders: Mapping[Subtree, str]) -> None:
    """Move each subtree to its folder, which may lie in another archive or hold others. Roots never nest."""
    detached = [(_detach(db, part), folder) for part, folder in folders.items()]
    for archive_id, folder in detached:
        if any(other.holds(folder) or is_within(other.root, folder) for other in list_archives(db)):
            _merge_into_folder(db, archive_id, folder)
        else:
            db.execute(archives.update().where(archives.c.id == archive_id).values(root=folder))


def _merge_into_folder(db: Transaction, archive_id: int, folder: str) -> None:
    """Move a detached archive's files to a folder that lies in another archive or holds others."""
    target = archive_for(db, folder)
    prefix = "" if target.root == folder else relative(folder, target.root) + "/"
    new_path = sa.literal(prefix, files.c.path.type) + files.c.path
    is_moving = files.c.archive_id == archive_id
    other = files.alias()
    taken = sa.select(other.c.path).where(is_moving, other.c.archive_id == target.id, other.c.path == new_path)
    if clash := db.scalar(taken.order_by(other.c.path).limit(1)):
        raise ArchiveError(
            f"{join(target.root, clash)} is already indexed, so nothing was moved; "
            "forget one of the two places with `seedloft archive remove`"
        )
    db.execute(files.update().where(is_moving).values(archive_id=target.id, path=new_path))
    drop_if_empty(db, archive_id)


def restamp(db: Transaction, archive: Archive, stamps: Iterable[tuple[str, Stamp, Stamp]]) -> None:
    """Give each path that still has its old stamp the new one, which has the same size."""
    same = (files.c.path == sa.bindparam("name"), files.c.modified == sa.bindparam("old"))
    rows = [
        {"name": path, "old": old.modified, "modified": new.modified, "etag": new.etag or None}
        for path, old, new in stamps
    ]
    db.execute(files.update().where(files.c.archive_id == archive.id, *same), rows)


def drop_if_empty(db: Transaction, archive_id: int) -> None:
    db.execute(
        archives.delete().where(archives.c.id == archive_id, ~sa.exists().where(files.c.archive_id == archive_id))
    )


def _detach(db: Transaction, part: Subtree) -> int:
    """Make the subtree an archive whose root is no path, and so is in nobody's way. Return its id."""
    root = f"moving {part.archive.id}"
    if not part.under:
        db.execute(archives.update().where(archives.c.id == part.archive.id).values(root=root))
        return part.archive.id
    archive_id = add_archive(db, root).id
    below = sa.func.substr(files.c.path, len(part.under + "/") + 1)  # SQL counts from 1
    inside = (*files_under(*part), files.c.path != part.under)
    db.execute(files.update().where(*inside).values(archive_id=archive_id, path=below))
    return archive_id
