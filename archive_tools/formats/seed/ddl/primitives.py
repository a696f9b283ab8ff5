"""Runs the extraction primitives once, on bit offsets in place of bits, to find where a format's values lie.

Take `W2 D0-11 C2`. `W2` loads the offsets 0 to 15 into the working buffer. Bits are numbered from the least
significant, so `D0-11` picks the offsets 4 to 15, and `C2` marks them as two's complement. The result is a layout of
16 bits with one value, which `layout` then reads from all the words of a payload at once.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

from archive_tools.formats.seed.ddl.fields import KeyField
from archive_tools.formats.seed.ddl.layout import EXACT_BITS, Layout, Pick, Term, Value
from archive_tools.model.errors import FormatError

# Far beyond any real format. They bound the work that keys can ask for.
_MOST_BUFFER_BITS = 2048
_MOST_STEPS = 2048


class Machine:
    """Runs keys, and keeps the working buffer from one to the next.

    With `big_endian` off, a plain `W` reverses its bytes.
    """

    def __init__(self, *, big_endian: bool) -> None:
        self.consumed = 0
        self.buffer: list[int] = []  # offsets in the stream, the most significant bit first
        self._big_endian = big_endian
        self._steps = [0]  # shared with every branch
        self._upwards = False
        self._position = 0
        self._discard_next = self._buffer_discarded = self._term_discarded = False
        self._value = Value()
        self._values: list[Value] = []

    def branch(self) -> "Machine":
        """Return a machine that carries on from here without disturbing this one."""
        return copy(self)

    def restart(self) -> "Machine":
        """Return a machine for another place in the stream."""
        machine = Machine(big_endian=self._big_endian)
        machine._steps, machine._upwards = self._steps, self._upwards
        return machine

    def run(self, fields: Sequence[KeyField]) -> tuple[Value, ...]:
        """Return the values that one key extracts."""
        self._values = []
        self._run(fields)
        return tuple(self._values)

    def layout(self, values: Sequence[Value]) -> Layout:
        """Return the layout of these values in the bits that have been consumed."""
        if len(values) > self.consumed:
            raise FormatError("its keys extract more values than they read bits")
        return Layout(self.consumed, tuple(values))

    def _run(self, fields: Sequence[KeyField], *, repeated: bool = False) -> None:
        for index, field in enumerate(fields):
            self._step()
            if field.letter == "Y":
                if repeated or index + 1 == len(fields):
                    raise field.fault("must be followed by fields to repeat, and by no other repeat")
                self._end_value()
                for _ in range(field.within(1, _MOST_STEPS)):
                    self._run(fields[index + 1 :], repeated=True)
                break
            self._apply(field)
        self._end_value()

    def _step(self, count: int = 1) -> None:
        self._steps[0] += count
        if self._steps[0] > _MOST_STEPS:
            raise FormatError(f"its keys take more than {_MOST_STEPS} steps")

    def _apply(self, field: KeyField) -> None:
        match field.letter:
            case "W":
                self._load(self._byte_order(field))
            case "B":
                self._load(self._bit_order(field))
            case "D":
                self._extract(field)
            case "C" | "S" | "A":
                if not self._term_discarded:
                    self._sign(field)
            case "X":
                field.numbers()
                self._discard_next = True
            case "O":
                self._upwards = bool(field.text and field.within(0, 1))
                self._rewind()
            case "J":
                self._position = field.within(0, len(self.buffer) - 1)
            case "N":
                field.numbers(None)
                self._end_value()
            case _:
                raise field.fault("does not belong in its key")

    def _byte_order(self, field: KeyField) -> list[int]:
        """Return the offsets of the bits that a `W` field loads, the most significant first."""
        first, *rest = field.text.split(",")
        count = field.within(1, _MOST_BUFFER_BITS // 8, first)
        order = [field.number(part) for part in rest] or sorted(range(count), reverse=not self._big_endian)
        if sorted(order) != list(range(count)):
            raise field.fault("must name each byte once")
        return [8 * byte + bit for byte in order for bit in range(8)]

    def _bit_order(self, field: KeyField) -> list[int]:
        """Return the offsets of the bits that a `B` field loads, the most significant first."""
        first, *rest = field.text.split(",")
        count = field.within(1, _MOST_BUFFER_BITS, first)
        if rest and field.number(rest[0]) != 0:
            raise field.fault("asks for a bit order that the standard reserves")
        self._step(len(rest))
        spans = [field.span(part, count) for part in rest[1:]] or [(0, count - 1)]
        order = [offset for low, high in spans for offset in range(count - 1 - high, count - low)]
        if sorted(order) != list(range(count)):
            raise field.fault("must name each bit once")
        return order

    def _load(self, order: list[int]) -> None:
        self.buffer = [self.consumed + offset for offset in order]
        self.consumed += len(order)
        self._buffer_discarded = self._discard_next
        self._discard_next = False
        self._rewind()

    def _rewind(self) -> None:
        self._position = 0 if self._upwards else len(self.buffer) - 1

    def _pick(self, low: int, high: int) -> Pick:
        pick = Pick.of(self.buffer[len(self.buffer) - 1 - high : len(self.buffer) - low])
        self._step(len(pick.runs) - 1)
        return pick

    def _extract(self, field: KeyField) -> None:
        """Add the bits that a `D` field names to the current value, unless an `X` field discards them."""
        if not self.buffer:
            raise field.fault("comes before any W or B field")
        bits, _, scaling = field.text.partition(":")
        if not bits:
            low, high = 0, len(self.buffer) - 1
        elif "-" in bits:
            low, high = field.span(bits, len(self.buffer))
        else:
            width = field.within(1, _MOST_BUFFER_BITS, bits)
            low = self._position if self._upwards else self._position - width + 1
            high = low + width - 1
            if low < 0 or high >= len(self.buffer):
                raise field.fault(f"reaches beyond the {len(self.buffer)} bits of the working buffer")
        self._position = high + 1 if self._upwards else low - 1
        self._term_discarded = self._discard_next or self._buffer_discarded
        self._discard_next = False
        if self._term_discarded:
            return
        if high - low >= EXACT_BITS:
            raise field.fault(f"extracts more than the {EXACT_BITS} bits that can be kept exactly")
        scale, order, offset = KeyField("D", scaling).numbers(1, 0, 0, separator=":")
        if order not in (0, 1):
            raise field.fault("needs 0 or 1 to say whether the offset comes before or after the scale")
        before, after = (offset, 0) if order == 0 else (0, offset)
        term = Term(self._pick(low, high), before, scale, after)
        self._value = replace(self._value, terms=(*self._value.terms, term))

    def _sign(self, field: KeyField) -> None:
        """Apply an `A` (bias), `S` (sign bit) or `C` (complement) field to the current value."""
        value = self._value
        if not value.terms:
            raise field.fault("comes before any D field")
        if field.letter == "A":
            self._value = replace(value, bias=value.bias + field.number(field.text))
        elif field.letter == "S":
            bit, negate = field.numbers(None, 0)
            self._value = replace(value, sign=self._pick(*field.span(str(bit), len(self.buffer))), negated=negate == 1)
        else:
            complement, negate = field.numbers(2, 0)
            if complement not in (1, 2):
                raise field.fault("needs 1 or 2 for the kind of complement")
            term = replace(value.terms[-1], complement=complement, negated=negate == 1)
            self._value = replace(value, terms=(*value.terms[:-1], term))

    def _end_value(self) -> None:
        value, self._value = self._value, Value()
        if value.terms:
            widest = sum(max(map(abs, term.bounds())) for term in value.terms) + abs(value.bias)
            if widest >= 2**EXACT_BITS:
                raise FormatError(f"its values need more than the {EXACT_BITS} bits that can be kept exactly")
            self._values.append(value)
