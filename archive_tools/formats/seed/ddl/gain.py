"""Interprets key 4 of the gain ranged family, which says how a mantissa and its gain code make a sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from archive_tools.formats.seed.ddl.fields import KeyField
from archive_tools.formats.seed.ddl.layout import Floats, Value, fits_int32
from archive_tools.model.errors import FormatError

SampleType = type[np.int32] | type[np.float32] | type[np.float64]


class _Widths(NamedTuple):
    mantissa: int
    exponent: int


_SINGLE, _DOUBLE = _Widths(23, 8), _Widths(52, 11)
# The power of two by which IEEE 754 scales the integer mantissa at gain code 0.
_IEEE_SHIFTS = {_SINGLE: -150, _DOUBLE: -1075}


@dataclass(frozen=True, slots=True)
class GainRule:
    """Makes samples by the rule: mantissa * multiplier of the code * base ** (slope * code + shift).

    SRO's key `E2:0:-1:10` has base 2, slope -1 and shift 10, so mantissa 3 with gain code 8 is 3 * 2 ** 2 = 12.
    """

    multipliers: tuple[tuple[int, int], ...] = ()  # a negative one divides
    base: int = 1
    slope: int = 0
    shift: int = 0
    hidden: float = 0.0  # the value of the hidden bit
    zero: tuple[int, ...] = ()  # the gain code, and perhaps the mantissa, that mean zero
    ieee: _Widths | None = None  # set if this is IEEE 754

    def apply(self, mantissas: Floats, codes: Floats) -> Floats:
        if self.ieee:
            return self._apply_ieee(mantissas, codes, top=2**self.ieee.exponent - 1)
        samples = mantissas + np.copysign(self.hidden, mantissas) if self.hidden else mantissas.copy()
        for code, multiplier in self.multipliers:
            chosen = codes == code
            samples[chosen] = samples[chosen] * multiplier if multiplier >= 0 else samples[chosen] / -multiplier
        powers = self.slope * codes + self.shift
        with np.errstate(all="ignore"):
            factors = np.float64(self.base) ** np.abs(powers)
            samples = np.where(powers >= 0, samples * factors, samples / factors)
        zeros = np.zeros(len(codes), dtype=bool)
        if self.zero:
            zero_code, *zero_mantissa = self.zero
            zeros = codes == zero_code
            if zero_mantissa:
                zeros &= mantissas == zero_mantissa[0]
        if not (np.isfinite(samples) & np.isfinite(factors) | zeros).all():
            raise FormatError("a gain code takes a sample beyond what a 64-bit float holds")
        return np.where(zeros, 0.0, samples)

    def _apply_ieee(self, mantissas: Floats, codes: Floats, top: int) -> Floats:
        """Make IEEE 754 samples, including the subnormals, infinities and NaN that the language cannot describe."""
        whole = np.abs(mantissas) + np.where(codes > 0, self.hidden, 0.0)
        finite = np.ldexp(whole, (codes.clip(1, top - 1) + self.shift).astype(np.int32))
        return np.copysign(np.where(codes < top, finite, np.where(mantissas == 0, np.inf, np.nan)), mantissas)

    def sample_type(self, mantissa: Value, code: Value) -> SampleType:
        """Choose int32 or float32 if it holds every sample that the format can give, and otherwise float64."""
        if self.ieee:
            return np.float32 if self.ieee == _SINGLE else np.float64
        low, high = mantissa.bounds()
        low, high = low - self.hidden, high + self.hidden
        least, most = sorted(self.slope * end + self.shift for end in code.bounds())
        multipliers = [1, *(multiplier for _, multiplier in self.multipliers)]
        reach = max(-least, most, 0) * np.log2(self.base) + np.log2(max(map(abs, multipliers)))
        if not mantissa.is_integer or reach > 100:  # within that, a float32 neither overflows nor loses bits
            return np.float64
        largest = max(multipliers) * float(self.base) ** most
        if min(multipliers) >= -1 and least >= 0 and fits_int32(low * largest, high * largest):
            return np.int32
        binary = all(abs(factor).bit_count() <= 1 for factor in (self.base, *multipliers))
        return np.float32 if binary and max(-low, high) <= 2**24 else np.float64


def gain_rule(fields: Sequence[KeyField], mantissa: Value, code: Value) -> GainRule:
    """Build the rule that the fields of key 4 describe."""
    if not code.is_integer:
        raise FormatError("its gain code is not a whole number")
    rule = GainRule()
    multipliers = {}
    hidden = False
    for field in fields:
        match field.letter:
            case "P":
                for pair in field.text.split(","):
                    gain_code, multiplier = KeyField("P", pair).numbers(None, None, separator=":")
                    multipliers[gain_code] = multiplier
            case "E":
                base, bias, slope, shift = field.numbers(None, 0, 1, 0, separator=":")
                if base < 1:
                    raise field.fault("needs a base above 0")
                rule = replace(rule, base=base, slope=slope, shift=slope * bias + shift)
            case "H":
                hidden = True
            case "Z":
                required = (None, None) if ":" in field.text else (None,)  # a gain code, and perhaps a mantissa
                rule = replace(rule, zero=tuple(field.numbers(*required, separator=":")))
            case _:
                raise field.fault("does not belong in key 4")
    rule = replace(rule, multipliers=tuple(multipliers.items()))
    return _with_hidden_bit(rule, mantissa, code) if hidden else rule


def _with_hidden_bit(rule: GainRule, mantissa: Value, code: Value) -> GainRule:
    """Return the rule with the mantissa's hidden bit, and with its shift corrected for the binary point.

    The manual does not say where the binary point is, so the bias must tell.

    Its own example, DEC F, is right only if the mantissa is a fraction, 0.1fff; IEEE 754's bias means 1.fff. A
    larger bias than these has the mantissa's width taken off already, and a scaled mantissa needs no help.
    """
    term, *others = mantissa.terms
    if others or term.complement or term.negated or mantissa.bias or term.before or term.after or term.scale == 0:
        raise FormatError("a hidden bit needs a mantissa of one unsigned D field, with any sign in an S field")
    width, code_width = term.pick.width, sum(part.pick.width for part in code.terms)
    unit = term.scale if term.scale > 0 else 1 / -term.scale
    rule = replace(rule, hidden=2.0**width * unit)
    if rule.base != 2 or rule.slope != 1 or unit != 1 or rule.multipliers:
        return rule
    lowest_code, _ = code.bounds()
    lowest_power = int(lowest_code) + rule.shift
    middle = 2 ** (code_width - 1)
    if lowest_power == 1 - middle:  # 1.fff
        rule = replace(rule, shift=rule.shift - width)
    elif lowest_power >= -middle:  # 0.1fff
        rule = replace(rule, shift=rule.shift - width - 1)
    widths = _Widths(width, code_width)
    if mantissa.sign and code.bounds() == (0, 2 * middle - 1) and _IEEE_SHIFTS.get(widths) == rule.shift:
        return replace(rule, ieee=widths)
    return rule
