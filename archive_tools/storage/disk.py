"""Reads files on disks. They are never mapped: touching a mapped file that has been truncated kills the process."""

import fcntl
import os
import stat
import sys
from contextlib import suppress
from typing import BinaryIO

import xxhash

from archive_tools.model.errors import ArchiveError, GoneError
from archive_tools.model.files import Stamp

_GET_GENERATION = 0x80087601  # Linux's FS_IOC_GETVERSION


class Disks:
    """Implements `Storage` for disks."""

    is_local = True
    why_empty = "Is its disk mounted?"

    def is_folder(self, location: str) -> bool:
        return os.path.isdir(location)

    def has_entries(self, folder: str) -> bool:
        try:
            with os.scandir(folder) as entries:
                return any(entries)
        except OSError as error:
            raise _failure(folder, error) from error

    def stamp(self, location: str) -> Stamp | None:
        try:
            status = os.stat(location)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise _failure(location, error) from error
        return Stamp.of(status) if stat.S_ISREG(status.st_mode) else None

    def open(self, location: str, indexed: Stamp | None = None) -> "DiskFile":
        return DiskFile(location)


class DiskFile:
    """Implements `OpenFile` for a regular file."""

    def __init__(self, path: str) -> None:
        self._path = path
        try:
            # Without O_NONBLOCK, opening a named pipe would wait for ever.
            self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise _failure(path, error) from error
        status = os.fstat(self._descriptor)
        if not stat.S_ISREG(status.st_mode):
            self.close()
            raise ArchiveError.unreadable(path, "it is not a regular file")
        self._inode = status.st_ino
        self.stamp = Stamp.of(status)

    def read(self, offset: int, length: int) -> bytes:
        try:
            data = os.pread(self._descriptor, length, offset)
            while len(data) < length and (more := os.pread(self._descriptor, length - len(data), offset + len(data))):
                data += more
        except OSError as error:
            raise _failure(self._path, error) from error
        if len(data) < length:
            raise ArchiveError.unreadable(self._path, "it became shorter while it was being read")
        return data

    def current_stamp(self) -> Stamp:
        return Stamp.of(os.fstat(self._descriptor))

    def identity(self) -> int:
        """Hash the inode. A deleted file's is soon used again, so its generation counts too, if that is told."""
        generation = b""
        if sys.platform == "linux":
            with suppress(OSError):
                generation = fcntl.ioctl(self._descriptor, _GET_GENERATION, bytes(8))
        return xxhash.xxh3_64_intdigest(b"%d %b" % (self._inode, generation)) >> 1  # SQL's integers are signed

    def as_stream(self) -> BinaryIO:
        return os.fdopen(os.dup(self._descriptor), "rb")

    def close(self) -> None:
        os.close(self._descriptor)
        self._descriptor = -1  # so that a late read fails, and cannot reach the next file to get that number


def _failure(path: str, error: OSError) -> ArchiveError:
    kind = ArchiveError if os.path.lexists(path) else GoneError
    return kind.unreadable(path, error.strerror or str(error))


DISKS = Disks()
