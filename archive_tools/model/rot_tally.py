"""Tells a server of the rot that its requests work round, which no error would show it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_count = ContextVar[Callable[[int], None] | None]("rot_tally", default=None)


@contextmanager
def counting_blocks_from_copies(count: Callable[[int], None]) -> Iterator[None]:
    """Pass what this thread notes within the block on to `count`."""
    token = _count.set(count)
    try:
        yield
    finally:
        _count.reset(token)


def note_blocks_from_copy(blocks: int = 1) -> None:
    """Note that blocks failed their checksums and were taken from a sound copy."""
    if count := _count.get():
        count(blocks)
