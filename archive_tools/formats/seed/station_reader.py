"""Reads the blockettes of one station control header as stations and channels."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from archive_tools.formats import flaws
from archive_tools.formats.flaws import Coordinates, Dates, Flaw, Number, Report
from archive_tools.formats.seed.blockettes import (
    ChannelComment,
    ChannelIdentifier,
    CommentEntry,
    StationComment,
    StationIdentifier,
)
from archive_tools.formats.seed.blockettes_response import ResponseReference, StageBlockette
from archive_tools.formats.seed.complaints import Complaints, Problems
from archive_tools.formats.seed.dictionary import Dictionary, stated
from archive_tools.formats.seed.epochs import nearest
from archive_tools.formats.seed.records import Placed
from archive_tools.formats.seed.stages import read_response
from archive_tools.model.inventory import Channel, Comment, Network, Station
from archive_tools.model.source import Source, plain_code

_MOST_REFERRED = 500  # blockettes in one response; 99 stages of three need fewer
_LENGTH_EXPONENTS = range(7, 21)  # records of 128 bytes to 1 MiB
_KNOWN_NORTH = 360  # the manual keeps azimuth 0 for an unknown one
_REPLACED = {"start", "end", "latitude", "longitude", "elevation", "depth"}  # reported with what takes their place

_Identifier = StationIdentifier | ChannelIdentifier


class ChannelHeader(NamedTuple):
    """Holds a blockette 52 and the response and comment blockettes that follow it."""

    placed: Placed
    identifier: ChannelIdentifier
    responses: list[StageBlockette | ResponseReference]
    comments: list[ChannelComment]


@dataclass(slots=True)
class StationHeader:
    """Holds one blockette 50, or several stacked, and what follows them. Keys are looked up only once it is whole."""

    placed: Placed
    identifiers: list[StationIdentifier]
    comments: list[StationComment] = field(default_factory=list)
    channel_headers: list[ChannelHeader] = field(default_factory=list)

    @property
    def codes(self) -> tuple[str, str]:
        return plain_code(self.identifiers[0].network or ""), plain_code(self.identifiers[0].station)

    def stations(self, dictionary: Dictionary, problems: Problems) -> list[Station]:
        """Return a station epoch for each blockette 50, without channels."""
        complaints = Complaints(problems, self.placed, ".".join(self.codes))
        report = _reporter(complaints)
        in_use = Dates(*flaws.dates_around([_dates(each.identifier) for each in self.channel_headers]))
        of_channels = [_coordinates(each.identifier) for each in self.channel_headers]
        network_code, station_code = self.codes
        stations = []
        for b in self.identifiers:
            _report_minor_flaws(b, report)
            network = Network(network_code, dictionary.text(b.network_key, complaints))
            neighbours = (_dates(other) for other in self.identifiers if other is not b)
            start, end = flaws.dates_of(_dates(b), neighbours, in_use, report)
            position = flaws.position_of(_coordinates(b), of_channels, "its channel's", report)
            stations.append(Station(network, station_code, start, end, position, stated(b.site)))
        comments: list[list[Comment]] = [[] for _ in stations]
        for comment in _comments(self.comments, dictionary, complaints):
            comments[nearest(stations, comment.start)].append(comment)
        return [replace(station, comments=tuple(own)) for station, own in zip(stations, comments, strict=True)]

    def channel(self, header: ChannelHeader, dictionary: Dictionary, problems: Problems) -> Channel:
        """Return the channel epoch that one of this station's channel headers describes."""
        b = header.identifier
        source = Source.plain(*self.codes, b.location, b.channel)
        complaints = Complaints(problems, header.placed, source)
        signal_units = dictionary.units(b.signal_units, complaints)
        response, sensitivity = read_response(
            _expanded(header, dictionary, complaints),
            lambda key: dictionary.units(key, complaints),
            complaints.fault,
            signal_units,
        )
        report = _reporter(complaints)
        station = self.identifiers[-1]
        _report_minor_flaws(b, report)
        others = (each.identifier for each in self.channel_headers if each is not header)
        neighbours = (_dates(other) for other in others if (other.location, other.channel) == (b.location, b.channel))
        start, end = flaws.dates_of(_dates(b), neighbours, _dates(station), report)
        azimuth, dip = flaws.orientation_of(b.azimuth, b.dip, report)
        if b.azimuth == _KNOWN_NORTH and azimuth == 0:
            azimuth = b.azimuth
        return Channel(
            source,
            start,
            end,
            position=flaws.position_of(_coordinates(b), [_coordinates(station)], "its station's", report),
            depth=flaws.depth_of(_number(b, "depth"), report),
            azimuth=azimuth,
            dip=dip,
            sample_rate=None if _flaw(b, "sample_rate") else b.sample_rate,
            clock_drift=abs(b.clock_drift),
            sensor=dictionary.text(b.instrument_key, complaints),
            description=b.description,
            flags=b.flags,
            signal_units=signal_units,
            calibration_units=dictionary.units(b.calibration_units, complaints),
            sensitivity=sensitivity,
            response=response,
            comments=tuple(_comments(header.comments, dictionary, complaints)),
            subchannel=b.subchannel,
            data_format=dictionary.data_format(b.format_key, complaints),
            record_length=2**b.length_exponent if b.length_exponent in _LENGTH_EXPONENTS else None,
        )


def _reporter(complaints: Complaints) -> Report:
    return lambda flaw, consequence: complaints.fault(f"{flaw.cause}; {consequence}")


def _report_minor_flaws(b: _Identifier, report: Report) -> None:
    for name, flaw in b.flaws:
        if flaw.guess or name not in _REPLACED:
            report(Flaw(flaw.cause), flaw.consequence)


def _flaw(b: _Identifier, name: str) -> Flaw | None:
    """Tell why a field could not be read, if it could not."""
    return next((Flaw(flaw.cause) for own, flaw in b.flaws if own == name and not flaw.guess), None)


def _number(b: _Identifier, name: str) -> Number:
    """Return a numeric field's value, or its flaw if it is blank or could not be read."""
    value: float | None = getattr(b, name)
    if value is None:
        return _flaw(b, name) or Flaw(f"{b.layout[name].name} is blank")
    return value


def _coordinates(b: _Identifier) -> Coordinates:
    latitude = flaws.within(90, "Latitude", _number(b, "latitude"))
    longitude = flaws.within(360, "Longitude", _number(b, "longitude"))
    return Coordinates(latitude, longitude, _number(b, "elevation") or 0.0)


def _dates(b: _Identifier) -> Dates:
    return Dates(_flaw(b, "start") or b.start, _flaw(b, "end") or b.end)


def _comments(
    blockettes: list[StationComment] | list[ChannelComment], dictionary: Dictionary, complaints: Complaints
) -> Iterator[Comment]:
    for b in blockettes:
        if entry := dictionary.find(CommentEntry, b.key, complaints):
            units = dictionary.units(entry.level_units, complaints)
            yield Comment(entry.text, b.start, b.end, entry.category, b.level, units)


def _expanded(header: ChannelHeader, dictionary: Dictionary, complaints: Complaints) -> list[StageBlockette]:
    """Return a channel's response blockettes, with each blockette 60 replaced by the entries that it refers to."""
    found: list[StageBlockette] = []
    for blockette in header.responses:
        if not isinstance(blockette, ResponseReference):
            found.append(blockette)
            continue
        for stage, keys in blockette.stages:
            for key in dict.fromkeys(keys):
                found += dictionary.response(key, stage, complaints)
                if len(found) > _MOST_REFERRED:
                    complaints.fault(f"its response refers to more than {_MOST_REFERRED} blockettes, and is left out")
                    return []
    return found
