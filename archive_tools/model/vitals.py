"""Holds what the processes of one server know of each other.

These are C structures so that they can lie in shared memory. No lock guards them, since a process that is killed would
never release it: each field is one number, which is written whole.
"""

import ctypes
import time
from typing import Literal

ProcessState = Literal["waiting", "running", "restarting", "stuck", "keeps dying"]

STUCK_SECONDS = 300  # without progress; one very large file, or a wait for another writer, may take minutes
_DEATHS_IN_A_ROW = 3


class Pulse(ctypes.Structure):
    """Holds the signs of life of one of the processes that a server runs beside itself."""

    _fields_ = (
        ("is_expected", ctypes.c_bool),  # this server runs such a process
        ("is_alive", ctypes.c_bool),
        ("is_ready", ctypes.c_bool),  # it has finished what it does when it starts
        ("last_beat", ctypes.c_double),  # by `time.monotonic`, which all processes share
        ("deaths", ctypes.c_int64),
        ("recent_deaths", ctypes.c_int64),  # since it last ran for a good while
    )

    def beat(self) -> None:
        """Note that the process is making progress, or has nothing to do."""
        self.last_beat = time.monotonic()

    def silence_seconds(self) -> float:
        return time.monotonic() - self.last_beat if self.last_beat else 0.0

    def state(self) -> ProcessState:
        if self.recent_deaths >= _DEATHS_IN_A_ROW:
            return "keeps dying"
        if not self.is_alive:
            return "restarting" if self.deaths else "waiting"
        return "stuck" if self.silence_seconds() > STUCK_SECONDS else "running"

    def is_failing(self) -> bool:
        return self.state() not in ("waiting", "running")


class Vitals(ctypes.Structure):
    """Holds the state of one server. A new one describes a healthy server that only reads its catalog."""

    _fields_ = (
        ("indexer", Pulse),
        ("scheduler", Pulse),
        ("quality", Pulse),  # the process that computes the daily figures
        ("is_first_index", ctypes.c_bool),  # the catalog does not hold all of the server's paths yet
        ("bytes_done", ctypes.c_int64),
        ("bytes_total", ctypes.c_int64),  # 0 while it is not known
        ("is_catalog_damaged", ctypes.c_bool),
    )

    def pulses(self) -> dict[str, Pulse]:
        """Return the pulses of the processes that this server runs, by name."""
        pulses = {"indexer": self.indexer, "scheduler": self.scheduler, "quality": self.quality}
        return {name: pulse for name, pulse in pulses.items() if pulse.is_expected}

    def is_caught_up(self) -> bool:
        """Say whether the indexer, if there is one, has compared the whole archive with the catalog since it began."""
        return bool(self.indexer.is_ready or not self.indexer.is_expected)

    def progress(self) -> str:
        """Say how far the indexer has come."""
        done, total = self.bytes_done / 1e6, self.bytes_total / 1e6
        if total > done:
            return f"{done:,.1f} of {total:,.1f} MB read"
        return f"{done:,.1f} MB read so far" if done else "looking for files"
