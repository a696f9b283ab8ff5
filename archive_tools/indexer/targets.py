"""Works out what the indexer is asked to index: a folder or a file, on a disk or in a bucket, or a pattern of keys."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from archive_tools.model.errors import ArchiveError
from archive_tools.storage.interface import storage_of
from archive_tools.storage.key_patterns import KeyPattern, split_pattern, split_version
from archive_tools.storage.locations import absolute, in_bucket, is_within, join, relative

HOW_TO_FORGET = "Nothing was forgotten; to forget them, use `seedloft archive remove`"

_compiled = lru_cache(maxsize=256)(KeyPattern)


class Target(NamedTuple):
    """A target is one folder, file or pattern of keys that was named to the indexer."""

    location: str  # absolute
    is_folder: bool = True
    pattern: str = ""  # if set, only the objects below the location that match it are meant

    @property
    def name(self) -> str:
        return join(self.location, self.pattern)

    @property
    def folder(self) -> str:
        """Return the folder that becomes an archive, unless one holds it already."""
        return self.location if self.is_folder else os.path.dirname(self.location)

    def holds(self, location: str) -> bool:
        """Tell whether a run on this target would look at the file."""
        if not is_within(location, self.location):
            return False
        return not self.pattern or _compiled(self.pattern).matches(relative(location, self.location))


def held_by_any(targets: Sequence[Target]) -> Callable[[str], bool]:
    """Return a function that tells whether any target holds a file. It is quick for thousands without a pattern."""
    folders = tuple(os.path.join(target.location, "") for target in targets if not target.pattern)
    patterns = [target for target in targets if target.pattern]
    return lambda location: f"{location}/".startswith(folders) or any(each.holds(location) for each in patterns)


def find_target(path: str | os.PathLike[str] | Target) -> Target:
    """Look at what a user has named, and raise ArchiveError if it is not there."""
    if isinstance(path, Target):
        return path
    path = os.fspath(path)
    if not in_bucket(path):
        found = existing_path(path)
        return Target(found, os.path.isdir(found))
    location, pattern = split_pattern(absolute(path))
    storage = storage_of(location)
    if storage.is_folder(location):
        return Target(location, pattern=pattern)
    if not pattern and not path.endswith("/") and storage.stamp(location):
        name, version = split_version(location)
        if version >= 0:  # all versions are looked at, or an earlier one would stay and be served beside this one
            return Target(os.path.dirname(name), pattern=os.path.basename(name))
        return Target(location, is_folder=False)
    raise ArchiveError(
        f"{path} cannot be indexed: no object is at or below {location}. Check its spelling; for keys that only begin "
        "so, add `*`. Nothing was forgotten; to forget objects that are gone, use `seedloft archive remove`"
    )


def existing_path(path: str | os.PathLike[str]) -> str:
    """Return the absolute path on a disk. A folder's links are resolved, so that one archive has one name."""
    try:
        os.stat(path)
    except OSError as error:
        raise ArchiveError(f"{os.fspath(path)} cannot be indexed: {error.strerror}") from None
    folder, name = os.path.split(os.path.abspath(path))
    return os.path.realpath(path) if os.path.isdir(path) else os.path.join(os.path.realpath(folder), name)


def outermost(paths: Iterable[str]) -> list[str]:
    """Sort the paths, and leave out those that lie in another."""
    kept: list[str] = []
    for path in sorted(set(paths), key=lambda path: path.split("/")):
        if not kept or not is_within(path, kept[-1]):
            kept.append(path)
    return kept


def outermost_targets(targets: Iterable[Target]) -> list[Target]:
    """Sort the targets, and leave out those that lie in another. Patterns that remain may overlap."""
    kept: list[Target] = []
    whole = None  # the last that was kept and has no pattern
    for target in sorted(set(targets), key=lambda each: (each.location.split("/"), each.pattern, not each.is_folder)):
        if whole is None or not is_within(target.location, whole.location):
            kept.append(target)
            if not target.pattern:
                whole = target
    return kept
