"""Writes a ZIP file of uncompressed members as a stream, with ZIP64 fields where sizes, offsets or counts need them.

`zipfile` can write to a stream too, but it cannot tell the size beforehand, and it keeps an object for each member.
"""

import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from archive_tools.model.packed import PackedList

_FULL32, _FULL16 = 0xFFFF_FFFF, 0xFFFF  # in a field, these say that its value is among the ZIP64 fields
_LARGE = 2**31  # some readers take the fields of 32 bits as signed
_VERSION, _VERSION64 = 20, 45
_UNIX = 3 << 8
_READABLE_FILE = 0o100644 << 16
_CHECKSUM_FOLLOWS = 0x08
_STORED = 0
_EARLIEST, _LATEST = datetime(1980, 1, 1), datetime(2107, 12, 31)


class Member(NamedTuple):
    """Describes one file in a ZIP. `chunks` must yield exactly `size` bytes."""

    name: str  # in ASCII
    size: int
    modified: datetime
    chunks: Callable[[], Iterator[bytes]]


def zip_size(members: Iterable[Member]) -> int:
    """Return the number of bytes that `write_zip` yields."""
    offset = directory_size = count = 0
    for member in members:
        directory_size += len(_directory_entry(member, 0, offset))
        offset += len(_local_header(member)) + member.size + len(_descriptor(member, 0))
        count += 1
    return offset + directory_size + len(_end(count, directory_size, offset))


def write_zip(members: Iterable[Member]) -> Iterator[bytes]:
    """Yield a ZIP file in pieces: each member with its checksum after it, and then the directory."""
    directory = PackedList[bytes]()
    offset = 0
    for member in members:
        header = _local_header(member)
        yield header
        checksum = 0
        for chunk in member.chunks():
            checksum = zlib.crc32(chunk, checksum)
            yield chunk
        descriptor = _descriptor(member, checksum)
        yield descriptor
        directory.append(_directory_entry(member, checksum, offset))
        offset += len(header) + member.size + len(descriptor)
    yield from directory
    yield _end(len(directory), sum(map(len, directory)), offset)


def _description(member: Member, checksum: int, size: int, extra: bytes) -> bytes:
    """Pack the fields that a local header and a directory entry share."""
    when = min(max(member.modified, _EARLIEST), _LATEST)
    time = when.hour << 11 | when.minute << 5 | when.second // 2
    day = (when.year - _EARLIEST.year) << 9 | when.month << 5 | when.day
    how = (_VERSION64 if extra else _VERSION, _CHECKSUM_FOLLOWS, _STORED)
    return struct.pack("<5H3I2H", *how, time, day, checksum, size, size, len(member.name), len(extra))


def _zip64_fields(*values: int) -> bytes:
    return struct.pack(f"<2H{len(values)}Q", 1, 8 * len(values), *values)


def _local_header(member: Member) -> bytes:
    size, extra = (_FULL32, _zip64_fields(0, 0)) if member.size >= _LARGE else (0, b"")
    return b"PK\3\4" + _description(member, 0, size, extra) + member.name.encode("ascii") + extra


def _descriptor(member: Member, checksum: int) -> bytes:
    return b"PK\7\x08" + struct.pack("<I2Q" if member.size >= _LARGE else "<3I", checksum, member.size, member.size)


def _directory_entry(member: Member, checksum: int, offset: int) -> bytes:
    size, extra = member.size, b""
    if max(size, offset) >= _LARGE:
        extra = _zip64_fields(size, size, offset)
        size = offset = _FULL32
    made_by = struct.pack("<H", _UNIX | _VERSION64)
    place = struct.pack("<3H2I", 0, 0, 0, _READABLE_FILE, offset)
    description = _description(member, checksum, size, extra)
    return b"PK\1\2" + made_by + description + place + member.name.encode("ascii") + extra


def _end(count: int, size: int, offset: int) -> bytes:
    """Pack the records that say where the directory is: `count` entries in `size` bytes from `offset`."""
    zip64 = b""
    if count >= _FULL16 or max(size, offset) >= _LARGE:
        fields = struct.pack("<2H2I4Q", _UNIX | _VERSION64, _VERSION64, 0, 0, count, count, size, offset)
        record = b"PK\6\6" + struct.pack("<Q", len(fields)) + fields
        locator = b"PK\6\7" + struct.pack("<IQI", 0, offset + size, 1)
        zip64 = record + locator
        count, size, offset = _FULL16, _FULL32, _FULL32
    return zip64 + b"PK\5\6" + struct.pack("<4H2IH", 0, 0, count, count, size, offset, 0)
