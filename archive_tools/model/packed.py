"""Provides a list that stays small in memory, since a clock that tears at every record makes a span of each."""

import pickle
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import TypeVar, overload

from archive_tools.model.deadline import check_time

_Item = TypeVar("_Item")

PER_PACK = 512
_FEW = 4  # items that are not worth a pack
_PACKS_KEPT_OPEN = 4


class PackedList(Sequence[_Item]):
    """Holds all but its last items pickled and compressed, which takes about a twentieth of the room.

    What comes out may be a copy of what went in, so items must not be changed or compared by identity.
    """

    def __init__(self, items: Iterable[_Item] = ()) -> None:
        self._packs: list[bytes] = []
        self._last: list[_Item] = []
        self._length = 0
        self.extend(items)

    def append(self, item: _Item) -> None:
        if not self._last and self._length % PER_PACK:  # it was sealed
            self._last = self._unpack(len(self._packs) - 1)
            self._packs.pop()
        self._last.append(item)
        self._length += 1
        if len(self._last) == PER_PACK:
            self._pack()

    def extend(self, items: Iterable[_Item]) -> None:
        for item in items:
            self.append(item)

    def seal(self) -> None:
        """Pack the last items too. This is for a list that is complete, and may be one of thousands."""
        if len(self._last) > _FEW:
            self._pack()

    def reader(self) -> Callable[[int], _Item]:
        """Return a function that gives the item at an index, and is quick for indexes near those it was just given."""
        if not self._packs:
            return self._last.__getitem__
        unpack = lru_cache(_PACKS_KEPT_OPEN)(self._unpack)
        return lambda index: unpack(index // PER_PACK)[index % PER_PACK]

    def _pack(self) -> None:
        check_time()
        self._packs.append(zlib.compress(pickle.dumps(self._last), 1))
        self._last = []

    def _unpack(self, number: int) -> list[_Item]:
        if number == len(self._packs):
            return self._last
        check_time()
        items: list[_Item] = pickle.loads(zlib.decompress(self._packs[number]))
        return items

    def __iter__(self) -> Iterator[_Item]:
        for number in range(len(self._packs) + 1):
            yield from self._unpack(number)

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> _Item: ...

    @overload
    def __getitem__(self, index: slice) -> list[_Item]: ...

    def __getitem__(self, index: int | slice) -> _Item | list[_Item]:
        indexes = range(self._length)
        if isinstance(index, slice):
            return list(map(self.reader(), indexes[index]))
        return self.reader()(indexes[index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PackedList | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"PackedList({list(self)})"
