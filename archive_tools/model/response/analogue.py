"""Reduces a response to analogue poles, zeros and one factor, and measures how well those stand for it.

Recursive digital filters, such as the one by which a digitiser removes DC, become analogue roots. Anti-alias filters
count only through their gain, so the result holds in the passband.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from archive_tools.model.errors import RequestError
from archive_tools.model.response.comparison import Band, curve, deviation, output_rate, recorded_band
from archive_tools.model.response.completion import Cascade, sensitivity_in_stage_units, sensitivity_of_stages
from archive_tools.model.response.equivalents import as_poles_zeros, in_radians
from archive_tools.model.response.evaluation import input_rates
from archive_tools.model.response.stages import GenericResponse, PolesZeros, Polynomial, ResponseList, Stage
from archive_tools.model.response.transfer import Floats, Spectrum

_WITHOUT_ROOTS = {Polynomial: "a polynomial", ResponseList: "a response list", GenericResponse: "a generic response"}
_PASSBAND = 0.25  # of the sample rate: anti-alias filters are flat at least this far
_INNER_BAND = 0.1  # of the sample rate
_MOST_INNER_ERROR = 0.05  # in amplitude: poles and zeros that are further off in the inner band are another response
# Most FIR filters ripple by a few per cent, or are off by a fraction of a sample, and no SAC PZ file shows that.
USUAL_AMPLITUDE = 0.05
USUAL_DEGREES = 10.0  # at the top of the passband, this is a ninth of a sample
_LARGEST = 1e150  # so that the quotient of two numbers is finite too
_OUT_OF_RANGE = "its normalization factor or gain is out of range"
_CUSTOMARY = 0.003  # how far the factor that data centres give may lie from the best one, and still be used


class Misfit(NamedTuple):
    """Holds the most by which poles and zeros miss the whole response, and the band in which they are not the same."""

    amplitude: float  # as a share
    degrees: float
    band: Band

    @property
    def is_usual(self) -> bool:
        return self.amplitude <= USUAL_AMPLITUDE and self.degrees <= USUAL_DEGREES

    def __str__(self) -> str:
        return (
            f"without the digital filters, the response is off by up to {self.amplitude:.1%} and "
            f"{self.degrees:.1f} degrees between {self.band.lowest:.3g} and {self.band.highest:.3g} Hz"
        )


class Analogue(NamedTuple):
    """Holds a response in rad/s and in the channel's own units: a0 * sensitivity * (s - zeros) / (s - poles)."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    a0: float
    sensitivity: float
    misfit: Misfit | None = None  # None if it is the same as the whole response throughout the passband


@lru_cache(maxsize=256)
def analogue(cascade: Cascade) -> Analogue:
    """Reduce a complete response. Raises RequestError, with the cause, if poles and zeros cannot stand for it."""
    for stage in cascade.stages:
        if kind := _WITHOUT_ROOTS.get(type(stage.filter)):
            raise RequestError(f"stage {stage.number} is {kind}")
    rate = output_rate(cascade.stages, cascade.sample_rate)
    band = Band(recorded_band(cascade.stages, cascade.sample_rate).lowest, _PASSBAND * rate)
    whole = curve(cascade.stages, band, cascade.reference)
    hertz = band.frequencies

    # A digital low-pass near Nyquist is mostly better left out, but one that shapes the passband is not.
    fits = [_fit(cascade.stages, below, hertz, whole) for below in (_INNER_BAND * rate, rate / 2)]
    zeros, poles, factor, values = min(fits, key=lambda fit: float(_amplitude_error(fit.values, whole).max()))
    error = np.where(hertz <= _INNER_BAND * rate, _amplitude_error(values, whole), 0)
    if not error.max() <= _MOST_INNER_ERROR:
        worst = int(error.argmax())
        raise RequestError(f"its digital filters change the amplitude by {error[worst]:.0%} at {hertz[worst]:.3g} Hz")

    overall = sensitivity_in_stage_units(cascade) or sensitivity_of_stages(cascade)
    sensitivity = overall.value if overall else factor
    customary = _stated_a0(cascade.stages) * sensitivity
    if abs(customary / factor - 1) <= _CUSTOMARY:
        values = values * (customary / factor)
        factor = customary
    if not all(1 / _LARGEST < abs(each) < _LARGEST for each in (factor, sensitivity)):
        raise RequestError(_OUT_OF_RANGE)
    return Analogue(zeros, poles, factor / sensitivity, sensitivity, _misfit(hertz, values, whole))


class _Fit(NamedTuple):
    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    factor: float
    values: Spectrum


def _fit(stages: Sequence[Stage], below: float, hertz: Floats, whole: Spectrum) -> _Fit:
    """Gather the roots, of digital filters those `below` that many Hz, and scale them to the whole response."""
    zeros: list[complex] = []
    poles: list[complex] = []
    rates = input_rates(stages)
    for stage in stages:
        if filter := as_poles_zeros(stage.filter, 0.0):
            more_zeros, more_poles = in_radians(filter, rates[stage.number], below)
            zeros += more_zeros
            poles += more_poles
    s = 1j * math.tau * hertz[:, np.newaxis]
    with np.errstate(all="ignore"):
        shape = np.prod(s - np.array(zeros), axis=1) / np.prod(s - np.array(poles), axis=1)
        ratio = whole / shape
        # The frequencies are spaced on a log scale, so most lie where the filters that were left out are flat.
        factor = math.copysign(float(np.median(np.abs(ratio))), ratio[0].real)
    if not 0 < abs(factor) < math.inf:
        raise RequestError(_OUT_OF_RANGE)
    return _Fit(tuple(zeros), tuple(poles), factor, shape * factor)


def _amplitude_error(found: Spectrum, expected: Spectrum) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(np.abs(found / expected) - 1), dtype=np.float64)


def _stated_a0(stages: Sequence[Stage]) -> float:
    """Multiply the A0s of the analogue stages, in rad/s, as rdseed does."""
    a0 = 1.0
    for stage in stages:
        if isinstance(filter := stage.filter, PolesZeros) and filter.domain != "digital":
            scale = math.tau if filter.domain == "hertz" else 1.0
            # These are products, since a power raises an error where it overflows.
            a0 *= math.prod([scale] * len(filter.poles)) * math.prod([1 / scale] * len(filter.zeros))
            a0 *= filter.normalization_factor
    return a0


def _misfit(hertz: Floats, found: Spectrum, expected: Spectrum) -> Misfit | None:
    """Measure how far `found` is from `expected`, or return None if they are the same within the tolerance."""
    differs = deviation(found, expected) > 1
    if not differs.any():
        return None
    amplitude = _amplitude_error(found, expected).max()
    with np.errstate(all="ignore"):
        degrees = np.abs(np.angle(found / expected, deg=True)).max()
    return Misfit(float(amplitude), float(degrees), Band(float(hertz[differs][0]), float(hertz[-1])))
