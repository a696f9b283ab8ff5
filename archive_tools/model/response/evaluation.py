"""Computes the complex response of a cascade of stages, by Appendix C of the SEED manual.

Real metadata often breaks the manual's rule that every stage is normalised at one frequency. There we follow the
conventions of evalresp, which data centres and their users treat as the meaning of a response:

- A stage quoted at the sensitivity's frequency is taken as written, even if its A0 is wrong. Any other stage is
  scaled to have exactly its gain at its gain frequency.
- FIR weights listed in full that are plainly not normalised are divided by their sum.
- A symmetric FIR filter has zero phase: its delay counts as corrected, whatever the decimation says. Any other FIR
  filter is advanced by the correction applied. No other kind of stage is shifted in time.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from archive_tools.model.errors import RequestError
from archive_tools.model.response.stages import (
    FIR,
    Coefficients,
    Gain,
    PolesZeros,
    Polynomial,
    Response,
    ResponseList,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.response.transfer import Floats, Spectrum, taps, transfer_function
from archive_tools.model.response.units import ground_motion

Output = Literal["native", "displacement", "velocity", "acceleration"]

_DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
_SI_UNITS = ("m", "m/s", "m/s**2")
_FIR_TOLERANCE = 0.02


def evaluate(
    response: Response,
    frequencies: ArrayLike,
    *,
    output: Output = "native",
    first_stage: int | None = None,
    last_stage: int | None = None,
    sensitivity: Sensitivity | None = None,
) -> Spectrum:
    """Return the response of stages `first_stage` to `last_stage` at frequencies in Hz. A negative phase is a lag.

    `native` is per input unit of the first stage chosen; the other outputs are per m, m/s or m/s**2, and are 0 at
    0 Hz where that would divide by zero. `sensitivity` is never multiplied in: it gives the reference frequency, and
    the gain or units that a first stage lacks.
    """
    hertz = np.asarray(frequencies, dtype=np.float64)
    if not np.all(np.isfinite(hertz) & (hertz >= 0)):
        raise RequestError("frequencies must be finite and not negative")
    stages = _choose(response, first_stage, last_stage)
    values = np.ones(hertz.shape, dtype=np.complex128)
    overall = sensitivity.gain if sensitivity else None
    reference = reference_frequency(response.stages, overall)
    rates = input_rates(response.stages)
    with np.errstate(all="ignore"):
        if output != "native":
            derivative, per_metre = _ground_motion(output, stages[0], _input_units(response, stages[0], sensitivity))
            power = derivative - _DERIVATIVES[output]
            values *= per_metre * np.where((hertz > 0) | (power >= 0), (2j * np.pi * hertz) ** power, 0)
        for stage in stages:
            if stage.gain is None and len(response.stages) == 1 and not isinstance(stage.filter, Polynomial):
                stage = replace(stage, gain=overall)
            try:
                values *= evaluate_stage(stage, hertz, rates[stage.number], reference)
                if not (finite := np.isfinite(values)).all():
                    raise RequestError(f"it is not finite at {hertz[~finite][0]:g} Hz; leave that frequency out")
            except RequestError as error:
                raise RequestError(f"stage {stage.number} cannot be evaluated: {error}") from None
    return values


def response_units(
    response: Response,
    *,
    output: Output = "native",
    first_stage: int | None = None,
    last_stage: int | None = None,
    sensitivity: Sensitivity | None = None,
) -> str:
    """Return the units of what `evaluate` gives for the same arguments, such as `COUNTS per m/s`."""
    stages = _choose(response, first_stage, last_stage)
    source = _input_units(response, stages[0], sensitivity)
    given = [stage.output_units for stage in stages if stage.output_units]
    result = given[-1] if given else source
    output_name, input_name = (units.name if units else "unknown" for units in (result, source))
    if output in _DERIVATIVES:
        input_name = _SI_UNITS[_DERIVATIVES[output]]
    return f"{output_name} per {input_name}"


def plot_frequencies(response: Response, sample_rate: float | None, count: int = 400) -> Floats:
    """Return five decades up to the Nyquist frequency, evenly on a log scale, kept within any response list."""
    highest = sample_rate / 2 if sample_rate and sample_rate > 0 else 100.0
    lowest = highest / 1e5
    for stage in response.stages:
        if isinstance(stage.filter, ResponseList):
            listed = [point.frequency for point in stage.filter.points if point.frequency > 0] or [lowest, highest]
            lowest, highest = (min(max(edge, min(listed)), max(listed)) for edge in (lowest, highest))
    return np.geomspace(lowest, highest, count, dtype=np.float64).clip(lowest, highest)


def input_rates(stages: Sequence[Stage]) -> dict[int, float | None]:
    """Return each stage's input sample rate by its number. A stage with no decimation runs at its neighbours' rate."""
    stated = [stage.decimation.input_rate for stage in stages if stage.decimation]
    rate = next((rate for rate in stated if rate > 0), None)
    rates = {}
    for stage in stages:
        rates[stage.number] = rate
        if stage.decimation and stage.decimation.input_rate > 0:
            rates[stage.number] = stage.decimation.input_rate
            rate = stage.decimation.input_rate / max(stage.decimation.factor, 1)
    return rates


def _choose(response: Response, first: int | None, last: int | None) -> list[Stage]:
    """Return the stages from `first` to `last` in order, or raise RequestError if those numbers make no sense."""
    numbers = [stage.number for stage in response.stages]
    if not numbers:
        raise RequestError("the response has no stages to evaluate; index metadata that gives them")
    for number in numbers:
        if numbers.count(number) > 1:
            raise RequestError(f"stage {number} cannot be evaluated: the response has more than one of that number")
    for asked in (first, last):
        if asked is not None and asked not in numbers:
            raise RequestError(f"the response has no stage {asked}; choose from {min(numbers)} to {max(numbers)}")
    first = min(numbers) if first is None else first
    last = max(numbers) if last is None else last
    if first > last:
        raise RequestError(f"the first stage, {first}, comes after the last, {last}; swap them")
    return sorted((stage for stage in response.stages if first <= stage.number <= last), key=lambda stage: stage.number)


def reference_frequency(stages: Sequence[Stage], overall: Gain | None) -> float:
    """Return the frequency of the sensitivity, or without one the last that a gain has, other than 0."""
    if overall and overall.value:
        return overall.frequency
    return next((stage.gain.frequency for stage in stages[::-1] if stage.gain and stage.gain.frequency), 0.0)


def _input_units(response: Response, first: Stage, sensitivity: Sensitivity | None) -> Units | None:
    """Return the units that a stage takes. A plain gain has none of its own, so it takes those that reach it."""
    candidates = [first.input_units]
    candidates += [stage.output_units for stage in response.stages[::-1] if stage.number < first.number]
    candidates += [sensitivity.input_units if sensitivity else None]
    return next((units for units in candidates if units and units.name), None)


def _ground_motion(output: Output, first: Stage, units: Units | None) -> tuple[int, float]:
    if output not in _DERIVATIVES:
        raise RequestError(f"{output!r} is not an output; choose from {', '.join(get_args(Output))}")
    name = units.name if units else "unknown units"
    if not (motion := ground_motion(name)):
        raise RequestError(f"stage {first.number} takes {name}, which cannot be turned into {output}; ask for native")
    return motion


def evaluate_stage(stage: Stage, hertz: Floats, rate: float | None, reference: float) -> Spectrum:
    """Evaluate one stage with its gain, given its input rate and the response's reference frequency."""
    filter, gain = stage.filter, stage.gain
    if isinstance(filter, Polynomial):
        return transfer_function(filter, hertz) * (gain.value if gain and gain.value else 1.0)  # it needs no gain
    if gain is None or not gain.value:
        raise RequestError("it has no gain")
    if filter is None:
        return np.full(hertz.shape, gain.value, dtype=np.complex128)

    as_written = gain.frequency == reference
    if isinstance(filter, PolesZeros):
        as_written &= filter.normalization_frequency == reference
        if not as_written:
            filter = replace(filter, normalization_factor=-1.0 if filter.normalization_factor < 0 else 1.0)
    values = transfer_function(filter, hertz, rate)
    if isinstance(filter, PolesZeros | Coefficients | FIR):
        level = float(abs(transfer_function(filter, gain.frequency, rate)))
        weights = taps(filter)
        if weights and not (isinstance(filter, FIR) and filter.symmetry != "none"):
            total = sum(weights)
            if total and min(abs(total - 1), abs(level - 1)) > _FIR_TOLERANCE:
                values, level = values / total, level / abs(total)
        if not 0 < level < np.inf and (not as_written or not values.any()):
            raise RequestError(f"its filter is {level:g} at its gain frequency, {gain.frequency:g} Hz")
        if not as_written:
            values /= level
        if weights:
            values *= np.exp(2j * np.pi * hertz * _advance(stage, weights, rate))
    return values * gain.value


def _advance(stage: Stage, weights: list[float], rate: float | None) -> float:
    """Return the seconds by which a FIR stage's output was tagged early."""
    if weights == weights[::-1]:
        return (len(weights) - 1) / 2 / rate if rate else 0.0
    return stage.decimation.correction if stage.decimation else 0.0
