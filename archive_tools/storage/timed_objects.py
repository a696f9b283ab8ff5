"""Reads a whole object for work that has a time limit, as when a request meets an object that was replaced.

One long GET could not be stopped while obstore waits or retries. So the object comes in parts, through `fetching.py`.
"""

from collections import deque
from itertools import islice

from archive_tools.model.deadline import allowed_seconds
from archive_tools.model.errors import ReplacedError
from archive_tools.storage.fetching import Fetched, Fetches
from archive_tools.storage.objects import SequentialObject

_PART = 4 * 2**20
_PARTS_AT_ONCE = 3


class TimedObject(SequentialObject):
    """Fetches an object a few parts ahead of its reader, and stops when the time is up or the client has left."""

    def __init__(self, location: str) -> None:
        self._fetches = Fetches(allowed_seconds())
        self._coming = deque([self._fetches.start(location, 0, _PART)])
        data, stamp = self._take_part()
        super().__init__(location, stamp)
        self._kept.append(bytes(data))
        self._later_offsets = iter(range(_PART, stamp.size, _PART))

    def close(self) -> None:
        while self._coming:
            self._coming.pop().cancel()
        super().close()

    def _next_chunk(self) -> bytes:
        for offset in islice(self._later_offsets, _PARTS_AT_ONCE - len(self._coming)):
            self._coming.append(self._fetches.start(self._location, offset, offset + _PART))
        data, stamp = self._take_part()
        if (stamp.size, stamp.etag) != (self.stamp.size, self.stamp.etag):
            raise ReplacedError.unreadable(self._location, "it has been replaced; run `seedloft index` again")
        return bytes(data)

    def _take_part(self) -> Fetched:
        """Wait for the next part. One that fails stays the next, so that no later part can take its place."""
        fetch = self._coming[0]
        try:
            part = fetch.result()
        except BaseException:
            fetch.cancel()
            raise
        self._coming.popleft()
        return part
