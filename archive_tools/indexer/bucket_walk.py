"""Goes through the objects under a prefix, in the catalog's order. It is to a bucket what `walk.py` is to a disk.

The listing is taken to its end, into spools, before the first object is yielded. So one that fails has changed
nothing, and the order does not depend on the server's.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby

from archive_tools.catalog.columns import stored_path
from archive_tools.indexer.spool import Spool, in_order
from archive_tools.indexer.walk import Skipped, is_never_indexed
from archive_tools.model.files import Stamp
from archive_tools.storage.bucket import BUCKETS
from archive_tools.storage.key_patterns import LAST_NAME, KeyPattern, split_version
from archive_tools.storage.locations import join

_Object = tuple[str, Stamp]


@dataclass
class BucketWalk:
    """Goes through the objects at some places in a bucket. Paths are relative to `root`."""

    root: str
    is_excluded: Callable[[str], bool] | None = None  # gets paths, which end with `/` if they are folders'
    pattern: str = ""  # for the paths below each place
    is_one_object: bool = False  # each place is a key, and not a prefix
    on_step: Callable[[], None] = lambda: None

    matched: int = field(default=0, init=False)  # objects, also those that were then left out
    # As `Walk` has them. A bucket has no links, and no folder that alone cannot be listed.
    skipped: Spool[Skipped] = field(default_factory=Spool, init=False)
    linked: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        self._pattern = KeyPattern(self.pattern)
        self._excluded_folder = lru_cache(maxsize=64)(self._find_excluded_folder)

    def files(self, places: Iterable[str] = ("",)) -> Iterator[_Object]:
        """Return the objects at or below these places. Empty ones, such as the markers of folders, are left out."""
        found = (each for place in places for each in self._list(place))
        current = _highest_versions((path, stamp) for path, stamp in found if not self._is_left_out(path))
        return in_order(self._with_bytes(current), _catalog_order)

    def _list(self, place: str) -> Iterator[_Object]:
        """Yield the objects at or below one place that match the pattern, in the server's order."""
        prefix = place + "/" if place else ""

        def skip_to(path: str) -> str:
            folder = self._excluded_folder(os.path.dirname(prefix + path))
            if folder is None:
                return self._pattern.skip_to(path)
            return folder[len(prefix) :] + LAST_NAME

        if self.is_one_object:
            if stamp := BUCKETS.stamp(join(self.root, place)):
                self.matched += 1
                yield place, stamp
            return
        for path, stamp in BUCKETS.files(join(self.root, place), skip_to):
            self.on_step()
            if self._pattern.matches(path):
                self.matched += 1
                yield prefix + path, stamp

    def _with_bytes(self, objects: Iterable[_Object]) -> Iterator[_Object]:
        for path, stamp in objects:
            self.on_step()
            if stamp.size:
                yield path, stamp

    def _is_left_out(self, path: str) -> bool:
        return self._is_unwanted(path) or self._excluded_folder(os.path.dirname(path)) is not None

    def _find_excluded_folder(self, folder: str) -> str | None:
        """Return the outermost folder that is left out, with its `/`, among this one and those above it."""
        if not folder:
            return None
        entry = ""
        for name in folder.split("/"):
            entry += name + "/"
            if self._is_unwanted(entry):
                return entry
        return None

    def _is_unwanted(self, entry: str) -> bool:
        if is_never_indexed(entry):
            return True
        if self.is_excluded is None:
            return False
        unversioned, _ = split_version(entry)
        return self.is_excluded(entry) or self.is_excluded(unversioned)


def _catalog_order(each: _Object) -> str:
    path, _ = each
    return stored_path(path)


def _highest_versions(objects: Iterable[_Object]) -> Iterator[_Object]:
    """Keep, of `NAME`, `NAME#2` and `NAME#10`, only the last. Other keys may lie between them in a listing."""

    def name(each: _Object) -> str:
        path, _ = each
        unversioned, _ = split_version(path)
        return unversioned

    def rank(each: _Object) -> tuple[int, int]:
        path, stamp = each
        _, version = split_version(path)
        return version, stamp.size  # the size tells an object from a folder's marker of the same name

    for _, versions in groupby(in_order(objects, name), name):
        yield max(versions, key=rank)
