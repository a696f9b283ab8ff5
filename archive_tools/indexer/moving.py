"""Tells the catalog that files have moved, or makes it forget them. The files themselves are only read."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from archive_tools.catalog.archives import list_archives
from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.first_index import forget_marks, move_marks
from archive_tools.catalog.relocation import Subtree, drop_if_empty, files_of, parts_at, relocate, restamp
from archive_tools.catalog.store import replace_files
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.indexer.spool import in_lists
from archive_tools.indexer.storing import FILES_AT_ONCE, stamp_of
from archive_tools.model.errors import ArchiveError, RequestError
from archive_tools.model.files import UNREAD, IndexedFile, Stamp
from archive_tools.model.time import SECOND

_TIME_STEPS = (100, 1000, 10**6, 10**7, SECOND, 2 * SECOND)  # in which file systems and copying tools keep times


@dataclass
class MoveReport:
    files: int = 0
    restamped: int = 0  # the same, with another modification time
    different: int = 0  # left for the indexer


def move_archive(catalog: Catalog, old: str, new: str) -> MoveReport:
    """Changes nothing unless every file is at its new place."""
    old, parts = _find(catalog, old)
    if not os.path.isdir(new := os.path.realpath(new)):
        raise ArchiveError(f"{new} is not a folder; move or copy the files first, since Seedloft never does")
    if new == old:
        raise RequestError(f"the catalog already has the files at {new}")
    report, missing, times = MoveReport(), [], {}

    def moved(path: str) -> str:
        return os.path.normpath(os.path.join(new, os.path.relpath(path, old)))

    for file in (file for part in parts for file in _files(catalog, part)):
        path = moved(os.path.join(file.root, file.path))
        if file.stamp == UNREAD:
            continue
        if path == new:
            raise RequestError(f"{old} is a file; name the folder that holds it")
        report.files += 1
        if not (stamp := stamp_of(path)):
            missing.append(path)
        elif stamp != file.stamp and _is_copy(file, path, stamp):
            times[path] = (file.stamp, stamp.modified)
        else:
            report.different += stamp != file.stamp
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
    _restamp(catalog, times)
    report.restamped = len(times)
    return report


def remove_archive(catalog: Catalog, path: str) -> int:
    """Returns the number of files forgotten. If it is interrupted, running it again does the rest."""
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
    """Links are resolved only as far as need be: the old place may be gone, or be a link to the new one by now."""
    folder, name = os.path.split(absolute := os.path.abspath(path))
    with catalog.reading() as db:
        for spelling in (absolute, os.path.join(os.path.realpath(folder), name), os.path.realpath(absolute)):
            if parts := parts_at(db, spelling):
                return spelling, parts
    raise ArchiveError(f"the catalog has nothing at {absolute}; `seedloft archive list` shows what it has")


def _files(catalog: Catalog, part: Subtree) -> Iterator[IndexedFile]:
    after = ""
    while True:
        with catalog.reading() as db:
            if not (found := files_of(db, part, after=after, limit=10_000)):
                return
        yield from found
        after = found[-1].path


def _is_copy(file: IndexedFile, path: str, stamp: Stamp) -> bool:
    """A time that was merely rounded vouches for the file; otherwise its checksum must."""
    if stamp.size != file.stamp.size:
        return False
    if any(stamp.modified % step == 0 and abs(stamp.modified - file.stamp.modified) < step for step in _TIME_STEPS):
        return True
    with ArchiveFile(path) as opened:
        return opened.checksum() == file.checksum


def _restamp(catalog: Catalog, times: dict[str, tuple[Stamp, int]]) -> None:
    """Until a file has its new time, requests scan it for themselves, so this can take its turns."""
    for paths in in_lists(times, FILES_AT_ONCE):
        with catalog.writing() as db:
            by_archive = defaultdict(list)
            for archive in list_archives(db):
                for path in filter(archive.holds, paths):
                    by_archive[archive].append((os.path.relpath(path, archive.root), *times[path]))
            for archive, rows in by_archive.items():
                restamp(db, archive, rows)
