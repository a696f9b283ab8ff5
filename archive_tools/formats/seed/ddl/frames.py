"""Unpacks the frames of family 50, in which each control code says how the next few differences are packed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.seed.ddl.fields import KeyField
from archive_tools.formats.seed.ddl.layout import Bits, Layout, Pick, Value
from archive_tools.formats.seed.ddl.primitives import Machine
from archive_tools.model.errors import FormatError


class _Indirection(NamedTuple):
    """Holds a T key as far as its I field, from where each of its K keys carries on."""

    code: int
    machine: Machine
    values: tuple[Value, ...]


class _Unpacked(NamedTuple):
    differences: NDArray[np.int64]
    block_ends: list[int]  # the bit at which each block's trailer starts, the last block's included


@dataclass(frozen=True, slots=True)
class Frames:
    """Describes a format's frames: a control section, and then one data section for each of its control codes."""

    start: int  # in bits, as are the sizes
    control_size: int
    controls: tuple[Pick, ...]
    subcontrols: dict[int, Pick]  # by control code, for those with an indirection
    sections: dict[tuple[int, int | None], Layout]  # by control code and sub-control code
    block_frames: int = 0
    trailer_size: int = 0

    def unpack(self, bits: Bits, count: int) -> _Unpacked:
        """Read the first `count` differences.

        Only the control codes are walked one by one; each kind of section is then read in one go.
        """
        bits.require(count)
        places: dict[tuple[int, int | None], list[tuple[int, int]]] = defaultdict(list)
        position = self.start
        found = frames = 0
        block_ends = []
        while found < count:
            frame, position = position, position + self.control_size
            for control in self.controls:
                code = control.one(bits, frame)
                subcontrol = self.subcontrols.get(code) if found < count else None
                subcode = subcontrol.one(bits, position) if subcontrol else None
                key = code, subcode
                section = self.sections.get(key)
                if found >= count:  # the rest of the last frame is padding, and may mean nothing
                    position += section.size if section else 0
                    continue
                if section is None:
                    named = f"control code {code}" + ("" if subcode is None else f" with sub-control code {subcode}")
                    raise FormatError(f"no key describes {named}, met at byte {position // 8} of the payload")
                if section.values:
                    places[key].append((position, found))
                position += section.size
                found += len(section.values)
            frames += 1
            if found >= count or (self.block_frames and frames % self.block_frames == 0):
                block_ends.append(position)
                position += self.trailer_size

        differences = np.zeros(count, dtype=np.int64)
        for key, pairs in places.items():
            starts, firsts = np.array(pairs, dtype=np.int64).T
            for index, value in enumerate(self.sections[key].values):
                is_last_padding = firsts[-1] + index >= count
                wanted = len(pairs) - 1 if is_last_padding else len(pairs)
                differences[firsts[:wanted] + index] = value.read(bits, starts[:wanted])
        return _Unpacked(differences, block_ends)


def compile_frames(keys: Sequence[Sequence[KeyField]], machine: Machine) -> Frames:
    """Build the description of the frames from key 2 and those after it.

    A T key describes the section of one control code. If it has an I field, that picks a sub-control code, and the K
    keys after it describe the section for each. A G key gives the frames in a block, and the block's trailer.
    """
    start, control_size, controls = _control_section(keys[0], machine.restart())
    subcontrols: dict[int, Pick] = {}
    sections: dict[tuple[int, int | None], Layout] = {}
    block_frames = trailer_size = 0
    indirect: _Indirection | None = None
    for head, *fields in filter(None, keys[1:]):
        number = head.within(0, 2**32)
        if head.letter == "T":
            section = machine.restart()
            indirect = None
            split = next((index for index, field in enumerate(fields) if field.letter == "I"), len(fields))
            values = section.run(fields[:split])
            if split == len(fields):
                sections[number, None] = section.layout(values)
                continue
            selectors = section.run(fields[split + 1 :])
            if len(selectors) != 1 or len(selectors[0].terms) != 1:
                raise fields[split].fault("must be followed by one D field")
            subcontrols[number] = selectors[0].terms[0].pick
            indirect = _Indirection(number, section, values)
        elif head.letter == "K" and indirect:
            section = indirect.machine.branch()
            sections[indirect.code, number] = section.layout(indirect.values + section.run(fields))
        elif head.letter == "G":
            trailer = machine.restart()
            trailer.run(fields)
            block_frames, trailer_size = number, trailer.consumed
        else:
            raise head.fault("must be T, G, or K after a key with an I field")
    if not all(value.is_integer for section in sections.values() for value in section.values):
        raise FormatError("its differences are not whole numbers")
    return Frames(start, control_size, controls, subcontrols, sections, block_frames, trailer_size)


def _control_section(fields: Sequence[KeyField], machine: Machine) -> tuple[int, int, tuple[Pick, ...]]:
    """Read key 2: return the bit at which the frames start, the control section's size, and where its codes lie."""
    given = {field.letter: field for field in fields if field.letter in "PSN"}
    machine.run([field for field in fields if field.letter not in given])
    if "S" not in given or "N" not in given:
        raise FormatError("key 2 needs an S and an N field")
    width, from_right, skipped = given["S"].numbers(None, 0, 0)
    count, buffer = given["N"].within(1, len(machine.buffer)), machine.buffer
    if not 0 < width <= 32 or skipped < 0 or from_right not in (0, 1) or (skipped + count) * width > len(buffer):
        raise given["S"].fault(f"does not fit {count} control codes into {len(buffer)} bits")
    lefts = [len(buffer) - (n + 1) * width if from_right else n * width for n in range(skipped, skipped + count)]
    start = 8 * given["P"].within(0, 2**20) if "P" in given else 0
    return start, machine.consumed, tuple(Pick.of(buffer[left : left + width]) for left in lefts)
