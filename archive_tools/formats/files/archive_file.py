"""Opens and reads archive files, on a disk or in a bucket. No other module does, and nothing here writes."""

import os
from copy import copy
from typing import BinaryIO, Self

import numpy as np
import xxhash

from archive_tools.model.files import Stamp
from archive_tools.model.spans import Integers
from archive_tools.storage.interface import storage_of

_HASHED_AT_ONCE = 2**20


class ArchiveFile:
    """Reads one open file or object.

    An object is streamed from its start, once. Given the stamp that it was `indexed` with, it is read by ranges
    instead, and a read raises ReplacedError if it has changed. A file on a disk is opened as it is now.
    """

    def __init__(self, path: str | os.PathLike[str], indexed: Stamp | None = None) -> None:
        self.path = os.fspath(path)
        self._file = storage_of(self.path).open(self.path, indexed)
        self.stamp = self._file.stamp  # when it was opened

    def current_stamp(self) -> Stamp:
        return self._file.current_stamp()

    def as_it_is_now(self) -> Self:
        """Return a view of the same open file with its present stamp. Only the original is closed."""
        view = copy(self)
        view.stamp = self.current_stamp()
        return view

    def identity(self) -> int:
        """Return a number that stays with the file when it is renamed, and that a file put in its place lacks."""
        return self._file.identity()

    def checksum(self, size: int | None = None) -> str:
        """Return the checksum of the file, or of its first `size` bytes, as the catalog keeps it."""
        size = self.stamp.size if size is None else size
        digest = xxhash.xxh3_64()
        for offset in range(0, size, _HASHED_AT_ONCE):
            digest.update(self.read(offset, min(_HASHED_AT_ONCE, size - offset)))
        return digest.hexdigest()

    def read(self, offset: int, length: int) -> bytes:
        """Return exactly `length` bytes."""
        return self._file.read(offset, length)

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
        # Among a few other channels' records, one read is cheaper than many: a quarter of the time among two others.
        data = memoryview(self.read(low, high - low))
        return b"".join(data[at:end] for at, end in zip((starts - low).tolist(), (stops - low).tolist(), strict=True))

    def as_stream(self) -> BinaryIO:
        """Open the same file for a library that seeks and reads by itself."""
        return self._file.as_stream()

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
