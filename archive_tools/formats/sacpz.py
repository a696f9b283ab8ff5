"""Writes SAC poles and zeros: the analogue response in rad/s, from displacement in metres to counts.

`model/response/analogue` makes it, and refuses what would look right and be wrong. A channel that does not record
ground motion keeps its own input unit, which the header names. Columns are parted by spaces and dates are whole
seconds, since seisplotjs and Pyrocko read nothing else.
"""

from collections.abc import Iterable, Iterator

from archive_tools.formats.seed.fields import plain_text
from archive_tools.model.epochs import OPEN_START, real_end
from archive_tools.model.errors import CannotWriteError, RequestError
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.response.analogue import USUAL_AMPLITUDE, USUAL_DEGREES, Analogue, analogue
from archive_tools.model.response.completion import complete
from archive_tools.model.response.stages import Sensitivity, Units
from archive_tools.model.response.units import ground_motion, to_seed
from archive_tools.model.time import SECOND, format_time

_RULE = "* " + "*" * 34
_NO_END = "2599-12-31T23:59:59"  # readers of the header need a date
_USUAL = f"{USUAL_AMPLITUDE:.0%} or {USUAL_DEGREES:g} degrees"


def has_sacpz(channel: Channel) -> bool:
    """Tell whether there is anything to write.

    A sensitivity alone would pass for a flat response, so it is not enough.
    """
    return bool(channel.stages)


def check_sacpz(station: Station) -> None:
    """Raise the CannotWriteError that writing this station would."""
    for channel in filter(has_sacpz, station.channels):
        _analogue(channel)


def sacpz_caveats(channel: Channel) -> Iterator[str]:
    """Say so if the poles and zeros miss the channel's whole response by more than is usual for the format."""
    if (misfit := _analogue(channel).misfit) and not misfit.is_usual:
        yield f"the digital filters that SAC PZ leaves out matter by over {_USUAL}; see the WARNING in each header"


def sacpz_remarks(channel: Channel) -> Iterator[str]:
    """Say so if the poles and zeros miss the response only by the usual ripple of FIR filters, which is harmless."""
    if (misfit := _analogue(channel).misfit) and misfit.is_usual:
        yield f"SAC PZ leaves out the usual ripple of FIR filters, at most {_USUAL}; see ACCURACY in each header"


def write_sacpz(stations: Iterable[Station]) -> Iterator[bytes]:
    """Yield the header, zeros, poles and constant of each channel that has stages."""
    for station in stations:
        for channel in filter(has_sacpz, station.channels):
            yield "\n".join([*_lines(station, channel), "", ""]).encode()


def _lines(station: Station, channel: Channel) -> Iterator[str]:
    whole = _analogue(channel)
    derivative, per_metre = ground_motion(_name(complete(channel).input_units)) or (0, 1.0)
    yield _RULE
    yield from (f"* {key:<18}: {plain_text(value)}" for key, value in _header(station, channel, whole).items())
    yield _RULE
    zeros = (0j,) * derivative + whole.zeros  # from displacement, velocity needs one more zero and acceleration two
    for name, roots in (("ZEROS", zeros), ("POLES", whole.poles)):
        yield f"{name} {len(roots)}"
        yield from (f" {root.real:+z.6e} {root.imag:+z.6e}" for root in roots)
    yield f"CONSTANT {whole.a0 * whole.sensitivity * per_metre:+.6e}"


def _header(station: Station, channel: Channel, whole: Analogue) -> dict[str, str]:
    """Return the header's values under rdseed's keys.

    What is not known is left out. So is CREATED, so that one request always gives the same output.
    """
    cascade = complete(channel)
    stages, inputs = cascade.stages, cascade.input_units
    position = channel.position
    end = real_end(channel.end)
    overall = channel.sensitivity or Sensitivity()
    last_first = [overall.output_units, *(stage.output_units for stage in reversed(stages))]
    outputs = next((units for units in last_first if units), None)
    numbers = {
        "LATITUDE": position.latitude if position else None,
        "LONGITUDE": position.longitude if position else None,
        "ELEVATION": position.elevation if position else None,
        "DEPTH": (channel.depth or 0.0) if position else None,
        "DIP": None if channel.dip is None else round(channel.dip + 90, 10),  # SAC measures from up
        "AZIMUTH": channel.azimuth,
        "SAMPLE RATE": channel.sample_rate,
    }
    header = {
        "NETWORK   (KNETWK)": channel.source.network,
        "STATION    (KSTNM)": channel.source.station,
        "LOCATION   (KHOLE)": channel.source.location,
        "CHANNEL   (KCMPNM)": channel.source.channel,
        "START": _date(OPEN_START if channel.start is None else channel.start),
        "END": _NO_END if end is None else _date(end),
        "DESCRIPTION": station.site,
        **{key: repr(float(value)) for key, value in numbers.items() if value is not None},
        "INPUT UNIT": "M" if ground_motion(_name(inputs)) else _name(inputs),
        "OUTPUT UNIT": _name(outputs),
        "INSTTYPE": channel.sensor,
    }
    if sensor_gain := stages[0].gain:
        header["INSTGAIN"] = f"{sensor_gain.value:e} ({_name(inputs)})"
    header["COMMENT"] = channel.description
    header["SENSITIVITY"] = f"{whole.sensitivity:e} ({_name(inputs)})"
    header["A0"] = f"{whole.a0:e}"
    if whole.misfit:
        header["ACCURACY" if whole.misfit.is_usual else "WARNING"] = str(whole.misfit)
    return header


def _date(time: int) -> str:
    """Cut the time to its second. Starts and ends are cut alike, so epochs that meet still do."""
    return format_time(time // SECOND * SECOND, zone="")


def _analogue(channel: Channel) -> Analogue:
    try:
        return analogue(complete(channel))
    except RequestError as error:
        cause = f"cannot be written as SAC PZ: {error}; ask for RESP, or leave this channel out"
        raise CannotWriteError.about(channel.source, cause) from None


def _name(units: Units | None) -> str:
    return to_seed(units.name) if units else "UNKNOWN"
