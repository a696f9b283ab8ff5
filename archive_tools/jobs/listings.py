"""Lists jobs, runs and volumes for the command and the API. Field names are JSON keys, and so a promise."""

import datetime
import os
from datetime import date
from typing import Any

from pydantic import BaseModel, Field

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.ledger import volumes
from archive_tools.catalog.ledger.runs import JobRun, RunState, latest_runs
from archive_tools.config.jobs import Job, Split
from archive_tools.config.settings import Settings
from archive_tools.jobs.due import is_configured
from archive_tools.jobs.run import state_of
from archive_tools.jobs.schedule import next_run
from archive_tools.listings.pages import Page, Paging
from archive_tools.listings.rows import OfChannel, Time
from archive_tools.model.output import OutputFormat


class RunRow(BaseModel):
    started: Time
    finished: Time | None
    state: RunState
    scheduled: bool
    first_date: date
    last_date: date
    volumes: dict[str, int] = Field(description="How many had each outcome, such as written, unchanged or failed.")
    error: str | None = Field(description="Why the run could not go through its volumes.")


class OfFile(BaseModel):
    folder: str = Field(description="Relative to the configuration's folder.")
    file: str = Field(description="Its name, as in its manifest.")


class FailureRow(OfFile):
    error: str | None


class JobRow(BaseModel):
    name: str
    format: OutputFormat
    select: tuple[str, ...]
    split: Split
    next_run: Time = Field(description="When a running server starts it next.")
    runs: list[RunRow] = Field(description="Newest first.")
    failures: list[FailureRow] = Field(description="The volumes that the next run tries again.")


class VolumeRow(OfFile):
    """Describes one file of a volume, or a volume that has none yet."""

    id: str | None = Field(None, description="For the download and the manifest.")
    job: str
    date: datetime.date | None = Field(description="Null for current metadata.")
    state: volumes.VolumeState
    error: str | None
    format: OutputFormat | None = None
    size: int | None = None
    sha256: str | None = None
    modified: Time | None = None
    completeness: float | None = Field(None, description="From 0 to 1.")
    channels: list[OfChannel] = Field([], description="Those of which it has waveforms.")


def job_row(db: Transaction | None, settings: Settings, job: Job, now: int, runs: int, *, public: bool) -> JobRow:
    """Describe a job with its latest `runs`.

    With no catalog, nothing has run. A `public` row names no path of the server.
    """
    unfinished = volumes.unfinished_volumes(db, job.name) if db else []
    failed = [each for each in unfinished if each.state == "failed" and is_configured(settings, each)]
    return JobRow(
        **job.model_dump(include={"name", "format", "select", "split"}),
        next_run=next_run(job, now),
        runs=[_run_row(run, now, public) for run in latest_runs(db, job.name, runs)] if db else [],
        failures=[
            FailureRow(**_place(each.name), error=each.public_error if public else each.error) for each in failed
        ],
    )


def list_volumes(
    db: Transaction, paging: Paging, *, job: str | None, state: str | None, days: tuple[date, date]
) -> Page[VolumeRow]:
    """List a page of the volumes' files, with the newest day first."""
    found, total = volumes.search_files(db, job=job, state=state, days=days, offset=paging.offset, limit=paging.limit)
    return paging.page([_volume_row(*pair) for pair in found], total)


def _run_row(run: JobRun, now: int, public: bool) -> RunRow:
    return RunRow(
        started=run.started,
        finished=None if run.state == "running" else run.seen,
        state=state_of(run, now),
        scheduled=run.night is not None,
        first_date=run.first_date,
        last_date=run.last_date,
        volumes=dict(run.counts),
        error=run.public_error if public else run.error,
    )


def _volume_row(volume: volumes.Volume, file: volumes.VolumeFile | None) -> VolumeRow:
    place = _place(file.name if file else volume.name)
    row = VolumeRow(**place, job=volume.job, date=volume.day, state=volume.state, error=volume.public_error)
    if file:
        row.id, row.format, row.sha256, row.completeness = file.id, file.format, file.sha256, file.completeness
        row.size, row.modified = file.stamp.size, file.stamp.modified
        row.channels = [OfChannel(**source._asdict()) for source in file.windows]
    return row


def _place(name: str) -> dict[str, Any]:
    return dict(zip(OfFile.model_fields, os.path.split(name), strict=True))
