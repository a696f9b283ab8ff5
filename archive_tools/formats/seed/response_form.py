"""Brings a complete response into the form that blockettes need, whether in a volume or in RESP.

In blockettes only a filter has units. Stage 0 has none of its own, so readers take those of the first and the last
filter.
"""

from dataclasses import replace
from functools import lru_cache

from archive_tools.model.response.completion import Cascade, sensitivity_in_stage_units, units_around
from archive_tools.model.response.stages import Coefficients, PolesZeros, Stage
from archive_tools.model.response.units import same_units


@lru_cache(maxsize=256)
def blockette_form(cascade: Cascade) -> Cascade:
    """Number the stages upwards, name the units of plain gains, and give the sensitivity in the first stage's unit."""
    if not cascade.stages:
        return cascade
    numbers = [stage.number for stage in cascade.stages]
    if len(set(numbers)) < len(numbers) or min(numbers) < 1:
        stages = [replace(stage, number=number) for number, stage in enumerate(cascade.stages, 1)]
    else:
        stages = sorted(cascade.stages, key=lambda stage: stage.number)
    cascade = cascade._replace(stages=tuple(stages))
    if cascade.sensitivity and not cascade.has_polynomial and (overall := sensitivity_in_stage_units(cascade)):
        cascade = cascade._replace(
            sensitivity=replace(cascade.sensitivity, gain=overall, input_units=cascade.input_units)
        )
    for index in range(len(stages)):
        stages[index] = _with_filter(cascade, index)
        cascade = cascade._replace(stages=tuple(stages))
    return cascade


def _with_filter(cascade: Cascade, index: int) -> Stage:
    """Give a plain gain an empty filter, as data centres do, if it comes first, changes the units or decimates."""
    stage = cascade.stages[index]
    if stage.filter:
        return stage
    inputs, outputs = units_around(cascade, index)
    if stage.decimation:
        return replace(stage, filter=Coefficients("digital"), input_units=inputs, output_units=outputs)
    if inputs and outputs and (index == 0 or not same_units(inputs, outputs)):
        empty = PolesZeros("radians", 1.0, stage.gain.frequency if stage.gain else 0.0)
        return replace(stage, filter=empty, input_units=inputs, output_units=outputs)
    return stage
