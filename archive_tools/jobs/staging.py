"""Locks one volume's place on the disk, and keeps its files under temporary names until they are published.

A job with a tree of manifests keeps these in that tree, so that its output folder holds nothing but volumes. Only if
the output is on another file system is a volume staged beside its place, since a rename cannot take it there.
"""

import errno
import fcntl
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from archive_tools.catalog.ledger.volumes import Volume, file_id
from archive_tools.config.output_pattern import manifest_path
from archive_tools.model.errors import SeedloftError
from archive_tools.model.files import PARTIAL_SUFFIX


class StagingArea:
    """Holds a volume's files until they are published.

    Their temporary names are numbered, so whoever next holds the lock finds what a killed run left.
    """

    def __init__(self, volume: Volume, manifest_tree: str | None) -> None:
        self.manifest_tree = manifest_tree
        volume_folder, name = os.path.split(volume.path)
        self._folder = os.path.dirname(manifest_path(volume.path, volume.name, manifest_tree))
        self.folders = {volume_folder, self._folder}
        self._stem = f".{file_id(name)}"
        self._targets: list[str] = []

    @property
    def lock(self) -> str:
        return os.path.join(self._folder, self._stem + PARTIAL_SUFFIX)

    def write(self, target: str, chunks: Iterable[bytes]) -> str:
        """Write the file that is to become `target`, flush it to the disk, and return its temporary path."""
        path = self._partial(self._folder_for(target), len(self._targets))
        self._targets.append(target)
        with open(path, "wb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        return path

    def publish(self) -> None:
        """Give every written file its real name."""
        for number, target in enumerate(self._targets):
            partial = self._partial(self._folder_for(target), number)
            try:
                os.replace(partial, target)
            except OSError as error:
                if error.errno != errno.EXDEV:
                    raise
                # Two mounts of one file system, as in a container, look like one until now.
                copy = shutil.copy2(partial, self._partial(os.path.dirname(target), number))
                _flush(copy)
                os.replace(copy, target)
        for folder in self.folders:
            with suppress(OSError):  # some network file systems cannot flush a folder
                _flush(folder)

    def clear(self) -> None:
        """Delete this volume's temporary files, whichever run left them."""
        for folder in self.folders:
            for path in Path(folder).glob(f"{self._stem}.*{PARTIAL_SUFFIX}"):
                path.unlink(missing_ok=True)

    def discard(self) -> None:
        """Delete this run's own temporary files, which needs no listing of a large folder."""
        for folder in self.folders:
            for number in range(len(self._targets)):
                Path(self._partial(folder, number)).unlink(missing_ok=True)

    def _folder_for(self, target: str) -> str:
        beside = os.path.dirname(target)
        return self._folder if _device_of(beside) == _device_of(self._folder) else beside

    def _partial(self, folder: str, number: int) -> str:
        return os.path.join(folder, f"{self._stem}.{number}{PARTIAL_SUFFIX}")


@contextmanager
def staging(volume: Volume, manifest_tree: str | None) -> Iterator[StagingArea]:
    """Wait until no other process, on any machine that shares the folders, is at this volume."""
    area = StagingArea(volume, manifest_tree)
    if manifest_tree and os.path.exists(StagingArea(volume, None).lock):
        with staging(volume, None):  # waits for a run from before the tree was set, or clears up after it
            pass
    try:
        for folder in area.folders:
            os.makedirs(folder, exist_ok=True)
        with _locked(area.lock) as is_inherited:
            try:
                if is_inherited:
                    area.clear()
                yield area
            finally:
                area.discard()
    except OSError as error:
        is_in_tree = manifest_tree and Path(error.filename or "").is_relative_to(manifest_tree)
        place = " in the folder of its manifest" if is_in_tree else ""
        raise SeedloftError(f"{volume.name} cannot be written: {error.strerror}{place}") from error


def _device_of(path: str) -> int:
    return os.stat(path).st_dev


def _flush(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _locked(path: str) -> Iterator[bool]:
    """Hold the lock file, and yield whether it was already there. The system frees the lock of a killed process."""
    while True:
        existed = os.path.exists(path)
        with open(path, "ab") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            try:
                if not os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
                    continue
            except FileNotFoundError:  # its holder removed it while we waited
                continue
            try:
                yield existed
            finally:
                os.unlink(path)
            return
