"""Decodes many records at once. `codec.decode`, which takes one, is the slow twin of all that is here."""

from typing import NamedTuple

import numpy as np

from archive_tools.formats.miniseed.codec import Samples
from archive_tools.formats.miniseed.encodings import (
    FLOAT32,
    FLOAT64,
    FRAME,
    INT16,
    INT32,
    LEAST_WIDTH,
    STEIM1,
    STEIM2,
    WIDTHS,
)
from archive_tools.formats.miniseed.headers import HEADER2, HEADER3, Bytes, gather
from archive_tools.formats.miniseed.libmseed import unpack_many
from archive_tools.model.spans import Integers, Span

_TYPES = {INT16: "i4", INT32: "i4", FLOAT32: "f4", FLOAT64: "f8", STEIM1: "i4", STEIM2: "i4"}
_INVALID = 128
# How many differences a Steim word holds, by its two bits in the control word (rows) and its own first two (columns).
_DIFFERENCES = {
    STEIM1: bytes([*(0, 0, 0, 0), *(4, 4, 4, 4), *(2, 2, 2, 2), *(1, 1, 1, 1)]).ljust(256),
    STEIM2: bytes([*(0, 0, 0, 0), *(4, 4, 4, 4), *(_INVALID, 1, 2, 3), *(5, 6, 7, _INVALID)]).ljust(256),
}
# For each byte of a control word, where the rows of its four words begin.
_ROWS = np.array([[(byte >> shift & 3) * 4 for shift in (6, 4, 2, 0)] for byte in range(256)], np.uint8).view("u4")
_WORDS = FRAME // 4
_NO_DIFFERENCES = 3  # words at the start of a record: the control word, and its first and last sample


class Payloads(NamedTuple):
    """Says where the encoded samples of some records lie in a buffer."""

    buffer: Bytes
    offsets: Integers
    lengths: Integers
    counts: Integers  # of samples
    encoding: int
    big_endian: bool

    def are_decodable(self) -> bool:
        """Say whether every record is sure to decode, in a fifth of the time that decoding takes."""
        if self.encoding not in _DIFFERENCES:
            return True
        # Look up how many differences each word holds, and compare each record's sum with its number of samples.
        sizes = self.lengths // FRAME
        firsts = sizes.cumsum() - sizes
        places = np.repeat(self.offsets - firsts * FRAME, sizes) + np.arange(sizes.sum()) * FRAME
        frames = gather(self.buffer, places, np.dtype(f"V{FRAME}"))
        codes = (frames.view("<u4").astype(np.uint8) >> 6).reshape(-1, _WORDS)
        codes |= _ROWS.take(frames.view(np.uint8).reshape(-1, FRAME)[:, :4]).view(np.uint8)
        codes[:, 0] = 0  # the control word of each frame
        codes[firsts, :_NO_DIFFERENCES] = 0
        held = np.frombuffer(codes.tobytes().translate(_DIFFERENCES[self.encoding]), np.uint8)
        if held.max() == _INVALID:
            return False
        return bool((np.add.reduceat(held, firsts * _WORDS, dtype=np.uint32) >= self.counts).all())

    def decode(self) -> Samples | None:
        """Return all the samples, or None if a record does not decode or misses its integration constant."""
        samples = np.empty(self.counts.sum(), _TYPES[self.encoding])
        places = zip(self.offsets.tolist(), self.lengths.tolist(), self.counts.tolist(), strict=True)
        if not unpack_many(self.buffer, places, self.encoding, samples, big_endian=self.big_endian):
            return None
        if self.encoding in _DIFFERENCES:
            constants = gather(self.buffer, self.offsets + 8, np.dtype(">i4" if self.big_endian else "<i4"))
            if (samples[self.counts.cumsum() - 1] != constants).any():
                return None
        return samples


def find_payloads(span: Span, data: bytes, bounds: Integers, counts: Integers) -> Payloads | None:
    """Find the payloads of a span's records, or return None unless they are all of the usual kind.

    `bounds` are where each record starts in `data`, and where the last one ends.
    """
    if span.coding or span.little_endian:
        return None
    return payloads_of(span.version, span.encoding, data, bounds, counts)


def payloads_of(
    version: int, encoding: int, data: bytes, bounds: Integers, counts: Integers, *, swapped: bool = False
) -> Payloads | None:
    """Find the payloads of records that state their own encoding, or return None as `find_payloads` does.

    With `swapped`, they are of version 2 and wholly little-endian, and `are_decodable` does not apply.
    """
    if encoding not in _TYPES:
        return None
    buffer, starts = np.frombuffer(data, np.uint8), bounds[:-1]
    if version == 2:
        data_offsets = gather(buffer, starts, HEADER2)["data_offset"]
        header_sizes = (data_offsets.byteswap() if swapped else data_offsets).astype(np.int64)
    else:
        head = gather(buffer, starts, HEADER3)
        header_sizes = head["extra_length"].astype(np.int64) + head["identifier_length"] + HEADER3.itemsize
    lengths = np.diff(bounds) - header_sizes
    is_steim = encoding in _DIFFERENCES
    least_lengths = counts * WIDTHS.get(encoding, LEAST_WIDTH)
    fits = (counts > 0) & (least_lengths <= lengths) & (header_sizes >= HEADER2.itemsize)
    if not fits.all() or (is_steim and (lengths % FRAME).any()):
        return None
    big_endian = (is_steim or version == 2) and not swapped
    return Payloads(buffer, starts + header_sizes, lengths, counts, encoding, big_endian)
