"""Keeps the figures current for a server, in rounds.

A day is left until it has ended: while it grows, its figures would be stale as soon as they were stored.
"""

import logging
import secrets
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import takewhile

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.days import DueDay, due_days
from archive_tools.catalog.quality.lease import release_lease, take_lease
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import CatalogError
from archive_tools.model.problems import printable
from archive_tools.model.selection import Selector
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import Window
from archive_tools.quality.updating import Task, Updater, day_name

_log = logging.getLogger("seedloft")

_RECENT = 7 * DAY  # these days go first, so that a backlog of years does not hold up yesterday
_LONGEST_ROUND = 3600 * SECOND  # after which the recent days get their turn again
_RETRY = 6 * 3600 * SECOND  # after a failure, unless the day's data change
_LEASE = 300 * SECOND  # for which a server that has died keeps the others from computing
_MOST_LOGGED = 10  # failures in one round


class Rounds:
    """Computes the days that are due, unless another server of the catalog is doing so."""

    def __init__(self, catalog: Catalog, update: Updater) -> None:
        self._catalog = catalog
        self._update = update
        self._holder = secrets.token_hex(8)
        self._renewed: int | None = None  # when the lease was last renewed; None unless it is held

    def run(self) -> bool:
        """Make one round, and return whether it was cut short with days left to do."""
        began = time.time_ns()
        deadline = began + _LONGEST_ROUND
        tasks = takewhile(lambda _: time.time_ns() < deadline and self._holds_lease(), self._tasks(began))
        computed = failed = 0
        try:
            with closing(self._update(tasks)) as outcomes:
                for outcome in outcomes:
                    check_time()
                    if outcome.failure:
                        failed += 1
                        if failed <= _MOST_LOGGED:
                            cause = printable(f"{day_name(outcome.day)}: {outcome.failure}")
                            _log.warning("No quality figures: %s", cause)
                    elif outcome.is_stored:
                        computed += 1
        finally:
            self._release_lease()
        if computed or failed:
            _log.info("Days of quality figures: %s computed, %s failed.", f"{computed:,}", f"{failed:,}")
        return time.time_ns() >= deadline

    def _tasks(self, now: int) -> Iterator[Task]:
        """Yield the due days that have ended, those of the last week first."""
        today = now // DAY * DAY
        for window in (Window(today - _RECENT, today - 1), Window.of(None, today - _RECENT - 1)):
            for due in due_days(self._catalog, [Selector(window=window)]):
                check_time()
                if not _failed_lately(due, now):
                    yield Task(due.day, due.token)

    def _holds_lease(self) -> bool:
        """Take or renew the lease if that is due, and tell whether this server holds it."""
        now = time.time_ns()
        if self._renewed is None or not 0 <= now - self._renewed < _LEASE // 5:
            with self._catalog.writing() as db:
                self._renewed = now if take_lease(db, self._holder, now, _LEASE) else None
        return self._renewed is not None

    def _release_lease(self) -> None:
        if self._renewed is not None:
            self._renewed = None
            with suppress(CatalogError), self._catalog.writing() as db:
                release_lease(db, self._holder)


def _failed_lately(due: DueDay, now: int) -> bool:
    return due.failure is not None and due.computed is not None and abs(now - due.computed) < _RETRY
