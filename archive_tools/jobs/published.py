"""Tells how the files that a job has published now are on the disk: untouched, changed, gone or away."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from archive_tools.catalog.ledger.volumes import Basis, Volume, VolumeFile
from archive_tools.config.output_pattern import manifest_path
from archive_tools.config.settings import Settings
from archive_tools.indexer.manifests import job_of_manifest
from archive_tools.indexer.storing import stamp_of
from archive_tools.model.errors import SeedloftError


def is_untouched(file: VolumeFile) -> bool:
    """Tell whether the file still has its size and time, and its manifest is as it was written."""
    return stamp_of(file.path) == file.stamp and manifest_of(file) is not None


def manifest_path_of(file: VolumeFile) -> str:
    return manifest_path(file.path, file.name, file.manifest_tree)


def manifest_of(file: VolumeFile) -> bytes | None:
    """Return the file's manifest, or None unless that is there as it was written."""
    try:
        text = Path(manifest_path_of(file)).read_bytes()
    except OSError:
        return None
    return text if hashlib.sha256(text).hexdigest() == file.manifest_sha256 else None


def other_job_of(settings: Settings, volume: Volume, manifest: str) -> str | None:
    """Return the name of the job that wrote the manifest at this path, if that is not the volume's and still exists.

    This needs no ledger, so it also holds after the catalog was made anew.
    """
    name = job_of_manifest(manifest)
    return name if name != volume.job and any(job.name == name for job in settings.jobs) else None


def refuse_anothers_manifest(settings: Settings, volume: Volume, manifest: str) -> None:
    """Raise SeedloftError if another job has a manifest at the path where this volume needs one."""
    if other := other_job_of(settings, volume, manifest):
        raise SeedloftError(
            f"{os.path.basename(manifest)} is also a manifest of the job {other}; change one job's output or "
            "manifests, or delete that manifest if the other job no longer writes there"
        )


def is_as_written(file: VolumeFile) -> bool:
    """Tell whether the file has the bytes that the job wrote.

    It is read only if its time has changed and its size has not.
    """
    stamp = stamp_of(file.path)
    if stamp == file.stamp:
        return True
    if not stamp or stamp.size != file.stamp.size:
        return False
    return _sha256(file.path, stamp.modified, os.stat(file.path).st_ctime_ns) == file.sha256


@lru_cache(maxsize=1024)
def _sha256(path: str, *times: int) -> str:
    """Hash a file once for each of its states, however often it is downloaded. `times` are only for the cache."""
    with open(path, "rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def folder_of(volume: Volume) -> int | None:
    """Return the inode of the volume's folder.

    A mount point, or a folder made in the place of one that is away, has another.
    """
    try:
        return os.stat(os.path.dirname(volume.path)).st_ino
    except OSError:
        return None


def is_away(volume: Volume, files: Sequence[VolumeFile], basis: Basis) -> bool:
    """Tell whether the files are missing along with the folder that they were written to, and so may come back."""
    is_missing = bool(files) and not any(os.path.lexists(file.path) for file in files)
    return is_missing and basis.folder is not None and folder_of(volume) != basis.folder


def remove(file: VolumeFile) -> bool:
    """Delete the file and its manifest. If someone has replaced the file, delete only the manifest and return False."""
    is_ours = is_as_written(file) or not os.path.lexists(file.path)
    if is_ours:
        _unlink(file.path)
    _unlink(manifest_path_of(file))
    return is_ours


def _unlink(path: str) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        os.unlink(path)
