"""Keeps large work from crowding out small requests, and stops it when its client has left.

A GET does not say how large it is, so every request starts at once, as if it were small. When it has used 20 ms of
processor time, it needs the turn of the medium lane to go on, and after 250 ms that of the large lane. If the turn is
taken, the request is unwound, waits in line, and is run again from its start. So a request that waits holds no thread,
no database connection and no plan, and a small one shares the interpreter with at most one thread of each lane.
Work that finds out early that it is large says so, and needs the large lane's turn at once.

The work must therefore call `check_time` as it goes, and have no side effects.
"""

import asyncio
import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect
from starlette.types import Scope

from app.connection import connection_of
from app.lanes import Lane, Stopwatch
from archive_tools.config.limits import Limits
from archive_tools.model.deadline import on_each_check, on_large_work
from archive_tools.model.errors import TooLargeError

_T = TypeVar("_T")

_SMALL_SECONDS = 0.02  # of processor time; a minute of one channel takes 3 ms, and up to 12 among many busy threads
_MEDIUM_SECONDS = 0.25
_MEDIUM_BODY = 10_000  # about 150 selection lines
_LARGE_BODY = 250_000
_LARGE_ANSWER = 16_000_000  # more than a day of most channels
_SMALL_THREADS = 40  # some may be waiting for a slow disk


class _MustQueueError(Exception):
    """Unwinds work that needs a turn which is taken."""

    def __init__(self, lane: Lane) -> None:
        super().__init__()
        self.lane = lane


class _Attempt:
    """Runs some work once in a thread. It starts in `lane`, or in none, and may move on to one of `lanes`."""

    def __init__(self, scope: Scope, lane: Lane | None, lanes: Sequence[Lane]) -> None:
        self._connection = connection_of(scope)
        self._lane = lane
        self._lanes = lanes
        self._stopwatch = Stopwatch()
        self._next_look = 0.0
        self._is_abandoned = False
        self._needed_lane: Lane | None = None

    async def run(self, work: Callable[[], _T], threads: ThreadPoolExecutor) -> _T:
        """Wait for the turn, if there is a lane, and then do the work in one of the threads."""
        if self._lane:
            await self._lane.enter(self._stopwatch, self._check_client)
        future = threads.submit(self._do, work)
        future.add_done_callback(lambda _: self._leave_lane())
        try:
            return await asyncio.wrap_future(future)
        except asyncio.CancelledError:
            self._is_abandoned = True
            raise

    def _do(self, work: Callable[[], _T]) -> _T:
        with self._stopwatch.running(), on_each_check(self._check), on_large_work(self._move_to_last_lane):
            try:
                self._check()
                result = work()
            except Exception:
                if not self._is_abandoned and not self._needed_lane:
                    raise
        # Work that was stopped may have caught the error, or turned it into another as SQLite does, so whatever came
        # of it is void. A new error also lets go of the work's memory, which the traceback of the first one holds.
        self._raise_if_stopped()
        return result

    def _check(self) -> None:
        self._check_client()
        if time.monotonic() >= self._next_look:
            self._move_on_if_due()

    def _check_client(self) -> None:
        if self._connection and self._connection.is_lost:
            self._is_abandoned = True
        self._raise_if_stopped()

    def _raise_if_stopped(self) -> None:
        if self._is_abandoned:
            raise ClientDisconnect
        if self._needed_lane:
            raise _MustQueueError(self._needed_lane)

    def _move_on_if_due(self) -> None:
        """Move to a lane for longer work, if this work has used up the processor time that its own allows."""
        used = self._stopwatch.seconds()
        allowed = self._lane.most_seconds if self._lane else _SMALL_SECONDS
        if used < allowed:
            self._next_look = time.monotonic() + allowed - used  # the wall's clock is cheaper to read, and never slower
            return
        self._move_to(next(lane for lane in self._lanes if used < lane.most_seconds))

    def _move_to_last_lane(self) -> None:
        if self._lanes and self._lane is not self._lanes[-1]:
            self._move_to(self._lanes[-1])

    def _move_to(self, lane: Lane) -> None:
        self._leave_lane()
        if not lane.enter_if_free(self._stopwatch):
            self._needed_lane = lane
            raise _MustQueueError(lane)
        self._lane = lane

    def _leave_lane(self) -> None:
        if self._lane:
            self._lane.leave(self._stopwatch)
            self._lane = None


class Capacity:
    """Holds the threads and lanes of one server process. Call its methods from the event loop."""

    def __init__(self, limits: Limits) -> None:
        self._most = limits.large_answers
        self.large_answers = 0
        self._medium = Lane(_MEDIUM_SECONDS)
        self._large = Lane(math.inf)
        self._streaming = Lane(math.inf)
        # A hop to these costs a small request a tenth less than one to anyio's threads.
        self._small_threads = ThreadPoolExecutor(_SMALL_THREADS)
        self._lane_threads = ThreadPoolExecutor(3 * Lane.MOST_HOLDERS)

    async def in_thread(self, work: Callable[[], _T], scope: Scope, body: bytes | None = None) -> _T:
        """Do a request's work, perhaps more than once. A long body shows beforehand that the work is not small."""
        lane = None
        if body and len(body) > _MEDIUM_BODY:
            lane = self._large if len(body) > _LARGE_BODY else self._medium
        while True:
            try:
                threads = self._lane_threads if lane else self._small_threads
                return await _Attempt(scope, lane, (self._medium, self._large)).run(work, threads)
            except _MustQueueError as error:
                lane = error.lane

    async def next_block(self, blocks: Iterator[bytes], scope: Scope) -> bytes:
        """Make the next block of an answer that is under way, or b"" at its end. Answers take turns block by block."""
        return await _Attempt(scope, self._streaming, ()).run(lambda: next(blocks, b""), self._lane_threads)

    @contextmanager
    def sending(self, size: int | None) -> Iterator[None]:
        """Count a response that is large, or of unknown size, while it is sent. Refuse one too many with 503."""
        slots = 1 if size is None or size >= _LARGE_ANSWER else 0
        if self.large_answers + slots > self._most:
            message = f"{self._most} large answers are under way (the limit large_answers); try again, or ask for less"
            raise HTTPException(503, message, {"Retry-After": "10"})
        self.large_answers += slots
        try:
            yield
        finally:
            self.large_answers -= slots


async def read_body(request: Request, limits: Limits) -> bytes:
    """Read a request's body, and refuse one that is larger or slower than the limits allow."""
    declared = int(request.headers.get("content-length", 0))
    body = bytearray()
    try:
        async with asyncio.timeout(limits.client_seconds):
            parts = request.stream()
            while max(declared, len(body)) <= limits.body_bytes:
                if (part := await anext(parts, None)) is None:
                    return bytes(body)
                body += part
    except TimeoutError:
        message = (
            f"the request's body did not arrive within {limits.client_seconds:g} seconds (the limit client_seconds)"
        )
        raise HTTPException(408, message, {"Connection": "close"}) from None
    raise TooLargeError(f"the request's body is larger than {limits.body_bytes} bytes (the limit body_bytes); split it")
