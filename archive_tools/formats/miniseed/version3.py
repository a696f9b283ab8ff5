"""Takes one version 3 record apart into a header and a payload, and puts it together again."""

import struct
from dataclasses import dataclass

import google_crc32c

from archive_tools.formats.miniseed.codec import Payload
from archive_tools.formats.miniseed.encodings import PLAIN
from archive_tools.formats.miniseed.headers import SIGNATURE3
from archive_tools.model.time import SECOND, day_of_year, to_datetime

_FIXED = struct.Struct("<3sBIHHBBBBdIIBBHI")
_CRC_AT = 28


@dataclass(frozen=True, slots=True)
class Header3:
    """Holds all that a record says besides its start time and payload."""

    identifier: bytes
    rate: float  # as stored: negative for a period in seconds
    quality: int
    flags: int = 0
    extra: bytes = b""  # JSON


def parse3(record: bytes) -> tuple[Header3, Payload]:
    """Split a record into its header and its payload."""
    _, flags, *_, encoding, rate, samples, _, quality, identifier_length, extra_length, _ = _FIXED.unpack_from(record)
    extra_at = _FIXED.size + identifier_length
    payload_at = extra_at + extra_length
    header = Header3(record[_FIXED.size : extra_at], rate, quality, flags, record[extra_at:payload_at])
    return header, Payload(record[payload_at:], samples, encoding, big_endian=encoding not in PLAIN)


def pack3(header: Header3, payload: Payload, start: int) -> bytes:
    """Write a record with its CRC. Plain arrays must be little-endian by now, and Steim frames big-endian."""
    moment = to_datetime(start)
    fixed = _FIXED.pack(
        SIGNATURE3,
        header.flags,
        start % SECOND,
        *(moment.year, day_of_year(moment), moment.hour, moment.minute, moment.second),
        payload.encoding,
        header.rate,
        payload.samples,
        0,
        header.quality,
        len(header.identifier),
        len(header.extra),
        len(payload.data),
    )
    record = fixed + header.identifier + header.extra + payload.data
    return record[:_CRC_AT] + struct.pack("<I", google_crc32c.value(record)) + record[_CRC_AT + 4 :]
