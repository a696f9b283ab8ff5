"""Keeps the bytes that a stream has brought, so that a scan can go back to them without the network."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from archive_tools.model.errors import SeedloftError

_IN_MEMORY = 2**23
# A scan goes back at most 1 GiB, for the block checksums of a multiplexed file: see `formats/files/contents.py`.
_CAPACITY = 2**30 + 2**27


class RecentBytes:
    """Keeps a stream's bytes in a temporary file. Once that is full, new bytes take the place of the oldest."""

    def __init__(self, capacity: int = _CAPACITY) -> None:
        self._capacity = capacity
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self.end = 0  # the offset in the stream up to which bytes have come

    @property
    def start(self) -> int:
        """Return the offset in the stream of the oldest byte that is still here."""
        return max(0, self.end - self._capacity)

    def append(self, data: bytes) -> None:
        with _naming_the_folder():
            done = 0
            for position, length in self._places(self.end, len(data)):
                self._file.seek(position)
                self._file.write(memoryview(data)[done : done + length])
                done += length
        self.end += len(data)

    def read(self, offset: int, length: int) -> bytes:
        parts = []
        with _naming_the_folder():
            for position, part_length in self._places(offset, length):
                self._file.seek(position)
                parts.append(self._file.read(part_length))
        return b"".join(parts)

    def close(self) -> None:
        self._file.close()

    def _places(self, offset: int, length: int) -> Iterator[tuple[int, int]]:
        """Yield where in the ring these bytes of the stream lie."""
        while length:
            position = offset % self._capacity
            part = min(length, self._capacity - position)
            yield position, part
            offset += part
            length -= part


@contextmanager
def _naming_the_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SeedloftError(
            f"an object cannot be kept in {tempfile.tempdir or 'a temporary folder'} while it is read: "
            f"{error.strerror}; set TMPDIR to a folder that Seedloft may write to, and that has room"
        ) from error
