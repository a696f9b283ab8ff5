"""Key 4 of the gain ranged family: how a mantissa and its gain code make a sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from archive_tools.formats.seed.ddl.fields import KeyField
from archive_tools.formats.seed.ddl.layout import Floats, Value, fits_int32
from archive_tools.model.errors import FormatError

SampleType = type[np.int32] | type[np.float32] | type[np.float64]

# By the widths of mantissa and exponent: the power of two by which the integer mantissa is scaled at gain code 0.
_IEEE_SHIFTS = {(23, 8): -150, (52, 11): -1075}


@dataclass(frozen=True, slots=True)
class GainRule:
    """sample = mantissa * multiplier of the code * base ** (slope * code + shift)"""

    multipliers: tuple[tuple[int, int], ...] = ()  # a negative one divides
    base: int = 1
    slope: int = 0
    shift: int = 0
    hidden: float = 0.0  # the value of the hidden bit
    zero: tuple[int, ...] = ()  # the gain code, and perhaps the mantissa, that mean zero
    ieee: tuple[int, int] | None = None  # the widths of mantissa and exponent, if this is IEEE 754

    def apply(self, mantissas: Floats, codes: Floats) -> Floats:
        if self.ieee:
            return self._apply_ieee(mantissas, codes, top=2 ** self.ieee[1] - 1)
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
            zeros = (codes == self.zero[0]) & (len(self.zero) == 1 or mantissas == self.zero[-1])
        if not (np.isfinite(samples) & np.isfinite(factors) | zeros).all():
            raise FormatError("a gain code takes a sample beyond what a 64-bit float holds")
        return np.where(zeros, 0.0, samples)

    def _apply_ieee(self, mantissas: Floats, codes: Floats, top: int) -> Floats:
        """The language has no words for subnormal numbers, infinities or NaN, which such data can still hold."""
        whole = np.abs(mantissas) + self.hidden * (codes > 0)
        finite = np.ldexp(whole, (codes.clip(1, top - 1) + self.shift).astype(np.int32))
        return np.copysign(np.where(codes < top, finite, np.where(mantissas == 0, np.inf, np.nan)), mantissas)

    def sample_type(self, mantissa: Value, code: Value) -> SampleType:
        if self.ieee:
            return np.float32 if self.ieee == (23, 8) else np.float64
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
    if not code.is_integer:
        raise FormatError("its gain code is not a whole number")
    rule, multipliers, hidden = GainRule(), {}, False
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
                rule = replace(rule, zero=tuple(field.numbers(*[None] * (1 + (":" in field.text)), separator=":")))
            case _:
                raise field.fault("does not belong in key 4")
    rule = replace(rule, multipliers=tuple(multipliers.items()))
    return _with_hidden_bit(rule, mantissa, code) if hidden else rule


def _with_hidden_bit(rule: GainRule, mantissa: Value, code: Value) -> GainRule:
    """The manual does not say where the binary point is, so the bias must tell.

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
    lowest, middle = int(code.bounds()[0]) + rule.shift, 2 ** (code_width - 1)
    taken_off = width if lowest == 1 - middle else width + 1 if lowest >= -middle else 0
    rule = replace(rule, shift=rule.shift - taken_off)
    if mantissa.sign and code.bounds() == (0, 2 * middle - 1) and _IEEE_SHIFTS.get((width, code_width)) == rule.shift:
        return replace(rule, ieee=(width, code_width))
    return rule
