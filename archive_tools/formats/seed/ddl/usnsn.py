"""Decodes USNSN compression by the rules of Appendix B, which its keys cannot express.

The forward constant comes before the first difference. It is a sample in the first record of a series; later
records repeat the previous record's last sample there, and their headers do not count it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.seed.ddl.differences import Differences, check_reverse_constant
from archive_tools.formats.seed.ddl.layout import Bits, Pick
from archive_tools.model.errors import FormatError

_HEADER_BYTES = 6  # the forward constant, then the count of differences
_CONSTANT_BYTES = 4


def describes_usnsn(keys: Differences) -> bool:
    """Tell whether a format has USNSN's frames: two control codes of 4 bits, and a trailer byte after 7 frames."""
    frames = keys.frames
    shape = (frames.start, [control.width for control in frames.controls], frames.block_frames, frames.trailer_size)
    return shape == (8 * _HEADER_BYTES, [4, 4], 7, 8) and len(keys.forward) == 1 and not keys.reverse


@dataclass(frozen=True, slots=True)
class Usnsn:
    """Decodes USNSN payloads, and checks their counts, back pointers and reverse constants."""

    keys: Differences
    big_endian: bool

    def decode(self, payload: bytes, count: int) -> list[NDArray[Any]]:
        if not count:
            return [np.empty(0, dtype=np.int32)]
        bits = Bits(payload)
        bits.require(8 * _HEADER_BYTES)
        stated = self._integer(payload[_CONSTANT_BYTES:_HEADER_BYTES], signed=False)
        if count not in (stated, stated + 1):
            raise FormatError(f"the record's header counts {count} samples, but its payload has {stated} differences")
        # The manual's key 2 copies two bytes for the key section, which Appendix B and real data make one.
        frames = replace(self.keys.frames, control_size=8, controls=(Pick(((0, 4),)), Pick(((4, 4),))))
        differences, block_ends = frames.unpack(bits, stated)
        samples = np.cumsum(np.concatenate([[self.keys.forward[0].read(bits)], differences]), dtype=np.int32)

        start = _HEADER_BYTES
        for pointer in (end // 8 for end in block_ends):
            if bits.one(8 * pointer, 8) != pointer + 1 - start:
                raise FormatError(f"the back pointer at byte {pointer} of the payload is not its block's length")
            start = pointer + 1
        trailer = payload[start:]
        if len(trailer) > _CONSTANT_BYTES and trailer[0]:  # the last frame's count, which ends a series
            check_reverse_constant(int(samples[-1]), self._integer(trailer[-_CONSTANT_BYTES:], signed=True))
        return [samples[-count:]]

    def _integer(self, data: bytes, *, signed: bool) -> int:
        return int.from_bytes(data, "big" if self.big_endian else "little", signed=signed)
