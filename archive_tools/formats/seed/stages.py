"""Converts between a channel's response in the model and its blockettes 53 to 58, 61 and 62.

Blockettes hold units as keys. What a key means is the caller's affair, so RESP files can use this too.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeVar

from archive_tools.formats.seed.blockettes_response import (
    CoefficientsBlockette,
    DecimationBlockette,
    FilterBlockette,
    FIRBlockette,
    GainBlockette,
    GenericBlockette,
    ListBlockette,
    PolesZerosBlockette,
    PolynomialBlockette,
    StageBlockette,
)
from archive_tools.formats.seed.fields import ContinuedRows, Repeat, plain_text
from archive_tools.model.response.stages import (
    FIR,
    Coefficients,
    Decimation,
    Domain,
    Filter,
    Gain,
    GenericResponse,
    PolesZeros,
    Polynomial,
    Response,
    ResponseList,
    Sensitivity,
    Stage,
    Units,
)

_DOMAINS: dict[str, Domain] = {"A": "radians", "B": "hertz", "D": "digital"}
_SYMMETRIES: dict[str, Literal["none", "odd", "even"]] = {"A": "none", "B": "odd", "C": "even"}
_LETTERS: dict[str, str] = {word: letter for letter, word in (*_DOMAINS.items(), *_SYMMETRIES.items())}
_MOST_ROOTS = 207  # in one blockette 53

_UnitsOf = Callable[[int], Units | None]
_KeyOf = Callable[[Units | None], int]
_Complain = Callable[[str], None]
_T = TypeVar("_T")


def read_response(
    blockettes: Iterable[StageBlockette], units_of: _UnitsOf, complain: _Complain, signal_units: Units | None = None
) -> tuple[Response | None, Sensitivity | None]:
    """Gather one channel epoch's blockettes into stages, joining continued ones. Faults go to `complain`."""
    by_number: dict[int, list[StageBlockette]] = {}
    for blockette in blockettes:
        by_number.setdefault(blockette.stage, []).append(blockette)
    stages = [_read_stage(number, by_number[number], units_of, complain) for number in sorted(by_number)]
    overall = stages.pop(0) if stages and stages[0].number == 0 else None
    polynomial = overall.filter if overall and isinstance(overall.filter, Polynomial) else None
    if overall and overall.filter and not polynomial:
        if stages:
            complain("stage 0 has a filter, which is left out")
        else:  # old volumes give a response of one stage this way
            stages = [replace(overall, number=1)]
    response = Response(tuple(stages)) if stages else None
    if not overall or not (overall.gain or polynomial):
        return response, None
    with_units = [overall] if polynomial else stages  # a blockette 58 has no units of its own
    input_units = signal_units
    if with_units and with_units[0].input_units:
        input_units = with_units[0].input_units
    output_units = next((stage.output_units for stage in reversed(with_units) if stage.output_units), None)
    return response, Sensitivity(overall.gain, polynomial, input_units, output_units)


def _read_stage(number: int, blockettes: Sequence[StageBlockette], units_of: _UnitsOf, complain: _Complain) -> Stage:
    """Make one stage of all the blockettes that have its number."""

    def fault(message: str) -> None:
        complain(f"stage {number} {message}")

    gains = [Gain(b.value, b.frequency, b.history) for b in blockettes if isinstance(b, GainBlockette)]
    decimations = [
        Decimation(b.input_rate, b.factor, b.offset, b.delay, b.correction)
        for b in blockettes
        if isinstance(b, DecimationBlockette)
    ]
    # Of differing repeats, take the one that ObsPy takes, so that both compute the same response.
    gain = _last_of_repeats(gains[::-1] if number == 0 else gains, "gains", fault)
    decimation = _last_of_repeats(decimations, "decimations", fault)

    parts: dict[int, list[FilterBlockette]] = {}
    for blockette in blockettes:
        if not isinstance(blockette, GainBlockette | DecimationBlockette):
            parts.setdefault(blockette.number, []).append(blockette)
    if not parts:
        return Stage(number, decimation=decimation, gain=gain)
    # A list or corners only document a filter that is also given in full.
    main, *others = sorted(
        (_join(same, fault) for same in parts.values()),
        key=lambda b: (isinstance(b, GenericBlockette), isinstance(b, ListBlockette)),
    )
    generic = listed = None
    for other in others:
        if isinstance(other, GenericBlockette):
            generic = GenericResponse(other.corners)
        elif isinstance(other, ListBlockette):
            listed = ResponseList(other.points)
        else:
            fault(f"has blockettes {main.number} and {other.number}; the second is left out")
    name = main.name if isinstance(main, FIRBlockette) else ""
    units = units_of(main.input_units), units_of(main.output_units)
    return Stage(number, _read_filter(main, fault), *units, decimation, gain, name, generic, listed)


def _last_of_repeats(values: Sequence[_T], what: str, fault: _Complain) -> _T | None:
    """Return the last of values that should be one, or None if there is none. Report it if they differ."""
    if any(value != values[-1] for value in values):
        fault(f"has {len(values)} {what} that differ; one is used")
    return values[-1] if values else None


def _join(parts: Sequence[FilterBlockette], fault: _Complain) -> FilterBlockette:
    """Join the blockettes that continue one filter. Of those that can only be repeats, return the last."""
    first = parts[0]
    expects_more = isinstance(first, FIRBlockette) and isinstance(first.coefficients, ContinuedRows)
    if len(parts) == 1 and not expects_more:
        return first
    has_room_left = isinstance(first, PolesZerosBlockette) and len(first.zeros) + len(first.poles) < _MOST_ROOTS
    if isinstance(first, PolynomialBlockette) or has_room_left:
        return _last_of_repeats(parts, f"blockettes {first.number}", fault) or first
    names = [name for name, field in first.layout.items() if isinstance(field, Repeat)]
    rows = {name: tuple(row for part in parts for row in getattr(part, name)) for name in names}
    for name in names:
        start = getattr(first, name)
        if isinstance(start, ContinuedRows) and start.total != len(rows[name]):
            fault(f"should have {start.total} {name} but has {len(rows[name])}")
    return replace(first, **rows)  # type: ignore[arg-type]


def _read_filter(b: FilterBlockette, fault: _Complain) -> Filter:
    def meaning(letter: str, table: Mapping[str, _T], usual: str, what: str) -> _T:
        if letter.upper() not in table:
            fault(f"has the undefined {what} {letter!r}; {usual} is assumed")
        return table.get(letter.upper(), table[usual])

    match b:
        case PolesZerosBlockette():
            domain = meaning(b.function_type, _DOMAINS, "A", "transfer function type")
            return PolesZeros(domain, b.normalization_factor, b.normalization_frequency, b.zeros, b.poles)
        case CoefficientsBlockette():
            return Coefficients(meaning(b.function_type, _DOMAINS, "D", "response type"), b.numerators, b.denominators)
        case ListBlockette():
            return ResponseList(b.points)
        case GenericBlockette():
            return GenericResponse(b.corners)
        case FIRBlockette():
            return FIR(meaning(b.symmetry, _SYMMETRIES, "A", "symmetry code"), b.coefficients)
        case PolynomialBlockette():
            per_hertz = math.tau if b.frequency_units == "A" else 1.0
            band = b.lowest_frequency / per_hertz, b.highest_frequency / per_hertz
            return Polynomial(b.coefficients, *band, b.lower_bound, b.upper_bound, b.maximum_error)


def response_blockettes(
    stages: Iterable[Stage], sensitivity: Sensitivity | None, key_of: _KeyOf
) -> Iterator[StageBlockette]:
    """Yield each stage's filter, decimation and gain, then stage 0. `response_form` prepares the stages."""
    for stage in stages:
        number = stage.number
        for filter in (stage.filter, stage.listed, stage.generic):
            if filter:
                yield _filter_blockette(number, filter, stage, key_of)
        if d := stage.decimation:
            yield DecimationBlockette(number, d.input_rate, d.factor, d.offset, d.delay, d.correction)
        if stage.gain:
            yield GainBlockette(number, stage.gain.value, stage.gain.frequency, stage.gain.history)
    if sensitivity and (gain := sensitivity.gain):
        yield GainBlockette(0, gain.value, gain.frequency, gain.history)
    if sensitivity and sensitivity.polynomial:
        overall = Stage(0, None, sensitivity.input_units, sensitivity.output_units)
        yield _filter_blockette(0, sensitivity.polynomial, overall, key_of)


def blockette_parts(blockette: StageBlockette) -> list[StageBlockette]:
    """Split a long filter into the blockettes that continue one another in a volume."""
    if isinstance(blockette, FilterBlockette) and not isinstance(blockette, PolynomialBlockette):
        return list(blockette.parts())
    return [blockette]


def _filter_blockette(number: int, f: Filter, stage: Stage, key_of: _KeyOf) -> FilterBlockette:
    units = key_of(stage.input_units), key_of(stage.output_units)
    match f:
        case PolesZeros():
            normalization = f.normalization_factor, f.normalization_frequency
            return PolesZerosBlockette(_LETTERS[f.domain], number, *units, *normalization, f.zeros, f.poles)
        case Coefficients():
            return CoefficientsBlockette(_LETTERS[f.domain], number, *units, f.numerators, f.denominators)
        case ResponseList():
            return ListBlockette(number, *units, f.points)
        case GenericResponse():
            return GenericBlockette(number, *units, f.corners)
        case FIR():
            name = re.sub(r"\W", "_", plain_text(stage.name).upper())
            return FIRBlockette(number, name, _LETTERS[f.symmetry], *units, f.coefficients)
        case Polynomial():
            limits = f.lowest_frequency, f.highest_frequency, f.lower_bound, f.upper_bound, f.maximum_error
            return PolynomialBlockette("P", number, *units, "M", "B", *limits, f.coefficients)
