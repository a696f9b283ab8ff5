"""Encodes and decodes samples. libmseed does the Steim compression and the common legacy encodings."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.miniseed import encodings
from archive_tools.formats.miniseed.encodings import FRAME, INT32, LEAST_WIDTH, PLAIN, STEIM, STEIM1, STEIM2, WIDTHS
from archive_tools.model.errors import FormatError
from archive_tools.model.inventory import DataFormat

Samples = NDArray[Any]

_LIBMSEED_DECODES = (STEIM1, STEIM2, *encodings.GEOSCOPE, 16, 30, 32)  # the last are CDSN, SRO and DWWSSN
_CONSTANTS_END = 12  # bytes into the first frame
_LARGEST_DIFFERENCE = {STEIM1: 2**31 - 1, STEIM2: 2**29 - 1}


@dataclass(frozen=True, slots=True)
class Payload:
    """Holds a record's encoded samples, perhaps followed by padding."""

    data: bytes
    samples: int
    encoding: int
    big_endian: bool = True
    data_format: DataFormat | None = None  # overrides `encoding`
    subchannel: int = 0

    def unpadded(self) -> bytes:
        """Return the data without padding.

        Where the encoding does not tell the length, whole frames of zeros at the end count as padding.
        """
        if not self.samples or self.data_format:
            return self.data
        if self.encoding in WIDTHS:
            return self.data[: self.samples * WIDTHS[self.encoding]]
        frames = math.ceil(len(self.data.rstrip(b"\0")) / FRAME)
        return self.data[: frames * FRAME]


def decode(payload: Payload) -> Samples:
    """Decode the samples, or raise FormatError.

    Like other readers, this accepts Steim frames that miss their integration constant: see `constant_mismatch`.
    """
    encoding, order = payload.encoding, ">" if payload.big_endian else "<"
    if payload.data_format:
        from archive_tools.formats.seed.ddl.interpreter import decode as interpret

        channels = interpret(payload.data_format, payload.data, payload.samples, big_endian=payload.big_endian)
        return channels[payload.subchannel]
    # This also bounds the memory that a header can ask for.
    if payload.samples * WIDTHS.get(encoding, LEAST_WIDTH) > len(payload.data):
        raise FormatError(f"{len(payload.data)} bytes cannot hold its {payload.samples} samples")
    if encoding in PLAIN:
        return np.frombuffer(payload.data, order + PLAIN[encoding], payload.samples).astype(PLAIN[encoding])
    if not payload.samples:
        return np.zeros(0, np.int32)
    if encoding not in _LIBMSEED_DECODES:
        from archive_tools.formats.seed.ddl.legacy import decode_encoding

        if encoding not in encodings.LEGACY:
            raise FormatError(f"there is no decoder for {encodings.encoding_name(encoding)}")
        return decode_encoding(encoding, payload.data, payload.samples, big_endian=payload.big_endian)
    from archive_tools.formats.miniseed.libmseed import unpack  # late: indexing seldom decodes

    if (samples := unpack(payload.data, payload.samples, encoding, big_endian=payload.big_endian)) is None:
        raise FormatError(f"its data are not {payload.samples} samples of {encodings.encoding_name(encoding)}")
    if encoding in STEIM and len(payload.data) < _CONSTANTS_END:
        raise FormatError(f"its {len(payload.data)} bytes of data end before its integration constants")
    if len(payload.data) % FRAME and (mismatch := constant_mismatch(payload, samples)):
        raise FormatError(f"its last frame is cut short, and {mismatch}")
    return samples


def constant_mismatch(payload: Payload, samples: Samples) -> str | None:
    """Return a message if the decoded samples of a Steim payload do not end on its reverse integration constant.

    Some writers leave the constant 0 or stale, but a damaged difference looks the same.
    """
    if payload.data_format or payload.encoding not in STEIM or not len(samples):
        return None
    (constant,) = struct.unpack_from(">i" if payload.big_endian else "<i", payload.data, 8)
    if samples[-1] == constant:
        return None
    return f"its last sample is {samples[-1]}, but its integration constant says {constant}"


def is_intact(payload: Payload) -> bool:
    """Tell whether the payload decodes, and passes every check that its encoding has."""
    try:
        return not constant_mismatch(payload, decode(payload))
    except FormatError:
        return False


def encode(samples: Samples, preferred: int, room: int) -> Iterator[Payload]:
    """Yield the samples as big-endian payloads of at most `room` bytes.

    They have the preferred encoding if it can be written and is exact.
    """
    encoding = _writable_encoding(samples, preferred)
    if encoding in PLAIN:
        step = room // WIDTHS[encoding]
        for first in range(0, len(samples), step):
            part = samples[first : first + step]
            yield Payload(part.astype(">" + PLAIN[encoding]).tobytes(), len(part), encoding)
        return
    from archive_tools.formats.miniseed.libmseed import pack_steim

    for data, count in pack_steim(np.ascontiguousarray(samples, np.int32), encoding, room):
        yield Payload(data, count, encoding)


def _writable_encoding(samples: Samples, preferred: int) -> int:
    """Choose an encoding that holds the samples exactly: the preferred one, else Steim-2, else 32-bit integers.

    Floats stay floats.
    """
    if samples.dtype.kind == "f":
        return encodings.FLOAT32 if samples.dtype.itemsize == 4 else encodings.FLOAT64
    if preferred in PLAIN and np.can_cast(samples.dtype, PLAIN[preferred]):
        return preferred
    encoding = preferred if preferred in STEIM else STEIM2
    if not len(samples) or int(samples.max()) - int(samples.min()) <= _LARGEST_DIFFERENCE[encoding]:
        return encoding
    wide = samples.astype(np.int64)
    return encoding if np.abs(wide[1:] - wide[:-1]).max() <= _LARGEST_DIFFERENCE[encoding] else INT32
