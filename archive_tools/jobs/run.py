"""Carries out one run of a job: it removes old volumes, builds those that are due, and records that in the ledger."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, timedelta

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger.runs import JobRun, RunState, add_run, update_run
from archive_tools.catalog.ledger.volumes import unfinished_volumes
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.jobs.build import Result, build_volume
from archive_tools.jobs.due import VolumeKey, is_configured, newly_described_days, survey
from archive_tools.jobs.failures import describe_failure
from archive_tools.jobs.moving_manifests import move_manifests
from archive_tools.jobs.retention import expire, first_kept, inherit
from archive_tools.model.errors import CatalogError
from archive_tools.model.time import SECOND, to_datetime

_HEARTBEAT_SECONDS = 20
_SILENCE = 120 * SECOND  # after which a run is taken for dead; if it is not, the volumes' locks keep the two apart

Days = tuple[date, date]  # the first and the last
Builder = Callable[[Iterable[VolumeKey]], Iterator[Result]]  # builds volumes elsewhere, and gives the results in order


def today_at(now: int) -> date:
    return to_datetime(now).date()


def nightly_days(job: Job, night: date) -> Days:
    """Return the first and last day of a night's work: the look-back days that are still kept, up to the day before."""
    yesterday = night - timedelta(1)
    return max(yesterday - timedelta(job.lookback_days), first_kept(job, night)), yesterday


def state_of(run: JobRun, now: int) -> RunState:
    """Return the run's state. One that has been silent for too long counts as interrupted."""
    return "interrupted" if run.state == "running" and now - run.seen > _SILENCE else run.state


def run_job(
    catalog: Catalog,
    settings: Settings,
    job: Job,
    days: Days | None,
    report: Callable[[Result], None],
    *,
    dry_run: bool = False,
    accept_loss: bool = False,
    builder: Builder | None = None,
) -> JobRun:
    """Start a run by hand, for these days. With no `days`, do a night's work."""
    now = time.time_ns()
    run = JobRun(job.name, None, *(days or nightly_days(job, today_at(now))), now, now)
    number = None
    if not dry_run:
        with catalog.writing() as db:
            number = add_run(db, run)
    return carry_out(
        catalog, settings, run, number, report, retry=days is None, accept_loss=accept_loss, builder=builder
    )


def carry_out(
    catalog: Catalog,
    settings: Settings,
    run: JobRun,
    number: int | None,
    report: Callable[[Result], None],
    *,
    retry: bool,
    accept_loss: bool = False,
    builder: Builder | None = None,
) -> JobRun:
    """Do the work of a run, and return it as it ended. `number` is the run's in the ledger; a dry run has none.

    `retry` adds the days that earlier runs failed at, and those whose metadata have come at last.
    """
    counts: Counter[str] = Counter()
    ended = run._replace(state="interrupted")
    try:
        with _heartbeat(catalog, run, number):
            dry_run = number is None
            results = _results(catalog, settings, run, builder, retry=retry, dry_run=dry_run, accept_loss=accept_loss)
            for result in results:
                if result.outcome not in ("empty", "moved"):  # a volume whose manifest moved has an outcome of its own
                    counts[result.outcome] += 1
                if result.outcome != "empty":
                    report(result)
        ended = run._replace(state="failed" if counts["failed"] else "succeeded")
    except Exception as error:
        message, public = describe_failure(error)
        ended = run._replace(state="failed", error=message, public_error=public)
    finally:
        ended = ended._replace(seen=time.time_ns(), counts=dict(counts))
        if number is not None:
            with catalog.writing() as db:
                update_run(db, number, ended)
    return ended


def _results(
    catalog: Catalog,
    settings: Settings,
    run: JobRun,
    builder: Builder | None,
    *,
    retry: bool,
    dry_run: bool,
    accept_loss: bool,
) -> Iterator[Result]:
    job = settings.job(run.job)
    today = today_at(run.started)
    days = {run.first_date + timedelta(count) for count in range((run.last_date - run.first_date).days + 1)}
    inherited = inherit(catalog, settings, job, dry_run=dry_run)
    if retry:
        days |= newly_described_days(catalog, settings, job, first_kept(job, today))
        with catalog.reading() as db:
            failed = (each.day for each in unfinished_volumes(db, job.name) if is_configured(settings, each))
            days |= {day for day in failed if day and day >= first_kept(job, today)}
    # Removal comes first, since it may be what makes room on a full disk.
    yield from expire(catalog, settings, job, today, days, inherited, dry_run=dry_run, accept_loss=accept_loss)
    yield from move_manifests(catalog, settings, job, dry_run=dry_run)
    names: Sequence[str | None] = [day.isoformat() for day in sorted(days)] if job.pattern.is_dated else [None]
    unchanged: list[Result] = []

    def due() -> Iterator[VolumeKey]:
        for day in names:
            for key, is_due in survey(catalog, settings, job.name, day):
                if is_due:
                    yield key
                else:
                    unchanged.append(Result("", "unchanged"))

    if builder and not accept_loss:  # no message can tell a worker to give up data
        yield from builder(due())
    else:
        yield from (build_volume(catalog, settings, *key, dry_run=dry_run, accept_loss=accept_loss) for key in due())
    yield from unchanged


@contextmanager
def _heartbeat(catalog: Catalog, run: JobRun, number: int | None) -> Iterator[None]:
    """Show other servers that the run is alive, however long one volume takes."""
    done = threading.Event()

    def beat() -> None:
        while number is not None and not done.wait(_HEARTBEAT_SECONDS):
            with suppress(CatalogError), catalog.writing() as db:
                update_run(db, number, run._replace(seen=time.time_ns()))

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
