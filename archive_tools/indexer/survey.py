"""Compares the files on disk with the catalog. Both come in one order, so neither is held in memory."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from archive_tools.catalog.archives import Archive, is_within
from archive_tools.catalog.columns import stored_path
from archive_tools.catalog.known_files import KnownFile
from archive_tools.indexer.spool import Spool, in_order
from archive_tools.indexer.walk import Skipped
from archive_tools.model.files import UNREAD, Stamp

_END = ("", None)  # of the walk


class Compared(NamedTuple):
    path: str
    found: Stamp | None  # None if the walk did not come to it
    known: Stamp | None  # None if the catalog lacks it
    is_suspect: bool = False  # it is to be read even if its stamp is unchanged


class Due(NamedTuple):
    """A file that is to be read."""

    path: str
    size: int
    known: Stamp | None


class Gone(NamedTuple):
    """A file that is to be forgotten."""

    path: str
    known: Stamp
    is_left_out: bool = False  # it may well be there, but is not to be indexed


@dataclass
class Survey:
    """How the files at some places of an archive differ from the catalog. Paths are relative to the root."""

    archive: Archive
    skipped: Spool[Skipped]
    found: int = 0  # files on disk
    known: int = 0  # files in the catalog
    due: int = 0
    due_size: int = 0
    changed: Spool[Due] = field(default_factory=Spool)  # perhaps only appended to
    likely_metadata: Spool[Due] = field(default_factory=Spool)  # these and `others` are to be scanned whole
    others: Spool[Due] = field(default_factory=Spool)
    missing: Spool[Gone] = field(default_factory=Spool)  # not found, and so perhaps gone

    def add(self, files: Iterable[Compared], *, rescan: bool) -> None:
        for path, found, known, is_suspect in files:
            if known:
                self.known += 1
                if not found:
                    self.missing.append(Gone(path, known))
            if not found:
                continue
            self.found += 1
            if found == known and not is_suspect and not rescan:
                continue
            self.due += 1
            self.due_size += found.size
            if rescan or known in (None, UNREAD, found):
                self.scan_whole(Due(path, found.size, known))
            else:
                self.changed.append(Due(path, found.size, known))

    def scan_whole(self, file: Due) -> None:
        (self.likely_metadata if may_be_metadata(file.path) else self.others).append(file)

    def gone(self) -> Iterator[Gone]:
        """Yield the missing files, except those at or below what could not be read, which are not known to be gone."""
        if not self.missing:
            return
        both: Iterable[Skipped | Gone] = chain(self.skipped, self.missing)
        skipped = None
        # In this order, what lies in a folder comes straight after it.
        for each in in_order(both, lambda each: each.path.replace("/", "\0")):
            if isinstance(each, Skipped):
                skipped = each
            elif skipped is None or not (skipped.path == "" or is_within(each.path, skipped.path)):
                yield each
            elif not skipped.fault:
                yield each._replace(is_left_out=True)


def compare(found: Iterable[tuple[str, os.stat_result]], known: Iterable[KnownFile]) -> Iterator[Compared]:
    """Pair the files on disk with those in the catalog. Both must be in the order of `stored_path`."""
    on_disk = iter(found)
    path, status = next(on_disk, _END)
    for known_path, size, modified, is_suspect in known:
        while status and path != known_path and stored_path(path) < stored_path(known_path):
            yield Compared(path, Stamp.of(status), None)
            path, status = next(on_disk, _END)
        stamp = Stamp(size, modified)
        if status and path == known_path:
            is_unchanged = status.st_size == size and status.st_mtime_ns == modified
            yield Compared(path, stamp if is_unchanged else Stamp.of(status), stamp, bool(is_suspect))
            path, status = next(on_disk, _END)
        else:
            yield Compared(known_path, None, stamp)
    while status:
        yield Compared(path, Stamp.of(status), None)
        path, status = next(on_disk, _END)


def may_be_metadata(path: str) -> bool:
    """Judge by the name, since opening every file twice would slow an archive of small files."""
    lower = path.lower()
    return "xml" in lower or "meta" in lower


def place_in(archive: Archive, path: str) -> str:
    """Return an absolute path in the archive relative to its root, for which it is empty."""
    return "" if path == archive.root else path.removeprefix(os.path.join(archive.root, ""))
