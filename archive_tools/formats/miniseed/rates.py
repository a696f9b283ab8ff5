"""A sample rate in the fields that version 2 has for it."""

import struct
from fractions import Fraction

import numpy as np

from archive_tools.formats.miniseed.blockettes import SAMPLE_RATE, DataBlockette


def rate_fields(rate: float) -> tuple[int, int, tuple[DataBlockette, ...], float]:
    """Factor, multiplier, blockette 100 if that is closer, and the rate that readers will find."""
    most = 2**15 - 1
    if not rate:
        return 0, 0, (), 0.0
    larger = min(max(rate, 1 / rate), most * most)
    if larger > most:  # a product of two numbers
        second = min(most, int(np.ceil(larger / most)))
        second = next((n for n in range(second, min(most, second + 1000)) if round(larger) % n == 0), second)
        first = min(most, round(larger / second))
        factor, multiplier, nominal = (
            (first, second, float(first * second)) if rate > 1 else (-first, -second, 1 / first / second)
        )
    else:
        ratio = Fraction(1 / larger).limit_denominator(most)
        small, large = ratio.numerator, ratio.denominator
        if rate >= 1:
            factor, multiplier, nominal = large, -small if small > 1 else 1, large / small
        else:
            factor, multiplier, nominal = (-large, 1, 1 / large) if small == 1 else (small, -large, small / large)
    with np.errstate(all="ignore"):
        single = float(np.float32(rate))
    if abs(single - rate) < abs(nominal - rate):
        return factor, multiplier, (DataBlockette(SAMPLE_RATE, struct.pack(">f4x", single)),), single
    return factor, multiplier, (), nominal
