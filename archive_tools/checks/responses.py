"""Applies the rules for one channel epoch's response."""

import math
from collections.abc import Iterator, Sequence

from archive_tools.checks.rules import Fault, Rule
from archive_tools.checks.units import check_units, is_counts
from archive_tools.model.errors import RequestError
from archive_tools.model.inventory import Channel
from archive_tools.model.response import faults
from archive_tools.model.response.completion import complete
from archive_tools.model.response.evaluation import input_rates
from archive_tools.model.response.stages import FIR, Coefficients, Gain, PolesZeros, Polynomial, ResponseList, Stage
from archive_tools.model.response.transfer import transfer_function

_RATE_DIGITS = 1e-4  # SEED gives a rate five digits, so a relative difference this small is rounding
# A response that breaks one of these cannot give its sensitivity, and one finding for one fault is enough.
_CAUSES = {Rule.STAGE_NUMBERS, Rule.STAGE_GAIN, Rule.ZERO_FREQUENCY, Rule.SENSITIVITY_PRODUCT}


def check_response(channel: Channel, *, si_case: bool) -> Iterator[Fault]:
    """Yield the faults of a channel's response. With `si_case`, units must also be spelled as SI spells them."""
    found = list(_as_stated(channel, si_case))
    yield from found
    cascade = complete(channel)
    if cascade.has_polynomial:
        return
    yield from ((Rule.SENSITIVITY_UNITS, message) for message in faults.wrong_sensitivity_units(cascade))
    yield from ((Rule.UNSTABLE_POLES, message) for message in faults.unstable_poles(cascade.stages))
    if _CAUSES.isdisjoint(rule for rule, _ in found):
        yield from ((Rule.UNUSABLE_RESPONSE, message) for message in faults.evaluation_failure(cascade))
        yield from ((Rule.SENSITIVITY_RESPONSE, message) for message in faults.wrong_sensitivity(cascade))


def _as_stated(channel: Channel, si_case: bool) -> Iterator[Fault]:
    """Apply the rules that need no evaluation, which are the StationXML validator's."""
    stages = channel.stages
    overall = channel.sensitivity.gain if channel.sensitivity else None
    yield from _cascade(stages, si_case)
    if channel.sensitivity and channel.sensitivity.polynomial:
        return
    if any(isinstance(stage.filter, Polynomial) for stage in stages):
        yield Rule.NO_POLYNOMIAL, "a stage is a polynomial, but there is none for the whole response"
        return
    if overall:
        yield from _sensitivity(overall, stages, channel.sample_rate)
    elif stages:
        yield Rule.NO_SENSITIVITY, "the response has stages but no overall sensitivity"
    if stages:
        rates = input_rates(stages)
        for stage in stages:
            yield from _gain(stage, overall)
            yield from _normalisation(stage, rates.get(stage.number))
        yield from _decimations(stages, channel.sample_rate)


def _cascade(stages: Sequence[Stage], si_case: bool) -> Iterator[Fault]:
    if (numbers := [stage.number for stage in stages]) != list(range(1, len(stages) + 1)):
        yield Rule.STAGE_NUMBERS, f"the stages are numbered {', '.join(map(str, numbers))}"
    named = {units.name: units for stage in stages for units in (stage.input_units, stage.output_units) if units}
    for units in named.values():
        yield from check_units(units, "stage units", si_case=si_case)
    filters = [stage for stage in stages if stage.filter]  # a plain gain has no units
    yield from ((Rule.STAGE_UNITS, message) for message in faults.broken_unit_chain(stages))
    last = filters[-1].output_units if filters else None
    if last and not is_counts(last):
        yield Rule.LAST_STAGE_UNITS, f"the response ends in {last.name}, not counts"
    if len(stages) == 1 and isinstance(stages[0].filter, ResponseList):
        yield Rule.RESPONSE_LIST_ALONE, "the only stage is a response list"
    for stage in stages:
        yield from _kind_of_stage(stage)


def _kind_of_stage(stage: Stage) -> Iterator[Fault]:
    name = f"stage {stage.number}"
    filter = stage.filter
    domain = filter.domain if isinstance(filter, PolesZeros | Coefficients) else None
    if domain == "digital" or isinstance(filter, FIR):
        if lacks := [part for part, value in (("decimation", stage.decimation), ("gain", stage.gain)) if not value]:
            yield Rule.DIGITAL_STAGE, f"{name} is a digital filter with no {' and no '.join(lacks)}"
    elif domain and stage.decimation:
        yield Rule.ANALOGUE_DECIMATION, f"{name} is analogue, but has a decimation"
    if stage.decimation and stage.output_units and not is_counts(stage.output_units):
        yield Rule.DECIMATION_UNITS, f"{name} has a decimation, but gives {stage.output_units.name}"


def _sensitivity(overall: Gain, stages: Sequence[Stage], rate: float | None) -> Iterator[Fault]:
    if overall.value <= 0:
        yield Rule.SENSITIVITY_VALUE, f"the sensitivity is {overall.value:g}"
    if rate and overall.frequency >= rate / 2:
        message = f"the sensitivity is given at {overall.frequency:g} Hz, and Nyquist is {rate / 2:g} Hz"
        yield Rule.SENSITIVITY_FREQUENCY, message
    gains = [stage.gain.value for stage in stages if stage.gain and stage.gain.frequency == overall.frequency]
    product = math.prod(gains)
    if (
        stages
        and len(gains) == len(stages)
        and abs(product - overall.value) > abs(overall.value) * faults.GAIN_TOLERANCE
    ):
        yield Rule.SENSITIVITY_PRODUCT, f"the gains multiply to {product:g}, but the sensitivity is {overall.value:g}"


def _gain(stage: Stage, overall: Gain | None) -> Iterator[Fault]:
    if not stage.gain:
        yield Rule.STAGE_GAIN, f"stage {stage.number} has no gain"
    elif stage.gain.value <= 0:
        yield Rule.STAGE_GAIN, f"stage {stage.number} has a gain of {stage.gain.value:g}"
    filter = stage.filter
    # The origin of the z plane is not 0 Hz, so digital filters are exempt.
    if not isinstance(filter, PolesZeros) or filter.domain == "digital":
        return
    if any(zero.real == 0 and zero.imaginary == 0 for zero in filter.zeros):
        for name, gain in (("its gain", stage.gain), ("the sensitivity", overall)):
            if gain and not gain.frequency:
                yield Rule.ZERO_FREQUENCY, f"stage {stage.number} passes nothing at 0 Hz, where {name} is given"


def _normalisation(stage: Stage, rate: float | None) -> Iterator[Fault]:
    if not isinstance(filter := stage.filter, PolesZeros):
        return
    factor, frequency = filter.normalization_factor, filter.normalization_frequency
    try:
        modulus = float(abs(transfer_function(filter, [frequency], rate)[0]))
    except RequestError:  # a digital filter with no rate, which has its own rule
        return
    if not abs(modulus - 1) <= faults.GAIN_TOLERANCE:
        remedy = f"; it should be {factor / modulus:g}" if 0 < modulus < math.inf else ""
        message = f"A0 of stage {stage.number} is {factor:g}, which gives {modulus:.4g} at {frequency:g} Hz, not 1"
        yield Rule.NORMALISATION, message + remedy


def _decimations(stages: Sequence[Stage], channel_rate: float | None) -> Iterator[Fault]:
    rate, last = None, 0  # the output rate of the latest stage with a decimation, and its number
    for stage in stages:
        if not (decimation := stage.decimation):
            continue
        if stage.gain and not stage.filter:
            yield Rule.NO_FILTER, f"stage {stage.number} has a decimation and a gain, but no filter"
        if rate is not None and not math.isclose(decimation.input_rate, rate, rel_tol=_RATE_DIGITS, abs_tol=0.001):
            message = f"stage {stage.number} takes {decimation.input_rate:g} samples/s, but stage {last} gives {rate:g}"
            yield Rule.DECIMATION_CHAIN, message
        if decimation.factor < 1:
            yield Rule.DECIMATION_CHAIN, f"stage {stage.number} decimates by {decimation.factor}"
        rate, last = decimation.input_rate / max(decimation.factor, 1), stage.number
    if rate is None:
        yield Rule.NO_DECIMATION, "no stage has a decimation, so none gives the sample rate"
    elif channel_rate and not math.isclose(rate, channel_rate, rel_tol=_RATE_DIGITS, abs_tol=0.0001):
        yield Rule.OUTPUT_RATE, f"stage {last} gives {rate:g} samples/s, but the channel has {channel_rate:g}"
