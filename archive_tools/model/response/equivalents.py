"""Finds other ways to write one filter, for the formats that cannot hold it as it is given."""

import cmath
import math
from collections.abc import Iterable, Sequence

import numpy as np

from archive_tools.model.response.stages import Coefficients, Filter, PolesZeros, Root
from archive_tools.model.response.transfer import is_flat, taps

_MOST_TERMS = 40  # the roots of a longer series are slow to find, and too inexact to use
_NOISE = 1e-14  # of a sum of doubles, relative to its terms


def as_poles_zeros(filter: Filter | None, frequency: float) -> PolesZeros | None:
    """Factor a recursive or analogue filter, whose A0 then holds at `frequency` as far as its coefficients did.

    Poles and zeros are returned as they are. A FIR filter, and what has no such form, gives None.
    """
    if isinstance(filter, PolesZeros):
        return filter
    if not isinstance(filter, Coefficients) or taps(filter) or is_flat(filter):
        return None
    above, below = ([term.value for term in side] or [1.0] for side in (filter.numerators, filter.denominators))
    length = max(len(above), len(below))
    if length > _MOST_TERMS or not (any(above) and any(below)):
        return None
    if filter.domain == "digital":  # falling powers of z, once both series are multiplied by the same power
        above, below = (side + [0.0] * (length - len(side)) for side in (above, below))
    else:
        above, below = above[::-1], below[::-1]
    factor = next(term for term in above if term) / next(term for term in below if term)
    try:
        zeros, poles = _roots(above), _roots(below)
    except np.linalg.LinAlgError:  # the terms are too far apart for a double
        return None
    return PolesZeros(filter.domain, factor, frequency, as_roots(zeros), as_roots(poles))


def _roots(series: Sequence[float]) -> list[complex]:
    """Find the roots of a series in falling powers.

    Those at 1, by which a digital filter removes DC, are divided out first, since numpy would scatter repeated ones.
    """
    terms = np.trim_zeros(np.array(series, dtype=np.float64), "f")
    at_one = []
    with np.errstate(all="ignore"):
        while len(terms) > 1 and abs(terms.sum()) <= _NOISE * np.abs(terms).sum():
            terms = np.cumsum(terms)[:-1]
            at_one.append(1 + 0j)
        return at_one + [complex(root) for root in np.roots(terms)]


def as_roots(values: Iterable[complex]) -> tuple[Root, ...]:
    return tuple(Root(value.real, value.imag) for value in values)


def in_radians(filter: PolesZeros, rate: float | None, below: float) -> tuple[list[complex], list[complex]]:
    """Return the zeros and the poles in rad/s.

    A digital root z acts like the analogue root rate * ln(z) at frequencies well under the sample rate. Only those
    that lie `below` that many Hz are returned.
    """
    zeros, poles = ([complex(root.real, root.imaginary) for root in side] for side in (filter.zeros, filter.poles))
    if filter.domain != "digital":
        scale = math.tau if filter.domain == "hertz" else 1.0
        return [zero * scale for zero in zeros], [pole * scale for pole in poles]

    def analogue(roots: list[complex]) -> list[complex]:
        mapped = (rate * cmath.log(root) for root in roots if rate and root)
        return [root for root in mapped if abs(root) < math.tau * below]

    return analogue(zeros), analogue(poles)
