"""Writes the model as StationXML 1.2, a station at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain

from archive_tools.formats.stationxml import extras
from archive_tools.formats.stationxml.node import Node
from archive_tools.formats.stationxml.response_writer import number, obstacle, render_stages, sensitivity_nodes, units
from archive_tools.formats.stationxml.schema import CHANNEL_TYPES, NAMESPACE, RESTRICTIONS
from archive_tools.model.epochs import Epoch, real_end
from archive_tools.model.errors import INDEX_METADATA, CannotWriteError, NoDataError
from archive_tools.model.inventory import Channel, Comment, Network, Position, Station, Totals
from archive_tools.model.orientation import direction, turn
from archive_tools.model.response.completion import completed_response
from archive_tools.model.source import Source
from archive_tools.model.station_filters import Level
from archive_tools.model.time import format_time
from archive_tools.model.windows import Window, hull
from archive_tools.version import __version__

Availability = Callable[[Source, int | None, int | None], Sequence[Window]]

_NORTHERNMOST = 89.999999  # the schema excludes the pole itself; this is 11 cm from it
_STAGE_INDENT = " " * 5


def write_stationxml(
    networks: Iterable[tuple[Network, Iterable[Station]]],
    *,
    level: Level,
    created: int,
    totals: Totals | None = None,
    availability: Availability | None = None,
    organization: str = "Seedloft",
) -> Iterator[bytes]:
    """Yield a StationXML document in pieces.

    `availability` gives the waveforms of a channel epoch, and replaces what the source said of its own.
    """
    remaining = iter(networks)
    if (first := next(remaining, None)) is None:
        raise NoDataError("no network was selected, and StationXML needs at least one")
    writer = _Writer(level, totals or Totals(), availability)
    head = [
        Node("Source", organization),
        Node("Module", f"Seedloft {__version__}"),
        Node("Created", format_time(created)),
    ]
    root = Node("FDSNStationXML", "", head, {"xmlns": NAMESPACE, "schemaVersion": "1.2"})
    yield b'<?xml version="1.0" encoding="UTF-8"?>\n' + root.render(leave_open=True).encode()
    for network, stations in chain([first], remaining):
        yield writer.network(network).render(" ", leave_open=True).encode()
        if level != "network":
            for station in stations:
                yield writer.station(station).encode()
        yield b" </Network>\n"
    yield b"</FDSNStationXML>\n"


def check_stationxml(station: Station, level: Level) -> None:
    """Raise the CannotWriteError that writing this station would."""
    if level == "network":
        return
    channels = () if level == "station" else station.channels
    for channel in channels:
        _check_position(channel.position, channel.source)
        filters = [(0, channel.sensitivity.polynomial)] if channel.sensitivity else []
        stages = channel.stages if level == "response" else ()
        for stage_number, stage_filter in chain(filters, ((stage.number, stage.filter) for stage in stages)):
            if cause := obstacle(stage_filter):
                raise CannotWriteError.about(channel.source, f"stage {stage_number} {cause}; ask for dataless or RESP")
    _check_position(station.position, station.full_code)


def _check_position(position: Position | None, owner: Source | str) -> None:
    if position is None:
        raise CannotWriteError.about(
            owner, f"has no position, which StationXML requires; {INDEX_METADATA}, or ask for RESP or SAC PZ"
        )
    if abs(position.latitude) > 90:
        raise CannotWriteError.about(
            owner, f"has latitude {position.latitude}, which is not on Earth; correct its metadata"
        )


class _Writer:
    """Builds the elements of networks, stations and channels, down to one level."""

    def __init__(self, level: Level, totals: Totals, availability: Availability | None) -> None:
        self.level = level
        self.totals = totals
        self.availability = availability
        self.render_stages = lru_cache(maxsize=256)(render_stages)

    def network(self, network: Network) -> Node:
        children = [
            *_text("Description", network.description),
            *_text("TotalNumberStations", self.totals.stations.get(network.code)),
            *_text("SelectedNumberStations", self.totals.selected_stations.get(network.code)),
        ]
        return self.epoch("Network", {"code": network.code}, network, children)

    def station(self, station: Station) -> str:
        check_stationxml(station, self.level)
        windows = [self.waveform_windows(channel) for channel in station.channels]
        shows_channels = self.level != "station"
        children = [
            *map(_comment, station.comments),
            *_availability(list(chain(*windows)), with_spans=False),
            *_position(station.position),
            Node("Site", children=[Node("Name", station.site)]),
            *_text("TotalNumberChannels", self.totals.channels.get((station.network.code, station.code))),
            *_text("SelectedNumberChannels", len(station.channels) if shows_channels else None),
        ]
        node = self.epoch("Station", {"code": station.code}, station, children)
        if shows_channels:
            node.children += map(self.channel, station.channels, windows)
        return node.render("  ")

    def channel(self, channel: Channel, windows: Sequence[Window]) -> Node:
        children = [
            *_text("Description", channel.description),
            *map(_comment, channel.comments),
            *_availability(windows, with_spans=True),
            *_position(channel.position),
            number("Depth", channel.depth or 0.0),
            *_orientation(channel.azimuth, channel.dip),
            *(Node("Type", CHANNEL_TYPES[letter]) for letter in channel.flags if letter in CHANNEL_TYPES),
        ]
        if channel.sample_rate is not None:
            children.append(number("SampleRate", channel.sample_rate))
        if channel.clock_drift is not None:
            children.append(number("ClockDrift", abs(channel.clock_drift)))
        if channel.calibration_units:
            children.append(units("CalibrationUnits", channel.calibration_units))
        if channel.sensor:
            said = channel.sensor == extras.sensor_name(extras.load(channel.stationxml).find("Sensor"))
            children.append(Node("Sensor", children=[] if said else [Node("Description", channel.sensor)]))
        if channel.sensitivity or self.level == "response":  # ObsPy's mass downloader wants even an empty Response
            children.append(self.response(channel))
        codes = {"code": channel.source.channel, "locationCode": channel.source.location}
        return self.epoch("Channel", codes, channel, children)

    def response(self, channel: Channel) -> Node:
        response = completed_response(channel) if self.level == "response" else None
        children = sensitivity_nodes(channel, response.stages if response else ())
        if response and response.stages:
            children.append(Node("Stage", self.render_stages(response, _STAGE_INDENT), verbatim=True))
        return Node("Response", children=children, key=extras.sensitivity_key(channel.sensitivity))

    def epoch(self, tag: str, codes: dict[str, str], epoch: Epoch, children: list[Node]) -> Node:
        """Build a Network, Station or Channel element with its dates, restricted status and stored extras."""
        node = Node(tag, "", children, codes)
        if epoch.start is not None:
            node.attributes["startDate"] = format_time(epoch.start)
        if (end := real_end(epoch.end)) is not None:
            node.attributes["endDate"] = format_time(end)
        if epoch.restricted in RESTRICTIONS:
            node.attributes["restrictedStatus"] = epoch.restricted
        if epoch.stationxml:
            extra = extras.load(epoch.stationxml)
            if self.availability:
                extra = replace(extra, children=[child for child in extra.children if child.tag != "DataAvailability"])
            extras.merge(node, extra, tag)
        return node

    def waveform_windows(self, channel: Channel) -> Sequence[Window]:
        """Return the windows in which a channel epoch has waveforms, or none if availability was not asked for."""
        return self.availability(channel.source, channel.start, channel.end) if self.availability else ()


def _text(tag: str, value: str | int | None) -> list[Node]:
    """Return a list of one element with this text, or an empty list if there is no value."""
    return [] if value in (None, "") else [Node(tag, str(value))]


def _comment(comment: Comment) -> Node:
    times = {"BeginEffectiveTime": comment.start, "EndEffectiveTime": real_end(comment.end)}
    dated = [Node(tag, format_time(time)) for tag, time in times.items() if time is not None]
    return Node("Comment", children=[Node("Value", comment.text), *dated], key=extras.comment_key(comment))


def _position(position: Position | None) -> list[Node]:
    assert position is not None  # see check_stationxml
    longitude = position.longitude
    return [
        number("Latitude", _NORTHERNMOST if position.latitude == 90 else position.latitude),
        number("Longitude", longitude if abs(longitude) <= 180 else turn(longitude, -180)),
        number("Elevation", position.elevation),
    ]


def _orientation(azimuth: float | None, dip: float | None) -> list[Node]:
    """Write the azimuth and dip, as the same direction within the schema's ranges."""
    azimuth, dip = direction(azimuth, dip)
    return [number(tag, angle) for tag, angle in (("Azimuth", azimuth), ("Dip", dip)) if angle is not None]


def _availability(windows: Sequence[Window], *, with_spans: bool) -> list[Node]:
    if not windows:
        return []
    parts = [Node("Extent", attributes=_ends(hull(windows)))]
    if with_spans:
        parts += [Node("Span", attributes=_ends(window) | {"numberSegments": "1"}) for window in windows]
    return [Node("DataAvailability", children=parts)]


def _ends(window: Window) -> dict[str, str]:
    return {"start": format_time(window.start), "end": format_time(window.end)}
