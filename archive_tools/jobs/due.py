"""Compares the ledger with the catalog, to tell which volumes are due. This is the first step of a job.

A volume is due if the fingerprint of its inputs differs from the ledger's, if it is not in the state `written`, or if
one of its files or manifests has changed on the disk. `build` then decides whether to write it, and has an example.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger import volumes
from archive_tools.catalog.ledger.volumes import Volume, VolumeFile
from archive_tools.catalog.metadata.queries import channel_epochs
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.jobs.inputs import Inputs, candidates, inputs_of, new_volume
from archive_tools.jobs.published import is_untouched
from archive_tools.model.errors import SeedloftError
from archive_tools.model.selection import Selector
from archive_tools.model.windows import touching


class VolumeKey(NamedTuple):
    """Names a volume, by the arguments that `build_volume` takes. They survive JSON."""

    job: str
    day: str | None  # YYYY-MM-DD; None for current metadata
    codes: Sequence[str]


class Standing(NamedTuple):
    """Holds a volume as the ledger has it, or would have it, and what the catalog now has for it."""

    volume: Volume
    files: list[VolumeFile]
    inputs: Inputs | None
    is_known: bool

    @property
    def is_current(self) -> bool:
        """Tell whether the volume is as it was written from these inputs, or has no inputs and was never written."""
        if not self.inputs:
            return not self.is_known
        is_same = self.volume.inputs in (self.inputs.fingerprint, self.inputs.whole_file_fingerprint)
        return is_same and self.volume.state == "written" and all(map(is_untouched, self.files))


def survey(catalog: Catalog, settings: Settings, job: str, day: str | None) -> Iterator[tuple[VolumeKey, bool]]:
    """Yield each volume of the day, and whether it is due. This reads the catalog and no data."""
    configured = settings.job(job)
    when = date.fromisoformat(day) if day else None
    with catalog.reading() as db:
        found = candidates(db, settings, configured, when)
        found |= {each.codes for each in volumes.volumes_of_day(db, job, when) if is_configured(settings, each)}
    for key in (VolumeKey(job, day, codes) for codes in sorted(found)):
        try:
            standing = standing_of(catalog, settings, key)
        except Exception:  # building it meets the same fault, and records it
            yield key, True
        else:
            if standing.inputs or standing.is_known:
                yield key, not standing.is_current


def newly_described_days(catalog: Catalog, settings: Settings, job: Job, since: date) -> set[date]:
    """Return the days with data that went beside a full SEED volume for lack of metadata, and now have some."""
    if job.format != "seed":
        return set()
    with catalog.reading() as db:
        beside = volumes.undescribed_files(db, job.name, since)
        epochs = channel_epochs(db, [Selector(codes) for codes in job.codes]) if beside else {}
    days: set[date] = set()
    for volume, file in beside:
        is_described = any(touching(epochs.get(s, []), *window) for s in file.windows for window in file.windows[s])
        if is_described and volume.day and volume.day not in days and is_configured(settings, volume):
            with suppress(SeedloftError):  # such as an event file that cannot be read, which the run reports anyway
                if not standing_of(catalog, settings, VolumeKey(job.name, str(volume.day), volume.codes)).is_current:
                    days.add(volume.day)
    return days


def is_configured(settings: Settings, volume: Volume) -> bool:
    """Tell whether the volume's job, as it is configured now, would still write it at this path."""
    job = next((job for job in settings.jobs if job.name == volume.job), None)
    if not job or not is_at_path_of(settings, job, volume):
        return False
    return any(codes.matches(volume.codes) for codes in job.codes)


def is_at_path_of(settings: Settings, job: Job, volume: Volume) -> bool:
    """Tell whether the volume is where the job's `output` puts its day and codes, even if they are not selected."""
    if len(volume.codes) != job.split_codes or job.pattern.is_dated != bool(volume.day):
        return False
    return new_volume(settings, job, volume.day, volume.codes).path == volume.path


def blank_volume(settings: Settings, key: VolumeKey) -> Volume:
    """Make the volume that a key names, with nothing from the ledger."""
    day = date.fromisoformat(key.day) if key.day else None
    return new_volume(settings, settings.job(key.job), day, tuple(key.codes))


def is_anothers(settings: Settings, known: Volume, wanted: Volume) -> bool:
    """Tell whether the ledger's volume at this path is a different one, which a job still writes.

    One whose job is no longer configured is free, so a job that was renamed takes its volumes along.
    """
    is_same = (known.job, known.day, known.codes) == (wanted.job, wanted.day, wanted.codes)
    return not is_same and is_configured(settings, known)


def refuse_if_anothers(settings: Settings, known: Volume | None, wanted: Volume) -> None:
    """Raise SeedloftError if the ledger has another job's volume at the wanted one's path."""
    if known and is_anothers(settings, known, wanted):
        raise SeedloftError(f"{wanted.name} is also a volume of the job {known.job}; change one job's output")


def standing_of(catalog: Catalog, settings: Settings, key: VolumeKey) -> Standing:
    """Look a volume up in the ledger and the catalog. Raise SeedloftError if its path is another volume's."""
    volume = blank_volume(settings, key)
    with catalog.reading() as db:
        inputs = inputs_of(db, settings, settings.job(key.job), volume.day, volume.codes)
        if not (known := volumes.volume_at(db, volume.path)):
            return Standing(volume, [], inputs, is_known=False)
        refuse_if_anothers(settings, known, volume)
        volume = volume._replace(state=known.state, inputs=known.inputs, content=known.content)
        return Standing(volume, volumes.files_of(db, volume), inputs, is_known=True)
