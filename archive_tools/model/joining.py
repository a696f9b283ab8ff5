"""Joins a stream's spans into series one span at a time, so that no number of spans can fill the memory.

Spans must come in order. Both joiners give each series as the times of a span, whose rate is that of its last part.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from heapq import heapify, heappop, heappush
from math import ceil, floor
from operator import itemgetter
from typing import Final

from archive_tools.model.time import SECOND

# Start, end, rate, publication version and time of indexing. A plain tuple, because a stream can have millions.
SpanTimes = tuple[int, int, float, int, int]
_START: Final = 0  # places in that tuple
_END: Final = 1
_UPDATED: Final = 4
_dates = itemgetter(_START, _END)

_FOREVER = 2**64
_MOST_UNDECIDED = 1000  # spans that have ended, and are held because their series depend on what comes later


def period(rate: float) -> float:
    """Return the period in nanoseconds. A damaged header can give any rate, so this stops at the span of all times."""
    return min(SECOND / rate, _FOREVER) if rate else 0


@lru_cache(1024)
def due_after(rate: float) -> tuple[int, int]:
    """Return the least and most time from one sample to the next of a series. Records of rate 0 come at any time."""
    if not rate:
        return -_FOREVER, _FOREVER
    return max(ceil(period(rate) / 2), 1), floor(period(rate) * 1.5)


@dataclass
class Merger:
    """Ends a series only at a gap, and a gap of at most `bridge` nanoseconds is none."""

    bridge: int = 0
    current: SpanTimes | None = None

    def add(self, span: SpanTimes) -> Sequence[SpanTimes]:
        """Take the next span, and return the series that a gap before it has ended."""
        start, end, rate, _, updated = span
        ended = self.advance(start)
        if self.current is None:
            self.current = span
            return ended
        first, last, last_rate, quality, last_update = self.current
        if end > last:
            last, last_rate = end, rate
        self.current = (first, last, last_rate, quality, max(last_update, updated))
        return ()

    def advance(self, now: int) -> Sequence[SpanTimes]:
        """Return the series that have ended, given that no span is still to come which starts before `now`."""
        ended = self.current
        if ended is None or now <= _deadline(ended) or now <= ended[_END] + self.bridge:
            return ()
        self.current = None
        return (ended,)

    def overlap(self, span: SpanTimes) -> SpanTimes | None:
        """Return the part of the next span that is there already."""
        if self.current is None:
            return None
        _, last, last_rate, _, _ = self.current
        start, end, rate, quality, updated = span
        soonest, _ = due_after(last_rate)
        if start - last >= soonest:
            return None
        return min(start, last), min(end, last), rate, quality, updated

    def unfinished(self) -> Sequence[SpanTimes]:
        """Return the series that are left if no more spans come."""
        return (self.current,) if self.current else ()

    @property
    def earliest_start(self) -> int:
        """Return the start of the series that has not been returned yet, or the far future if there is none."""
        return self.current[_START] if self.current else _FOREVER


@dataclass
class Chainer:
    """Joins only spans that continue one another, so overlapping data are series of their own.

    Where copies offer a series several ways on, it takes the one that leads furthest, so no copy can cut it short:

        spans:   0-9   10-14   10-19   20-29
        series:  0-29 and 10-14

    Spans are held until that is decided, which it is once all that can still be continued end together.
    """

    held: list[SpanTimes] = field(default_factory=list)
    deadlines: list[int] = field(default_factory=list)  # a heap: until when each held span can be continued, if it can
    last_deadline: int = -_FOREVER

    def add(self, span: SpanTimes) -> Sequence[SpanTimes]:
        """Take the next span, and return the series that are now known to have ended."""
        ended = self.advance(span[_START])
        deadline = _deadline(span)
        self.held.append(span)
        heappush(self.deadlines, deadline)
        self.last_deadline = max(self.last_deadline, deadline)
        return ended

    def advance(self, now: int) -> Sequence[SpanTimes]:
        """Return the series that have ended, given that no span is still to come which starts before `now`."""
        deadlines = self.deadlines
        while deadlines and deadlines[0] < now:
            heappop(deadlines)
        past = len(self.held) - len(deadlines)
        is_decided = not deadlines or deadlines[0] == self.last_deadline
        if past and (is_decided or past > _MOST_UNDECIDED):
            return self._release(now)
        return ()

    def unfinished(self) -> Sequence[SpanTimes]:
        """Return the series that are left if no more spans come."""
        return _once_each(_chains(self.held))

    @property
    def earliest_start(self) -> int:
        """Return the earliest start among the held spans, or the far future if there are none."""
        return self.held[0][_START] if self.held else _FOREVER

    def _release(self, now: int) -> Sequence[SpanTimes]:
        """Chain the held spans. Keep the series that may go on, and any copy of one, and return the others."""
        series = _chains(self.held)
        going_on = {_dates(each) for each in series if _deadline(each) >= now}
        self.held = sorted(each for each in series if _dates(each) in going_on)
        self.deadlines = [_deadline(each) for each in self.held]
        heapify(self.deadlines)
        return _once_each([each for each in series if _dates(each) not in going_on])


def _deadline(span: SpanTimes) -> int:
    """Return the latest time at which another span can start and still continue this one."""
    _, end, rate, _, _ = span
    _, latest = due_after(rate)
    return end + latest


def _once_each(series: Sequence[SpanTimes]) -> Sequence[SpanTimes]:
    """Drop copies: of the series with one start and end, keep the one that was updated last."""
    if len(series) < 2:
        return series
    return list({_dates(each): each for each in sorted(series, key=itemgetter(_UPDATED))}.values())


def _chains(spans: Sequence[SpanTimes]) -> Sequence[SpanTimes]:
    """Split spans into series that each lead as far as they can."""
    if len(spans) < 2:
        return spans
    starts = [span[_START] for span in spans]
    ways_on = []  # for each span, the indexes of those that continue it
    for _, end, rate, _, _ in spans:
        soonest, latest = due_after(rate)
        ways_on.append(range(bisect_left(starts, end + soonest), bisect_right(starts, end + latest)))
    if len(spans) == 2:  # nearly all calls: one span, and the next
        return [_joined(spans)] if ways_on[0] else spans

    furthest = [span[_END] for span in spans]  # for each span, the latest end that a chain from it can reach
    for index in reversed(range(len(spans))):
        furthest[index] = max(map(furthest.__getitem__, ways_on[index]), default=furthest[index])
    unused = set(range(len(spans)))
    series = []
    for first in sorted(unused, key=lambda index: (starts[index], -furthest[index])):
        chain = []
        link = first if first in unused else None
        while link is not None:
            unused.remove(link)
            chain.append(spans[link])
            link = max(filter(unused.__contains__, ways_on[link]), key=furthest.__getitem__, default=None)
        if chain:
            series.append(_joined(chain))
    return series


def _joined(chain: Sequence[SpanTimes]) -> SpanTimes:
    _, end, rate, quality, _ = chain[-1]
    return chain[0][_START], end, rate, quality, max(span[_UPDATED] for span in chain)
