"""Writes the model's responses as the parts of a Response element."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from archive_tools.formats.stationxml import extras
from archive_tools.formats.stationxml.node import Node
from archive_tools.formats.stationxml.schema import COEFFICIENT_TYPES, POLE_ZERO_TYPES, SYMMETRIES
from archive_tools.model.inventory import Channel
from archive_tools.model.response.stages import (
    FIR,
    Coefficient,
    Coefficients,
    Decimation,
    Filter,
    Gain,
    GenericResponse,
    PolesZeros,
    Polynomial,
    Response,
    ResponseList,
    ResponsePoint,
    Root,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.response.units import to_si


def number(tag: str, value: float, error: float = 0.0, key: str = "") -> Node:
    """Write a number, and 0 without a sign: the caches of responses cannot tell -0.0 from it."""
    attributes = dict.fromkeys(extras.ERRORS, repr(float(error))) if error else {}
    return Node(tag, repr(float(value) or 0.0), [], attributes, key)


def units(tag: str, value: Units | None) -> Node:
    """Write a unit. The schema requires units in places where SEED may have none, and then the name is empty."""
    node = Node(tag, children=[Node("Name", to_si(value.name) if value else "")])
    if value and value.description:
        node.children.append(Node("Description", value.description))
    return node


def obstacle(stage_filter: Filter | None) -> str | None:
    """Say why StationXML cannot hold a filter, or return None if it can."""
    if isinstance(stage_filter, GenericResponse):
        return "is a generic response (blockette 56), which StationXML cannot hold"
    if isinstance(stage_filter, Polynomial) and not stage_filter.coefficients:
        return "is a polynomial with no coefficients, which StationXML cannot hold"
    return None


def sensitivity_nodes(channel: Channel, stages: Sequence[Stage]) -> list[Node]:
    """Write a channel's overall sensitivity, if it has one or its stages define one.

    StationXML has room for a gain or a polynomial. A polynomial says more, so it is chosen.
    """
    if (overall := channel.sensitivity or _product(stages)) is None:
        return []
    both = [
        units("InputUnits", overall.input_units or channel.signal_units),
        units("OutputUnits", overall.output_units),
    ]
    if overall.polynomial:
        return [Node("InstrumentPolynomial", children=both + _polynomial(overall.polynomial))]
    return [Node("InstrumentSensitivity", children=_gain(overall.gain) + both)] if overall.gain else []


def _product(stages: Sequence[Stage]) -> Sensitivity | None:
    """Return the product of the stages' gains as a sensitivity, or None unless all are given for one frequency.

    Readers of StationXML need a sensitivity, and this stands in where the source has none.
    """
    gains = [stage.gain for stage in stages if stage.gain]
    if not stages or len(gains) < len(stages) or any(gain.frequency not in (0, gains[0].frequency) for gain in gains):
        return None
    if not 0 < abs(value := math.prod(gain.value for gain in gains)) < math.inf:
        return None
    output_units = next((stage.output_units for stage in reversed(stages) if stage.output_units), None)
    return Sensitivity(Gain(value, gains[0].frequency), None, stages[0].input_units, output_units)


def render_stages(response: Response, indent: str) -> str:
    """Write a response's Stage elements as XML, with their stored extras."""
    parent = Node("Response", children=list(_stages(response.stages)))
    extras.merge(parent, extras.load(response.stationxml), "Response")
    return "".join(stage.render(indent) for stage in parent.children).strip()


def _stages(stages: Iterable[Stage]) -> Iterator[Node]:
    """Yield the Stage elements.

    A polynomial may not share its stage, so a gain or decimation beside it moves to a new stage after it.
    """
    added = 0
    for stage in stages:
        if not isinstance(stage.filter, Polynomial):
            yield _stage(stage, stage.number + added, str(stage.number))
            continue
        yield _stage(replace(stage, gain=None, decimation=None), stage.number + added, str(stage.number))
        gain = stage.gain if stage.gain and stage.gain.value else None  # servers write 0 for "does not apply"
        if stage.decimation or (gain and gain.value != 1):
            added += 1
            carrier = Coefficients("digital") if stage.decimation else None  # evalresp wants a filter with a decimation
            moved = Stage(0, carrier, stage.output_units, stage.output_units, stage.decimation, gain)
            yield _stage(moved, stage.number + added, "")


def _stage(stage: Stage, written_number: int, key: str) -> Node:
    node = Node("Stage", attributes={"number": str(written_number)}, key=key)
    if stage.filter:
        tag, body = _filter(stage.filter)
        both = [units("InputUnits", stage.input_units), units("OutputUnits", stage.output_units)]
        node.children.append(Node(tag, "", both + body, {"name": stage.name} if stage.name else {}))
    if stage.decimation:
        node.children.append(_decimation(stage.decimation))
    if not isinstance(stage.filter, Polynomial):
        # The schema requires a gain. Where no sensitivity gave one, 1 at least leaves the filter as it is.
        frequency = stage.filter.normalization_frequency if isinstance(stage.filter, PolesZeros) else 0.0
        node.children.append(Node("StageGain", children=_gain(stage.gain or Gain(1.0, frequency))))
    return node


def _filter(body: Filter) -> tuple[str, list[Node]]:
    match body:
        case PolesZeros():
            return "PolesZeros", [
                Node("PzTransferFunctionType", POLE_ZERO_TYPES[body.domain]),
                number("NormalizationFactor", body.normalization_factor),
                number("NormalizationFrequency", body.normalization_frequency),
                *(_root("Zero", index, root) for index, root in enumerate(body.zeros)),
                *(_root("Pole", index, root) for index, root in enumerate(body.poles)),
            ]
        case Coefficients():
            return "Coefficients", [
                Node("CfTransferFunctionType", COEFFICIENT_TYPES[body.domain]),
                *_terms("Numerator", body.numerators),
                *_terms("Denominator", body.denominators),
            ]
        case FIR():
            taps = [number("NumeratorCoefficient", tap) for tap in body.coefficients]
            return "FIR", [Node("Symmetry", SYMMETRIES[body.symmetry]), *taps]
        case ResponseList():
            return "ResponseList", [_point(index, point) for index, point in enumerate(body.points)]
        case Polynomial():
            return "Polynomial", _polynomial(body)
        case GenericResponse():
            raise AssertionError("check_stationxml refuses these")


def _root(tag: str, index: int, root: Root) -> Node:
    parts = [number("Real", root.real, root.real_error), number("Imaginary", root.imaginary, root.imaginary_error)]
    return Node(tag, "", parts, {"number": str(index)}, str(index))


def _terms(tag: str, terms: Iterable[Coefficient]) -> list[Node]:
    return [number(tag, term.value, term.error, str(index)) for index, term in enumerate(terms)]


def _point(index: int, point: ResponsePoint) -> Node:
    phase = point.phase if abs(point.phase) <= 360 else math.fmod(point.phase, 360)
    parts = [
        number("Frequency", point.frequency),
        number("Amplitude", point.amplitude, point.amplitude_error),
        number("Phase", phase, point.phase_error),
    ]
    return Node("ResponseListElement", children=parts, key=str(index))


def _polynomial(body: Polynomial) -> list[Node]:
    terms = _terms("Coefficient", body.coefficients)
    for order, term in enumerate(terms):
        term.attributes["number"] = str(order)
    return [
        Node("ApproximationType", "MACLAURIN"),
        number("FrequencyLowerBound", body.lowest_frequency),
        number("FrequencyUpperBound", body.highest_frequency),
        number("ApproximationLowerBound", body.lower_bound),
        number("ApproximationUpperBound", body.upper_bound),
        number("MaximumError", body.maximum_error),
        *terms,
    ]


def _decimation(decimation: Decimation) -> Node:
    parts = [
        number("InputSampleRate", decimation.input_rate),
        Node("Factor", str(decimation.factor)),
        Node("Offset", str(decimation.offset)),
        number("Delay", decimation.delay),
        number("Correction", decimation.correction),
    ]
    return Node("Decimation", children=parts)


def _gain(gain: Gain) -> list[Node]:
    return [number("Value", gain.value), number("Frequency", gain.frequency)]
