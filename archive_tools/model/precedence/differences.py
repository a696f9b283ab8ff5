"""Finds what two descriptions of one channel disagree on.

A copy in another format is no disagreement: numbers are compared to the digits that SEED keeps, a filter by its
weights however it is stored, and a value that only one side states is passed over.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from archive_tools.model.inventory import Channel, Position
from archive_tools.model.response.stages import (
    Coefficients,
    Decimation,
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
from archive_tools.model.response.transfer import taps

_TOLERANCE = 2e-4  # SEED's shortest numbers have five digits, and writers round or cut them
# A little over SEED's last digit of each, in degrees or metres.
_MARGINS = {"latitude": 2e-6, "longitude": 2e-6, "elevation": 0.11, "depth": 0.11, "azimuth": 0.11, "dip": 0.11}
POSITION_MEASURES = ("latitude", "longitude", "elevation")
SENSOR_MEASURES = ("depth", "azimuth", "dip")
_SPELLINGS = {"COUNTS": "COUNT", "DEGREES": "DEGREE", "VOLTS": "V", "VOLT": "V", "SEC": "S", "RADIANS": "RAD"}


class Difference(NamedTuple):
    """Holds a value as each of two descriptions gives it. Its text is for a message."""

    name: str
    one: str
    other: str
    is_short: bool = True  # whether a message has room for the values

    def __str__(self) -> str:
        return f"{self.name} ({self.one} and {self.other})" if self.is_short else self.name

    def swapped(self) -> "Difference":
        return self._replace(one=self.other, other=self.one)


def position_differences(one: Position | None, other: Position | None) -> list[Difference]:
    return _measure_differences(one, other, POSITION_MEASURES) if one and other else []


def channel_differences(one: Channel, other: Channel) -> list[Difference]:
    """List what differs, apart from the stages.

    A channel with no position is from a RESP file, which only tells its response.
    """
    found = []
    if one.position and other.position:
        found += position_differences(one.position, other.position)
        found += _measure_differences(one, other, SENSOR_MEASURES)
        found += rate_differences(one, other)
    return found + sensitivity_differences(one, other)


def rate_differences(one: Channel, other: Channel) -> list[Difference]:
    if one.sample_rate and other.sample_rate and not _same([one.sample_rate], [other.sample_rate]):
        return [Difference("sample rate", f"{one.sample_rate:g}", f"{other.sample_rate:g}")]
    return []


def unit_differences(one: Channel, other: Channel) -> list[Difference]:
    """List the input and output units that differ, for where there are no stages to compare.

    A file may name its input in two places, and either may agree.
    """
    found = []
    for side, firsts, seconds in zip(("input", "output"), _units(one), _units(other), strict=True):
        if firsts and seconds and not any(_spelled(a) == _spelled(b) for a in firsts for b in seconds):
            found.append(Difference(f"{side} units", firsts[0].name, seconds[0].name))
    return found


def _units(channel: Channel) -> Iterator[list[Units]]:
    """Yield the units that a channel states for its input, and then those for its output."""
    overall = channel.sensitivity or Sensitivity()
    for side in ([overall.input_units, channel.signal_units], [overall.output_units]):
        yield [units for units in side if units and _spelled(units) not in ([], ["UNKNOWN"])]


def sensitivity_differences(one: Channel, other: Channel) -> list[Difference]:
    found = []
    series = [_essence((channel.sensitivity or Sensitivity()).polynomial).numbers for channel in (one, other)]
    if all(series) and not _same(*series):
        terms, other_terms = (", ".join(f"{term:g}" for term in each) for each in series)
        found.append(Difference("overall polynomial", terms, other_terms, is_short=False))
    first, second = (channel.sensitivity and channel.sensitivity.gain for channel in (one, other))
    if first and second and not _same([first.value], [second.value]):
        found.append(Difference("sensitivity", f"{first.value:g}", f"{second.value:g}"))
    return found


def response_differences(one: Response, other: Response) -> list[Difference]:
    """List what differs in the stages, or only their number if that differs."""
    firsts, seconds = list(_comparable_stages(one)), list(_comparable_stages(other))
    if len(firsts) != len(seconds) and len(one.stages) == len(other.stages):
        return [Difference("number of stages with a polynomial's gain apart", str(len(firsts)), str(len(seconds)))]
    if len(firsts) != len(seconds):
        return [Difference("number of stages", str(len(one.stages)), str(len(other.stages)))]
    return [
        Difference(f"stage {first.number} {part}", value, other_value, is_short=False)
        for first, second in zip(firsts, seconds, strict=True)
        for part, value, other_value in _stage_differences(first, second, is_first=first is firsts[0])
    ]


def _comparable_stages(response: Response) -> Iterator[Stage]:
    """Yield the stages, with a polynomial apart from its gain.

    StationXML gives it a stage of its own, where SEED lets them share one.
    """
    for stage in response.stages:
        amplifies = stage.gain and stage.gain.value not in (0, 1)
        if isinstance(stage.filter, Polynomial) and (amplifies or stage.decimation):
            yield replace(stage, gain=None, decimation=None)
            yield replace(stage, filter=None)
        else:
            yield stage


def _measure_differences(one: object, other: object, names: Sequence[str]) -> list[Difference]:
    changed = changed_measures(one, other, names)
    return [Difference(name, str(getattr(one, name)), str(getattr(other, name))) for name in changed]


def changed_measures(one: object, other: object, names: Sequence[str]) -> list[str]:
    """Give the names of the fields, among `names`, that both state and that differ by more than SEED's last digit."""
    found = []
    for name in names:
        first, second = getattr(one, name), getattr(other, name)
        if first is None or second is None:
            continue
        apart = abs(math.remainder(first - second, 360) if name in ("longitude", "azimuth") else first - second)
        margin = 1.0 if name == "depth" and abs(first) >= 1000 else _MARGINS[name]  # five characters leave no decimal
        if apart > margin:
            found.append(name)
    return found


def _stage_differences(one: Stage, other: Stage, *, is_first: bool) -> Iterator[tuple[str, str, str]]:
    """Yield each part that differs, with its two values."""
    if is_first and one.input_units and other.input_units and _spelled(one.input_units) != _spelled(other.input_units):
        yield "input units", one.input_units.name, other.input_units.name
    (kind, numbers), (other_kind, other_numbers) = _essence(one.filter), _essence(other.filter)
    if kind != other_kind or not _same(numbers, other_numbers):
        yield "filter", *_first_unlike(one.filter, other.filter)
    if one.gain and other.gain:
        gains = ([gain.value, gain.frequency] for gain in (one.gain, other.gain))
        if not _same(*gains):
            yield "gain", _gain_text(one.gain), _gain_text(other.gain)
    if one.decimation and other.decimation:
        both = (one.decimation, other.decimation)
        if not _same(*([each.input_rate, each.factor, each.offset, each.delay, each.correction] for each in both)):
            yield "decimation", _decimation_text(one.decimation), _decimation_text(other.decimation)


def _gain_text(gain: Gain) -> str:
    return f"{gain.value:g} at {gain.frequency:g} Hz"


def _decimation_text(decimation: Decimation) -> str:
    rates = f"{decimation.input_rate:g} Hz by {decimation.factor}, offset {decimation.offset}"
    return f"{rates}, delay {decimation.delay:g} s, correction {decimation.correction:g} s"


def _first_unlike(one: Filter | None, other: Filter | None) -> tuple[str, str]:
    """Quote the first fact in which two filters differ, since a filter can have a thousand weights."""
    for first, second in zip_longest(_facts(one), _facts(other), fillvalue=_Fact("nothing more")):
        if first.name != second.name or not _same(first.numbers, second.numbers):
            return str(first), str(second)
    return "", ""


class _Fact(NamedTuple):
    name: str
    numbers: Sequence[float] = ()

    def __str__(self) -> str:
        return f"{self.name} {', '.join(f'{number:g}' for number in self.numbers)}".strip()


def _facts(filter: Filter | None) -> Iterator[_Fact]:
    """Name a filter's form, and then each number that `_essence` compares."""
    kind, numbers = _essence(filter)
    if not kind:
        yield _Fact("no filter")
    elif isinstance(filter, PolesZeros):
        yield _Fact(f"{len(filter.poles)} poles and {kind}")
        for name, roots in (("zero", filter.zeros), ("pole", filter.poles)):
            yield from (_Fact(f"a {name} at", (root.real, root.imaginary)) for root in sorted(roots))
        yield _Fact("normalization frequency", [filter.normalization_frequency])
        yield _Fact("normalization factor", [filter.normalization_factor])
    else:
        yield _Fact(f"{kind.replace('_', ' ')}: {len(numbers)} numbers")
        yield from (_Fact(f"number {place} is", [number]) for place, number in enumerate(numbers, start=1))


class _Essence(NamedTuple):
    kind: str = ""  # empty for no filter
    numbers: Sequence[float] = ()


def _essence(filter: Filter | None) -> _Essence:
    """Reduce a filter to its form and its numbers, however it is stored.

    A filter that changes nothing is the same as none, since formats differ in how they write a plain gain.
    """
    if weights := taps(filter):
        return _Essence() if weights == [1.0] else _Essence("weights", weights)
    match filter:
        case PolesZeros() if filter.zeros or filter.poles or filter.normalization_factor != 1:
            numbers = [filter.normalization_factor, filter.normalization_frequency]
            for root in (*sorted(filter.zeros), *sorted(filter.poles)):
                numbers += [root.real, root.imaginary]
            return _Essence(f"{len(filter.zeros)} zeros in {filter.domain}", numbers)
        case Coefficients() if filter.numerators or filter.denominators:
            terms = [term.value for term in (*filter.numerators, *filter.denominators)]
            return _Essence(f"{len(filter.numerators)} numerators in {filter.domain}", terms)
        case Polynomial():
            return _Essence(filter.kind, [term.value for term in filter.coefficients])
        case ResponseList():
            numbers = [part for point in filter.points for part in (point.frequency, point.amplitude, point.phase)]
            return _Essence(filter.kind, numbers)
        case GenericResponse():
            return _Essence(filter.kind, [part for corner in filter.corners for part in corner])
    return _Essence()


def _same(one: Sequence[float], other: Sequence[float]) -> bool:
    return len(one) == len(other) and all(
        math.isclose(a, b, rel_tol=_TOLERANCE) for a, b in zip(one, other, strict=True)
    )


def spelled_alike(one: Units, other: Units) -> bool:
    """Tell whether two units' names have the same words, once each word has its standard spelling."""
    return _spelled(one) == _spelled(other)


def _spelled(units: Units) -> list[str]:
    """Split a unit's name into words, each in one standard spelling."""
    name = units.name.replace("\N{MICRO SIGN}", "u").replace("²", "2").upper()
    return [_SPELLINGS.get(word, word) for word in re.findall(r"[A-Z]+|\d+|/", name)]
