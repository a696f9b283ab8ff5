"""The second step of a job: build one volume, unless that would lose what the earlier one holds.

Like the survey, it takes plain values, may be repeated, and may run at once in any number of processes or machines.
"""

import os
from collections.abc import Sequence
from typing import Literal, NamedTuple

from archive_tools.assembly.waveforms.request_planner import describe_omissions
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger import volumes
from archive_tools.catalog.ledger.volumes import Basis, Volume, VolumeFile
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.indexer.storing import stamp_of
from archive_tools.jobs.damage import basis_from, damage_since
from archive_tools.jobs.due import VolumeKey, blank_volume, is_anothers, standing_of
from archive_tools.jobs.failures import ACCEPT, away_error, describe_failure, refusal
from archive_tools.jobs.inputs import Inputs, files_behind
from archive_tools.jobs.loss_check import (
    compare,
    describe_losses,
    epochs_of,
    held_by_manifests,
    held_in,
    rotten_samples,
)
from archive_tools.jobs.outputs import Outputs, plan_outputs
from archive_tools.jobs.published import folder_of, is_as_written, is_away, manifest_of
from archive_tools.jobs.staging import StagingArea, staging
from archive_tools.jobs.writing import content_of, write_volume
from archive_tools.model.errors import CatalogError, NoDataError

_Outcome = Literal["written", "unchanged", "empty", "skipped", "orphaned", "failed", "removed", "disowned", "moved"]


class Result(NamedTuple):
    name: str
    outcome: _Outcome
    message: str = ""  # why it failed, or what it leaves out
    files: Sequence[tuple[str, int | None]] = ()  # names and sizes
    lost: str = ""  # what the earlier volume had, and this one lacks


def build_volume(
    catalog: Catalog,
    settings: Settings,
    job: str,
    day: str | None,
    codes: Sequence[str],
    *,
    dry_run: bool = False,
    accept_loss: bool = False,
) -> Result:
    """Brings one volume up to date. A failure is recorded in the ledger and returned; only the catalog's is raised."""
    key = VolumeKey(job, day, codes)
    volume = blank_volume(settings, key)
    try:
        if dry_run:
            return _build(catalog, settings, key, None, accept_loss)
        with staging(volume, settings.job(job).manifest_tree(settings.folder)) as area:
            return _build(catalog, settings, key, area, accept_loss)
    except CatalogError:
        raise
    except Exception as error:
        message, public = describe_failure(error)
        if not dry_run:
            with catalog.writing() as db:
                known = volumes.volume_at(db, volume.path) or volume
                if not is_anothers(settings, known, volume):
                    volumes.save_volume(db, known._replace(state="failed", error=message, public_error=public))
        return Result(volume.name, "failed", message)


def _build(catalog: Catalog, settings: Settings, key: VolumeKey, area: StagingArea | None, accept_loss: bool) -> Result:
    """With no area, nothing is changed."""

    def record(volume: Volume, files: Sequence[VolumeFile] | None = None, basis: Basis | None = None) -> None:
        if area:
            with catalog.writing() as db:
                volumes.save_volume(db, volume, files)
                if basis:
                    volumes.save_basis(db, volume, basis)

    job = settings.job(key.job)
    volume, files, inputs, _ = standing = standing_of(catalog, settings, key)
    if standing.is_current:
        return Result(volume.name, "unchanged" if inputs else "empty")
    outputs, reason = _planned(catalog, job, volume, inputs)
    with catalog.reading() as db:
        earlier, behind = volumes.basis_of(db, volume), files_behind(db, job, inputs) if inputs else set()
        basis = basis_from(db, behind)
        damaged, rot = damage_since(db, earlier, behind)
    is_there = any(os.path.exists(file.path) for file in files)
    is_elsewhere = is_away(volume, files, earlier)
    if not inputs or not outputs:
        if is_elsewhere and not accept_loss:
            raise away_error(volume)
        if is_there:  # and may now be the only copy
            if damaged and not accept_loss:
                raise refusal(job, key.day, "nothing at all", damaged)
            record(volume._replace(state="orphaned"), basis=earlier._replace(files={}) if damaged else None)
            return Result(volume.name, "orphaned", "the catalog no longer has anything for it")
        if area:
            with catalog.writing() as db:
                volumes.forget_volume(db, volume)
        return Result(volume.name, "skipped" if reason else "empty", reason)

    held = held_in(files, earlier.epochs) if files else held_by_manifests(job, volume, settings.folder)
    change = compare(held, inputs, outputs)
    lost = describe_losses(change.lost + change.dropped)
    is_at_stake = is_there or is_elsewhere or not files
    if is_at_stake and not accept_loss and (change.lost or (change.dropped and damaged)):
        if damaged or change.has_news or not files:
            raise refusal(job, key.day, lost, damaged)
        record(volume._replace(state="orphaned"))
        return Result(volume.name, "orphaned", f"the catalog now has less for it: {lost}. {ACCEPT} writes it anew")

    basis = basis._replace(epochs=epochs_of(inputs, outputs), folder=folder_of(volume))
    is_intact = all(is_as_written(file) and manifest_of(file) for file in files)
    if volume.content and is_intact and volume.content == content_of(volume, inputs, outputs):
        restamped = [file._replace(stamp=stamp_of(file.path) or file.stamp) for file in files]
        record(volume._replace(state="written", inputs=inputs.fingerprint), restamped, basis)
        return Result(volume.name, "unchanged")
    # What takes the place of rot may be a worse copy, and times cannot show that.
    if is_at_stake and not accept_loss and (rotten := rotten_samples(held, rot)):
        raise refusal(job, key.day, describe_losses(rotten), damaged)
    sizes = [(output.name, output.answer.size) for output in outputs.files]
    if area:
        record(volume._replace(state="building"))
        written = write_volume(catalog, area, volume, inputs, outputs, files, basis)
        sizes = [(file.name, file.stamp.size) for file in written]
    return Result(volume.name, "written", describe_omissions(outputs.omitted), sizes, lost)


def _planned(catalog: Catalog, job: Job, volume: Volume, inputs: Inputs | None) -> tuple[Outputs | None, str]:
    """None if there is no file to write, and then perhaps why."""
    try:
        outputs = plan_outputs(catalog, job, volume, inputs) if inputs else None
    except NoDataError as error:  # such as the RESP of a log channel, which no further try would mend
        return None, str(error)
    return outputs if outputs and outputs.files else None, ""
