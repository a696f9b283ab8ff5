"""Goes through the files under some paths on a disk, in the catalog's order, and holds no list of them.

Links are followed, but a folder that has two names is entered by one. That is its real name if it lies in an archive,
and otherwise that of the first link to it:

    /archive/2019    -> /disk2/2019     entered, unless /disk2 is an archive too
    /archive/current -> 2024            not entered, since /archive/2024 is
    /archive/old     -> /disk2/2019/XX  not entered, since it lies in what /archive/2019 leads to
"""

import os
import stat
from collections.abc import Callable, Collection, Container, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import NamedTuple

from archive_tools.catalog.columns import stored_path
from archive_tools.indexer.spool import Spool, in_order
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import PARTIAL_SUFFIX, Stamp
from archive_tools.storage.interface import storage_of

_NAMES_PER_STEP = 100
_NEVER_INDEXED = tuple(name + end for name in ("/.git", "/.hg", "/.svn", PARTIAL_SUFFIX) for end in ("", "/"))


class Skipped(NamedTuple):
    """Names a file or folder that the walk went past."""

    path: str
    fault: str | None = None  # why it could not be read; None if it was left out on purpose


@dataclass
class Walk:
    """Goes through the files at some places on a disk.

    Paths are relative to `root`. An *entry* is a path that ends with `/` if it is a folder's.
    """

    root: str
    archive_roots: Collection[str] = ()
    is_excluded: Callable[[str], bool] | None = None  # gets entries
    never_opened: Container[tuple[int, int]] = ()  # by device and inode
    on_folder: Callable[[str], None] = lambda folder: None  # gets the absolute path, before the folder is listed
    on_step: Callable[[], None] = lambda: None  # called all the time, so that a long walk can show life or be ended

    skipped: Spool[Skipped] = field(default_factory=Spool, init=False)
    linked: set[str] = field(default_factory=set, init=False)  # real paths of the archives' folders that links lead to

    def __post_init__(self) -> None:
        self._prefix = os.path.join(self.root, "")
        self._roots = {self.root, *self.archive_roots}
        self._followed: set[str] = set()  # real paths of the other folders that links lead to

    def files(self, places: Iterable[str] = ("",)) -> Iterator[tuple[str, Stamp]]:
        """Yield the files at or below these places, none of which may lie in another. An empty one is the root."""
        # Each level has the entries that are still to come, and the real path of their folder if they share one.
        levels: list[tuple[Iterator[str], str | None]] = [(in_order(self._starts(places), stored_path), None)]
        while levels:
            entries, real_parent = levels[-1]
            for entry in entries:
                self.on_step()
                path = entry.removesuffix("/")
                if self._is_left_out(entry):
                    self.skipped.append(Skipped(path))
                    continue
                try:
                    status = os.stat(self._prefix + path)
                    if stat.S_ISDIR(status.st_mode) and (real := self._claim(path, real_parent)):
                        levels.append((in_order(self._entries(path), stored_path), real))
                        break
                except OSError as error:
                    self._note_fault(path, error)
                    continue
                if stat.S_ISREG(status.st_mode) and (status.st_dev, status.st_ino) not in self.never_opened:
                    yield path, Stamp.of(status)
                else:
                    self.skipped.append(Skipped(path))
            else:
                levels.pop()

    def _starts(self, places: Iterable[str]) -> Iterator[str]:
        """Yield the entries of those places that a walk from the root would come to."""
        for place in places:
            names = place.split("/")
            if any(self._is_left_out("/".join(names[:depth]) + "/") for depth in range(1, len(names))):
                self.skipped.append(Skipped(place))
            elif place and os.path.isdir(self._prefix + place):
                yield place + "/"
            else:
                yield place

    def _entries(self, folder: str) -> Iterator[str]:
        prefix = folder + "/" if folder else ""
        absolute = self._prefix + folder if folder else self.root
        self.on_folder(absolute)
        with os.scandir(absolute) as listing:
            for number, found in enumerate(listing):
                if number % _NAMES_PER_STEP == 0:
                    self.on_step()
                try:
                    is_folder = found.is_dir()
                except OSError:  # `files` meets the same fault, and notes it
                    is_folder = False
                yield prefix + found.name + "/" if is_folder else prefix + found.name

    def _is_left_out(self, entry: str) -> bool:
        if is_never_indexed(entry):
            return True
        return bool(self.is_excluded and entry and self.is_excluded(entry))

    def _claim(self, folder: str, real_parent: str | None) -> str | None:
        """Return the folder's real path if it is to be entered by this name, and None if it has a better one."""
        absolute = self._prefix + folder
        if not folder:
            return os.path.realpath(absolute)
        is_link = os.path.islink(absolute)
        if is_link or real_parent is None:
            real = os.path.realpath(absolute)
        else:
            real = os.path.join(real_parent, os.path.basename(folder))
        # A link may lead into the middle of a tree. A plain folder can only be the top of one.
        tops = {real, *map(str, PurePath(real).parents)} if is_link else {real}
        if tops & self._roots:
            self.linked.add(real)
            return None
        if tops & self._followed:
            return None
        if is_link:
            self._followed.add(real)
        return real

    def _note_fault(self, path: str, error: OSError) -> None:
        if isinstance(error, FileNotFoundError) and os.path.islink(self._prefix + path):
            self.skipped.append(Skipped(path, "it is a link to something that is not there"))
        elif not isinstance(error, FileNotFoundError | NotADirectoryError):  # else it was deleted since it was listed
            self.skipped.append(Skipped(path, error.strerror or str(error)))


def is_never_indexed(entry: str) -> bool:
    """Tell whether this is a version-control folder, or an output that is still being written."""
    return ("/" + entry).endswith(_NEVER_INDEXED)


def has_entries(folder: str) -> bool:
    """Tell whether the folder holds anything, as the place of a disk that is not mounted does not."""
    try:
        return storage_of(folder).has_entries(folder)
    except ArchiveError:
        return False
