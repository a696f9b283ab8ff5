"""Compares the files that a walk finds with the catalog. Both come in one order, so neither is held in memory."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.columns import stored_path
from archive_tools.catalog.known_files import KnownFile
from archive_tools.indexer.spool import Spool, in_order
from archive_tools.indexer.walk import Skipped
from archive_tools.model.files import UNREAD, Stamp
from archive_tools.storage.interface import storage_of
from archive_tools.storage.locations import is_within

_END = ("", None)  # of the walk


class Compared(NamedTuple):
    """Holds a file's stamp as the walk found it, and as the catalog has it."""

    path: str
    found: Stamp | None  # None if the walk did not come to it
    known: Stamp | None  # None if the catalog lacks it
    is_suspect: bool = False  # it is to be read even if its stamp is unchanged


class Due(NamedTuple):
    """Names a file that is to be read."""

    path: str
    size: int
    known: Stamp | None


class Gone(NamedTuple):
    """Names a file that is to be forgotten."""

    path: str
    known: Stamp
    is_left_out: bool = False  # it may well be there, but is not to be indexed


@dataclass
class Survey:
    """Holds how the files at some places of an archive differ from the catalog. Paths are relative to the root."""

    archive: Archive
    skipped: Spool[Skipped]
    began: int = field(default_factory=time.time_ns)
    found: int = 0  # files that the walk came to
    known: int = 0  # files in the catalog
    due: int = 0
    due_size: int = 0
    changed: Spool[Due] = field(default_factory=Spool)  # perhaps only appended to
    likely_metadata: Spool[Due] = field(default_factory=Spool)  # these and `others` are to be scanned whole
    others: Spool[Due] = field(default_factory=Spool)
    missing: Spool[Gone] = field(default_factory=Spool)  # not found, and so perhaps gone

    def add(self, files: Iterable[Compared], *, rescan: bool) -> None:
        """Count the files, and put each that is not as the catalog has it in its spool."""
        can_grow = storage_of(self.archive.root).is_local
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
            if rescan or not can_grow or known in (None, UNREAD, found):
                self.scan_whole(Due(path, found.size, known))
            else:
                self.changed.append(Due(path, found.size, known))

    def scan_whole(self, file: Due) -> None:
        if may_be_metadata(file.path):
            self.likely_metadata.append(file)
        else:
            self.others.append(file)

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


def compare(found: Iterable[tuple[str, Stamp]], known: Iterable[KnownFile]) -> Iterator[Compared]:
    """Pair the files of a walk with those in the catalog. Both must be in the order of `stored_path`."""
    walked = iter(found)
    path, stamp = next(walked, _END)
    for known_path, size, modified, etag, is_suspect in known:
        while stamp and path != known_path and stored_path(path) < stored_path(known_path):
            yield Compared(path, stamp, None)
            path, stamp = next(walked, _END)
        stored = (size, modified, etag or "")
        if stamp and path == known_path:
            yield Compared(path, stamp, stamp if stamp == stored else Stamp(*stored), bool(is_suspect))
            path, stamp = next(walked, _END)
        else:
            yield Compared(known_path, None, Stamp(*stored))
    while stamp:
        yield Compared(path, stamp, None)
        path, stamp = next(walked, _END)


def may_be_metadata(path: str) -> bool:
    """Guess from a file's name whether it holds metadata. Opening each twice would slow small files down."""
    lower = path.lower()
    return "xml" in lower or "meta" in lower
