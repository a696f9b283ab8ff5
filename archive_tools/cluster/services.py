"""Celery's worker and its scheduler, beat."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from celery import beat, signals

from archive_tools.catalog.database import Catalog
from archive_tools.cluster.broker import Broker, Role
from archive_tools.cluster.tasks import BUILD, INDEX, NIGHT, Cluster
from archive_tools.cluster.tickets import Work, perform
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.jobs.run import Builder

_log = logging.getLogger("seedloft")

_TICK_SECONDS = 20


def run_worker(catalog: Catalog, settings: Settings, processes: int, night: Callable[[Job, Builder], None]) -> int:
    """Until SIGTERM or Ctrl-C, which let the tasks under way end. `night` runs a job if it is due."""
    cluster = Cluster(catalog, settings)
    broker = cluster.broker

    def register(name: str, work: Work) -> None:
        @broker.app.task(name=name, shared=False)  # type: ignore[untyped-decorator]
        def task(sender: str, ticket: str, message: Any) -> None:
            perform(broker, sender, ticket, work, message)

    register(INDEX, cluster.index_batch)
    register(BUILD, cluster.build_volume)

    @broker.app.task(name=NIGHT, shared=False)  # type: ignore[untyped-decorator]
    def tick(name: str) -> None:
        if job := next((job for job in settings.jobs if job.name == name), None):
            night(job, partial(cluster.build, helping=True))
        else:
            _log.error("the scheduler has a job %r that this worker has not; give both the same configuration", name)

    _prepare(broker)
    catalog.close()  # each forked process makes connections of its own
    with ExitStack() as stack:

        def announce(**_: object) -> None:
            stack.enter_context(broker.holding(broker.presence("worker"), broker.presence("worker", here=True)))
            _log.info("Working for %s through %s; processes: %d", catalog.name, broker.name, processes)

        signals.worker_ready.connect(announce, weak=False)
        alone = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True}
        worker = broker.app.Worker(concurrency=processes, quiet=True, **alone)
        worker.start()
    return int(worker.exitcode or 0)


def run_scheduler(catalog: Catalog, settings: Settings) -> None:
    """Beat keeps no state: it has a worker look at the ledger, which knows the nights that are done or owed."""
    broker = Broker(settings.broker or "", catalog)
    _prepare(broker)
    catalog.close()
    options = {"expires": _TICK_SECONDS}
    broker.app.conf.beat_schedule = {
        job.name: {"task": NIGHT, "args": [job.name], "schedule": _TICK_SECONDS, "options": options}
        for job in settings.jobs
    }
    with broker.reached(), broker.holding(broker.presence("scheduler", here=True)):
        for job in settings.jobs:  # beat would wait one tick first
            broker.app.send_task(NIGHT, [job.name], **options)
        beat.Service(broker.app, max_interval=_TICK_SECONDS, scheduler_cls=beat.Scheduler).start()


def is_running_here(catalog: Catalog, settings: Settings, role: Role) -> bool:
    broker = Broker(settings.broker or "", catalog)
    with broker.reached():
        return bool(broker.redis.exists(broker.presence(role, here=True)))


def _prepare(broker: Broker) -> None:
    with broker.reached():
        broker.redis.ping()
    signals.setup_logging.connect(lambda **_: None, weak=False)  # which makes Celery leave the log as it is
