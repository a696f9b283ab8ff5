"""Builds one volume, unless that would lose what the earlier one holds. This is the second step of a job, after `due`.

Say that yesterday's volume of BW.FURT was written from two files, one with EHZ and one with EHN. At the next run:

    what has happened since                        outcome     why
    nothing, or a file was renamed                 unchanged   the fingerprint is the same, so no data are read
    the same records now lie elsewhere in a file   unchanged   the fingerprint differs, but the content does not
    late EHZ data have come                        written     the new volume holds all that the earlier one did
    the volume was deleted                         written     there is nothing to lose
    the job no longer selects EHN                  written     the loss was asked for
    the EHN file was deleted                       orphaned    the volume is kept, as it may be the only copy
    the EHN file was deleted, and EHZ data came    failed      it is kept too, but now it holds new data back
    the EHN file was damaged, and lost records     failed      it is kept, and the operator must restore the file

With `accept_loss`, the last three are written.

Like the survey, a build takes plain values, may be repeated, and may run in any number of processes or machines.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from archive_tools.assembly.waveforms.request_planner import describe_omissions
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger import volumes
from archive_tools.catalog.ledger.volumes import Basis, Volume, VolumeFile
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.indexer.storing import stamp_of
from archive_tools.jobs.damage import Damage, basis_from, damage_since
from archive_tools.jobs.due import VolumeKey, blank_volume, is_anothers, refuse_if_anothers, standing_of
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
from archive_tools.model.errors import CatalogError, NoDataError, SeedloftError

_Outcome = Literal["written", "unchanged", "empty", "skipped", "orphaned", "failed", "removed", "disowned", "moved"]


class Result(NamedTuple):
    """Tells what a run did with one volume."""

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
    """Bring one volume up to date. A failure is recorded in the ledger and returned; only the catalog's is raised."""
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
    """Decide what becomes of the volume, and carry that out. With no `area` it is a dry run, and changes nothing."""
    standing = standing_of(catalog, settings, key)
    volume, inputs = standing.volume, standing.inputs
    if standing.is_current:
        return Result(volume.name, "unchanged" if inputs else "empty")
    job = settings.job(key.job)
    outputs, why_none = _planned(catalog, job, volume, inputs)
    with catalog.reading() as db:
        earlier_basis = volumes.basis_of(db, volume)
        paths = files_behind(db, job, inputs) if inputs else set()
        basis = basis_from(db, paths)
        damage = damage_since(db, earlier_basis, paths)
    build = _Build(catalog, settings, key, area, accept_loss, volume, standing.files, earlier_basis, damage)
    if not inputs or not outputs:
        return build.without_content(why_none)
    return build.with_content(inputs, outputs, basis)


@dataclass(frozen=True)
class _Build:
    """Weighs a volume that is not current against the earlier one at its path."""

    catalog: Catalog
    settings: Settings
    key: VolumeKey
    area: StagingArea | None  # None in a dry run
    accept_loss: bool
    volume: Volume
    earlier_files: list[VolumeFile]  # as the ledger has them
    earlier_basis: Basis
    damage: Damage  # in the archive, since the earlier volume was written

    def without_content(self, why_none: str) -> Result:
        """Keep the earlier volume if it is on the disk, since it may now be the only copy. Otherwise forget it."""
        volume, damaged = self.volume, self.damage.causes
        if self._is_away() and not self.accept_loss:
            raise away_error(volume)
        if self._is_on_disk():
            if damaged and not self.accept_loss:
                raise self._refusal("nothing at all")
            # Once the damage is accepted, its files are forgotten, so that later runs do not report it again.
            basis = self.earlier_basis._replace(files={}) if damaged else None
            self._record(volume._replace(state="orphaned"), basis=basis)
            return Result(volume.name, "orphaned", "the catalog no longer has anything for it")
        if self.area:
            with self.catalog.writing() as db:
                volumes.forget_volume(db, volume)
        return Result(volume.name, "skipped" if why_none else "empty", why_none)

    def with_content(self, inputs: Inputs, outputs: Outputs, basis: Basis) -> Result:
        """Write the volume, unless it would have less than the earlier one, or would be the same."""
        volume, files, damaged = self.volume, self.earlier_files, self.damage.causes
        if files:
            held = held_in(files, self.earlier_basis.epochs)
        else:  # the catalog may have been made anew, and then only manifests tell of an earlier volume
            held = held_by_manifests(self.settings.job(self.key.job), volume, self.settings.folder)
        change = compare(held, inputs, outputs)
        lost = describe_losses(change.lost + change.dropped)
        was_deleted = bool(files) and not self._is_on_disk() and not self._is_away()
        must_lose_nothing = not was_deleted and not self.accept_loss

        if must_lose_nothing and (change.lost or (change.dropped and damaged)):
            if damaged or change.has_news or not files:
                raise self._refusal(lost)
            self._record(volume._replace(state="orphaned"))
            return Result(volume.name, "orphaned", f"the catalog now has less for it: {lost}. {ACCEPT} writes it anew")

        basis = basis._replace(epochs=epochs_of(inputs, outputs), folder=folder_of(volume))
        if self._would_be_the_same(inputs, outputs):
            restamped = [file._replace(stamp=stamp_of(file.path) or file.stamp) for file in files]
            self._record(volume._replace(state="written", inputs=inputs.fingerprint), restamped, basis)
            return Result(volume.name, "unchanged")

        # What takes the place of rot may be a worse copy, and times cannot show that.
        if must_lose_nothing and (rotten := rotten_samples(held, self.damage.rot)):
            raise self._refusal(describe_losses(rotten))

        sizes = [(output.name, output.answer.size) for output in outputs.files]
        if self.area:
            self._record(volume._replace(state="building"))
            written = write_volume(self.catalog, self.settings, self.area, volume, inputs, outputs, files, basis)
            sizes = [(file.name, file.stamp.size) for file in written]
        return Result(volume.name, "written", describe_omissions(outputs.omitted), sizes, lost)

    def _is_on_disk(self) -> bool:
        return any(os.path.exists(file.path) for file in self.earlier_files)

    def _is_away(self) -> bool:
        return is_away(self.volume, self.earlier_files, self.earlier_basis)

    def _would_be_the_same(self, inputs: Inputs, outputs: Outputs) -> bool:
        """Tell whether the earlier files are intact and hold just what new ones would. This reads the data."""
        is_intact = all(is_as_written(file) and manifest_of(file) for file in self.earlier_files)
        if not is_intact or not self.volume.content:
            return False
        return self.volume.content == content_of(self.volume, inputs, outputs)

    def _refusal(self, lost: str) -> SeedloftError:
        return refusal(self.settings.job(self.key.job), self.key.day, lost, self.damage.causes)

    def _record(self, volume: Volume, files: Sequence[VolumeFile] | None = None, basis: Basis | None = None) -> None:
        """Save the volume's state in the ledger, unless this is a dry run."""
        if self.area:
            with self.catalog.writing() as db:
                # A job with other `manifests` has another lock, and may have taken the path since it was looked up.
                refuse_if_anothers(self.settings, volumes.volume_at(db, volume.path), volume)
                volumes.save_volume(db, volume, files)
                if basis:
                    volumes.save_basis(db, volume, basis)


def _planned(catalog: Catalog, job: Job, volume: Volume, inputs: Inputs | None) -> tuple[Outputs | None, str]:
    """Plan the volume's files. If there is none to write, return None, and the reason if there is one to report."""
    if not inputs:
        return None, ""
    try:
        outputs = plan_outputs(catalog, job, volume, inputs)
    except NoDataError as error:  # such as the RESP of a log channel, which no further try would fix
        return None, str(error)
    if not outputs.files:
        return None, ""
    return outputs, ""
