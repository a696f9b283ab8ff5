"""Writes the FDSN's station text format, which has one line for each network, station or channel epoch.

Clients are stricter than the specification. Pyrocko decodes ASCII, ObsPy takes a quote as the start of a quoted
field and needs a start time, and fdsnws2sds fails on a `Z`.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from anyascii import anyascii

from archive_tools.model.epochs import OPEN_START, real_end
from archive_tools.model.errors import INDEX_METADATA, CannotWriteError, RequestError
from archive_tools.model.inventory import Channel, Network, Position, Station, Totals
from archive_tools.model.orientation import direction
from archive_tools.model.response.units import to_si
from archive_tools.model.station_filters import Level
from archive_tools.model.time import format_time

_HEADERS = {
    "network": "#Network|Description|StartTime|EndTime|TotalStations",
    "station": "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime",
    "channel": "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip"
    "|SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime",
}

_PLAIN = str.maketrans({"|": "/", '"': "'"} | dict.fromkeys(map(chr, [*range(32), 127]), " "))


def write_station_text(
    networks: Iterable[tuple[Network, Iterable[Station]]], *, level: Level, totals: Totals | None = None
) -> Iterator[bytes]:
    """Yield the header line and then the lines of one level. `totals` gives each network's count of stations."""
    if level not in _HEADERS:
        raise RequestError(f"the text format has no level={level}; ask for level=channel, or for format=xml")
    yield f"{_HEADERS[level]}\n".encode()
    for network, stations in networks:
        if level == "network":
            yield _network(network, list(stations), totals).encode()
            continue
        for station in stations:
            if level == "station":
                yield _station(station).encode()
            elif station.channels:
                yield "".join([_channel(channel, station) for channel in station.channels]).encode()


def _network(network: Network, stations: list[Station], totals: Totals | None) -> str:
    """Write a network's line. SEED does not date networks, so one starts with its first station."""
    start = network.start
    if start is None:
        start = min((station.start for station in stations if station.start is not None), default=None)
    if totals and network.code in totals.stations:
        count = totals.stations[network.code]
    else:
        count = len({station.code for station in stations})
    return f"{_text(network.code)}|{_text(network.description)}|{_epoch(start, network.end)}|{count}\n"


def _station(station: Station) -> str:
    position = _position(station.position, station.full_code)
    codes = f"{_text(station.network.code)}|{_text(station.code)}"
    return f"{codes}|{position}|{_text(station.site)}|{_epoch(station.start, station.end)}\n"


def _channel(channel: Channel, station: Station) -> str:
    overall = channel.sensitivity
    gain = overall.gain if overall else None
    units = (overall.input_units if overall else None) or channel.signal_units
    fields = (
        *map(_text, channel.source),
        _position(channel.position, channel.source),
        _number(channel.depth or 0.0),
        *map(_number, direction(channel.azimuth, channel.dip)),  # SEED writes 360 for a known azimuth of 0
        _text(channel.sensor),
        f"{_number(gain.value)}|{_number(gain.frequency)}" if gain else "|",
        _units(units.name) if units else "",
        _number(channel.sample_rate),
        _epoch(station.start if channel.start is None else channel.start, channel.end),
    )
    return "|".join(fields) + "\n"


def _position(position: Position | None, owner: object) -> str:
    if position is None:
        raise CannotWriteError(
            f"{owner} has no position, which station text requires; {INDEX_METADATA}, or ask for RESP or SAC PZ"
        )
    return f"{float(position.latitude)}|{float(position.longitude)}|{float(position.elevation)}"


def _number(value: float | None) -> str:
    return "" if value is None else repr(float(value))


# Dates, texts and units recur. Without any one of the three caches below, channels take 60 to 100% longer to write.
@lru_cache(maxsize=4096)
def _epoch(start: int | None, end: int | None) -> str:
    end = real_end(end)
    return f"{_time(OPEN_START if start is None else start)}|{'' if end is None else _time(end)}"


def _time(time: int) -> str:
    return format_time(time, zone="")[:26]  # the services' times stop at microseconds


@lru_cache(maxsize=4096)
def _text(text: str) -> str:
    return anyascii(text).translate(_PLAIN).strip()


@lru_cache(maxsize=256)
def _units(name: str) -> str:
    return _text(to_si(name))
