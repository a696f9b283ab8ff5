"""Describes where values lie in a run of bits, and reads that run from many places of a payload at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from archive_tools.model.errors import FormatError

_Positions = NDArray[np.int64]  # in bits from the start of the payload
Floats = NDArray[np.float64]

EXACT_BITS = 53  # values are formed in float64, which holds every integer of this width


class Bits:
    """Reads a payload as a stream of bits, the highest of each byte first."""

    def __init__(self, payload: bytes) -> None:
        self.length = 8 * len(payload)
        self._padded = bytes(payload) + bytes(8)
        # Overlapping words, one starting at each byte.
        self._words = np.ndarray(len(payload) + 1, dtype=">u8", buffer=self._padded, strides=(1,))

    def require(self, end: int) -> None:
        """Raise FormatError if the payload has fewer than `end` bits."""
        if end > self.length:
            raise FormatError(f"the payload's {self.length // 8} bytes end before its samples do")

    def many(self, positions: _Positions, width: int) -> NDArray[np.uint64]:
        """Read an unsigned integer of `width` bits at each position."""
        if positions.size:
            self.require(int(positions.max()) + width)
        words: NDArray[np.uint64] = self._words[positions >> 3].astype(np.uint64)
        return words << (positions & 7).astype(np.uint64) >> np.uint64(64 - width)

    def one(self, position: int, width: int) -> int:
        """Read the unsigned integer of `width` bits at one position."""
        end = position + width
        self.require(end)
        return int.from_bytes(self._padded[position >> 3 : (end + 7) >> 3]) >> (-end & 7) & ((1 << width) - 1)


@dataclass(frozen=True, slots=True)
class Pick:
    """Reads an unsigned integer made of runs of bits, each an offset and a width, the most significant first."""

    runs: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, offsets: list[int]) -> "Pick":
        """Group the offsets of single bits into runs: 8, 9, 10, 0, 1 become (8, 3) and (0, 2)."""
        runs: list[tuple[int, int]] = []
        for offset in offsets:
            if runs and sum(runs[-1]) == offset:  # the bit follows the last run
                start, width = runs.pop()
                runs.append((start, width + 1))
            else:
                runs.append((offset, 1))
        return cls(tuple(runs))

    @property
    def width(self) -> int:
        return sum(width for _, width in self.runs)

    def many(self, bits: Bits, starts: _Positions) -> Floats:
        number = np.zeros(len(starts), dtype=np.uint64)
        for offset, width in self.runs:
            number = number << np.uint64(width) | bits.many(starts + offset, width)
        return number.astype(np.float64)

    def one(self, bits: Bits, start: int) -> int:
        number = 0
        for offset, width in self.runs:
            number = number << width | bits.one(start + offset, width)
        return number


@dataclass(frozen=True, slots=True)
class Term:
    """Reads one `D` field with its `C` field. A negative scale divides."""

    pick: Pick
    before: int = 0
    scale: int = 1
    after: int = 0
    complement: int = 0  # 1 for ones' complement, 2 for two's, and 0 if unsigned
    negated: bool = False

    def read(self, bits: Bits, starts: _Positions) -> Floats:
        number = self.pick.many(bits, starts)
        if self.complement:
            full = 2.0**self.pick.width
            modulus = full - 1 if self.complement == 1 else full
            number -= np.where(number >= full / 2, modulus, 0.0)
        return self._scaled(number)

    def bounds(self) -> list[float]:
        """Return the least and the greatest value that the term can have."""
        full = 2.0**self.pick.width
        if self.complement == 1:
            ends = [1 - full / 2, full / 2 - 1]
        elif self.complement == 2:
            ends = [-full / 2, full / 2 - 1]
        else:
            ends = [0, full - 1]
        return sorted(self._scaled(np.array(ends)).tolist())

    def _scaled(self, number: Floats) -> Floats:
        if (self.before, self.scale, self.after) != (0, 1, 0):
            number = number + self.before
            number = (number * self.scale if self.scale >= 0 else number / -self.scale) + self.after
        return -number if self.negated else number


@dataclass(frozen=True, slots=True)
class Value:
    """Reads one value: sums its terms, then applies its sign bit (`S`), then adds its bias (`A`)."""

    terms: tuple[Term, ...] = ()
    sign: Pick | None = None
    negated: bool = False
    bias: int = 0

    @property
    def is_integer(self) -> bool:
        return all(term.scale >= -1 for term in self.terms)

    def read(self, bits: Bits, starts: _Positions) -> Floats:
        total = self.terms[0].read(bits, starts)
        for term in self.terms[1:]:
            total += term.read(bits, starts)
        if self.sign:
            total = np.where((self.sign.many(bits, starts) == 1) != self.negated, -total, total)
        return total + self.bias if self.bias else total

    def bounds(self) -> tuple[float, float]:
        """Return the least and the greatest value that can be read."""
        low, high = (sum(ends) for ends in zip(*(term.bounds() for term in self.terms), strict=True))
        if self.sign:
            low, high = min(low, -high), max(high, -low)
        return low + self.bias, high + self.bias


@dataclass(frozen=True, slots=True)
class Layout:
    """Lists the values that `size` bits hold."""

    size: int
    values: tuple[Value, ...]


def fits_int32(low: float, high: float) -> bool:
    return low >= -(2**31) and high < 2**31
