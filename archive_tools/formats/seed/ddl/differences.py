"""Decodes family 50: reads the integration constants, and sums the differences back into samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.seed.ddl.fields import KeyField
from archive_tools.formats.seed.ddl.frames import Frames, compile_frames
from archive_tools.formats.seed.ddl.layout import EXACT_BITS, Bits, Value, fits_int32
from archive_tools.formats.seed.ddl.primitives import Machine
from archive_tools.model.errors import FormatError

_HIGHEST_ORDER = 9


class _ConstantFields(NamedTuple):
    head: KeyField  # the F or R
    primitives: list[KeyField]  # the fields that extract its value


@dataclass(frozen=True, slots=True)
class _Constant:
    position: int
    value: Value

    def read(self, bits: Bits) -> int:
        return int(self.value.read(bits, np.array([self.position], dtype=np.int64))[0])


@dataclass(frozen=True, slots=True)
class Differences:
    """Decodes payloads of differences.

    As in Steim's schemes, the first difference looks back to the record before, and the forward constant replaces it.
    So the differences 7, 2, -1 with the constant 100 give 100, 102, 101, and the reverse constant must be 101.
    """

    forward: tuple[_Constant, ...]  # for the first differences, the second, and so on
    reverse: dict[int, _Constant]  # by order
    frames: Frames

    def decode(self, payload: bytes, count: int) -> list[NDArray[Any]]:
        # 32-bit encoders let a difference wrap round, and the sum wraps back.
        narrow = all(fits_int32(*constant.value.bounds()) for constant in self.forward)
        if not count:
            return [np.empty(0, dtype=np.int32 if narrow else np.float64)]
        bits = Bits(payload)
        series: NDArray[Any] = self.frames.unpack(bits, count).differences
        for order in range(len(self.forward), 0, -1):
            series[0] = self.forward[order - 1].read(bits)
            series = np.cumsum(series, dtype=np.int32 if narrow else np.float64)
            if not narrow and np.abs(series).max() >= 2**EXACT_BITS:
                raise FormatError(f"the samples grow past the {EXACT_BITS} bits that can be kept exactly")
            if order in self.reverse:
                check_reverse_constant(int(series[-1]), self.reverse[order].read(bits))
        return [series]


def check_reverse_constant(last: int, constant: int) -> None:
    """Raise FormatError unless the last sample equals the reverse integration constant."""
    if last != constant:
        raise FormatError(f"the differences add up to {last}, but the reverse integration constant is {constant}")


def compile_differences(keys: Sequence[Sequence[KeyField]], *, big_endian: bool) -> Differences:
    """Build the decoder of a family 50 format. Key 1 places the constants, and the others describe the frames."""
    if len(keys) < 3:
        raise FormatError(f"its family needs at least 3 keys, and it has {len(keys)}")
    machine = Machine(big_endian=big_endian)
    constants = _constants(keys[0], machine)
    orders = sorted(order for letter, order in constants if letter == "F")
    reverse = {order: constant for (letter, order), constant in constants.items() if letter == "R"}
    if not orders or orders[-1] != len(orders) or not reverse.keys() <= set(orders):
        raise FormatError("key 1 needs a forward integration constant for each order of difference, from F1 up")
    return Differences(tuple(constants["F", order] for order in orders), reverse, compile_frames(keys[1:], machine))


def _constants(fields: Sequence[KeyField], machine: Machine) -> dict[tuple[str, int], _Constant]:
    """Return the integration constants of key 1, by their letter (F or R) and order.

    A P field may come before or after the F or R that it places. With none, a constant follows the last.
    """
    groups: list[_ConstantFields] = []
    places: dict[int, int] = {}
    for field in fields:
        if field.letter in "FR":
            groups.append(_ConstantFields(field, []))
        elif field.letter == "P":
            follows_its_head = bool(groups) and not groups[-1].primitives
            owner = len(groups) - 1 if follows_its_head else len(groups)
            places[owner] = 8 * field.within(0, 2**20)
        elif groups:
            groups[-1].primitives.append(field)
        else:
            raise field.fault("comes before any F or R field")
    constants = {}
    position = 0
    for index, (head, primitives) in enumerate(groups):
        reader = machine.restart()
        position = places.get(index, position)
        values = reader.run(primitives)
        if len(values) != 1 or not values[0].is_integer:
            raise head.fault("must be followed by the extraction of one whole number")
        constants[head.letter, head.within(1, _HIGHEST_ORDER)] = _Constant(position, values[0])
        position += reader.consumed
    return constants
