"""Fetches ranges of objects in the background, many at once, and tries again while the bucket is busy.

obstore can retry by itself, but could then not be stopped when a client leaves or its time is up. The calls are made
from threads, since each takes 0.3 ms of processor time that way and 0.5 ms with asyncio.
"""

import math
import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from archive_tools.model.deadline import OutOfTimeError, check_time
from archive_tools.model.errors import TransientError
from archive_tools.model.files import Stamp
from archive_tools.storage.client import client_for, explaining
from archive_tools.storage.locations import bucket_and_key
from archive_tools.storage.objects import stamp_of_object

if TYPE_CHECKING:
    from obstore.store import S3Store

_MOST_CALLS = 128  # under way to one bucket, from one process
_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 4
_RETRY_SECONDS = 30  # for work that has no time limit
_CHECK_SECONDS = 0.1  # how often a thread that waits looks whether its work must stop
_CLIENT_SECONDS = 1  # after which a bucket's keys are looked up again


class Fetched(NamedTuple):
    """Holds the bytes of one range."""

    data: memoryview  # fewer bytes than were asked for only if the object ends before them
    stamp: Stamp  # of the object that they came from


class Fetches:
    """Starts the fetches of one piece of work. Passing failures are retried for `seconds`, which may be infinite."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds if seconds < math.inf else _RETRY_SECONDS
        self._clients: dict[str, S3Store] = {}  # looking up the keys for each call would add a tenth to a request
        self._clients_until = 0.0

    def start(self, location: str, start: int, stop: int) -> "Fetch":
        """Start to fetch bytes `start` to `stop - 1` of an object."""
        if time.monotonic() > self._clients_until:
            self._clients.clear()
            self._clients_until = time.monotonic() + _CLIENT_SECONDS
        bucket, _ = bucket_and_key(location)
        if bucket not in self._clients:
            self._clients[bucket] = client_for(bucket, retries=False)
        return Fetch(self._clients[bucket], location, start, stop, self._seconds)


class Fetch:
    """Fetches one range in a thread, from the moment that it is made."""

    def __init__(self, client: "S3Store", location: str, start: int, stop: int, seconds: float) -> None:
        self._client = client
        self._location = location
        self._start = start
        self._stop = stop
        self._seconds = seconds
        self._began = time.monotonic()
        self._failure: TransientError | None = None
        self._cancelled = threading.Event()
        bucket, self._key = bucket_and_key(location)
        self._future = _threads_of(bucket).submit(self._get_with_retries)

    def result(self) -> Fetched:
        """Wait for the bytes. Raise ArchiveError if they cannot be had, or whatever `check_time` raises."""
        while not self._is_done_within(_CHECK_SECONDS):
            try:
                check_time()
            except OutOfTimeError:
                if self._failure:
                    raise self._giving_up(self._failure) from None
                raise
        return self._future.result()

    def has_come(self) -> bool:
        """Tell whether `result` would return the bytes at once."""
        return self._future.done() and not self._future.cancelled() and self._future.exception() is None

    def cancel(self) -> None:
        """Make no further call. One that is under way runs to its end."""
        self._cancelled.set()
        self._future.cancel()

    def _is_done_within(self, seconds: float) -> bool:
        try:
            self._future.exception(seconds)
        except TimeoutError:
            return False
        return True

    def _get_with_retries(self) -> Fetched:
        pause = _FIRST_PAUSE_SECONDS
        while True:
            try:
                return self._get()
            except TransientError as failure:
                self._failure = failure
                left = self._began + self._seconds - time.monotonic()
                # The pause is random, so that calls which were refused together do not come back together.
                if left <= 0 or self._cancelled.wait(min(pause * random.uniform(0.5, 1), left)):
                    raise self._giving_up(failure) from None
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def _get(self) -> Fetched:
        with explaining(self._location):
            result = self._client.get(self._key, options={"range": (self._start, self._stop)})
            stamp = stamp_of_object(result.meta)
            data = memoryview(result.bytes())
        due = min(self._stop, stamp.size) - self._start
        if len(data) != due:
            raise TransientError.unreadable(self._location, f"{len(data)} bytes came where {due} were asked for")
        return Fetched(data, stamp)

    def _giving_up(self, failure: TransientError) -> TransientError:
        tried = f"it was tried for {time.monotonic() - self._began:.1f} seconds"
        return TransientError.unreadable(self._location, f"{failure.cause} ({tried})")


@cache
def _threads_of(bucket: str) -> ThreadPoolExecutor:
    """Give each bucket its own threads, so that one which hangs does not hold up the others."""
    return ThreadPoolExecutor(_MOST_CALLS, f"s3://{bucket}")


os.register_at_fork(after_in_child=_threads_of.cache_clear)
