"""The blockettes of one station control header, as stations and channels."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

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
from archive_tools.model.inventory import Channel, Comment, Network, Position, Station
from archive_tools.model.source import Source

_MOST_REFERRED = 500  # blockettes in one response; 99 stages of three need fewer


class ChannelHeader(NamedTuple):
    placed: Placed
    identifier: ChannelIdentifier
    responses: list[StageBlockette | ResponseReference]
    comments: list[ChannelComment]


@dataclass(slots=True)
class StationHeader:
    """One blockette 50, or several stacked, and what follows them. Keys are looked up only once it is whole."""

    placed: Placed
    identifiers: list[StationIdentifier]
    comments: list[StationComment] = field(default_factory=list)
    channel_headers: list[ChannelHeader] = field(default_factory=list)

    @property
    def codes(self) -> tuple[str, str]:
        return self.identifiers[0].network or "", self.identifiers[0].station

    def stations(self, dictionary: Dictionary, problems: Problems) -> list[Station]:
        """One for each blockette 50, without channels."""
        complaints = Complaints(problems, self.placed, ".".join(self.codes))
        stations = []
        for b in self.identifiers:
            network = Network(self.codes[0], dictionary.text(b.network_key, complaints))
            if not (position := _position(b)):
                complaints.fault("the station has no coordinates")
            stations.append(Station(network, b.station, b.start, b.end, position, stated(b.site)))
        comments: list[list[Comment]] = [[] for _ in stations]
        for comment in _comments(self.comments, dictionary, complaints):
            comments[nearest(stations, comment.start)].append(comment)
        return [replace(station, comments=tuple(own)) for station, own in zip(stations, comments, strict=True)]

    def channel(self, header: ChannelHeader, dictionary: Dictionary, problems: Problems) -> Channel:
        b = header.identifier
        source = Source(*self.codes, b.location, b.channel)
        complaints = Complaints(problems, header.placed, source)
        signal_units = dictionary.units(b.signal_units, complaints)
        response, sensitivity = read_response(
            _expanded(header, dictionary, complaints),
            lambda key: dictionary.units(key, complaints),
            complaints.fault,
            signal_units,
        )
        return Channel(
            source,
            b.start,
            b.end,
            position=_position(b) or _position(self.identifiers[-1]),
            depth=b.depth,
            azimuth=b.azimuth,
            dip=b.dip,
            sample_rate=b.sample_rate,
            clock_drift=b.clock_drift,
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
            record_length=2**b.length_exponent if 7 <= b.length_exponent <= 20 else None,
        )


def _position(b: StationIdentifier | ChannelIdentifier) -> Position | None:
    if b.latitude is None or b.longitude is None:
        return None
    return Position(b.latitude, b.longitude, b.elevation or 0.0)


def _comments(
    blockettes: list[StationComment] | list[ChannelComment], dictionary: Dictionary, complaints: Complaints
) -> Iterator[Comment]:
    for b in blockettes:
        if entry := dictionary.find(CommentEntry, b.key, complaints):
            units = dictionary.units(entry.level_units, complaints)
            yield Comment(entry.text, b.start, b.end, entry.category, b.level, units)


def _expanded(header: ChannelHeader, dictionary: Dictionary, complaints: Complaints) -> list[StageBlockette]:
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
