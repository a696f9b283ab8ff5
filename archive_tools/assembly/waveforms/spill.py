"""Keeps fetched ranges in a temporary file, for a request that will read them again and has no room in memory.

An answer has one channel after another, so it passes once for each channel through an object that interleaves them.
SAC and GeoCSV pass through everything twice. When the file is full it takes no more, and what it has stays. Dropping
the oldest would be worse, since each pass would then push out what the next needs first. Only a request that has gone
on to another station empties it.
"""

import os
import tempfile
import threading
import weakref
from contextlib import suppress
from io import FileIO

from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import IndexedFile
from archive_tools.model.windows import Window

_MOST_WEIGHT = 2**30  # of all the files of one process

StationCodes = tuple[str, str]

_open_spills: "weakref.WeakSet[Spill]" = weakref.WeakSet()
_guard = threading.Lock()


class Spill:
    """Holds one request's ranges in a file that has no name, and so is gone when it is closed or the process ends."""

    def __init__(self) -> None:
        self._file: FileIO | None = None
        self._size = 0
        self._first_station: StationCodes | None = None
        self.weight = 0
        self.positions: dict[tuple[IndexedFile, Window], int] = {}  # where each range starts in the temporary file

    def has_room(self, weight: int) -> bool:
        with _guard:
            return sum(spill.weight for spill in _open_spills) + weight <= _MOST_WEIGHT

    def began_before(self, station: StationCodes) -> bool:
        """Tell whether the first of the ranges was read for another station than this one."""
        return self._first_station not in (None, station)

    def add(self, file: IndexedFile, place: Window, data: memoryview, weight: int, station: StationCodes) -> bool:
        """Keep the whole range and return True. If it cannot be written, return False: it can be fetched again."""
        with suppress(OSError):
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                self._close = weakref.finalize(self, self._file.close)
                self._first_station = station
                with _guard:
                    _open_spills.add(self)
            if os.pwrite(self._file.fileno(), data, self._size) == len(data):
                self.positions[file, place] = self._size
                self._size += len(data)
                self.weight += weight
                return True
        return False

    def read(self, file: IndexedFile, place: Window, part: Window) -> memoryview:
        """Return a part of a range that was added."""
        assert self._file is not None
        position = self.positions[file, place] + part.start - place.start
        try:
            return memoryview(os.pread(self._file.fileno(), part.end + 1 - part.start, position))
        except OSError as error:
            raise ArchiveError(f"a temporary file in {tempfile.tempdir} cannot be read: {error.strerror}") from error

    def clear(self) -> None:
        if self._file is not None:
            self._close()
        self._file = None
        self._size = 0
        self._first_station = None
        self.weight = 0
        self.positions.clear()
