"""Keeps SEED's six digits from turning a filter into another one.

The corner of a 100 s high-pass on 100 Hz data lies in the seventh digit of its denominators. So each stage is written,
read back and compared with its source. One that has changed is tried in other forms, and refused if none survives.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from archive_tools.formats.seed.blockettes_response import GainBlockette
from archive_tools.formats.seed.fields import FieldError
from archive_tools.formats.seed.stages import blockette_parts, read_response, response_blockettes
from archive_tools.model.errors import RequestError
from archive_tools.model.response.comparison import Band, bare, deviation, recorded_band, stage_curve
from archive_tools.model.response.completion import Cascade
from archive_tools.model.response.equivalents import as_poles_zeros, as_roots, in_radians
from archive_tools.model.response.evaluation import input_rates
from archive_tools.model.response.stages import FIR, Coefficients, Filter, PolesZeros, Stage
from archive_tools.model.response.transfer import is_flat, taps, transfer_function

_HARMLESS = 0.2  # the share of the tolerance that one stage may use before another form is looked for
_STOPBAND = 1e-3  # of a stage's peak: what lies below is not recorded, and may differ
_FREQUENCY = GainBlockette.layout["frequency"]


class _Form(NamedTuple):
    deviation: float  # once rounded, as a share of the tolerance
    filter: Filter


@lru_cache(maxsize=256)
def fit_for_rounding(cascade: Cascade) -> Cascade:
    """Return the response with each filter in a form that survives SEED's digits, or raise FieldError."""
    band, rates = recorded_band(cascade.stages, cascade.sample_rate), input_rates(cascade.stages)
    reference = cascade.reference
    stages = list(cascade.stages)
    deviations = {}
    for index, stage in enumerate(stages):
        if form := _best_form(bare(stage), band, rates[stage.number], reference):
            stages[index] = replace(stage, filter=form.filter)
            deviations[stage.number] = form.deviation
    if sum(deviations.values()) > 1:
        worst = max(deviations, key=deviations.__getitem__)
        raise FieldError(f"rounded to SEED's digits, stage {worst} would be another filter")
    return cascade._replace(stages=tuple(stages))


@lru_cache(maxsize=1024)
def _best_form(stage: Stage, band: Band, rate: float | None, reference: float) -> _Form | None:
    """Choose the form to write, or return None if rounding cannot harm the stage or it has no curve to keep."""
    if not isinstance(stage.filter, PolesZeros | Coefficients | FIR) or is_flat(stage.filter):
        return None
    try:
        rounded_reference = _FREQUENCY.parse(_FREQUENCY.write(reference))
        if (_read_back(stage), rounded_reference) == (stage, reference):
            return None
        expected = stage_curve(stage, band, rate, reference)
    except (RequestError, FieldError):  # the indexer lists the first as a problem, and the writer reports the second
        return None
    passed = np.abs(expected) >= _STOPBAND * np.abs(expected).max()
    forms = []
    for filter in _forms(stage, stage.filter, rate, band):
        try:
            written = _read_back(replace(stage, filter=filter))
            written_rate = written.decimation.input_rate if written.decimation else None
            found = stage_curve(written, band, written_rate or rate, rounded_reference)
            forms.append(_Form(float(deviation(found, expected)[passed].max()), filter))
        except (RequestError, FieldError):
            forms.append(_Form(math.inf, filter))
        if forms[-1].deviation <= _HARMLESS:
            break
    return min(forms, key=lambda form: form.deviation)


def _forms(stage: Stage, filter: Filter, rate: float | None, band: Band) -> Iterator[Filter]:
    """Yield the filter as it is, and then its equivalents, the closest first."""
    yield filter
    if isinstance(filter, Coefficients) and (weights := taps(filter)):
        yield FIR("none", tuple(weights))  # blockette 61 has two more digits
    frequency = stage.gain.frequency if stage.gain else 0.0
    if not (factored := as_poles_zeros(filter, frequency)):
        return
    if factored is not filter:
        yield factored
    if factored.domain == "digital":  # a pole close to 1 loses its digits to nines, and in rad/s it keeps them all
        zeros, poles = in_radians(factored, rate, band.highest)
        shape = PolesZeros("radians", 1.0, factored.normalization_frequency, as_roots(zeros), as_roots(poles))
        with np.errstate(all="ignore"):
            ratio = transfer_function(factored, frequency, rate) / transfer_function(shape, frequency)
        yield replace(shape, normalization_factor=math.copysign(float(abs(ratio)), float(ratio.real)))


@lru_cache(maxsize=2)
def _read_back(stage: Stage) -> Stage:
    """Return the stage as a reader would get it from its blockettes."""
    written = response_blockettes([stage], None, lambda _: 0)
    blockettes = [type(part).read(part.write())[0] for whole in written for part in blockette_parts(whole)]
    response, _ = read_response(blockettes, lambda _: None, lambda _: None)
    assert response
    return bare(response.stages[0])
