"""Runs jobs for a person or a server's log, and words what they did."""

import logging
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger.runs import JobRun
from archive_tools.cluster.dispatch import builder_for
from archive_tools.config.jobs import Job
from archive_tools.config.output_pattern import REST_SUFFIX
from archive_tools.config.settings import Settings
from archive_tools.jobs.build import Result
from archive_tools.jobs.listings import JobRow, job_row
from archive_tools.jobs.retention import first_kept
from archive_tools.jobs.run import Builder, Days, run_job, today_at
from archive_tools.jobs.schedule import run_if_due
from archive_tools.listings.pages import WHOLE
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import SeedloftError
from archive_tools.model.problems import printable
from archive_tools.model.time import format_time
from archive_tools.runners.job_warnings import job_warnings
from archive_tools.runners.messages import say, size_text, start_logging
from archive_tools.runners.signals import run_until_stopped

log = logging.getLogger("seedloft")

_POLL_SECONDS = 20
_WARNINGS = {
    "failed": "Failed {name}: {message}",
    "skipped": "Skipped {name}: {message}",
    "orphaned": "Kept {name}, although {message}",
    "disowned": "Kept {name}: it is past keep_days, but is not the file that the job wrote",
}


def run_jobs(settings: Settings, jobs: Sequence[Job], days: Days | None, *, dry_run: bool, accept_loss: bool) -> bool:
    """Run the jobs one after another, print what they do, and return whether all succeeded."""

    def report(result: Result) -> None:
        for is_warning, line in _lines(result, dry_run):
            print(printable(line), file=sys.stderr if is_warning else sys.stdout, flush=True)

    runs = []
    with Catalog(settings.catalog) as catalog:
        builder = None if dry_run else builder_for(catalog, settings)
        for job in jobs:
            run = run_job(
                catalog, settings, job, days, report, dry_run=dry_run, accept_loss=accept_loss, builder=builder
            )
            runs.append(run)
            say(f"Dry run, which would give: {_summary(job, run)}" if dry_run else _summary(job, run))
            with catalog.reading() as db:
                for warning in job_warnings(db, job):
                    say(f"Note: {warning}")
            if job.pattern.is_dated and run.counts:
                kept = first_kept(job, today_at(run.started))
                if run.first_date < kept:
                    say(f"Note: days before {kept} are past keep_days, so the next run removes their volumes.")
    return all(run.state == "succeeded" for run in runs)


def keep_schedule(settings: Settings) -> None:
    """Run each job when it is due, until SIGTERM or Ctrl-C.

    Those give up the volume under way, and leave the night's run to be taken up again.
    """
    announce_schedule(settings)
    with Catalog(settings.catalog) as catalog:
        while True:
            check_time()  # a server takes this for a sign of life
            for job in settings.jobs:
                run_night(catalog, settings, job)
            time.sleep(_POLL_SECONDS)


def announce_schedule(settings: Settings) -> None:
    """Log when each job runs, and let SIGTERM and Ctrl-C end the process tidily."""
    start_logging()
    run_until_stopped()
    log.info("Scheduled, in UTC: %s", ", ".join(f"{job.name} at {job.at:%H:%M}" for job in settings.jobs) or "nothing")


def run_night(catalog: Catalog, settings: Settings, job: Job, builder: Builder | None = None) -> None:
    """Run the job if it is due, and log what it does. An error is logged and not raised."""

    def report(result: Result) -> None:
        check_time()
        for is_warning, line in _lines(result, dry_run=False):
            log.log(logging.WARNING if is_warning else logging.INFO, "%s", printable(line))

    try:
        if run := run_if_due(catalog, settings, job, time.time_ns(), report, builder):
            log.log(logging.INFO if run.state == "succeeded" else logging.ERROR, "%s", _summary(job, run))
            with catalog.reading() as db:
                for warning in job_warnings(db, job):
                    log.warning("%s", printable(warning))
    except SeedloftError as error:
        log.error("%s: %s", job.name, printable(str(error)))


def print_jobs(settings: Settings, *, as_json: bool) -> None:
    """Print each job's last and next run. This needs no catalog, so it can be used to try a configuration."""
    with ExitStack() as stack:
        db = None
        if "://" in settings.catalog or os.path.exists(os.path.expanduser(settings.catalog)):
            catalog = stack.enter_context(Catalog(settings.catalog))
            db = stack.enter_context(catalog.reading())
        rows = [job_row(db, settings, job, time.time_ns(), 1, public=False) for job in settings.jobs]
        for job in settings.jobs:
            for warning in job_warnings(db, job):
                say(f"Note: {warning}")
    if as_json:
        print(WHOLE.page(rows, len(rows)).model_dump_json())
        return
    table = [("JOB", "FORMAT", "NEXT RUN", "LAST RUN", "RESULT"), *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())
    for row in rows:
        for failure in row.failures:
            print(printable(f"{row.name}: {os.path.join(failure.folder, failure.file)} failed: {failure.error}"))


def _cells(row: JobRow) -> tuple[str, ...]:
    """Return a job's cells in the table of `jobs list`."""
    started = "never"
    result = ""
    if row.runs:
        run = row.runs[0]
        started = format_time(run.started, decimals=0)
        is_over = run.state in ("succeeded", "failed")
        result = f"{run.state}: {run.error or _counted(run.volumes)}" if is_over else run.state
    return row.name, row.format, format_time(row.next_run), started, result


def _lines(result: Result, dry_run: bool) -> Iterator[tuple[bool, str]]:
    """Yield the lines that report a result, each after a flag that tells whether it is a warning."""
    if result.outcome in _WARNINGS:
        yield True, _WARNINGS[result.outcome].format(name=result.name, message=result.message)
    elif result.outcome == "removed":
        yield False, f"{'Would remove' if dry_run else 'Removed'} {result.name}"
    elif result.outcome == "moved":
        yield False, f"{'Would move' if dry_run else 'Moved'} the manifest of {result.name}"
    elif result.outcome == "written":
        for name, size in result.files:
            amount = f" ({size_text(size)})" if size else ""
            yield False, f"{'Would write' if dry_run else 'Wrote'} {name}{amount}"
        last, _ = result.files[-1]
        place = f"Only in {last}" if last.startswith(result.name + REST_SUFFIX) else f"Left out of {result.name}"
        for line in result.message.splitlines():
            yield True, f"{place}: {line}"
        if result.lost:
            yield True, f"{result.name} {'would have' if dry_run else 'has'} less than before: {result.lost}"


def _summary(job: Job, run: JobRun) -> str:
    days = f"{run.first_date}" if run.first_date == run.last_date else f"{run.first_date} to {run.last_date}"
    head = f"{job.name}, {days}" if job.pattern.is_dated else job.name
    return f"{head}: stopped: {run.error}" if run.error else f"{head}: {_counted(run.counts)}."


def _counted(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{number:,} {outcome}" for outcome, number in sorted(counts.items())) or "nothing matches"
