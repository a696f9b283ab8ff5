"""Matches wildcards in a location's key, which narrow a large bucket: `s3://bucket/continuous/2022/*/CIGMR*`.

They work as in a shell: `*`, `?` and `[1-5]` stay within one name, and a folder that matches brings all that it holds.
"""

import fnmatch
import re

from archive_tools.model.errors import RequestError
from archive_tools.storage.locations import in_bucket

LAST_NAME = "\U0010ffff"  # sorts after every other

_WILDCARD = re.compile(r"[*?\[]")
_VERSIONED = re.compile(r"(.*[^/])#([0-9]+)", re.DOTALL)


def split_pattern(location: str) -> tuple[str, str]:
    """Return the folder above the first wildcard, and the pattern below it. On a disk, the shell has done this."""
    if not in_bucket(location) or not (wildcard := _WILDCARD.search(location)):
        return location, ""
    slash = location.rindex("/", 0, wildcard.start())
    folder, pattern = location[:slash], location[slash + 1 :]
    if "**" in pattern:
        raise RequestError(f"{location} has `**`; write one `*` for each folder, as in s3://bucket/2022/*/CIGMR*")
    return folder, pattern


def split_version(path: str) -> tuple[str, int]:
    """Split EarthScope's `NAME#N`. A name without a number comes before all its versions."""
    if "#" in path and (match := _VERSIONED.fullmatch(path)):
        name, version = match.groups()
        return name, int(version)
    return path, -1


class KeyPattern:
    """Matches paths that are relative to the folder that `split_pattern` gave. An empty pattern matches all."""

    def __init__(self, pattern: str) -> None:
        self._parts = pattern.split("/") if pattern else []
        self._matchers = [re.compile(fnmatch.translate(part)).match for part in self._parts]

    def matches(self, path: str) -> bool:
        """Tell whether the pattern takes in this file, by its name with or without a version."""
        if not self._parts:
            return True
        unversioned, _ = split_version(path)
        return self._first_mismatch(path) is None or self._first_mismatch(unversioned) is None

    def skip_to(self, path: str) -> str:
        """Return a path up to which nothing after this one matches, so that a listing can go on from there.

        With the pattern `*/CIGMR*`:

            002/AZBZN.ms  ->  002/CIGMQ and LAST_NAME    what matches is still to come
            002/CIGMR.ms  ->  the same path              more may follow at once
            002/CIGOR.ms  ->  002/ and LAST_NAME         nothing else in this folder can match
        """
        names = path.split("/")
        depth = self._first_mismatch(path)
        if depth is None or depth == len(names):
            return path
        parent = "".join(name + "/" for name in names[:depth])
        rest = path.removeprefix(parent)
        start = _WILDCARD.split(self._parts[depth])[0]  # of every name that matches here
        if rest < start:
            return max(path, parent + _just_before(start))
        if not rest.startswith(start):
            return parent + LAST_NAME
        if "/" in rest:
            return f"{parent}{names[depth]}/{LAST_NAME}"
        return path

    def _first_mismatch(self, path: str) -> int | None:
        """Return the depth of the first name that does not match or is missing, or None if all match."""
        names = path.split("/")
        for depth, match in enumerate(self._matchers):
            if depth == len(names) or not match(names[depth]):
                return depth
        return None


def _just_before(name: str) -> str:
    """Return a name that sorts a little before this one, and that the client accepts as one."""
    stem, last = name[:-1], name[-1]
    if last.isalnum() and last != "0":  # before `0` comes `/`
        return stem + chr(ord(last) - 1) + LAST_NAME
    return stem
