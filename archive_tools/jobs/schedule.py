"""Runs each job once a night, however many servers share the catalog, and makes up for nights that were missed."""

from collections.abc import Callable
from datetime import date, datetime, timedelta

from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.ledger.runs import JobRun, add_run, latest_runs
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.jobs.build import Result
from archive_tools.jobs.retention import first_kept
from archive_tools.jobs.run import Builder, carry_out, nightly_days, state_of, today_at
from archive_tools.model.time import DAY, from_datetime


def next_run(job: Job, now: int) -> int:
    """Return the next time after `now` at which the job is scheduled."""
    return _time_on(job, _latest_night(job, now) + timedelta(1))


def run_if_due(
    catalog: Catalog,
    settings: Settings,
    job: Job,
    now: int,
    report: Callable[[Result], None],
    builder: Builder | None = None,
) -> JobRun | None:
    """Run the job for the latest night. Return None if that run is done, or under way elsewhere."""
    with catalog.reading() as db:
        if not _due(db, job, now):  # nearly always, and found without waiting for other writers
            return None
    with catalog.writing() as db:
        if not (run := _due(db, job, now)):
            return None
        number = add_run(db, run)
    return carry_out(catalog, settings, run, number, report, retry=True, builder=builder)


def _due(db: Transaction, job: Job, now: int) -> JobRun | None:
    """Return the run that is owed, if any. Its days reach back over the nights that were missed or not finished."""
    night = _latest_night(job, now)
    first, last = nightly_days(job, night)
    # A run by a clock that was far ahead must not stand for all the nights until its date.
    latest = latest_runs(db, job.name, 1, scheduled=True, started_by=now + DAY)
    if latest:
        [previous] = latest
        state = state_of(previous, now)
        its_night = previous.night or night
        if state == "running" or (its_night >= night and state != "interrupted"):
            return None
        if state == "interrupted" or previous.error is not None:
            first_owed = previous.first_date
        else:
            first_owed, _ = nightly_days(job, its_night + timedelta(1))
        first = max(min(first, first_owed), first_kept(job, night))
    return JobRun(job.name, night, first, last, now, now)


def _latest_night(job: Job, now: int) -> date:
    today = today_at(now)
    return today if now >= _time_on(job, today) else today - timedelta(1)


def _time_on(job: Job, day: date) -> int:
    return from_datetime(datetime.combine(day, job.at))
