"""Goes through a SEED or miniSEED file in file order, one record at a time, for those who must see every one."""

import struct
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.record_file import Between, RecordFile
from archive_tools.formats.miniseed.codec import Payload
from archive_tools.formats.miniseed.encodings import UNSTATED, NamedEncoding
from archive_tools.formats.miniseed.version2 import byte_order, parse2
from archive_tools.formats.miniseed.version3 import parse3
from archive_tools.model.source import Source
from archive_tools.model.spans import Coding

_COLUMNS = ("offset", "length", "stream", "start", "end", "rate", "samples", "version", "quality", "encoding")


class DataRecord(NamedTuple):
    """Holds one data record, with what the scan found of it. A multiplexed one comes once for each sub-channel."""

    number: int  # among the file's data records, from 1
    offset: int
    data: bytes
    source: Source
    start: int
    end: int
    rate: float
    samples: int
    version: int
    quality: int
    encoding: int
    coding: Coding | None

    @property
    def order(self) -> str:
        """Return the byte order of a version 2 header, as `struct` writes it."""
        return byte_order(self.data)

    def counts(self) -> tuple[int, int, int]:
        """Return a version 2 header's number of blockettes, and the offsets of its data and its first blockette."""
        return struct.unpack_from(self.order + "B4xHH", self.data, 39)

    def payload(self) -> Payload:
        """Return the encoded samples, with the encoding that the scan found if the record does not state it."""
        _, payload = parse2(self.data) if self.version == 2 else parse3(self.data)
        coding = self.coding
        if coding and (payload.encoding == UNSTATED or coding.data_format):
            payload = replace(payload, encoding=self.encoding, big_endian=coding.big_endian)
            return replace(payload, data_format=coding.data_format, subchannel=coding.subchannel)
        return payload


def read_parts(file: ArchiveFile, encodings: Sequence[NamedEncoding] = ()) -> Iterator[DataRecord | Between]:
    """Yield each data record, and each stretch of other bytes, in file order."""
    parts = RecordFile(file, encodings)
    waiting: deque[Between] = deque()  # damage, which `RecordFile` may give before the records that precede it
    number, last_offset = 0, -1
    for part in parts:
        if isinstance(part, Between):
            waiting.append(part)
            continue
        first = int(part.offset[0])
        block = file.read(first, int((part.offset + part.length).max()) - first)
        for offset, length, stream, *values in zip(*(getattr(part, name).tolist() for name in _COLUMNS), strict=True):
            while waiting and waiting[0].offset < offset:
                yield waiting.popleft()
            if offset != last_offset:  # the sub-channels of one record share its number
                number += 1
            last_offset = offset
            source, coding = parts.scan.stream_keys[stream]
            data = block[offset - first : offset - first + length]
            yield DataRecord._make((number, offset, data, source, *values, coding))
    yield from waiting
