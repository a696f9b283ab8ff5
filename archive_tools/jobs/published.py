"""The files that a job has published, as they now are on the disk: untouched, changed, gone or away."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from archive_tools.catalog.ledger.volumes import Basis, Volume, VolumeFile
from archive_tools.config.output_pattern import manifest_path
from archive_tools.indexer.storing import stamp_of


def is_untouched(file: VolumeFile) -> bool:
    return stamp_of(file.path) == file.stamp and manifest_of(file) is not None


def manifest_path_of(file: VolumeFile) -> str:
    return manifest_path(file.path, file.name, file.manifest_tree)


def manifest_of(file: VolumeFile) -> bytes | None:
    """None unless it is there as it was written."""
    try:
        text = Path(manifest_path_of(file)).read_bytes()
    except OSError:
        return None
    return text if hashlib.sha256(text).hexdigest() == file.manifest_sha256 else None


def is_as_written(file: VolumeFile) -> bool:
    """Reads the file only if its time has changed and its size has not."""
    stamp = stamp_of(file.path)
    if not stamp or stamp == file.stamp or stamp.size != file.stamp.size:
        return stamp == file.stamp
    return _sha256(file.path, stamp.modified, os.stat(file.path).st_ctime_ns) == file.sha256


@lru_cache(maxsize=1024)
def _sha256(path: str, *times: int) -> str:
    """Once for each state of a file, however often it is downloaded. `times` are only for the cache."""
    with open(path, "rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def folder_of(volume: Volume) -> int | None:
    """Its inode. A mount point, or a folder made in the place of one that is away, has another."""
    try:
        return os.stat(os.path.dirname(volume.path)).st_ino
    except OSError:
        return None


def is_away(volume: Volume, files: Sequence[VolumeFile], basis: Basis) -> bool:
    """Are its files missing along with the folder that they were written to? Then they may come back."""
    is_missing = bool(files) and not any(os.path.lexists(file.path) for file in files)
    return is_missing and basis.folder is not None and folder_of(volume) != basis.folder


def remove(file: VolumeFile) -> bool:
    """With its manifest. A file that is no longer the one the job wrote stays, and gives False."""
    is_ours = is_as_written(file) or not os.path.lexists(file.path)
    for path in (*([file.path] if is_ours else []), manifest_path_of(file)):
        with suppress(FileNotFoundError, NotADirectoryError):
            os.unlink(path)
    return is_ours
