"""Removes the volumes that are older than `keep_days`. It goes by the ledger alone, and never lists a folder."""

import os
from collections.abc import Container, Iterator, Sequence
from contextlib import nullcontext
from datetime import date, timedelta

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger import volumes
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.jobs.build import Result
from archive_tools.jobs.due import is_configured
from archive_tools.jobs.failures import away_error, describe_failure
from archive_tools.jobs.published import is_away, remove
from archive_tools.jobs.staging import staging
from archive_tools.model.errors import SeedloftError


def first_kept(job: Job, today: date) -> date:
    """Return the earliest day whose volumes are kept. Keeping one day keeps yesterday."""
    return today - timedelta(job.keep_days) if job.keep_days else date.min


def inherit(catalog: Catalog, settings: Settings, job: Job, *, dry_run: bool) -> list[volumes.Volume]:
    """Give a job the volumes that it wrote under an earlier name: those at its paths whose job no longer exists."""
    with catalog.reading() as db:
        left = volumes.volumes_of_other_jobs(db, (each.name for each in settings.jobs))
    renamed = [volume._replace(job=job.name) for volume in left]
    own = [volume for volume in renamed if is_configured(settings, volume)]
    if own and not dry_run:
        with catalog.writing() as db:
            volumes.rename_job(db, own, job.name)
    return own


def expire(
    catalog: Catalog,
    settings: Settings,
    job: Job,
    today: date,
    spared: Container[date | None],
    inherited: Sequence[volumes.Volume],
    *,
    dry_run: bool,
    accept_loss: bool,
) -> Iterator[Result]:
    """Remove the job's old volumes, except those of the `spared` days, and yield a result for each."""
    kept = first_kept(job, today)
    tree = job.manifest_tree(settings.folder)
    with catalog.reading() as db:
        known = {*volumes.volumes_before(db, job.name, kept), *inherited}
    old = {each.path: each for each in known if each.day and each.day < kept and each.day not in spared}
    for _, volume in sorted(old.items()):
        try:
            with catalog.reading() as db:
                files, basis = volumes.files_of(db, volume), volumes.basis_of(db, volume)
            if not accept_loss and is_away(volume, files, basis):
                raise away_error(volume)
            yield Result(volume.name, "removed") if dry_run else _remove(catalog, volume, tree)
        except SeedloftError as error:
            message, _ = describe_failure(error)
            yield Result(volume.name, "failed", f"it cannot be removed: {message}")


def _remove(catalog: Catalog, volume: volumes.Volume, manifest_tree: str | None) -> Result:
    # Where the folder has gone, none is made for a lock; manifests in a tree of their own are still there to remove.
    with staging(volume, manifest_tree) if os.path.isdir(os.path.dirname(volume.path)) else nullcontext():
        with catalog.reading() as db:
            files = volumes.files_of(db, volume)
        strangers = [file.name for file in files if not remove(file)]
    with catalog.writing() as db:
        volumes.forget_volume(db, volume)
    return Result(", ".join(strangers), "disowned") if strangers else Result(volume.name, "removed")
