"""Decodes families 0 (integer) and 1 (gain ranged), whose words have one size and may be from several sub-channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.seed.ddl.fields import KeyField
from archive_tools.formats.seed.ddl.gain import GainRule, SampleType, gain_rule
from archive_tools.formats.seed.ddl.layout import Bits, Floats, Layout, Value, fits_int32
from archive_tools.formats.seed.ddl.primitives import Machine
from archive_tools.model.errors import FormatError

_MOST_SUBCHANNELS = 9999  # blockette 52 numbers them in four digits


@dataclass(frozen=True, slots=True)
class Multiplexing:
    """Holds what key 1 says: how many sub-channels share a record, and how their samples are arranged."""

    subchannels: int = 1
    interleaved: bool = True
    boundary: int = 1  # in bits

    @classmethod
    def from_key(cls, fields: Sequence[KeyField]) -> "Multiplexing":
        limits = {"M": _MOST_SUBCHANNELS, "I": 1, "L": 2**20}
        given = {}
        for field in fields:
            if field.letter not in limits:
                raise field.fault("does not belong in key 1")
            given[field.letter] = field.within(0, limits[field.letter])
        if given.get("M", 0) <= 1:
            return cls()
        return cls(subchannels=given["M"], interleaved=given.get("I", 0) == 0, boundary=8 * given.get("L", 0) or 1)

    def align(self, size: int) -> int:
        """Round a size in bits up to the boundary."""
        return -(-size // self.boundary) * self.boundary


@dataclass(frozen=True, slots=True)
class Words:
    """Decodes payloads of equal words into an array for each sub-channel."""

    multiplexing: Multiplexing
    word: Layout
    gains: tuple[tuple[Value, GainRule], ...]  # one for each value of the word, or none in family 0
    sample_type: SampleType

    def decode(self, payload: bytes, count: int) -> list[NDArray[Any]]:
        bits = Bits(payload)
        multiplexing = self.multiplexing
        bits.require(count)
        each, left_over = divmod(count, multiplexing.subchannels)
        if left_over:
            raise FormatError(f"{count} samples cannot be shared evenly by {multiplexing.subchannels} sub-channels")
        if multiplexing.interleaved:
            samples = self._read(bits, [0], count, multiplexing.align(self.word.size))
            samples = samples.reshape(each, multiplexing.subchannels).T
        elif multiplexing.boundary == 1:
            samples = self._read(bits, [0], count, self.word.size).reshape(multiplexing.subchannels, each)
        else:
            block = multiplexing.align(-(-each // len(self.word.values)) * self.word.size)
            samples = self._read(bits, [n * block for n in range(multiplexing.subchannels)], each, self.word.size)
        return [row.astype(self.sample_type) for row in samples]

    def _read(self, bits: Bits, origins: list[int], count: int, stride: int) -> Floats:
        """Read a row of `count` samples from each origin.

        Origins and `stride`, the step from word to word, are in bits.
        """
        samples = np.empty((len(origins), count))
        per_word = len(self.word.values)
        for index, value in enumerate(self.word.values[:count]):
            starts = np.add.outer(origins, stride * np.arange(len(range(index, count, per_word)))).ravel()
            numbers = value.read(bits, starts)
            if self.gains:
                code, rule = self.gains[index]
                numbers = rule.apply(numbers, code.read(bits, starts))
            samples[:, index::per_word] = numbers.reshape(len(origins), -1)
        return samples


def compile_words(keys: Sequence[Sequence[KeyField]], *, gain_ranged: bool, big_endian: bool) -> Words:
    """Build the decoder of an integer or gain ranged format from its keys."""
    least = 4 if gain_ranged else 2
    if len(keys) < least:
        raise FormatError(f"its family needs {least} keys, and it has {len(keys)}")
    multiplexing = Multiplexing.from_key(keys[0])
    machine = Machine(big_endian=big_endian)
    value_keys = [keys[1]] if gain_ranged else keys[1:]
    values = [value for key in value_keys for value in machine.run(key)]
    if not values:
        raise FormatError("key 2 extracts no value")
    if multiplexing.interleaved and multiplexing.boundary > 1 and len(values) > 1:
        raise FormatError("interleaved sub-channels cannot each start on a boundary when a word holds several samples")
    gains = []
    if gain_ranged:
        codes = machine.run(keys[2])
        if len(codes) != len(values):
            raise FormatError("key 3 must extract one gain code for each mantissa of key 2")
        fields = [field for key in keys[3:] for field in key]
        gains = [(code, gain_rule(fields, value, code)) for value, code in zip(values, codes, strict=True)]
        types = {rule.sample_type(value, code) for value, (code, rule) in zip(values, gains, strict=True)}
    else:
        types = {np.int32 if value.is_integer and fits_int32(*value.bounds()) else np.float64 for value in values}
    return Words(multiplexing, machine.layout(values), tuple(gains), types.pop() if len(types) == 1 else np.float64)
