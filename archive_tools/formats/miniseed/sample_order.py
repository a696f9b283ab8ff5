"""Settles the byte order of the samples in little-endian records that have no blockette 1000.

The manual lets the dictionary give the order of the samples, and plain keys then mean big-endian. But those who wrote
little-endian headers mostly wrote their samples so too, with the same keys, and rdseed reads them that way. So the
samples decide: in the wrong order they do not decode, or they leap about over the whole range of their words.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from archive_tools.formats.miniseed.codec import Payload, constant_mismatch, decode
from archive_tools.model.errors import FormatError

_PLAINLY_SMOOTHER = 16


def are_plainly_big_endian(payloads: Sequence[Payload]) -> bool:
    """Tell whether these payloads make far more sense as big-endian than as little-endian."""
    big = sum(_roughness(replace(each, big_endian=True)) for each in payloads)
    little = sum(_roughness(replace(each, big_endian=False)) for each in payloads)
    return big * _PLAINLY_SMOOTHER < little


def _roughness(payload: Payload) -> float:
    """Sum the steps from zero through all the samples. Floats give no evidence, since reversed ones may be tiny."""
    try:
        samples = decode(payload)
    except FormatError:
        return math.inf
    if constant_mismatch(payload, samples):
        return math.inf
    if samples.dtype.kind == "f":
        return 0.0
    return float(np.abs(np.diff(samples.astype(np.int64), prepend=0)).sum())
