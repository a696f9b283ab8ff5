"""Finds what makes a response wrong or unusable.

The indexer lists these as problems, and `verify` has a rule for each.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from archive_tools.model.errors import RequestError
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.problems import Problem, printable
from archive_tools.model.reference.channel_letters import RESERVED
from archive_tools.model.response.comparison import gain_at
from archive_tools.model.response.completion import Cascade, complete, sensitivity_in_stage_units
from archive_tools.model.response.equivalents import as_poles_zeros
from archive_tools.model.response.stages import GenericResponse, ResponseList, Stage
from archive_tools.model.response.units import is_stated, same_units
from archive_tools.model.time import format_time

GAIN_TOLERANCE = 0.05  # evalresp and the StationXML validator both allow this much
_ON_THE_CIRCLE = 1e-5  # an integrator's pole may be rounded to just outside the unit circle
_HEALTH_CODE = re.compile(r"VM.|LC.|.E.|[AO]..")
_HEALTH_FLAGS = frozenset("HFM")  # health, flag and maintenance


def is_state_of_health(channel: Channel) -> bool:
    """Tell whether a channel reports on the station itself. The rules for responses do not hold for those."""
    code = channel.source.channel
    return code in RESERVED or bool(_HEALTH_CODE.fullmatch(code) or _HEALTH_FLAGS.intersection(channel.flags))


def response_problems(stations: Iterable[Station]) -> Iterator[Problem]:
    """List one problem for each channel epoch whose response is wrong, unusable or in part a guess.

    An update is passed over, since it may give only the stages that changed.
    """
    for channel in (channel for station in stations for channel in station.channels):
        if not channel.update and (faults := response_faults(channel)):
            epoch = "" if channel.start is None else f" from {format_time(channel.start)}"
            message = printable(f"the response of {channel.source}{epoch}: {'; '.join(faults)}")
            yield Problem("metadata", message).about(channel.source, channel.start, channel.end)


def response_faults(channel: Channel) -> tuple[str, ...]:
    """Say what had to be guessed of a channel's response, and what is still wrong with it."""
    cascade = complete(channel)
    return cascade.guesses if is_state_of_health(channel) else cascade.guesses + _faults(cascade)


@lru_cache(maxsize=256)
def _faults(cascade: Cascade) -> tuple[str, ...]:
    found = list(broken_unit_chain(cascade.stages))
    if not cascade.has_polynomial:
        if cascade.sensitivity and cascade.sensitivity.gain and not cascade.overall:
            found.append("the sensitivity is 0")
        found += wrong_sensitivity_units(cascade)
        found += evaluation_failure(cascade)
        found += wrong_sensitivity(cascade)
        found += unstable_poles(cascade.stages)
    return tuple(found)


def broken_unit_chain(stages: Sequence[Stage]) -> Iterator[str]:
    """Find the filters that do not take the units of the filter before them."""
    for before, stage in pairwise(stage for stage in stages if stage.filter):  # a plain gain has no units
        given, taken = before.output_units, stage.input_units
        if given and taken and not same_units(given, taken):
            yield f"stage {stage.number} takes {taken.name}, but stage {before.number} gives {given.name}"


def wrong_sensitivity_units(cascade: Cascade) -> Iterator[str]:
    """Yield a fault if the sensitivity is per other units than the first stage takes."""
    stated = cascade.sensitivity.input_units if cascade.sensitivity else None
    taken = cascade.input_units
    if stated and taken and is_stated(stated.name) and not same_units(stated, taken):
        yield f"the sensitivity is per {stated.name}, but stage {cascade.stages[0].number} takes {taken.name}"


def evaluation_failure(cascade: Cascade) -> Iterator[str]:
    """Yield the cause if the stages cannot be evaluated at the reference frequency."""
    numbers = [stage.number for stage in cascade.stages]
    if len(set(numbers)) < len(numbers):
        yield f"the stages cannot be evaluated, since they are numbered {', '.join(map(str, numbers))}"
    elif _is_known_at_reference(cascade):
        try:
            gain_at(cascade.stages, cascade.reference, cascade.reference, cascade.sample_rate)
        except RequestError as error:
            yield str(error)


def wrong_sensitivity(cascade: Cascade) -> Iterator[str]:
    """Compare the evaluated stages with the sensitivity. Networks disagree on whether that has a sign."""
    overall = sensitivity_in_stage_units(cascade)
    if not (overall and cascade.stages and _is_known_at_reference(cascade)):
        return
    try:
        found = abs(gain_at(cascade.stages, overall.frequency, cascade.reference, cascade.sample_rate))
    except RequestError:  # which `evaluation_failure` tells
        return
    if abs(found - abs(overall.value)) > abs(overall.value) * GAIN_TOLERANCE:
        yield f"the stages give {found:g} at {overall.frequency:g} Hz, but the sensitivity is {overall.value:g}"


def _is_known_at_reference(cascade: Cascade) -> bool:
    """Tell whether the stages say anything of that frequency. Corners do not, and a list may end short of it."""
    for stage in cascade.stages:
        if isinstance(stage.filter, GenericResponse):
            return False
        if isinstance(stage.filter, ResponseList):
            listed = [point.frequency for point in stage.filter.points]
            if listed and not min(listed) <= cascade.reference <= max(listed):
                return False
    return True


def unstable_poles(stages: Sequence[Stage]) -> Iterator[str]:
    """Find poles with which a filter would ring ever louder. Mostly a sign was lost, and the phase is wrong."""
    for stage in stages:
        if not (filter := as_poles_zeros(stage.filter, 0.0)):
            continue
        if filter.domain == "digital":
            unstable = [pole for pole in filter.poles if math.hypot(pole.real, pole.imaginary) > 1 + _ON_THE_CIRCLE]
            place = "outside the unit circle"
        else:
            unstable = [pole for pole in filter.poles if pole.real > 0]
            place = "in the right half-plane"
        if unstable:
            real, imaginary, *_ = unstable[0]
            yield f"stage {stage.number} is unstable: its pole {real:g}{imaginary:+g}i lies {place}"
