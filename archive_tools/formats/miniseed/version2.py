"""Takes one version 2 record apart into a header and a payload, and puts it together again."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from archive_tools.formats.miniseed.blockettes import (
    BEAM,
    BEAM_DELAY,
    DATA_ONLY,
    EXTENSION,
    SAMPLE_RATE,
    DataBlockette,
    read_chain,
)
from archive_tools.formats.miniseed.codec import Payload, is_intact
from archive_tools.formats.miniseed.encodings import FRAME, STEIM, UNSTATED, WIDTHS
from archive_tools.formats.miniseed.headers import CORRECTION_APPLIED, HEADER2, is_little_endian
from archive_tools.model.time import MICROSECOND, TICK, day_of_year, to_datetime

MOST_SAMPLES = 0xFFFF
LEAP_SECOND_FLAGS = 0x30
_FIXED = "6s1sx12sHHBBBxHHhhBBBBiHH"
_WRITTEN = ">" + _FIXED.replace("1sx", "2s")
_IN_EVERY_RECORD = (SAMPLE_RATE, BEAM, BEAM_DELAY, EXTENSION)


@dataclass(frozen=True, slots=True)
class Header2:
    """Holds all that a record says besides its sequence number, start time, length and payload."""

    quality: bytes
    codes: bytes
    rate_factor: int
    rate_multiplier: int
    activity_flags: int = 0
    io_flags: int = 0
    quality_flags: int = 0
    correction: int = 0
    blockettes: tuple[DataBlockette, ...] = ()  # without 1000; of 1001, only the timing quality counts

    def size(self, *, microseconds: bool) -> int:
        """Return the offset at which the samples can start. `microseconds` allows for adding a blockette 1001."""
        size = HEADER2.itemsize + 8
        for kind, body in self.blockettes:
            size += _aligned(4 + len(body), 4)
            if kind == EXTENSION:
                microseconds = False  # they already have their place
        if microseconds:
            size += 8
        return _aligned(size, FRAME)

    def with_beam_key(self, key: int) -> "Header2":
        """Return the header with this beam configuration in each blockette 400."""

        def keyed(each: DataBlockette) -> DataBlockette:
            return DataBlockette(BEAM, each.body[:8] + key.to_bytes(2) + each.body[10:]) if each.type == BEAM else each

        return replace(self, blockettes=tuple(map(keyed, self.blockettes)))

    def for_later_records(self) -> "Header2":
        """Return the header for the later parts of a split record, which must not repeat a detection or calibration."""
        return replace(self, blockettes=tuple(each for each in self.blockettes if each.type in _IN_EVERY_RECORD))


def byte_order(record: bytes) -> str:
    """Return the byte order of a record's header as `struct` writes it: `>` or `<`."""
    # A year whose first byte is not 7 or 8, or that reads the same both ways, needs the full test, which takes
    # longer than all the rest of `parse2`.
    plainly_big = record[20] in (7, 8) and record[21] > 8
    return ">" if plainly_big or not is_little_endian(np.frombuffer(record, HEADER2, 1))[0] else "<"


def parse2(record: bytes) -> tuple[Header2, Payload]:
    """Split a record into its header and its payload. Without blockette 1000, the encoding is `UNSTATED`."""
    order = byte_order(record)
    _, quality, codes, *rest = struct.unpack_from(order + _FIXED, record)
    samples, factor, multiplier, activity, io, quality_flags, _, correction, data_offset, first = rest[6:]
    encoding = UNSTATED
    big_endian = order == ">"
    blockettes = []
    for blockette in read_chain(record, first, data_offset if samples else 0, order):
        if blockette.type == DATA_ONLY:
            encoding, word_order = blockette.body[:2]
            if word_order in (0, 1):
                big_endian = word_order == 1
        elif blockette.type == EXTENSION:
            timing_quality = blockette.body[:1]
            blockettes.append(DataBlockette(EXTENSION, timing_quality + bytes(3)))
        else:
            blockettes.append(blockette)
    header = Header2(quality, codes, factor, multiplier, activity, io, quality_flags, correction, tuple(blockettes))
    data = record[data_offset:] if samples and data_offset >= HEADER2.itemsize else b""
    return header, Payload(data, samples, encoding, big_endian)


def pack2(header: Header2, payload: Payload, start: int, length: int, sequence: bytes = b"000000") -> bytes:
    """Write a big-endian record. `start` is the true time, to the microsecond; header and payload must fit."""
    ticks, remainder = divmod(start + TICK // 2, TICK)
    microseconds = (remainder - TICK // 2) // MICROSECOND
    data_offset = header.size(microseconds=microseconds != 0)
    chain = list(_chain(header, payload, length, microseconds))
    moment = to_datetime(ticks * TICK)
    fixed = struct.pack(
        _WRITTEN,
        sequence,
        header.quality + b" ",
        header.codes,
        *(moment.year, day_of_year(moment), moment.hour, moment.minute, moment.second),
        moment.microsecond // 100,
        payload.samples,
        header.rate_factor,
        header.rate_multiplier,
        # The time written is the corrected one; without this flag readers would correct it again.
        header.activity_flags | (CORRECTION_APPLIED if header.correction else 0),
        header.io_flags,
        header.quality_flags,
        min(len(chain), 255),
        header.correction,
        data_offset if payload.samples else 0,
        HEADER2.itemsize,
    )
    record = bytearray(fixed)
    for number, (kind, body) in enumerate(chain, start=1):
        size = _aligned(4 + len(body), 4)
        following = len(record) + size if number < len(chain) else 0
        record += (struct.pack(">HH", kind, following) + body).ljust(size, b"\0")
    return bytes(record.ljust(data_offset, b"\0") + payload.data).ljust(length, b"\0")


def payload_is_intact(record: bytes, trusted: int) -> bool:
    """Tell whether all the samples lie in the first `trusted` bytes of the record."""
    header, payload = parse2(record)
    lost = len(record) - trusted
    if not payload.samples:
        return HEADER2.itemsize + 8 + sum(4 + len(each.body) for each in header.blockettes) <= trusted
    kept = replace(payload, data=payload.data[:-lost])
    return kept.samples * WIDTHS[kept.encoding] <= len(kept.data) if kept.encoding in WIDTHS else is_intact(kept)


def _chain(header: Header2, payload: Payload, length: int, microseconds: int) -> Iterator[DataBlockette]:
    """Yield the blockettes to write.

    Types 1000 and 1001 come first: some readers look no further, and others stop at an unknown type.
    """
    yield DataBlockette(DATA_ONLY, bytes([payload.encoding, payload.big_endian, length.bit_length() - 1, 0]))
    extension = next((each for each in header.blockettes if each.type == EXTENSION), None)
    if extension or microseconds:
        frames = len(payload.data) // FRAME if payload.encoding in STEIM else 0
        timing_quality = extension.body[0] if extension else 0
        yield DataBlockette(EXTENSION, struct.pack("BbxB", timing_quality, microseconds, frames if frames < 256 else 0))
    yield from (each for each in header.blockettes if each.type != EXTENSION)


def _aligned(size: int, unit: int) -> int:
    return -(-size // unit) * unit
