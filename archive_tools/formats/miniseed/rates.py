"""Puts a sample rate into the fields that version 2 has for it.

The fixed header has a factor and a multiplier of 16 bits each. A positive one multiplies, and a negative one divides:

    samples/s  factor  multiplier
    100         100      1
    0.1         -10      1
    2.5           5     -2
    40000     20000      2
"""

import math
import struct
from fractions import Fraction

import numpy as np

from archive_tools.formats.miniseed.blockettes import SAMPLE_RATE, DataBlockette

_MOST = 2**15 - 1
_DIVISORS_TRIED = 1000


def rate_fields(rate: float) -> tuple[int, int, tuple[DataBlockette, ...], float]:
    """Return the factor, the multiplier, blockette 100 if that is closer, and the rate that readers will find."""
    if not rate:
        return 0, 0, (), 0.0
    rate_or_period = min(max(rate, 1 / rate), _MOST * _MOST)
    if rate_or_period > _MOST:
        factor, multiplier, nominal = _as_product(rate_or_period, is_rate=rate > 1)
    else:
        factor, multiplier, nominal = _as_ratio(rate_or_period, is_rate=rate >= 1)
    with np.errstate(all="ignore"):
        single = float(np.float32(rate))
    if abs(single - rate) < abs(nominal - rate):
        return factor, multiplier, (DataBlockette(SAMPLE_RATE, struct.pack(">f4x", single)),), single
    return factor, multiplier, (), nominal


def _as_product(rate_or_period: float, *, is_rate: bool) -> tuple[int, int, float]:
    """Return a factor, a multiplier and the rate that they give, for a number that one field cannot hold."""
    least = min(_MOST, math.ceil(rate_or_period / _MOST))
    candidates = range(least, min(_MOST, least + _DIVISORS_TRIED))
    second = next((each for each in candidates if round(rate_or_period) % each == 0), least)
    first = min(_MOST, round(rate_or_period / second))
    if is_rate:
        return first, second, float(first * second)
    return -first, -second, 1 / first / second


def _as_ratio(rate_or_period: float, *, is_rate: bool) -> tuple[int, int, float]:
    """Return a factor, a multiplier and the rate that they give, as the nearest fraction."""
    small, large = Fraction(1 / rate_or_period).limit_denominator(_MOST).as_integer_ratio()
    if is_rate:
        return large, -small if small > 1 else 1, large / small
    if small == 1:
        return -large, 1, 1 / large
    return small, -large, small / large
