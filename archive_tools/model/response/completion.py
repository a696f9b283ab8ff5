"""Fills in what a response leaves unsaid, so that every writer starts from the same complete form.

The catalog keeps what the source said, and a response is completed on its way out. Each value that is supplied and
could change the result gives a sentence in `guesses`, which the indexer lists as a problem of the file.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from archive_tools.model.errors import RequestError
from archive_tools.model.inventory import Channel
from archive_tools.model.response.comparison import gain_at
from archive_tools.model.response.evaluation import input_rates, reference_frequency
from archive_tools.model.response.stages import (
    Decimation,
    Gain,
    PolesZeros,
    Polynomial,
    Response,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.response.transfer import is_digital, is_flat
from archive_tools.model.response.units import conversion, is_stated, same_units


class Cascade(NamedTuple):
    """A cascade is all that a channel says of its response. Many channels share one, so it is the key of the caches."""

    stages: tuple[Stage, ...]
    sensitivity: Sensitivity | None = None
    sample_rate: float | None = None
    signal_units: Units | None = None
    guesses: tuple[str, ...] = ()

    @property
    def overall(self) -> Gain | None:
        """Return the sensitivity, unless it is missing or 0."""
        gain = self.sensitivity.gain if self.sensitivity else None
        return gain if gain and gain.value else None

    @property
    def reference(self) -> float:
        """Return the frequency at which evalresp takes the stages as they are written."""
        return reference_frequency(self.stages, self.overall)

    @property
    def input_units(self) -> Units | None:
        """Return the units that the first stage takes. A plain gain has none of its own."""
        first = self.stages[0].input_units if self.stages else None
        overall = self.sensitivity.input_units if self.sensitivity else None
        return _first_stated(first, overall, self.signal_units)

    @property
    def has_polynomial(self) -> bool:
        if self.sensitivity and self.sensitivity.polynomial:
            return True
        return any(isinstance(stage.filter, Polynomial) for stage in self.stages)


def complete(channel: Channel) -> Cascade:
    """Give every filter its units, every digital filter its sample rate, and every stage a gain if one follows."""
    return _complete(Cascade(channel.stages, channel.sensitivity, channel.sample_rate, channel.signal_units))


@lru_cache(maxsize=256)
def _complete(stated: Cascade) -> Cascade:
    return _with_gains(_with_rates(_with_units(stated)))


def completed_response(channel: Channel) -> Response | None:
    """Return the channel's response with its stages completed."""
    return channel.response and replace(channel.response, stages=complete(channel).stages)


def units_around(cascade: Cascade, index: int) -> tuple[Units | None, Units | None]:
    """Return the units that reach a stage and those that leave it, by its neighbours where it states none.

    A plain gain changes the units only if it comes first, or is the last before a stage that takes others.
    """
    stages, stage = cascade.stages, cascade.stages[index]
    before = [each.output_units for each in reversed(stages[:index])]
    after = [each.input_units for each in stages[index + 1 :]]
    inputs = _first_stated(stage.input_units, *before, cascade.input_units)
    is_inner = 0 < index < len(stages) - 1
    if is_inner and not stage.filter and not stages[index + 1].filter:
        return inputs, inputs
    overall = cascade.sensitivity.output_units if cascade.sensitivity else None
    return inputs, _first_stated(stage.output_units, *after, overall, inputs)


def sensitivity_in_stage_units(cascade: Cascade) -> Gain | None:
    """Return the sensitivity per unit of the first stage, as for one in nm/s above a stage that takes m/s.

    Where the stages show that the number already is in their units, only the label was wrong, and the number stays.
    """
    overall, taken = cascade.overall, cascade.input_units
    stated = cascade.sensitivity.input_units if cascade.sensitivity else None
    if not (overall and stated and taken):
        return overall
    factor = conversion(stated.name, taken.name, overall.frequency)
    if factor in (None, 1):
        return overall
    converted = replace(overall, value=overall.value * factor)
    if not 0 < abs(converted.value) < math.inf:
        return overall
    try:
        found = abs(gain_at(cascade.stages, overall.frequency, cascade.reference, cascade.sample_rate))
    except RequestError:
        return converted
    if not found:
        return converted
    return min(converted, overall, key=lambda gain: abs(math.log(abs(gain.value)) - math.log(found)))


def sensitivity_of_stages(cascade: Cascade) -> Gain | None:
    """Work the sensitivity out from the stages, or return None if they give none."""
    try:
        value = gain_at(cascade.stages, cascade.reference, cascade.reference, cascade.sample_rate)
    except RequestError:
        return None
    return Gain(value, cascade.reference) if cascade.stages and value else None


def _first_stated(*candidates: Units | None) -> Units | None:
    return next((units for units in candidates if units and is_stated(units.name)), None)


def _with_units(cascade: Cascade) -> Cascade:
    """Give a filter without units those of its neighbours."""
    for index, stage in enumerate(cascade.stages):
        if stage.filter and not (_first_stated(stage.input_units) and _first_stated(stage.output_units)):
            inputs, outputs = units_around(cascade, index)
            named = replace(stage, input_units=inputs or stage.input_units, output_units=outputs or stage.output_units)
            cascade = _replacing(cascade, index, named)
    return cascade


def _with_rates(cascade: Cascade) -> Cascade:
    """Give a digital filter without a decimation the rate of its neighbours, or else that of the channel."""
    rates = input_rates(cascade.stages)
    for index, stage in enumerate(cascade.stages):
        rate = rates[stage.number] or cascade.sample_rate
        if stage.decimation or not rate or not is_digital(stage.filter):
            continue
        guess = f"stage {stage.number} is digital and has no decimation, so it is taken to run at {rate:g} samples/s"
        timed = replace(stage, decimation=Decimation(rate, 1))
        cascade = _replacing(cascade, index, timed, "" if is_flat(stage.filter) else guess)
    return cascade


def _with_gains(cascade: Cascade) -> Cascade:
    """Give the first stage without a gain what the others leave of the sensitivity, and any further ones 1.

    Without a sensitivity only digital filters from counts to counts get 1. Any other gain would be made up.
    """
    stages = cascade.stages
    lacking = [index for index, stage in enumerate(stages) if not (stage.gain and stage.gain.value)]
    if not lacking or cascade.has_polynomial:
        return cascade
    lacking.sort(key=lambda index: _only_filters(stages[index]))
    gains = {index: _unit_gain(stages[index], cascade.reference) for index in lacking}
    overall = sensitivity_in_stage_units(cascade)
    others = [stage for index, stage in enumerate(stages) if index not in gains]
    left_over = overall.value / _product(others, cascade) if overall else math.nan
    if overall and 0 < abs(left_over) < math.inf:
        gains[lacking[0]] = Gain(left_over, overall.frequency)
    else:
        gains = {index: gain for index, gain in gains.items() if _only_filters(stages[index])}
    for index, gain in sorted(gains.items()):
        stage = stages[index]
        is_usual = overall and len(stages) == 1 and not stage.gain  # the manual lets the sensitivity be a lone gain
        guess = f"stage {stage.number} has no gain, so it is taken to be {gain.value:g}"
        cascade = _replacing(cascade, index, replace(stage, gain=gain), "" if is_usual else guess)
    return cascade


def _only_filters(stage: Stage) -> bool:
    """Tell whether a stage is a digital filter that keeps its units. The gain of such a one is nearly always 1."""
    inputs, outputs = stage.input_units, stage.output_units
    return is_digital(stage.filter) and inputs is not None and outputs is not None and same_units(inputs, outputs)


def _unit_gain(stage: Stage, reference: float) -> Gain:
    return Gain(1.0, stage.filter.normalization_frequency if isinstance(stage.filter, PolesZeros) else reference)


def _product(stages: Sequence[Stage], cascade: Cascade) -> float:
    """Multiply the gains that some stages have at the frequency of the sensitivity, or return NaN if they give none."""
    try:
        return gain_at(stages, cascade.reference, cascade.reference, cascade.sample_rate) or math.nan
    except RequestError:
        return math.nan


def _replacing(cascade: Cascade, index: int, stage: Stage, guess: str = "") -> Cascade:
    stages = (*cascade.stages[:index], stage, *cascade.stages[index + 1 :])
    return cascade._replace(stages=stages, guesses=(*cascade.guesses, guess) if guess else cascade.guesses)
