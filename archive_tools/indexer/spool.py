"""Keeps lists that may be as long as the archive in temporary files."""

import heapq
import pickle
import tempfile
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Generic, TypeVar

from archive_tools.model.errors import SeedloftError

Item = TypeVar("Item")

_IN_MEMORY = 2**18  # bytes of a spool that need no file
_LENGTH_BYTES = 4
_SORTED_AT_ONCE = 50_000


class Spool(Generic[Item]):
    """A spool is a list that can only be added to and gone through. It holds `per_pack` items at a time as objects."""

    def __init__(self, items: Iterable[Item] = (), per_pack: int = 512) -> None:
        self._per_pack = per_pack
        self._file: IO[bytes] | None = None
        self._packs = 0
        self._size = 0
        self._last: list[Item] = []
        for item in items:
            self.append(item)

    def append(self, item: Item) -> None:
        if len(self._last) == self._per_pack:
            self._write_pack()
        self._last.append(item)

    def __len__(self) -> int:
        return self._packs * self._per_pack + len(self._last)

    def __iter__(self) -> Iterator[Item]:
        offset = 0
        while self._file and offset < self._size:
            with _naming_the_folder():
                self._file.seek(offset)
                pack = self._file.read(int.from_bytes(self._file.read(_LENGTH_BYTES)))
            offset += _LENGTH_BYTES + len(pack)
            yield from pickle.loads(zlib.decompress(pack))
        yield from self._last

    def _write_pack(self) -> None:
        if self._file is None:
            self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        pack = zlib.compress(pickle.dumps(self._last), 1)  # neighbouring paths have most of their bytes in common
        with _naming_the_folder():
            self._file.seek(self._size)
            self._size += self._file.write(len(pack).to_bytes(_LENGTH_BYTES) + pack)
            self._file.flush()
        self._packs += 1
        self._last = []


def in_order(items: Iterable[Item], key: Callable[[Item], str]) -> Iterator[Item]:
    """Sort any number of items. All of them have been taken when this returns."""
    runs: list[Iterable[Item]] = []
    for run in in_lists(items, _SORTED_AT_ONCE):
        run.sort(key=key)
        runs.append(Spool(run) if len(run) == _SORTED_AT_ONCE else run)
    return iter(heapq.merge(*runs, key=key))


def in_lists(items: Iterable[Item], length: int) -> Iterator[list[Item]]:
    """Yield the items in lists of this length. The last may be shorter."""
    remaining = iter(items)
    while part := list(islice(remaining, length)):
        yield part


@contextmanager
def _naming_the_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SeedloftError(
            f"the indexer cannot keep its list of files in {tempfile.tempdir or 'a temporary folder'}: "
            f"{error.strerror}; set TMPDIR to a folder that it may write to, and that has room"
        ) from error
