"""One volume's place on disk: its lock, and its files under temporary names until they are published."""

import fcntl
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from archive_tools.catalog.ledger.volumes import Volume, file_id
from archive_tools.model.errors import SeedloftError
from archive_tools.model.files import PARTIAL_SUFFIX


class StagingArea:
    """Temporary names are numbered, so whoever next holds the lock finds what a killed run left."""

    def __init__(self, volume: Volume) -> None:
        self._folder, name = os.path.split(volume.path)
        self._stem = os.path.join(self._folder, f".{file_id(name)}")
        self._targets: list[str] = []

    @property
    def lock(self) -> str:
        return self._stem + PARTIAL_SUFFIX

    def write(self, target: str, chunks: Iterable[bytes]) -> str:
        """Returns the temporary path, flushed to the disk."""
        path = self._partial(len(self._targets))
        self._targets.append(target)
        with open(path, "wb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        return path

    def publish(self) -> None:
        for number, target in enumerate(self._targets):
            os.replace(self._partial(number), target)
        descriptor = os.open(self._folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network file systems cannot flush a folder
                os.fsync(descriptor)
        finally:
            os.close(descriptor)

    def clear(self) -> None:
        for path in Path(self._folder).glob(f"{os.path.basename(self._stem)}.*{PARTIAL_SUFFIX}"):
            path.unlink(missing_ok=True)

    def discard(self) -> None:
        """Like `clear`, for this run's own files, without listing a large folder."""
        for number in range(len(self._targets)):
            Path(self._partial(number)).unlink(missing_ok=True)

    def _partial(self, number: int) -> str:
        return f"{self._stem}.{number}{PARTIAL_SUFFIX}"


@contextmanager
def staging(volume: Volume) -> Iterator[StagingArea]:
    """Waits until no other process, on any machine that shares the folder, is at this volume."""
    area = StagingArea(volume)
    try:
        os.makedirs(os.path.dirname(volume.path), exist_ok=True)
        with _locked(area.lock) as is_inherited:
            try:
                if is_inherited:
                    area.clear()
                yield area
            finally:
                area.discard()
    except OSError as error:
        raise SeedloftError(f"{volume.name} cannot be written: {error.strerror}") from error


@contextmanager
def _locked(path: str) -> Iterator[bool]:
    """Tells whether the lock file was already there. The system frees the lock of a process that is killed."""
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
