"""Tells whether two responses are the same: within 1 % in amplitude and 1 degree in phase, over the band that matters.

Channels that differ in their gains mostly share their filters, so each filter is evaluated once and remembered.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from archive_tools.model.errors import RequestError
from archive_tools.model.response.evaluation import evaluate_stage, input_rates
from archive_tools.model.response.stages import Gain, PolesZeros, Stage
from archive_tools.model.response.transfer import Floats, Spectrum, is_digital

AMPLITUDE_TOLERANCE = 0.01
PHASE_TOLERANCE = 1.0  # degrees
_POINTS_PER_DECADE = 12
_SLOWEST, _FASTEST = 1e-12, 1e12  # what lies beyond is no sample rate
_USUAL_RATE = 100.0  # for a response that tells none


class Band(NamedTuple):
    """A band is a range of frequencies in Hz, which may be a single one."""

    lowest: float
    highest: float

    @property
    def frequencies(self) -> Floats:
        """Return the frequencies at which responses are compared, evenly spaced on a log scale."""
        return _frequencies(self)


@lru_cache(maxsize=64)
def _frequencies(band: Band) -> Floats:
    if band.lowest == band.highest:
        return np.array([band.lowest], dtype=np.float64)
    count = math.ceil(math.log10(band.highest / band.lowest) * _POINTS_PER_DECADE) + 1
    return np.geomspace(band.lowest, band.highest, count, dtype=np.float64)


def output_rate(stages: Sequence[Stage], sample_rate: float | None) -> float:
    """Return the lower of the channel's rate and its last decimation's, since both limit what it records."""
    last = next((stage.decimation for stage in reversed(stages) if stage.decimation), None)
    decimated = last.input_rate / max(last.factor, 1) if last else None
    return min((rate for rate in (decimated, sample_rate) if rate and _SLOWEST < rate < _FASTEST), default=_USUAL_RATE)


def recorded_band(stages: Sequence[Stage], sample_rate: float | None) -> Band:
    """Return the band from a tenth of the sensor's corner, or 1000 s if that is lower, to 80 % of Nyquist."""
    highest = 0.4 * output_rate(stages, sample_rate)
    corners = [
        math.hypot(pole.real, pole.imaginary) / (math.tau if stage.filter.domain == "radians" else 1)
        for stage in stages
        if isinstance(stage.filter, PolesZeros) and stage.filter.domain != "digital"
        for pole in stage.filter.poles
    ]
    lowest = max(min([1e-3, highest / 100, *(corner / 10 for corner in corners if corner)]), highest / 1e7)
    return Band(10.0 ** math.floor(math.log10(lowest)), highest)  # whole decades, so that sensors share a band


def stage_curve(stage: Stage, band: Band, rate: float | None, reference: float) -> Spectrum:
    """Evaluate one stage over a band. Raises RequestError if it cannot be evaluated."""
    if not (stage.gain and stage.gain.value):
        return _curve(stage, band, rate, reference)
    return _curve(bare(stage), band, rate, reference) * stage.gain.value


def bare(stage: Stage) -> Stage:
    """Strip a stage of all that does not shape its curve: its number, names, units and the size of its gain."""
    gain = stage.gain and Gain(1.0, stage.gain.frequency)
    return Stage(1, stage.filter, decimation=stage.decimation, gain=gain)


@lru_cache(maxsize=1024)
def _curve(stage: Stage, band: Band, rate: float | None, reference: float) -> Spectrum:
    with np.errstate(all="ignore"):
        values = evaluate_stage(stage, band.frequencies, rate, reference)
    if not (finite := np.isfinite(values)).all():
        raise RequestError(f"it is not finite at {band.frequencies[~finite][0]:g} Hz")
    return values


def curve(stages: Sequence[Stage], band: Band, reference: float) -> Spectrum:
    """Evaluate all the stages over a band. This is `evaluation.evaluate` with a memory, and raises as it does."""
    values = np.ones(band.frequencies.shape, dtype=np.complex128)
    rates = input_rates(stages)
    for stage in stages:
        try:
            with np.errstate(all="ignore"):
                values *= stage_curve(stage, band, rates[stage.number], reference)
        except RequestError as error:
            raise RequestError(f"stage {stage.number} cannot be evaluated: {error}") from None
    if not np.isfinite(values).all():
        raise RequestError("the gains multiply to a number that is out of range")
    return values


def gain_at(stages: Sequence[Stage], frequency: float, reference: float, sample_rate: float | None) -> float:
    """Return the amplitude at one frequency, with the sign that the gains give it.

    Slow channels often quote their sensitivity above Nyquist. They mean the gain of the digital filters' passband then.
    """
    if frequency >= output_rate(stages, sample_rate) / 2:
        stages = [replace(stage, filter=None) if is_digital(stage.filter) else stage for stage in stages]
    sign = math.prod(-1 if stage.gain and stage.gain.value < 0 else 1 for stage in stages)
    return sign * float(abs(curve(stages, Band(abs(frequency), abs(frequency)), reference)[0]))


def deviation(found: Spectrum, expected: Spectrum) -> Floats:
    """Give the difference at each frequency as a share of the tolerance, so that up to 1 is the same response."""
    with np.errstate(all="ignore"):
        ratio = found / expected
        amplitude, phase = np.abs(np.abs(ratio) - 1), np.abs(np.angle(ratio, deg=True))
        shares = np.maximum(amplitude / AMPLITUDE_TOLERANCE, phase / PHASE_TOLERANCE)
    return np.asarray(np.nan_to_num(shares, nan=np.inf), dtype=np.float64)
