"""Computes with sets of time windows.

A window includes both its ends, and a set is a sorted list of disjoint windows.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple


class Window(NamedTuple):
    start: int
    end: int

    @classmethod
    def of(cls, start: int | None, end: int | None) -> "Window":
        """Make a window, in which None is an open end."""
        return cls(ALWAYS.start if start is None else start, ALWAYS.end if end is None else end)


ALWAYS = Window(-(10**21), 10**21)  # wider than the years 1 to 9999
_START, _END = itemgetter(0), itemgetter(1)


def union(windows: Iterable[Window], *, bridge: int = 1) -> list[Window]:
    """Join windows that overlap, or where one starts at most `bridge` after another ends."""
    joined: list[Window] = []
    for window in sorted(windows):
        if joined and window.start - joined[-1].end <= bridge:
            joined[-1] = Window(joined[-1].start, max(joined[-1].end, window.end))
        else:
            joined.append(window)
    return joined


def touching(windows: Sequence[Window], start: int, end: int) -> Sequence[Window]:
    """Return the members of a set that share an instant with `start` to `end`."""
    return windows[bisect_left(windows, start, key=_END) : bisect_right(windows, end, key=_START)]


def clip(windows: Sequence[Window], start: int, end: int) -> list[Window]:
    """Return the parts of a set that lie from `start` to `end`."""
    return [Window(max(window.start, start), min(window.end, end)) for window in touching(windows, start, end)]


def subtract(windows: Sequence[Window], holes: Sequence[Window]) -> list[Window]:
    """Return the parts of a set that lie outside the set of `holes`."""
    left = []
    for start, end in windows:
        for hole in touching(holes, start, end):
            if hole.start > start:
                left.append(Window(start, hole.start - 1))
            start = hole.end + 1
        if start <= end:
            left.append(Window(start, end))
    return left


def hull(windows: Iterable[Window]) -> Window:
    """Return the shortest window that holds all of these."""
    starts, ends = zip(*windows, strict=True)
    return Window(min(starts), max(ends))
