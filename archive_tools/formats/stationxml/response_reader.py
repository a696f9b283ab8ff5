"""Reads the parts of a Response element into the model."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from archive_tools.formats.stationxml import values
from archive_tools.formats.stationxml.node import Node
from archive_tools.formats.stationxml.schema import COEFFICIENT_TYPES, POLE_ZERO_TYPES, SYMMETRIES, is_valid
from archive_tools.formats.stationxml.values import integer, measured, number, require, take, take_all, term, units
from archive_tools.model.errors import FormatError
from archive_tools.model.response.stages import (
    FIR,
    Coefficients,
    Decimation,
    Filter,
    Gain,
    PolesZeros,
    Polynomial,
    ResponseList,
    ResponsePoint,
    Root,
    Sensitivity,
    Stage,
    Units,
)

_PASSBAND = ("FrequencyStart", "FrequencyEnd", "FrequencyDBVariation")


def read_sensitivity(response: Node) -> Sensitivity:
    """Read a Response's InstrumentSensitivity and InstrumentPolynomial.

    The result may have units alone: servers write an InstrumentSensitivity with no value for polynomial responses.
    """
    overall, series = take(response, "InstrumentSensitivity"), take(response, "InstrumentPolynomial")
    both = [node for node in (overall, series) if node]
    if overall and not _has_whole_passband(overall):
        overall.children = [child for child in overall.children if child.tag not in _PASSBAND]  # all three or none
    inputs, outputs = _first_units(both, "InputUnits"), _first_units(both, "OutputUnits")
    return Sensitivity(_gain(overall), _polynomial(series) if series else None, inputs, outputs)


def _has_whole_passband(sensitivity: Node) -> bool:
    parts = [sensitivity.find(tag) for tag in _PASSBAND]
    return all(part is not None and is_valid("double", part.text) for part in parts)


def _first_units(nodes: list[Node], tag: str) -> Units | None:
    """Take the units out of all the nodes, so that none is left as an extra, and return the first that are given."""
    taken = [units(node, tag) for node in nodes]
    return next((each for each in taken if each), None)


def read_stage(node: Node, stage_number: int) -> Stage:
    """Read a Stage element, or raise FormatError if it would give a wrong response."""
    node.key = str(stage_number)
    filters = [child for child in node.children if child.tag in _FILTERS]
    if len(filters) > 1:
        raise FormatError(f"it has both {filters[0].tag} and {filters[1].tag}", line=filters[1].line)
    decimation = _decimation(take(node, "Decimation"))
    gain = _gain(take(node, "StageGain"))
    if not filters:
        return Stage(stage_number, decimation=decimation, gain=gain)
    body = require(node, filters[0].tag)
    name = body.attributes.pop("name", "")
    inputs, outputs = units(body, "InputUnits"), units(body, "OutputUnits")
    filter = _FILTERS[body.tag](body)
    if isinstance(filter, PolesZeros) and gain and _optional(body, "NormalizationFrequency") is None:
        filter = replace(filter, normalization_frequency=gain.frequency)  # the standard wants the two to be equal
    return Stage(stage_number, filter, inputs, outputs, decimation, gain, name)


def _optional(node: Node, tag: str) -> float | None:
    """Read a number without which the stage is still of use. One that is missing, empty or NaN is None."""
    written = values.text(node, tag)
    with suppress(ValueError):
        if math.isnan(float(written)):
            return None
    return number(node, tag) if written else None


def _gain(node: Node | None) -> Gain | None:
    if node is None:
        return None
    frequency, value = _optional(node, "Frequency"), _optional(node, "Value")
    return None if value is None else Gain(value, frequency or 0.0)


def _decimation(node: Node | None) -> Decimation | None:
    if node is None or not node.children:
        return None
    return Decimation(
        number(node, "InputSampleRate"),
        integer(node, "Factor"),
        integer(node, "Offset") if _optional(node, "Offset") else 0,
        _optional(node, "Delay") or 0.0,
        _optional(node, "Correction") or 0.0,
    )


def _poles_zeros(node: Node) -> PolesZeros:
    return PolesZeros(
        term(require(node, "PzTransferFunctionType"), POLE_ZERO_TYPES),
        number(node, "NormalizationFactor", 1.0),
        _optional(node, "NormalizationFrequency") or 0.0,
        tuple(map(_root, take_all(node, "Zero"))),
        tuple(map(_root, take_all(node, "Pole"))),
    )


def _root(node: Node) -> Root:
    real, imaginary = measured(require(node, "Real")), measured(require(node, "Imaginary"))
    return Root(real.value, imaginary.value, real.error, imaginary.error)


def _coefficients(node: Node) -> Coefficients:
    return Coefficients(
        term(require(node, "CfTransferFunctionType"), COEFFICIENT_TYPES),
        tuple(map(measured, take_all(node, "Numerator"))),
        tuple(map(measured, take_all(node, "Denominator"))),
    )


def _fir(node: Node) -> FIR:
    symmetry = term(require(node, "Symmetry"), SYMMETRIES)
    return FIR(symmetry, tuple(map(values.as_number, take_all(node, "NumeratorCoefficient"))))


def _response_list(node: Node) -> ResponseList:
    return ResponseList(tuple(map(_point, take_all(node, "ResponseListElement"))))


def _point(node: Node) -> ResponsePoint:
    amplitude, phase = measured(require(node, "Amplitude")), measured(require(node, "Phase"))
    return ResponsePoint(number(node, "Frequency"), *amplitude, *phase)


def _polynomial(node: Node) -> Polynomial:
    if values.text(node, "ApproximationType"):
        term(require(node, "ApproximationType"), {"": "MACLAURIN"})
    require(node, "Coefficient")
    return Polynomial(
        tuple(map(measured, take_all(node, "Coefficient"))),
        number(node, "FrequencyLowerBound", 0.0),
        number(node, "FrequencyUpperBound", 0.0),
        number(node, "ApproximationLowerBound", 0.0),
        number(node, "ApproximationUpperBound", 0.0),
        number(node, "MaximumError", 0.0),
    )


_FILTERS: dict[str, Callable[[Node], Filter]] = {
    "PolesZeros": _poles_zeros,
    "Coefficients": _coefficients,
    "ResponseList": _response_list,
    "FIR": _fir,
    "Polynomial": _polynomial,
}
