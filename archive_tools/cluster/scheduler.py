"""Reminds the workers of each job. The one that is reminded looks in the ledger for a night that is owed.

Nothing here reads the time of day, so no wrong clock can stop the reminders. Celery's `expires` would compare the
sender's clock with the worker's, and its scheduler, beat, waits for a clock that was set back to catch up.
"""

import logging
import time
from collections.abc import Sequence
from typing import NoReturn

from archive_tools.catalog.database import Catalog
from archive_tools.cluster.broker import Broker
from archive_tools.cluster.tasks import NIGHT
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.model.errors import SeedloftError

_log = logging.getLogger("seedloft")

_TICK_SECONDS = 20
_LOST_SECONDS = 300  # after which a reminder that no worker has taken is sent again


def run_scheduler(catalog: Catalog, settings: Settings) -> NoReturn:
    """Remind the workers until the process is stopped. A fault is logged once while it lasts."""
    broker = Broker(settings.broker or "", catalog)
    broker.require_answer()
    catalog.close()
    logged = None
    with broker.reached(), broker.holding(broker.presence("scheduler", here=True)):
        while True:
            try:
                remind(broker, settings.jobs)
                logged = None
            except SeedloftError as error:
                if str(error) != logged:
                    _log.warning("No job can run: %s", error)
                logged = str(error)
            time.sleep(_TICK_SECONDS)


def remind(broker: Broker, jobs: Sequence[Job]) -> None:
    """Send a reminder of each job, unless one is still waiting. Raise SeedloftError if no worker is there for it."""
    with broker.reached():
        is_waiting = False
        for job in jobs:
            if broker.redis.set(broker.reminder(job.name), "", ex=_LOST_SECONDS, nx=True):
                broker.app.send_task(NIGHT, [job.name])
            else:
                is_waiting = True
        if is_waiting and not broker.redis.exists(broker.presence("worker")):
            raise SeedloftError(f"no worker for this catalog is at the broker {broker.name}; start `seedloft worker`")
