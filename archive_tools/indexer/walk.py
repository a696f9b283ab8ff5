"""Lists the files under some paths."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from archive_tools.catalog.archives import is_within
from archive_tools.model.files import PARTIAL_SUFFIX, Stamp

_VERSION_CONTROL = (".git", ".hg", ".svn")


@dataclass
class FoundFiles:
    """Paths are relative to the archive's root."""

    files: dict[str, Stamp] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)  # folders and broken links, with the cause


def walk(root: str, places: Sequence[str], is_ignored: Callable[[str], bool]) -> FoundFiles:
    """Follows links, and enters no folder twice. `is_ignored` gets each absolute path."""
    listing = FoundFiles()
    entered: set[tuple[int, int]] = set()
    # Links wait until the real folders are done, so a folder with two names keeps its real one.
    waiting, links = list(places), list[str]()
    while waiting or links:
        path = (waiting or links).pop()
        full = os.path.join(root, path) if path else root
        if path.endswith(PARTIAL_SUFFIX) or is_ignored(full):
            continue
        try:
            status = os.stat(full)
            if stat.S_ISREG(status.st_mode):
                listing.files[path] = Stamp.of(status)
            elif stat.S_ISDIR(status.st_mode) and (status.st_dev, status.st_ino) not in entered:
                entered.add((status.st_dev, status.st_ino))
                prefix = path + "/" if path else ""
                with os.scandir(full) as entries:
                    for entry in sorted(entries, key=lambda entry: entry.name, reverse=True):
                        if entry.name not in _VERSION_CONTROL:
                            (links if entry.is_symlink() else waiting).append(prefix + entry.name)
        except OSError as error:
            if os.path.islink(full) and isinstance(error, FileNotFoundError):
                listing.unreadable[path] = "it is a link to something that is not there"
            elif not isinstance(error, FileNotFoundError | NotADirectoryError):  # else deleted since it was listed
                listing.unreadable[path] = error.strerror or str(error)
    return listing


def places_of(root: str, paths: Iterable[str]) -> Iterator[str]:
    """Absolute paths by the names under which a walk of the whole root would meet them, if it would."""
    real = cache(os.path.realpath)
    for path in paths:
        folder, name = (path, "") if os.path.isdir(path) else os.path.split(path)
        place = os.path.relpath(os.path.join(real(folder), name) if is_within(real(folder), root) else path, root)
        if not any(part in _VERSION_CONTROL for part in place.split("/")):
            yield place


def has_entries(folder: str) -> bool:
    """False for the place of a disk that is not mounted."""
    try:
        with os.scandir(folder) as entries:
            return any(entries)
    except OSError:
        return False
