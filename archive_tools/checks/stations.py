"""Applies the rules for the networks, stations and channels that one file describes."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from archive_tools.checks.findings import Findings, Place, times_of
from archive_tools.checks.naming import CHANNEL_CODE, check_name
from archive_tools.checks.responses import check_response
from archive_tools.checks.rules import Fault, Rule
from archive_tools.checks.units import check_units, is_counts, is_motion
from archive_tools.formats.seed.dictionary import stated
from archive_tools.model.epochs import Epoch, window_of
from archive_tools.model.files import FileKind, Metadata
from archive_tools.model.inventory import Channel, Network, Position, Station
from archive_tools.model.response.faults import is_state_of_health
from archive_tools.model.response.stages import Sensitivity, Stage
from archive_tools.model.source import is_respelled, plain_code

# For each of the four codes: its rule, and how many codes name what has it.
_CODE_RULES = ((Rule.NETWORK_CODE, 1), (Rule.STATION_CODE, 2), (Rule.LOCATION_CODE, 4), (Rule.CHANNEL_CODE, 4))
_SEISMOMETERS = ("H", "L", "M", "N")
_AXES = {"N": ((0, 180, 360), (0,)), "E": ((90, 270), (0,)), "Z": ((0, 360), (-90, 90))}  # azimuths and dips
_DEGREES_OFF = 5
_METRES_OFF = 1000
_EARTH_RADIUS = 6_371_000


class _Respelling(NamedTuple):
    rule: Rule
    codes: str
    written: str


def check_metadata(
    file: str, kind: FileKind, metadata: Metadata, findings: Findings, *, has_networks: bool = True
) -> None:
    """Check a file's networks, stations and channels, and add what is wrong to `findings`.

    Volumes from before version 2.3 have no network codes, and RESP files describe only responses.
    """
    epochs: dict[tuple[str, int], list[Epoch]] = defaultdict(list)

    def report(codes: str, epoch: Epoch, faults: Iterator[Fault]) -> None:
        findings.extend(Place(file, codes=codes, start=epoch.start, end=epoch.end), faults)

    for network in dict.fromkeys([*metadata.empty_networks, *(station.network for station in metadata.stations)]):
        report(network.code, network, _network(network, has_networks))
    for station in metadata.stations:
        codes = station.full_code
        report(codes, station, _code(Rule.STATION_CODE, "station", station.code, 1, 5))
        if kind != "resp":
            report(codes, station, _dates(station, station.network))
            epochs[codes, 0].append(station)
        for channel in station.channels:
            report(str(channel.source), channel, _channel(channel, station, kind))
            epochs[str(channel.source), channel.subchannel].append(channel)
    for rule, codes, written in _respellings(metadata.respelled):
        message = f"the code {written!r} has lower-case letters or blanks, and is read as {plain_code(written)!r}"
        findings.add(rule, Place(file, codes=codes), message)
    for (codes, _), same in epochs.items():
        for epoch, message in _overlaps(same):
            findings.add(Rule.EPOCH_OVERLAP, Place(file, codes=codes, start=epoch.start, end=epoch.end), message)


def _respellings(respelled: Iterable[tuple[str, ...]]) -> list[_Respelling]:
    """List once each code that was not written plainly: its rule, the codes of what has it, and how it was written."""
    found = {
        _Respelling(rule, ".".join(map(plain_code, codes[:depth])), written)
        for codes in respelled
        for (rule, depth), written in zip(_CODE_RULES, codes, strict=False)
        if is_respelled(written)
    }
    return sorted(found, key=lambda each: (each.codes, each.written, str(each.rule)))


def _network(network: Network, has_networks: bool) -> Iterator[Fault]:
    if network.code or has_networks:
        yield from _code(Rule.NETWORK_CODE, "network", network.code, 1, 2)
    yield from _dates(network, None)


def _code(rule: Rule, what: str, code: str, shortest: int, longest: int) -> Iterator[Fault]:
    if not re.fullmatch(f"[A-Z0-9]{{{shortest},{longest}}}", code):
        yield rule, f"the {what} code {code!r} is not {shortest} to {longest} upper-case letters or digits"


def _dates(epoch: Epoch, parent: Epoch | None) -> Iterator[Fault]:
    own = window_of(epoch)
    if epoch.start is None and not isinstance(epoch, Network):
        yield Rule.EPOCH_DATES, "the epoch has no start"
    elif own.start >= own.end:
        yield Rule.EPOCH_DATES, "the epoch does not start before its end"
    elif parent and (own.start < window_of(parent).start or own.end > window_of(parent).end):
        yield Rule.EPOCH_OUTSIDE, f"the epoch is not within its {type(parent).__name__.lower()}'s, {times_of(parent)}"


def _overlaps(epochs: Sequence[Epoch]) -> Iterator[tuple[Epoch, str]]:
    """Yield each epoch that begins before an earlier one has ended, with a message."""
    longest, *later = sorted(epochs, key=window_of)
    for epoch in later:
        if window_of(epoch).start < window_of(longest).end:
            yield epoch, f"the epoch overlaps another, {times_of(longest)}"
        longest = max(longest, epoch, key=lambda each: window_of(each).end)


def _channel(channel: Channel, station: Station, kind: FileKind) -> Iterator[Fault]:
    code = channel.source.channel
    is_whole = kind != "resp"  # a RESP file describes only the response
    si_case = kind == "stationxml"
    if not CHANNEL_CODE.fullmatch(code):
        yield Rule.CHANNEL_CODE, f"the channel code {code!r} is not 3 upper-case letters or digits"
    yield from _code(Rule.LOCATION_CODE, "location", channel.source.location, 0, 2)
    yield from check_name(code, channel.sample_rate)
    yield from _dates(channel, station if is_whole else None)
    if channel.calibration_units and stated(channel.calibration_units.name):
        yield from check_units(channel.calibration_units, "calibration units", si_case=si_case)
    if is_whole and not channel.sensor:
        yield Rule.SENSOR_DESCRIPTION, "the sensor has no description"
    if is_whole and channel.response and not channel.sample_rate:
        yield Rule.RESPONSE_WITHOUT_RATE, "the channel has a response, but no sample rate"
    if is_state_of_health(channel):
        return
    if channel.position and station.position:
        yield from _position(channel.position, station.position)
    instrument = code[1:2]
    if instrument in _SEISMOMETERS:
        yield from _seismometer_units(channel)
        if is_whole:
            yield from _orientation(channel)
    yield from check_response(channel, si_case=si_case)


def _position(own: Position, station: Position) -> Iterator[Fault]:
    north, other_north, east = map(math.radians, (own.latitude, station.latitude, own.longitude - station.longitude))
    haversine = math.sin((north - other_north) / 2) ** 2
    haversine += math.cos(north) * math.cos(other_north) * math.sin(east / 2) ** 2
    distance = 2 * _EARTH_RADIUS * math.asin(math.sqrt(min(abs(haversine), 1)))
    if distance > _METRES_OFF:
        yield Rule.CHANNEL_DISTANCE, f"the channel is {distance / 1000:.1f} km from its station"
    if abs(own.elevation - station.elevation) > _METRES_OFF:
        yield Rule.CHANNEL_ELEVATION, f"its elevation is {own.elevation:g} m, and its station's {station.elevation:g} m"


def _seismometer_units(channel: Channel) -> Iterator[Fault]:
    ends: list[Stage | Sensitivity] = [stage for stage in channel.stages if stage.filter]
    if not ends and channel.sensitivity:
        ends = [channel.sensitivity]
    if not ends:
        return
    taken, given = ends[0].input_units, ends[-1].output_units
    if taken and not is_motion(taken):
        yield Rule.SEISMOMETER_UNITS, f"the code names a seismometer, but the response takes {taken.name}"
    if given and not is_counts(given):
        yield Rule.SEISMOMETER_UNITS, f"the code names a seismometer, but the response gives {given.name}"


def _orientation(channel: Channel) -> Iterator[Fault]:
    azimuth, dip = channel.azimuth, channel.dip
    letter = channel.source.channel[2:]
    if azimuth is None or dip is None:
        yield Rule.NO_ORIENTATION, f"the channel has no {'azimuth' if azimuth is None else 'dip'}"
    elif letter in _AXES:
        pairs = zip((azimuth, dip), _AXES[letter], strict=True)
        if any(min(abs(angle - each) for each in allowed) > _DEGREES_OFF for angle, allowed in pairs):
            yield Rule.ORIENTATION, f"azimuth {azimuth:g} and dip {dip:g} do not suit the letter {letter}"
