"""The one place where archive files are opened and read. Nothing here writes.

Files are read in blocks and never mapped: touching a mapped file that has been truncated kills the process.
"""

import os
import stat
from typing import Self

from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Stamp


class ArchiveFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        try:
            # Without O_NONBLOCK, opening a named pipe would wait for ever.
            self._descriptor = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise self._failure(error.strerror) from error
        status = os.fstat(self._descriptor)
        if not stat.S_ISREG(status.st_mode):
            self.close()
            raise self._failure("it is not a regular file")
        self.stamp = Stamp(status.st_size, status.st_mtime_ns)  # when it was opened

    def current_stamp(self) -> Stamp:
        status = os.fstat(self._descriptor)
        return Stamp(status.st_size, status.st_mtime_ns)

    def read(self, offset: int, length: int) -> bytes:
        """Exactly `length` bytes."""
        try:
            data = os.pread(self._descriptor, length, offset)
            while len(data) < length and (more := os.pread(self._descriptor, length - len(data), offset + len(data))):
                data += more
        except OSError as error:
            raise self._failure(error.strerror) from error
        if len(data) < length:
            raise self._failure("it became shorter while it was being read")
        return data

    def close(self) -> None:
        os.close(self._descriptor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _failure(self, cause: str | None) -> ArchiveError:
        return ArchiveError(f"{self.path} cannot be read: {cause}", cause=cause)
