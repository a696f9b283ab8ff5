"""A lane lets one thread compute at a time, in the order in which they asked.

Python's threads share one interpreter lock, so a second would gain little and slow the small requests. But a thread
that waits for a disk or a database computes nothing, so the lane then lets the next one in beside it.
"""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial

_LOOK_SECONDS = 0.05  # for how long the first in line watches those in the lane
_BLOCKED_SHARE = 0.01  # of one core; a thread that only waits for the interpreter lock uses more
_IDLE_SHARE = 0.25  # a process that uses less has room for more work


class Stopwatch:
    """Measures the processor time of one thread's work. Any thread may read `seconds`."""

    def __init__(self) -> None:
        self.seconds: Callable[[], float] = lambda: 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        clock = _clock_of_this_thread()
        start = clock()
        self.seconds = lambda: clock() - start
        try:
            yield
        finally:
            total = self.seconds()
            self.seconds = lambda: total


def _clock_of_this_thread() -> Callable[[], float]:
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time  # on macOS, where work therefore seems larger than it is while other threads are busy


class Lane:
    """Gives its turn to one piece of work after another. Work must leave after `most_seconds` of processor time."""

    MOST_HOLDERS = 8  # however idle they are

    def __init__(self, most_seconds: float) -> None:
        self.most_seconds = most_seconds
        self._line = asyncio.Lock()  # held by the first in line; asyncio wakes the others in order
        self._waiting = 0
        self._holders: set[Stopwatch] = set()
        self._emptied: Future[None] | None = None  # what the first in line waits for
        self._guard = threading.Lock()  # protects `_holders` and `_emptied`

    def enter_if_free(self, holder: Stopwatch) -> bool:
        """Take the turn unless someone has it or waits for it. Any thread may call this."""
        with self._guard:
            if self._holders or self._waiting:
                return False
            self._holders.add(holder)
            return True

    async def enter(self, holder: Stopwatch, check: Callable[[], None]) -> None:
        """Wait in line, and take the turn. `check` may raise to give up."""
        if self.enter_if_free(holder):
            return
        self._waiting += 1
        try:
            async with self._line:
                check()
                while not await self._finds_room():
                    check()
                with self._guard:
                    self._holders.add(holder)
        finally:
            self._waiting -= 1

    def leave(self, holder: Stopwatch) -> None:
        """Give up the turn. Any thread may call this."""
        with self._guard:
            self._holders.remove(holder)
            if self._emptied and not self._holders:
                self._emptied.set_result(None)
                self._emptied = None

    async def _finds_room(self) -> bool:
        """Wait a moment, and say whether the lane is empty by then, or those in it leave the processor unused."""
        with self._guard:
            holders = list(self._holders)
            if not holders:
                return True
            emptied = self._emptied = Future()
        holders_before = _seconds_of(holders)
        process_before = time.process_time()
        await asyncio.wait([asyncio.wrap_future(emptied)], timeout=_LOOK_SECONDS)
        if emptied.done():
            return True
        are_blocked = _seconds_of(holders) - holders_before < _BLOCKED_SHARE * _LOOK_SECONDS
        is_idle = time.process_time() - process_before < _IDLE_SHARE * _LOOK_SECONDS
        return (are_blocked or is_idle) and len(self._holders) < self.MOST_HOLDERS


def _seconds_of(holders: list[Stopwatch]) -> float:
    return sum(holder.seconds() for holder in holders)
