"""Keeps large work from crowding out small requests, which have threads to themselves."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from anyio import CapacityLimiter
from fastapi import HTTPException, Request

from archive_tools.config.limits import Limits
from archive_tools.model.errors import TooLargeError

_T = TypeVar("_T")

_LARGE_ANSWER = 16_000_000  # more than a day of most channels
_LARGE_BODY = 10_000  # about 150 selection lines
_THREADS = 4  # they share one interpreter lock, so more would only slow the small requests
_SMALL_THREADS = 40  # some may be waiting for a slow disk


class Capacity:
    """Of one server process. Only its event loop uses this, so there is no lock."""

    def __init__(self, limits: Limits) -> None:
        self._most, self.large_answers = limits.large_answers, 0
        self.streaming = CapacityLimiter(_THREADS)
        # A hop to these costs a small request a tenth less than one to anyio's threads.
        self._small, self._large = ThreadPoolExecutor(_SMALL_THREADS), ThreadPoolExecutor(_THREADS)

    async def in_thread(self, work: Callable[[], _T], body: bytes | None) -> _T:
        """The request's body tells how long the work may take."""
        threads = self._large if body and len(body) > _LARGE_BODY else self._small
        return await asyncio.get_running_loop().run_in_executor(threads, work)

    @contextmanager
    def sending(self, size: int | None) -> Iterator[None]:
        """Holds a slot if the answer is large, or might be."""
        slots = size is None or size >= _LARGE_ANSWER
        if self.large_answers + slots > self._most:
            message = f"{self._most} large answers are under way (the limit large_answers); try again, or ask for less"
            raise HTTPException(503, message, {"Retry-After": "10"})
        self.large_answers += slots
        try:
            yield
        finally:
            self.large_answers -= slots


async def read_body(request: Request, limits: Limits) -> bytes:
    declared, body = int(request.headers.get("content-length", 0)), bytearray()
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
