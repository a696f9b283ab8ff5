"""Reports what one run of the indexer did, and how far it has come."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from archive_tools.model.problems import FileProblem

_PULSE_SECONDS = 0.5


@dataclass
class IndexReport:
    """Counts what a run did.

    The first four counts are of files. `size` in bytes, `records`, `spans` and `channel_epochs` are of those read.
    """

    new: int = 0
    changed: int = 0
    unchanged: int = 0
    removed: int = 0
    size: int = 0
    records: int = 0
    spans: int = 0
    channel_epochs: int = 0
    seconds: float = 0.0
    problems: list[FileProblem] = field(default_factory=list)
    undescribed: int = 0  # stretches of data that no metadata describe; no fault of a file, so not among `problems`

    def add(self, other: "IndexReport") -> None:
        for name, value in vars(other).items():
            vars(self)[name] += value


class Progress:
    """Tells a listener how many bytes are done and how many are due, which is 0 until the walk is over."""

    def __init__(self, listener: Callable[[int, int], None]) -> None:
        self._listener = listener
        self._next_pulse = time.monotonic() + _PULSE_SECONDS
        self._done = 0
        self.total = 0

    def advance(self, size: int) -> None:
        self._done += size
        self._listener(self._done, self.total)
        self._next_pulse = time.monotonic() + _PULSE_SECONDS

    def pulse(self) -> None:
        """Repeat the last figures now and then, to show that the run goes on and to let the listener end it."""
        if time.monotonic() > self._next_pulse:
            self.advance(0)
