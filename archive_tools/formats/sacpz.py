"""SAC poles and zeros: the analogue response in rad/s, from displacement in metres to counts.

Every analogue pole-zero stage is included, and FIR stages count only through the sensitivity. A channel that does not
record ground motion keeps its own input unit, which the header names. Any other stage that shapes the response is an
error, because the file would look right without it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from archive_tools.formats.seed.fields import plain_text
from archive_tools.model.epochs import OPEN_START, real_end
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.response.stages import (
    Coefficients,
    Filter,
    Gain,
    GenericResponse,
    PolesZeros,
    Polynomial,
    ResponseList,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.response.units import ground_motion, to_seed
from archive_tools.model.time import format_time

_RULE = "* " + "*" * 34
_A0_TOLERANCE = 0.05
_NO_END = "2599-12-31T23:59:59"  # readers of the header need a date


@dataclass(slots=True)
class _Analogue:
    """A response in the channel's own input units."""

    zeros: list[complex]
    poles: list[complex]
    a0: float
    sensitivity: float


def has_sacpz(channel: Channel) -> bool:
    """Whether there is anything to write. A sensitivity alone would pass for a flat response, so it is not enough."""
    return bool(channel.stages)


def check_sacpz(station: Station) -> None:
    """Raise the CannotWriteError that writing this station would."""
    for channel in filter(has_sacpz, station.channels):
        _combine(channel)


def write_sacpz(stations: Iterable[Station]) -> Iterator[bytes]:
    for station in stations:
        for channel in filter(has_sacpz, station.channels):
            yield "\n".join([*_lines(station, channel), "", ""]).encode()


def _lines(station: Station, channel: Channel) -> Iterator[str]:
    whole = _combine(channel)
    derivative, per_metre = ground_motion(_name(_input_units(channel))) or (0, 1.0)
    yield _RULE
    yield from (f"* {key:<18}: {plain_text(value)}" for key, value in _header(station, channel, whole).items())
    yield _RULE
    for name, roots in (("ZEROS", [0j] * derivative + whole.zeros), ("POLES", whole.poles)):
        yield f"{name}\t{len(roots)}"
        yield from (f"\t{root.real:+.6e}\t{root.imag:+.6e}" for root in roots)
    yield f"CONSTANT\t{whole.a0 * whole.sensitivity * per_metre:+.6e}"


def _header(station: Station, channel: Channel, whole: _Analogue) -> dict[str, str]:
    """rdseed's keys. What is not known is left out, and so is CREATED, so that one request always gives one answer."""
    stages, position, end = channel.stages, channel.position, real_end(channel.end)
    inputs = _input_units(channel)
    overall = channel.sensitivity or Sensitivity()
    outputs = [overall.output_units, *(stage.output_units for stage in reversed(stages))]
    numbers = {
        "LATITUDE": position.latitude if position else None,
        "LONGITUDE": position.longitude if position else None,
        "ELEVATION": position.elevation if position else None,
        "DEPTH": channel.depth,
        "DIP": None if channel.dip is None else round(channel.dip + 90, 10),  # SAC measures from up
        "AZIMUTH": channel.azimuth,
        "SAMPLE RATE": channel.sample_rate,
    }
    return {
        "NETWORK   (KNETWK)": channel.source.network,
        "STATION    (KSTNM)": channel.source.station,
        "LOCATION   (KHOLE)": channel.source.location,
        "CHANNEL   (KCMPNM)": channel.source.channel,
        "START": format_time(OPEN_START if channel.start is None else channel.start, zone=""),
        "END": _NO_END if end is None else format_time(end, zone=""),
        "DESCRIPTION": station.site,
        **{key: repr(float(value)) for key, value in numbers.items() if value is not None},
        "INPUT UNIT": "M" if ground_motion(_name(inputs)) else _name(inputs),
        "OUTPUT UNIT": _name(next(filter(None, outputs), None)),
        "INSTTYPE": channel.sensor,
        **({"INSTGAIN": f"{stages[0].gain.value:e} ({_name(inputs)})"} if stages[0].gain else {}),
        "COMMENT": channel.description,
        "SENSITIVITY": f"{whole.sensitivity:e} ({_name(inputs)})",
        "A0": f"{whole.a0:e}",
        **_warning(whole, overall.gain),
    }


def _combine(channel: Channel) -> _Analogue:
    stages = channel.stages
    overall = channel.sensitivity.gain if channel.sensitivity else None
    overall = overall if overall and overall.value else None
    whole = _Analogue([], [], 1.0, overall.value if overall else 1.0)
    for stage in stages:
        gain = overall or stage.gain
        if kind := _unfit(stage.filter):
            raise _refusal(channel, stage, f"is {kind}, which SAC PZ cannot hold; ask for RESP")
        if not gain or not gain.value:
            raise _refusal(channel, stage, "has no gain, and there is no overall sensitivity; correct the metadata")
        if not overall:
            whole.sensitivity *= gain.value
        if isinstance(stage.filter, PolesZeros) and stage.filter.domain != "digital":
            _include(whole, stage.filter)
        if not 0 < abs(whole.a0 * whole.sensitivity) < math.inf:
            raise _refusal(channel, stage, "has a normalization factor or gain out of range; correct the metadata")
    return whole


def _include(whole: _Analogue, filter: PolesZeros) -> None:
    scale = math.tau if filter.domain == "hertz" else 1.0
    whole.zeros += [complex(zero.real, zero.imaginary) * scale for zero in filter.zeros]
    whole.poles += [complex(pole.real, pole.imaginary) * scale for pole in filter.poles]
    whole.a0 *= filter.normalization_factor * _ratio([scale] * len(filter.poles), [scale] * len(filter.zeros))


def _warning(whole: _Analogue, gain: Gain | None) -> dict[str, str]:
    """A0 is used as stated, as rdseed and ObsPy do. evalresp may correct it, so a large difference is pointed out."""
    if gain is None:
        return {}
    omega = math.tau * gain.frequency
    above, below = ([math.hypot(r.real, omega - r.imag) for r in roots] for roots in (whole.zeros, whole.poles))
    if not all(above + below) or abs((level := abs(whole.a0) * _ratio(above, below)) - 1) <= _A0_TOLERANCE:
        return {}
    return {"WARNING": f"with the stated A0, the gain at {gain.frequency:g} Hz is {level:.4g} times the sensitivity"}


def _ratio(above: list[float], below: list[float]) -> float:
    """A product, since a power raises an error where it overflows."""
    return math.prod(above) * math.prod(1 / factor for factor in below)


def _unfit(filter: Filter | None) -> str | None:
    match filter:
        case Polynomial():
            return "a polynomial"
        case ResponseList():
            return "a response list"
        case GenericResponse():
            return "a generic response"
        case PolesZeros(domain="digital") if any(pole.real or pole.imaginary for pole in filter.poles):
            return "a recursive digital filter"
        case Coefficients(domain="digital") if any(term.value for term in filter.denominators[1:]):
            return "a recursive digital filter"
        case Coefficients(domain="radians" | "hertz") if filter.numerators[1:] or filter.denominators[1:]:
            return "an analogue filter given by coefficients"
    return None


def _refusal(channel: Channel, stage: Stage, cause: str) -> CannotWriteError:
    return CannotWriteError.about(channel.source, f"stage {stage.number} {cause}, or leave this channel out")


def _input_units(channel: Channel) -> Units | None:
    overall = channel.sensitivity or Sensitivity()
    known = [channel.stages[0].input_units, overall.input_units, channel.signal_units]
    return next(filter(None, known), None)


def _name(units: Units | None) -> str:
    return to_seed(units.name) if units else "UNKNOWN"
