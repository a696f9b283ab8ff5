"""Walks through a file a few megabytes at a time, telling its data records from everything else."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xxhash

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.miniseed.blocks import Foreseen, foresee_blocks
from archive_tools.formats.miniseed.framing import find_records
from archive_tools.formats.miniseed.headers import Records
from archive_tools.formats.miniseed.stream_keys import StreamKeys

BLOCK = 4 * 2**20
_MARGIN = 2**17  # read beyond a block, so that a record starting in it can be judged by what follows


class OtherBytes(NamedTuple):
    """Marks a stretch of bytes that are not data records: control headers, blank records or damage."""

    offset: int
    length: int


class Scan:
    """Reads the file as it was when opened; what is appended meanwhile waits for the next scan."""

    def __init__(self, file: ArchiveFile) -> None:
        self.stream_keys = StreamKeys()
        self.foreseen: Foreseen = {}  # for the caller to use, and to clear
        self._file = file
        self._digest = xxhash.xxh3_64()
        self._hashed = 0

    @property
    def checksum(self) -> str:
        """Return the checksum of the whole file, once the scan has ended."""
        return self._digest.hexdigest()

    def __iter__(self) -> Iterator[tuple[Records, list[OtherBytes]]]:
        """Yield the records of each `BLOCK` bytes, with the stretches of other bytes that end before or among them."""
        size = self._file.stamp.size
        position = covered = 0
        while position < size:
            records, limit = self._records_from(position)
            stretches = []
            if len(records):
                ends = np.maximum.accumulate(np.append(covered, records.offset + records.length))
                after_gap = np.flatnonzero(records.offset > ends[:-1])
                stretches = [OtherBytes(int(ends[row]), int(records.offset[row] - ends[row])) for row in after_gap]
                covered = int(ends[-1])
            position = max(covered, limit)
            if position >= size > covered:
                stretches.append(OtherBytes(covered, size - covered))
            yield records, stretches

    def _records_from(self, position: int) -> tuple[Records, int]:
        """Return the whole records that start in the next `BLOCK` bytes, and the offset up to which it looked."""
        left = self._file.stamp.size - position
        limit = left if left <= BLOCK + _MARGIN else BLOCK
        length = min(left, limit + _MARGIN)
        while True:
            data = self._read(position, length)
            records = find_records(data, limit, ends_file=length == left)
            needed = int(records.offset[-1] + records.length[-1]) if len(records) else 0
            if needed <= length or length == left:
                break
            length = min(left, needed + _MARGIN)
        if needed > length:
            records = records[:-1]
        identify(self.stream_keys, data, records)
        if len(records) and (records.stream == records.stream[0]).all() and (records.length == records.length[0]).all():
            self.foreseen |= foresee_blocks(data, position, int(records.length[0]), len(records))
        records.offset = records.offset + position
        return records, position + limit

    def _read(self, position: int, length: int) -> bytes:
        """Read bytes, and add those that were not read before to the file's checksum."""
        data = self._file.read(position, length)
        self._digest.update(memoryview(data)[self._hashed - position :])
        self._hashed = max(self._hashed, position + length)
        return data


def identify(stream_keys: StreamKeys, data: bytes, records: Records) -> None:
    """Fill in the `stream` column of these records from the codes in their headers."""
    buffer = np.frombuffer(data, np.uint8)
    for version in (2, 3):
        if (rows := records.version == version).any():
            records.stream[rows] = stream_keys.identify(version, buffer, records.offset[rows])
