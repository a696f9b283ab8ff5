"""The one place where archive files are opened and read. Nothing here writes.

Files are read in parts and never mapped: touching a mapped file that has been truncated kills the process.
"""

import fcntl
import os
import stat
import sys
from contextlib import suppress
from copy import copy
from typing import BinaryIO, Self

import numpy as np
import xxhash

from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Stamp
from archive_tools.model.spans import Integers

_GET_GENERATION = 0x80087601  # Linux's FS_IOC_GETVERSION
_HASHED_AT_ONCE = 2**20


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
        self._inode = status.st_ino
        self.stamp = Stamp.of(status)  # when it was opened

    def current_stamp(self) -> Stamp:
        return Stamp.of(os.fstat(self._descriptor))

    def as_it_is_now(self) -> Self:
        """Return a view of the same open file with its present stamp. Only the original is closed."""
        view = copy(self)
        view.stamp = self.current_stamp()
        return view

    def identity(self) -> int:
        """Return a number that stays with the file when it is renamed, and that a file put in its place lacks.

        A deleted file's inode is soon used again, so its generation counts too, where the file system tells it.
        """
        generation = b""
        if sys.platform == "linux":
            with suppress(OSError):
                generation = fcntl.ioctl(self._descriptor, _GET_GENERATION, bytes(8))
        return xxhash.xxh3_64_intdigest(b"%d %b" % (self._inode, generation)) >> 1  # SQL's integers are signed

    def checksum(self, size: int | None = None) -> str:
        """Return the checksum of the file, or of its first `size` bytes, as the catalog keeps it."""
        size = self.stamp.size if size is None else size
        digest = xxhash.xxh3_64()
        for offset in range(0, size, _HASHED_AT_ONCE):
            digest.update(self.read(offset, min(_HASHED_AT_ONCE, size - offset)))
        return digest.hexdigest()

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

    def read_places(self, offsets: Integers, lengths: Integers) -> bytes:
        """Read records from wherever they lie, and return them back to back."""
        ends = offsets + lengths
        breaks = (offsets[1:] != ends[:-1]).nonzero()[0]
        if not len(breaks):
            return self.read(int(offsets[0]), int(ends[-1] - offsets[0]))
        starts, stops = offsets[np.append(0, breaks + 1)], ends[np.append(breaks, -1)]
        low, high = int(starts.min()), int(stops.max())
        if high - low > 8 * lengths.sum():
            return b"".join(self.read(at, end - at) for at, end in zip(starts.tolist(), stops.tolist(), strict=True))
        # Among a few other channels' records, one read is cheaper than many.
        data = memoryview(self.read(low, high - low))
        return b"".join(data[at:end] for at, end in zip((starts - low).tolist(), (stops - low).tolist(), strict=True))

    def as_stream(self) -> BinaryIO:
        """Open the same file for a library that seeks and reads by itself."""
        return os.fdopen(os.dup(self._descriptor), "rb")

    def close(self) -> None:
        os.close(self._descriptor)
        self._descriptor = -1  # so that a late read fails, and cannot reach the next file to get that number

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _failure(self, cause: str | None) -> ArchiveError:
        return ArchiveError(f"{self.path} cannot be read: {cause}", cause=cause)
