"""Keeps the catalog current while the archive changes.

File-system events bring changes within a second. A sweep finds what they miss: changes made by other machines on a
network file system, or in folders that are not watched. Each has a thread of its own, as the summaries do.
A bucket sends no events, so it has only sweeps.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace

from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.indexer.file_events import WAIT_SECONDS, events_under
from archive_tools.indexer.loops import Loops, until_stopped
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.run import Indexer
from archive_tools.indexer.storing import require_mounted
from archive_tools.indexer.targets import Target, find_target
from archive_tools.storage.locations import in_bucket, is_within

_PAUSE_SECONDS = 0.25  # between looks at what was noticed
_RETRY_SECONDS = 3.0
_RELIST_RETRY_SECONDS = 30.0
_STOP_SECONDS = 3.0  # for the batch under way; its transaction is safe to abandon
_SUMMARY_SHARE = 0.03  # of the time; the next append voids a summary, and readers can do without it
_MOST_RENAMES_FOLLOWED = 4
_MOST_NOTICED = 100_000  # paths that wait their turn; a sweep finds any more


def watch(
    indexer: Indexer,
    paths: Sequence[str | Target],
    stop: threading.Event,
    *,
    sweep_seconds: float,
    on_report: Callable[[IndexReport], None],
    on_heartbeat: Callable[[], None] = lambda: None,
) -> None:
    """Run until `stop` is set. The paths have been indexed once. A failure is tried again.

    `on_heartbeat` is called every second, except while a fault lasts or some work makes no progress.
    """
    targets = [find_target(path) for path in paths]
    watches: list[Loops] = []
    for target in targets:
        if in_bucket(target.location):
            watches.append(_BucketWatch(indexer, target, stop, sweep_seconds, on_report))
        else:
            own = replace(indexer, indexed_elsewhere=[other.location for other in targets if other != target])
            watches.append(_Watch(own, target.location, stop, sweep_seconds, on_report))
    loops = [loop for each in watches for loop in each.loops()]
    threads = [threading.Thread(target=until_stopped, args=(loop,), daemon=True) for loop in loops]
    for thread in threads:
        thread.start()
    next_heartbeat = 0.0
    while not stop.is_set():  # a signal's handler sets it, and would deadlock if this thread were in `stop.wait`
        time.sleep(0.1)
        if time.monotonic() >= next_heartbeat and all(each.is_well() for each in watches):
            on_heartbeat()
            next_heartbeat = time.monotonic() + 1
    deadline = time.monotonic() + _STOP_SECONDS
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))


class _BucketWatch(Loops):
    """Keeps a target in a bucket current, by sweeps alone."""

    def __init__(
        self,
        indexer: Indexer,
        target: Target,
        stop: threading.Event,
        sweep_seconds: float,
        on_report: Callable[[IndexReport], None],
    ) -> None:
        super().__init__(target.name, stop)
        self._indexer = self._adapted(indexer)
        self._target = target
        self._sweep_seconds = sweep_seconds
        self._on_report = on_report

    def loops(self) -> list[Callable[[], None]]:
        return [self.sweep]

    def sweep(self) -> None:
        """List the bucket again and again. Listings are paid for, so a long one is followed by as long a pause."""
        pause = self._sweep_seconds
        while True:
            self._wait(pause)
            started = time.monotonic()
            if self._attempt("sweep", lambda: self._on_report(self._indexer.run([self._target]))):
                pause = max(self._sweep_seconds, time.monotonic() - started)
            else:
                pause = min(self._sweep_seconds, _RELIST_RETRY_SECONDS)


class _Watch(Loops):
    """Keeps a folder or file on a disk current."""

    def __init__(
        self,
        indexer: Indexer,
        path: str,
        stop: threading.Event,
        sweep_seconds: float,
        on_report: Callable[[IndexReport], None],
    ) -> None:
        super().__init__(path, stop)
        self._path = path
        self._sweep_seconds = sweep_seconds
        self._on_report = on_report
        # A file is watched through its folder, since one that is replaced would take its watch with it.
        self._is_file = os.path.isfile(path)
        self._folder = os.path.dirname(path) if self._is_file else path
        self._events = events_under(self._folder)
        self._noticed: set[str] = set()
        self._guard = threading.Lock()  # of `_noticed`
        self._turn = threading.RLock()  # held while paths that were taken are not yet in the catalog
        self._is_sweep_wanted = True
        self._are_summaries_due = False
        self._indexer = replace(
            self._adapted(indexer),
            may_forget=self._find_new_names,
            on_folder=self._events.add_folder,
            on_postponed=lambda path: self._notice([path]),
        )

    def loops(self) -> list[Callable[[], None]]:
        return [self.listen, self.follow, self.sweep, self.summarise]

    def listen(self) -> None:
        """Collect the paths that events name, and ask for a sweep if events were lost."""
        identity = _identity(self._folder)
        with closing(self._events):
            while True:
                self._check_stop()
                changed = self._events.read()
                before, identity = identity, _identity(self._folder)
                if changed is None or identity != before:  # replaced or mounted anew, so its watches are deaf
                    self._is_sweep_wanted = True
                if changed:
                    self._notice(changed & {self._path} if self._is_file else changed)

    def follow(self) -> None:
        """Index the paths that have been collected."""
        while True:
            self._wait(_PAUSE_SECONDS)
            if not self._noticed:
                continue
            with self._turn:
                changed = self._take()
                if self._attempt("follow", self._refresh, self._indexer, changed):
                    continue
                self._notice(changed)
            self._wait(_RETRY_SECONDS)

    def sweep(self) -> None:
        """Compare the whole target with the catalog, at intervals and when asked."""
        due = 0.0
        while True:
            if self._is_sweep_wanted or time.monotonic() >= due:
                self._is_sweep_wanted = False
                is_done = self._attempt("sweep", self._sweep_once)
                due = time.monotonic() + (self._sweep_seconds if is_done else min(_RETRY_SECONDS, self._sweep_seconds))
            self._wait(_PAUSE_SECONDS)

    def summarise(self) -> None:
        """Make the streams' summaries again after changes, in a small share of the time."""
        while True:
            self._wait(_PAUSE_SECONDS)
            if self._are_summaries_due:
                self._are_summaries_due = False
                started = time.monotonic()
                if self._attempt("summarise", refresh_extents, self._indexer.catalog):
                    self._wait((time.monotonic() - started) / _SUMMARY_SHARE)
                else:
                    self._are_summaries_due = True
                    self._wait(_RETRY_SECONDS)

    def _sweep_once(self) -> None:
        self._events.begin_sweep()
        self._events.add_folder(self._folder)
        self._on_report(self._indexer.run([self._path]))
        self._events.end_sweep()

    def _refresh(self, indexer: Indexer, changed: set[str]) -> None:
        if self._path in changed and not os.path.isfile(self._path):
            self._is_sweep_wanted = True
            changed = changed - {self._path}
        if links := set(filter(self._leads_outside, changed)):
            # Only a whole walk knows whether the folder has another name. The link may be one that was renamed,
            # so what has gone is left to the sweep too.
            self._is_sweep_wanted = True
            changed = set(filter(os.path.lexists, changed - links))
        if not changed:
            return
        if not self._is_file:
            require_mounted(self._path)
        report = indexer.refresh(changed)
        if report.new or report.changed or report.removed:
            self._are_summaries_due = True
        self._on_report(report)

    def _leads_outside(self, path: str) -> bool:
        """Tell whether this is a link to a folder that is not under the watched one."""
        return os.path.islink(path) and os.path.isdir(path) and not is_within(os.path.realpath(path), self._path)

    def _find_new_names(self) -> bool:
        """Store the files that have just come, since one that has gone may have been renamed a moment ago."""
        adding = replace(self._indexer, may_forget=lambda: False)
        seen: set[str] = set()
        with self._turn:
            try:
                for _ in range(_MOST_RENAMES_FOLLOWED):
                    self._wait(3 * WAIT_SECONDS)
                    changed = self._take()
                    seen |= changed
                    self._refresh(adding, changed)
                    if all(map(os.path.lexists, changed)):
                        break
            finally:
                self._notice(seen)  # what has gone among these is yet to be forgotten
        return True

    def _notice(self, paths: Iterable[str]) -> None:
        with self._guard:
            if len(self._noticed) < _MOST_NOTICED:
                self._noticed.update(paths)
            else:
                self._is_sweep_wanted = True

    def _take(self) -> set[str]:
        with self._guard:
            taken, self._noticed = self._noticed, set()
        return taken


def _identity(folder: str) -> tuple[int, int] | None:
    try:
        status = os.stat(folder)
    except OSError:
        return None
    return status.st_dev, status.st_ino
