"""Calls libmseed's sample codecs directly.

Through pymseed's records, decoding 512 bytes of Steim-2 takes twice as long as with `unpack`, and ten times as long as
with `unpack_many`.
"""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymseed.clib import clibmseed, ffi

from archive_tools.formats.miniseed.encodings import FRAME, GEOSCOPE

_IDENTIFIER = b"FDSN:XX_X__X_X_X"
_HEADER_LENGTH = 40 + len(_IDENTIFIER)
_KEPT_MESSAGES = 10  # as pymseed has it


def unpack(data: bytes, count: int, encoding: int, *, big_endian: bool) -> NDArray[Any] | None:
    """Decode a payload, or return None unless it has `count` samples.

    For an encoding of fixed width, `data` must be long enough.
    """
    _keep_quiet()
    data += bytes(-len(data) % FRAME)
    samples = np.empty(count, np.float32 if encoding in GEOSCOPE else np.int32)
    output = ffi.from_buffer(samples)
    swap = big_endian != (sys.byteorder == "big")
    kind = ffi.new("char *")
    found = clibmseed.ms_decode_data(data, len(data), encoding, count, output, len(output), kind, swap, _IDENTIFIER, 0)
    clibmseed.ms_rlog_free(ffi.NULL)  # its complaints would outlive the thread
    return samples if found == count else None


def unpack_many(
    buffer: NDArray[np.uint8],
    places: Iterable[tuple[int, int, int]],
    encoding: int,
    samples: NDArray[Any],
    *,
    big_endian: bool,
) -> bool:
    """Fill `samples` from payloads, each given by its offset, length and count. Return False if one falls short.

    Each must be long enough for its count, or consist of whole Steim frames.
    """
    _keep_quiet()
    data, output, kind = ffi.from_buffer(buffer), ffi.from_buffer(samples), ffi.new("char *")
    decode = clibmseed.ms_decode_data
    swap = big_endian != (sys.byteorder == "big")
    width = samples.itemsize
    at = 0
    try:
        for offset, length, count in places:
            size = count * width
            if decode(data + offset, length, encoding, count, output + at, size, kind, swap, _IDENTIFIER, 0) != count:
                return False
            at += size
        return True
    finally:
        clibmseed.ms_rlog_free(ffi.NULL)


def pack_steim(samples: NDArray[np.int32], encoding: int, room: int) -> Iterator[tuple[bytes, int]]:
    """Yield big-endian Steim frames, at most `room` bytes at a time, each time with their number of samples."""
    _keep_quiet()
    values = ffi.from_buffer("int32_t[]", samples)
    # libmseed packs only whole records. Of these, in version 3, only the payloads are used.
    template = ffi.new("MS3Record *")
    template.sid, template.formatversion, template.samprate = _IDENTIFIER, 3, 1.0
    template.encoding, template.reclen = encoding, _HEADER_LENGTH + room
    template.datasamples, template.numsamples, template.sampletype = values, len(values), b"i"
    packer = ffi.new("MS3RecordPacker **", clibmseed.msr3_pack_init(template, clibmseed.MSF_FLUSHDATA, 0))
    record, length = ffi.new("char **"), ffi.new("int32_t *")
    left = len(values)
    try:
        while left:
            if not packer[0] or clibmseed.msr3_pack_next(packer[0], record, length) != 1:
                raise RuntimeError(f"libmseed cannot pack {left} samples of encoding {encoding} in {room} bytes")
            packed = ffi.buffer(record[0], length[0])
            count = int.from_bytes(packed[24:28], "little")  # the header's number of samples
            yield packed[_HEADER_LENGTH:], count
            left -= count
    finally:
        clibmseed.msr3_pack_free(packer, ffi.NULL)


def _keep_quiet() -> None:
    """Ask libmseed to keep its messages rather than print them. Each thread must do so."""
    clibmseed.ms_rloginit(ffi.NULL, ffi.NULL, ffi.NULL, ffi.NULL, _KEPT_MESSAGES)
