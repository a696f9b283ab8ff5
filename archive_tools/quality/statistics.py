"""Computes statistics of samples that arrive in parts and are too many to hold, leaving out NaN and infinity."""

import math
from typing import NamedTuple

import numpy as np

from archive_tools.formats.miniseed.codec import Samples
from archive_tools.model.quality import SampleStatistics
from archive_tools.quality.ranks import Distribution, Keys, RankSearch

_QUANTILES = (0.5, 0.25, 0.75)  # in the order of `SampleStatistics`
_AT_ONCE = 2**16  # samples, which then stay in the processor's cache
_SAFE_EXPONENT = 400  # floats from 2**-400 to 2**400 can be squared and summed
_ALL_BUT_SIGN = 2**63 - 1


class _Moments(NamedTuple):
    size: int
    min: float
    max: float
    mean: float
    stdev: float


class Tally:
    """Takes the first pass over a series. With `as_floats` it takes samples of any type, and otherwise integers."""

    def __init__(self, *, as_floats: bool) -> None:
        self._as_floats = as_floats
        self._moments: list[_Moments] = []
        self._distribution = Distribution()

    def add(self, samples: Samples) -> None:
        samples = _finite(samples)
        self._moments += [_moments_of(samples[at : at + _AT_ONCE]) for at in range(0, len(samples), _AT_ONCE)]
        self._distribution.add(_keys_of(samples, as_floats=self._as_floats))

    def absorb(self, other: "Tally") -> None:
        """Take in all that another tally has been given."""
        self._moments += other._moments
        self._distribution.absorb(other._distribution)

    def summary(self) -> "Summary | None":
        """Return what is known after the first pass, or None if there was no sample."""
        if not self._moments:
            return None
        moments = _combined(self._moments)
        positions = [(moments.size - 1) * quantile for quantile in _QUANTILES]
        ranks = [rounded(position) for position in positions for rounded in (math.floor, math.ceil)]
        return Summary(moments, RankSearch(self._distribution.places(ranks)), as_floats=self._as_floats)


class Summary:
    """Completes the statistics of a series after the first pass.

    Until it `is_done`, the quartiles need another pass: `add` all the samples again, and call `end_pass`.
    """

    def __init__(self, moments: _Moments, search: RankSearch, *, as_floats: bool) -> None:
        self._moments = moments
        self._search = search
        self._as_floats = as_floats

    @property
    def is_done(self) -> bool:
        return self._search.is_done

    def add(self, samples: Samples) -> None:
        self._search.add(_keys_of(_finite(samples), as_floats=self._as_floats))

    def end_pass(self) -> None:
        self._search.end_pass()

    def statistics(self) -> SampleStatistics:
        """Return the statistics, once the summary `is_done`."""
        size, least, most, mean, stdev = self._moments
        keys = self._search.found  # for each quantile, those at the ranks just below and just above it
        values = _flipped(np.array(keys, np.int64)).view(np.float64).tolist() if self._as_floats else keys
        median, lower, upper = (
            _between(below, above, (size - 1) * quantile % 1)
            for quantile, below, above in zip(_QUANTILES, values[::2], values[1::2], strict=True)
        )
        rms = min(math.hypot(mean, stdev), max(-least, most))
        return SampleStatistics(least, most, mean, median, lower, upper, rms, stdev)


def _between(below: float, above: float, share: float) -> float:
    """Interpolate between the values at two neighbouring ranks."""
    if below == above:
        return float(below)
    return below * (1 - share) + above * share


def _finite(samples: Samples) -> Samples:
    if samples.dtype.kind != "f":
        return samples
    is_finite = np.isfinite(samples)
    if is_finite.all():
        return samples
    finite: Samples = samples[is_finite]
    return finite


def _keys_of(samples: Samples, *, as_floats: bool) -> Keys:
    """Return integers that sort as the samples do."""
    if as_floats:
        return _flipped(samples.astype(np.float64, copy=False).view(np.int64))
    return samples if samples.dtype.itemsize >= 4 else samples.astype(np.int32)


def _flipped(bits: Keys) -> Keys:
    """Reverse the order of the negative floats, whose bits otherwise sort backwards. Doing it twice undoes it."""
    flipped = bits >> 63
    flipped &= _ALL_BUT_SIGN
    flipped ^= bits
    return flipped


def _moments_of(samples: Samples) -> _Moments:
    """Return the moments of some samples.

    The mean is removed before squaring, or a large offset would leave no digits for the deviation. Floats whose squares
    would overflow or vanish are scaled by a power of two meanwhile.
    """
    least, most = float(samples.min()), float(samples.max())
    if least == most:
        return _Moments(len(samples), least, most, least, 0.0)
    values = samples.astype(np.float64)
    _, exponent = math.frexp(max(-least, most))
    if abs(exponent) <= _SAFE_EXPONENT:
        exponent = 0
    else:
        values = np.ldexp(values, -exponent)
    mean = float(values.sum()) / len(values)
    values -= mean
    stdev = math.sqrt(np.einsum("i,i", values, values) / len(values))
    return _Moments(len(values), least, most, math.ldexp(mean, exponent), math.ldexp(stdev, exponent))


def _combined(parts: list[_Moments]) -> _Moments:
    """Combine the moments of parts, by sums whose terms cannot overflow."""
    if len(parts) == 1:
        return parts[0]
    size = sum(part.size for part in parts)
    least, most = min(part.min for part in parts), max(part.max for part in parts)
    mean = min(max(sum(part.size / size * part.mean for part in parts), least), most)
    deviations = []
    for part in parts:
        weight = math.sqrt(part.size / size)
        deviations += [weight * part.stdev, weight * part.mean - weight * mean]
    return _Moments(size, least, most, mean, min(math.hypot(*deviations), max(-least, most)))
