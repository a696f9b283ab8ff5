"""Runs Celery's worker, and defines the tasks that it offers.

Its processes are forked on Linux, but start afresh on macOS. There they get only Celery's configuration, pickled, and
the modules that it names. So the tasks are functions of this module, and find what they need in that configuration.
"""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from celery import shared_task, signals

from archive_tools.catalog.database import Catalog
from archive_tools.cluster.tasks import BUILD, INDEX, NIGHT, QUALITY, Cluster
from archive_tools.cluster.tickets import perform
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.jobs.run import Builder

_log = logging.getLogger("seedloft")

_START_SECONDS = 120  # for a process that starts afresh to import everything; Celery allows 4

_cluster: Cluster | None = None  # of this process; a fork inherits it


class WorkerSetup(NamedTuple):
    """Holds what each of a worker's processes needs. Its functions must be those of a module, to be pickled."""

    settings: Settings
    run_night: Callable[[Catalog, Settings, Job, Builder], None]  # runs a job if it is due
    start_logging: Callable[[], None]


def run_worker(catalog: Catalog, setup: WorkerSetup, processes: int) -> int:
    """Work until SIGTERM or Ctrl-C, which let the tasks under way end, and return the exit status."""
    global _cluster
    _cluster = Cluster(catalog, setup.settings)
    broker = _cluster.broker
    broker.require_answer()
    broker.app.conf.update(imports=[__name__], seedloft_setup=setup, worker_proc_alive_timeout=_START_SECONDS)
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


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def _keep_the_log(**_: object) -> None:
    """Do nothing. That this signal has a receiver makes Celery leave the log as it is."""


def _cluster_for(task: Any) -> Cluster:
    """Return this process's cluster. One that started afresh opens the catalog at its first task."""
    global _cluster
    if _cluster is None:
        setup: WorkerSetup = task.app.conf.seedloft_setup
        setup.start_logging()
        setup.settings.take_effect()
        _cluster = Cluster(Catalog(setup.settings.catalog), setup.settings)
    return _cluster


@shared_task(name=INDEX, bind=True)  # type: ignore[untyped-decorator]
def index_batch(task: Any, sender: str, ticket: str, message: Any) -> None:
    cluster = _cluster_for(task)
    perform(cluster.broker, sender, ticket, cluster.index_batch, message)


@shared_task(name=BUILD, bind=True)  # type: ignore[untyped-decorator]
def build_volume(task: Any, sender: str, ticket: str, message: Any) -> None:
    cluster = _cluster_for(task)
    perform(cluster.broker, sender, ticket, cluster.build_volume, message)


@shared_task(name=QUALITY, bind=True)  # type: ignore[untyped-decorator]
def update_day(task: Any, sender: str, ticket: str, message: Any) -> None:
    cluster = _cluster_for(task)
    perform(cluster.broker, sender, ticket, cluster.update_day, message)


@shared_task(name=NIGHT, bind=True)  # type: ignore[untyped-decorator]
def run_night(task: Any, name: str) -> None:
    """Answer a reminder of the scheduler's: run the job if the ledger says that a night is owed."""
    cluster = _cluster_for(task)
    cluster.broker.redis.delete(cluster.broker.reminder(name))
    if job := next((job for job in cluster.settings.jobs if job.name == name), None):
        setup: WorkerSetup = task.app.conf.seedloft_setup
        setup.run_night(cluster.catalog, cluster.settings, job, partial(cluster.build, helping=True))
    else:
        _log.error("the scheduler has a job %r that this worker has not; give both the same configuration", name)
