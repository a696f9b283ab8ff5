"""Writes binary SAC files: a little-endian header of version 6, and then the samples as float32."""

import math
from collections.abc import Mapping

import numpy as np
from geographiclib.geodesic import Geodesic

from archive_tools.formats.miniseed.codec import Samples
from archive_tools.formats.seed.fields import plain_text
from archive_tools.model.events import Event, Phase
from archive_tools.model.inventory import Channel, Position
from archive_tools.model.reference.regions import region_name
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND, day_of_year, to_datetime

HEADER_SIZE = 632
SAMPLE_SIZE = 4
MOST_SAMPLES = 2**31 - 1
MOST_PICKS = 10
TEXT_WIDTH = 8

_Fields = dict[str, float | str | None]  # None is unset

# The place of each field that is written: a word for numbers, and a byte for text.
_FLOATS = {
    "delta": 0,
    "scale": 3,
    "b": 5,
    "e": 6,
    "o": 7,
    **{f"t{number}": 10 + number for number in range(MOST_PICKS)},
    "stla": 31,
    "stlo": 32,
    "stel": 33,
    "stdp": 34,
    "evla": 35,
    "evlo": 36,
    "evdp": 38,
    "mag": 39,
    "dist": 50,
    "az": 51,
    "baz": 52,
    "gcarc": 53,
    "cmpaz": 57,
    "cmpinc": 58,
}
_INTEGERS = {
    "nzyear": 70,
    "nzjday": 71,
    "nzhour": 72,
    "nzmin": 73,
    "nzsec": 74,
    "nzmsec": 75,
    "nvhdr": 76,
    "npts": 79,
    "iftype": 85,
    "idep": 86,
    "iztype": 87,
    "imagtyp": 95,
    "leven": 105,
    "lpspol": 106,
    "lovrok": 107,
    "lcalda": 108,
}
_TEXTS = {
    "kstnm": 440,
    "kevnm": 448,
    "khole": 464,
    "kcmpnm": 600,
    "knetwk": 608,
    "kinst": 624,
    **{f"kt{number}": 488 + TEXT_WIDTH * number for number in range(MOST_PICKS)},
}
# A header with SAC's mark for "undefined" in all its 70 floats, 40 integers and 23 texts.
_UNSET = (
    np.full(70, -12345, "<f4").tobytes()
    + np.full(40, -12345, "<i4").tobytes()
    + b"".join(b"-12345".ljust(width) for width in (8, 16, *[8] * 21))
)
# An evenly sampled time series in unknown units, whose reference time is its beginning.
_CONSTANT: _Fields = {
    "nvhdr": 6,
    "iftype": 1,
    "idep": 5,
    "iztype": 9,
    "leven": 1,
    "lpspol": 0,
    "lovrok": 1,
    "lcalda": 1,
}
_MAGNITUDE_TYPES = {"mb": 52, "ms": 53, "ml": 54, "mw": 55, "md": 56}  # by their first two letters
_MILLISECOND = SECOND // 1000
_LARGEST_EXACT = 2**24
_LARGEST_FLOAT = float(np.finfo(np.float32).max)
_SPHERE = Geodesic(1, 0)


def sac_header(
    source: Source, start: int, rate: float, count: int, channel: Channel | None, event: Event | None
) -> bytes:
    """Write a header. Its reference time is the first sample's, cut to the millisecond, and `b` is what was cut off."""
    reference = start - start % _MILLISECOND
    moment = to_datetime(reference)
    begin = (start - reference) / SECOND
    fields: _Fields = {
        **_CONSTANT,
        **dict(zip(("knetwk", "kstnm", "khole", "kcmpnm"), source, strict=True)),
        "nzyear": moment.year,
        "nzjday": day_of_year(moment),
        "nzhour": moment.hour,
        "nzmin": moment.minute,
        "nzsec": moment.second,
        "nzmsec": moment.microsecond // 1000,
        "npts": count,
        "delta": 1 / rate,
        "b": begin,
        "e": begin + (count - 1) / rate,
    }
    if channel:
        fields |= _channel_fields(channel)
    if event:
        fields |= _event_fields(event, source, reference)
    if event and channel and channel.position:
        fields |= path_fields(event, channel.position)
    return _packed(fields)


def sac_samples(samples: Samples) -> bytes:
    """Write samples as little-endian float32. `is_exact_in_sac` tells whether that changes any."""
    with np.errstate(over="ignore"):
        return samples.astype("<f4").tobytes()


def is_exact_in_sac(samples: Samples) -> bool:
    """Tell whether float32 holds every one of these samples."""
    # Counts are nearly always small enough, and checking their range is ten times as fast as converting them.
    if samples.dtype.kind != "f" and samples.min() >= -_LARGEST_EXACT and samples.max() <= _LARGEST_EXACT:
        return True
    with np.errstate(over="ignore"):
        return np.array_equal(samples.astype(np.float32), samples, equal_nan=True)


def picks_at(event: Event, source: Source) -> list[Phase]:
    """List the event's picks at a channel's station in time order, since an arrival is the same on each component."""
    networks = ("", source.network, source.in_seed.network)
    own = (each for each in event.phases if each.source.station == source.station and each.source.network in networks)
    distinct = {(each.time, each.name): each for each in own}
    return [distinct[key] for key in sorted(distinct)]


def _channel_fields(channel: Channel) -> _Fields:
    fields: _Fields = {"stdp": channel.depth, "cmpaz": channel.azimuth, "kinst": channel.sensor or None}
    if channel.dip is not None:
        fields["cmpinc"] = channel.dip + 90  # SEED counts down from the horizontal, and SAC from the zenith
    if position := channel.position:
        fields |= {"stla": position.latitude, "stlo": position.longitude, "stel": position.elevation}
    if channel.sensitivity and channel.sensitivity.gain:
        fields["scale"] = channel.sensitivity.gain.value or None
    return fields


def _event_fields(event: Event, source: Source, reference: int) -> _Fields:
    fields: _Fields = {
        "o": (event.time - reference) / SECOND,
        "evla": event.latitude,
        "evlo": event.longitude,
        "evdp": event.depth,
        "kevnm": event.region_name or region_name(event.geographic_region) or event.identifier or None,
    }
    if event.magnitudes:
        magnitude = event.magnitudes[0]
        fields |= {"mag": magnitude.value, "imagtyp": _MAGNITUDE_TYPES.get(magnitude.type[:2].lower())}
    for number, pick in enumerate(picks_at(event, source)[:MOST_PICKS]):
        fields |= {f"t{number}": (pick.time - reference) / SECOND, f"kt{number}": pick.name or None}
    return fields


def path_fields(event: Event, station: Position) -> dict[str, float]:
    """Give the length and azimuths of the geodesic on WGS 84, and the arc between geocentric positions."""
    path = Geodesic.WGS84.Inverse(event.latitude, event.longitude, station.latitude, station.longitude)
    arc = _SPHERE.Inverse(
        _geocentric(event.latitude), event.longitude, _geocentric(station.latitude), station.longitude
    )
    return {
        "dist": path["s12"] / 1000,
        "az": path["azi1"] % 360,
        "baz": (path["azi2"] + 180) % 360,
        "gcarc": arc["a12"],
    }


def _geocentric(latitude: float) -> float:
    return math.degrees(math.atan((1 - Geodesic.WGS84.f) ** 2 * math.tan(math.radians(latitude))))


def _packed(fields: Mapping[str, float | str | None]) -> bytes:
    """Put the fields into a header. One that is None, or too large for a float32, stays unset."""
    header = bytearray(_UNSET)
    floats, integers = np.frombuffer(header, "<f4"), np.frombuffer(header, "<i4")
    for name, value in fields.items():
        if value is None:
            continue
        if isinstance(value, str):
            width = 2 * TEXT_WIDTH if name == "kevnm" else TEXT_WIDTH
            header[_TEXTS[name] : _TEXTS[name] + width] = plain_text(value)[:width].ljust(width).encode("ascii")
        elif name in _INTEGERS:
            integers[_INTEGERS[name]] = value
        elif abs(value) <= _LARGEST_FLOAT:
            floats[_FLOATS[name]] = value
    return bytes(header)
