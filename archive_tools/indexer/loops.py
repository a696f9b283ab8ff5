"""Provides what the threads that keep one target current share: they wait, show life, outlast faults and stop."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace

from archive_tools.indexer.run import Indexer
from archive_tools.indexer.spool import Spool
from archive_tools.indexer.storing import Batch, Stored
from archive_tools.model.errors import SeedloftError
from archive_tools.model.problems import printable

log = logging.getLogger("seedloft")

_SILENT_SECONDS = 10.0  # after which a loop that neither waits nor makes progress stops the heartbeat


class _Stopped(BaseException):
    """Unwinds a walk or a scan."""


def until_stopped(loop: Callable[[], None]) -> None:
    """Run one of the functions of `Loops.loops`, and return quietly when it is stopped."""
    with suppress(_Stopped):
        loop()


class Loops(ABC):
    """Keeps one target current, by loops that each run in a thread."""

    def __init__(self, name: str, stop: threading.Event) -> None:
        self._name = name
        self._stop = stop
        self._faults: dict[str, str] = {}
        self._last_alive: dict[int, float] = {}  # by thread

    @abstractmethod
    def loops(self) -> list[Callable[[], None]]:
        """Return the functions that each need a thread, in which `until_stopped` is to call them."""

    def is_well(self) -> bool:
        """Tell whether no fault lasts, and every loop has lately shown life."""
        oldest = min(list(self._last_alive.values()), default=0.0)
        return not self._faults and time.monotonic() - oldest < _SILENT_SECONDS

    def _adapted(self, indexer: Indexer) -> Indexer:
        """Return an indexer that shows life, can be stopped, and keeps no list of problems."""

        def dispatch(batches: Spool[Batch]) -> Generator[Stored, None, None]:
            """Hand out all but a few files, which are read here sooner than a worker would come to them."""
            if indexer.dispatch and len(batches) > 1:
                return indexer.dispatch(batches)
            return indexer.index_here(batches)

        return replace(
            indexer,
            dispatch=dispatch,
            on_progress=lambda done, total: self._check_stop(),
            on_problem=lambda problem: None,
        )

    def _attempt(self, loop: str, work: Callable[..., None], *arguments: object) -> bool:
        """Do the work, and tell whether it succeeded. A fault that lasts is logged once, and so is its end."""
        try:
            work(*arguments)
        except Exception as error:
            if (message := printable(str(error))) not in list(self._faults.values()):
                log.error("%s", message, exc_info=not isinstance(error, SeedloftError))
            self._faults[loop] = message
            return False
        if self._faults.pop(loop, None) is not None and not self._faults:
            log.info("Indexing %s again", printable(self._name))
        return True

    def _wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._stop.wait(min(left, 1))
            self._check_stop()

    def _check_stop(self) -> None:
        """Note that this thread is alive, and end its loop if it has been told to stop."""
        self._last_alive[threading.get_ident()] = time.monotonic()
        if self._stop.is_set():
            raise _Stopped
