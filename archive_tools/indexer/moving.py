"""Tells the catalog that files have moved, or makes it forget them. The files themselves are only read."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from archive_tools.catalog.archives import list_archives
from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.files import StoredFile, stored_files
from archive_tools.catalog.first_index import forget_marks, move_marks
from archive_tools.catalog.relocation import Subtree, drop_if_empty, files_of, parts_at, relocate, restamp
from archive_tools.catalog.store import replace_files
from archive_tools.indexer.copies import examine_copies
from archive_tools.indexer.spool import in_lists
from archive_tools.indexer.storing import FILES_AT_ONCE
from archive_tools.model.errors import ArchiveError, RequestError
from archive_tools.model.files import UNREAD, Stamp
from archive_tools.storage.interface import storage_of
from archive_tools.storage.locations import absolute, in_bucket, join, relative, resolved


@dataclass
class MoveReport:
    """Counts the files that were moved in the catalog."""

    files: int = 0
    restamped: int = 0  # the same, with another modification time
    different: int = 0  # left for the indexer


def move_archive(catalog: Catalog, old: str, new: str) -> MoveReport:
    """Tell the catalog that the files at `old` are now at `new`. Nothing changes unless they are all there."""
    old, parts = _find(catalog, old)
    new = resolved(new)
    if not storage_of(new).is_folder(new):
        raise ArchiveError(f"{new} is not a folder; move or copy the files first, since Seedloft never does")
    if new == old:
        raise RequestError(f"the catalog already has the files at {new}")
    report = MoveReport()
    missing = []
    stamps = {}

    def moved(path: str) -> str:
        return join(new, relative(path, old))

    for files in (files for part in parts for files in _pages_of_files(catalog, part)):
        places = {moved(join(each.file.root, each.file.path)): each for each in files if each.file.stamp != UNREAD}
        if new in places:
            raise RequestError(f"{old} is a file; name the folder that holds it")
        report.files += len(places)
        for path, (stamp, is_copy) in examine_copies(places).items():
            if stamp is None:
                missing.append(path)
            elif not is_copy:
                report.different += 1
            elif stamp != places[path].file.stamp:
                stamps[path] = (places[path].file.stamp, stamp)
    if missing:
        raise ArchiveError(
            f"{len(missing):,} of {report.files:,} files are not at {new}, such as {missing[0]}, so nothing was moved; "
            "copy them, or forget them with `seedloft archive remove`"
        )
    with catalog.writing() as db:
        if parts_at(db, old) != parts:
            raise ArchiveError(f"{old} was moved or removed in the catalog meanwhile")
        move_marks(db, old, new)
        relocate(db, {part: moved(part.path) for part in parts})
    _restamp(catalog, stamps)
    report.restamped = len(stamps)
    return report


def remove_archive(catalog: Catalog, path: str) -> int:
    """Forget the files at or below a path, and return their number. If it is cut short, run it again."""
    count = 0
    path, parts = _find(catalog, path)
    for part in parts:
        while True:
            with catalog.writing() as db:
                if not (found := files_of(db, part, limit=FILES_AT_ONCE)):
                    drop_if_empty(db, part.archive.id)
                    break
                replace_files(db, part.archive, dict.fromkeys(file.path for file in found))
            count += len(found)
    with catalog.writing() as db:
        forget_marks(db, path)
    refresh_extents(catalog)
    return count


def _find(catalog: Catalog, path: str) -> tuple[str, list[Subtree]]:
    """Return the path as the catalog spells it, and what the catalog has there.

    Links are resolved only as far as need be: the old place may be gone, or be a link to the new one by now.
    """
    location = absolute(path)
    spellings = [location]
    if not in_bucket(location):
        folder, name = os.path.split(location)
        spellings += [os.path.join(os.path.realpath(folder), name), os.path.realpath(location)]
    with catalog.reading() as db:
        for spelling in spellings:
            if parts := parts_at(db, spelling):
                return spelling, parts
    raise ArchiveError(f"the catalog has nothing at {location}; `seedloft archive list` shows what it has")


def _pages_of_files(catalog: Catalog, part: Subtree) -> Iterator[list[StoredFile]]:
    after = ""
    while True:
        with catalog.reading() as db:
            if not (paths := [file.path for file in files_of(db, part, after=after, limit=10_000)]):
                return
            stored = stored_files(db, part.archive, paths)
        yield [stored[path] for path in paths if path in stored]
        after = paths[-1]


def _restamp(catalog: Catalog, stamps: dict[str, tuple[Stamp, Stamp]]) -> None:
    """Give moved files their new stamps, in many short transactions.

    That is safe, since until a file has its new stamp, requests scan it for themselves.
    """
    for paths in in_lists(stamps, FILES_AT_ONCE):
        with catalog.writing() as db:
            by_archive = defaultdict(list)
            for archive in list_archives(db):
                for path in filter(archive.holds, paths):
                    by_archive[archive].append((relative(path, archive.root), *stamps[path]))
            for archive, rows in by_archive.items():
                restamp(db, archive, rows)
