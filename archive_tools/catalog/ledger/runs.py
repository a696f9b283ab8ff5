"""Records the runs of each job."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.ledger.tables import job_runs

RunState = Literal["running", "succeeded", "failed", "interrupted"]

_MOST_KEPT = 1000  # runs of one job by hand or by cron; scheduled ones are one a night


class JobRun(NamedTuple):
    """Holds one run of a job. The fields are columns of `job_runs`."""

    job: str
    night: date | None
    first_date: date
    last_date: date
    started: int
    seen: int
    state: RunState = "running"
    counts: Mapping[str, int] = {}
    error: str | None = None
    public_error: str | None = None


def add_run(db: Transaction, run: JobRun) -> int:
    """Record a run and return its number. The job's oldest unscheduled runs are forgotten."""
    manual = (job_runs.c.job == run.job, job_runs.c.night.is_(None))
    query = sa.select(job_runs.c.id).where(*manual).order_by(job_runs.c.id.desc()).offset(_MOST_KEPT).limit(1)
    if (too_old := db.scalar(query)) is not None:
        db.execute(job_runs.delete().where(*manual, job_runs.c.id <= too_old))
    key = db.execute(job_runs.insert().values(_values(run))).inserted_primary_key
    assert key
    return int(key[0])


def update_run(db: Transaction, number: int, run: JobRun) -> None:
    db.execute(job_runs.update().where(job_runs.c.id == number).values(_values(run)))


def latest_runs(
    db: Transaction, job: str, limit: int, *, scheduled: bool = False, started_by: int | None = None
) -> list[JobRun]:
    """Return a job's runs, newest first."""
    query = sa.select(job_runs).where(job_runs.c.job == job)
    if scheduled:
        query = query.where(job_runs.c.night.is_not(None))
    if started_by is not None:
        query = query.where(job_runs.c.started <= started_by)
    return [_run(row) for row in db.execute(query.order_by(job_runs.c.id.desc()).limit(limit))]


def _values(run: JobRun) -> dict[str, Any]:
    return {**run._asdict(), "counts": json.dumps(dict(run.counts))}


def _run(row: sa.Row[Any]) -> JobRun:
    return JobRun(*(getattr(row, name) for name in JobRun._fields))._replace(counts=json.loads(row.counts))
