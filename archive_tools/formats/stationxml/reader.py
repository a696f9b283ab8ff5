"""StationXML 1.0 to 1.2 to the model.

A fault costs the smallest part that can be missed without making the rest wrong. An optional value is left out
alone, a bad stage takes all the channel's stages with it, and an epoch needs its code, dates and position.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from lxml import etree

from archive_tools.formats.stationxml import extras, values
from archive_tools.formats.stationxml.node import Node, to_node
from archive_tools.formats.stationxml.response_reader import read_sensitivity, read_stage
from archive_tools.formats.stationxml.restricted import read_part
from archive_tools.formats.stationxml.schema import CHANNEL_TYPES, RESTRICTIONS, is_valid
from archive_tools.formats.stationxml.values import number, take, text
from archive_tools.formats.xml import line_of, local_name, stream_xml
from archive_tools.model.epochs import real_end
from archive_tools.model.errors import FormatError
from archive_tools.model.files import Metadata
from archive_tools.model.inventory import Channel, Comment, Network, Position, Station
from archive_tools.model.problems import Problem
from archive_tools.model.response.stages import Response, Sensitivity, Stage
from archive_tools.model.source import Source
from archive_tools.model.statuses import ListedEpoch, statuses_of


def read_stationxml(data: bytes) -> Metadata:
    reader = _DocumentReader()
    for element in stream_xml(data, "{*}Station"):
        match [local_name(ancestor) for ancestor in element.iterancestors()]:
            case ["Network", "FDSNStationXML"]:
                reader.take_station(element)
            case []:
                reader.finish(element)
    return reader.metadata


class _DocumentReader:
    def __init__(self) -> None:
        self.metadata = Metadata()
        self.stations: dict[etree._Element, Station] = {}
        self.parts: list[ListedEpoch] = []
        self.remarks: set[str] = set()
        self.stages: dict[tuple[bytes, int], tuple[Stage, str]] = {}  # channels repeat stages, which are slow to read

    def take_station(self, element: etree._Element) -> None:
        """Read a station and free its elements, which take ten times the memory of their text."""
        parent = next(element.iterancestors())
        if element.tag.removesuffix("Station") == parent.tag.removesuffix("Network"):
            part = read_part(element.get, read_part(parent.get))
            self.parts += [part, *(read_part(child.get, part) for child in _children(element, "Channel"))]
            network = Network(parent.get("code", "").strip())
            with self.sparing(f"{network.code}.{element.get('code', '')}", "the station is left out"):
                self.stations[element] = self.station(element, network)
            del element[:]

    def finish(self, root: etree._Element) -> None:
        if (name := local_name(root)) != "FDSNStationXML":
            raise FormatError(f"the root element is {name}, where StationXML has FDSNStationXML", line=line_of(root))
        for created in _children(root, "Created"):
            with self.sparing(name, "it is ignored"):
                self.metadata.written = values.time(created.text or "", "Created", line_of(created))
        for element in _children(root, "Network"):
            self.parts.append(read_part(element.get))
            with self.sparing(f"network {element.get('code', '')}", "the network is left out"):
                self.network(element)
        if not _children(root, "Network"):
            self.remark("the file describes no network", line_of(root))
        self.metadata.statuses = statuses_of(self.parts)
        self.metadata.problems.sort(key=lambda problem: problem.line or 0)

    def network(self, element: etree._Element) -> None:
        node = to_node(element, without={"Station"})
        code, start, end, restricted = self.epoch(node)
        network = Network(code, text(node, "Description"), start, end, restricted, extras.store(node, self.remark))
        if stations := [self.stations[child] for child in element if child in self.stations]:
            self.metadata.stations += [replace(station, network=network) for station in stations]
        else:
            self.metadata.empty_networks.append(network)

    def station(self, element: etree._Element, network: Network) -> Station:
        node = to_node(element, without={"Channel"})
        code, start, end, restricted = self.epoch(node)
        position = _position(node)
        site = text(place, "Name") if (place := take(node, "Site")) else ""
        comments = self.comments(node, f"{network.code}.{code}")
        stored = extras.store(node, self.remark)
        channels = []
        for child in _children(element, "Channel"):
            location = child.get("locationCode", "").strip()
            source = Source(network.code, code, "" if location == "--" else location, child.get("code", "").strip())
            with self.sparing(str(source), "the channel is left out"):
                channels.append(self.channel(child, source))
        return Station(network, code, start, end, position, site, comments, tuple(channels), restricted, stored)

    def channel(self, element: etree._Element, source: Source) -> Channel:
        node = to_node(element, without={"Response"})
        node.attributes.pop("locationCode", None)
        _, start, end, restricted = self.epoch(node)
        position, depth = _position(node), values.metres(node, "Depth")
        sensitivity, response = Sensitivity(), None
        for child in _children(element, "Response")[:1]:
            sensitivity, response = self.sensitivity(child, node, source), self.response(child, source)
        inputs = [stage.input_units for stage in response.stages] if response else []
        return Channel(
            source,
            start,
            end,
            position,
            depth,
            azimuth=self.optional(node, "Azimuth", source),
            dip=self.optional(node, "Dip", source),
            sample_rate=self.sample_rate(node, source),
            clock_drift=self.optional(node, "ClockDrift", source),
            sensor=_sensor(node),
            description=text(node, "Description"),
            flags=self.flags(node, source),
            signal_units=next(filter(None, [*inputs[:1], sensitivity.input_units, *inputs]), None),
            calibration_units=values.units(node, "CalibrationUnits"),
            sensitivity=_if_valued(sensitivity),
            response=response,
            comments=self.comments(node, str(source)),
            restricted=restricted,
            stationxml=extras.store(node, self.remark),  # last, when all else has been taken
        )

    def sensitivity(self, element: etree._Element, channel: Node, source: Source) -> Sensitivity:
        """What a Response says outside its stages is stored with the channel, since level=channel shows it."""
        with self.sparing(str(source), "the overall sensitivity is left out"):
            node = to_node(element, without={"Stage"})
            sensitivity = read_sensitivity(node)
            node.key = extras.sensitivity_key(sensitivity)
            channel.children.append(node)
            return sensitivity
        return Sensitivity()

    def response(self, element: etree._Element, source: Source) -> Response | None:
        children = _children(element, "Stage")
        written = [child.get("number", "").strip() for child in children]
        numbers = [int(word) if word.isdecimal() and len(word) < 10 else 0 for word in written]
        if 0 in numbers or len(set(numbers)) < len(numbers):
            numbers = list(range(1, len(children) + 1))
            self.remark(
                f"{source}: stage numbers are missing or repeated, so the file's order is used", line_of(element)
            )
        stages = []
        for stage_number, child in sorted(zip(numbers, children, strict=True), key=lambda pair: pair[0]):
            with self.sparing(f"{source} stage {stage_number}", "the channel is kept without its stages"):
                stages.append(self.stage(child, stage_number))
        if not stages or len(stages) < len(children):
            return None
        stored = "".join(stored for _, stored in stages)
        return Response(tuple(stage for stage, _ in stages), stored and f"<Response>{stored}</Response>")

    def stage(self, element: etree._Element, stage_number: int) -> tuple[Stage, str]:
        key = etree.tostring(element, with_tail=False), stage_number
        if key not in self.stages:
            node = to_node(element)
            self.stages[key] = read_stage(node, stage_number), extras.store(node, self.remark)
        return self.stages[key]

    def epoch(self, node: Node) -> tuple[str, int | None, int | None, str]:
        """The code, start, end and restricted status."""
        node.key = ""
        if "code" not in node.attributes:
            raise FormatError(f"{node.tag} has no code", line=node.line)
        start, end = (values.time(node.attributes.pop(name, ""), name, node.line) for name in ("startDate", "endDate"))
        restricted = node.attributes.pop("restrictedStatus", "").strip().lower()
        if restricted and restricted not in RESTRICTIONS:
            self.remark(f"restrictedStatus {restricted!r} is not open, closed or partial; taken as closed", node.line)
            restricted = "closed"
        return node.attributes.pop("code").strip(), start, real_end(end), restricted

    def comments(self, parent: Node, owner: str) -> tuple[Comment, ...]:
        comments = []
        for node in values.take_all(parent, "Comment"):
            comment = Comment(text(node, "Value"))
            begins, ends = text(node, "BeginEffectiveTime"), text(node, "EndEffectiveTime")
            with self.sparing(owner, "the comment is kept without its times"):
                start = values.time(begins, "BeginEffectiveTime", node.line)
                comment = replace(comment, start=start, end=real_end(values.time(ends, "EndEffectiveTime", node.line)))
            node.key = extras.comment_key(comment)
            comments.append(comment)
        return tuple(comments)

    def optional(self, node: Node, tag: str, source: Source) -> float | None:
        if text(node, tag):
            with self.sparing(str(source), "it is left out"):
                return number(node, tag)
        return None

    def sample_rate(self, node: Node, source: Source) -> float | None:
        rate = self.optional(node, "SampleRate", source)
        if rate is None and (ratio := node.find("SampleRateRatio")):
            samples, seconds = (ratio.find(tag) for tag in ("NumberSamples", "NumberSeconds"))
            if (
                samples
                and seconds
                and all(len(n.text) < 20 and is_valid("integer", n.text) for n in (samples, seconds))
            ):
                return int(samples.text) / int(seconds.text) if int(seconds.text) else 0.0
            node.children.remove(ratio)
        return rate

    def flags(self, node: Node, source: Source) -> str:
        letters = []
        for child in values.take_all(node, "Type"):
            with self.sparing(str(source), "it is left out"):
                letters.append(values.term(child, CHANNEL_TYPES))
        return "".join(dict.fromkeys(letters))

    @contextmanager
    def sparing(self, owner: str, consequence: str) -> Iterator[None]:
        """Turn a fault into a problem, and go on with the rest of the file."""
        try:
            yield
        except FormatError as error:
            self.metadata.problems.append(Problem("metadata", f"{owner}: {error}; {consequence}", error.line))

    def remark(self, message: str, line: int | None) -> None:
        """A slip of the program that wrote a file recurs all through it, so only its first line is listed."""
        if message not in self.remarks:
            self.remarks.add(message)
            self.metadata.problems.append(Problem("metadata", message, line))


def _children(element: etree._Element, tag: str) -> list[etree._Element]:
    """Those of the element's own namespace."""
    return list(element.iterchildren(element.tag[: element.tag.rfind("}") + 1] + tag))


def _position(node: Node) -> Position:
    latitude, longitude = number(node, "Latitude"), number(node, "Longitude")
    for tag, value, limit in (("Latitude", latitude, 90), ("Longitude", longitude, 360)):
        if abs(value) > limit:
            raise FormatError(f"{tag} {value} is not on Earth", line=values.require(node, tag).line)
    if abs(longitude) > 180:
        longitude = round((longitude + 180) % 360 - 180, 12)
    return Position(latitude, longitude, values.metres(node, "Elevation"))


def _sensor(channel: Node) -> str:
    sensor = channel.find("Sensor")
    name = extras.sensor_name(sensor)
    if sensor and name:
        sensor.key = ""
        # The writer adds a Description only where the rest does not give the name, so one that repeats it is stored.
        rest = replace(sensor, children=[child for child in sensor.children if child.tag != "Description"])
        if extras.sensor_name(rest) != name:
            take(sensor, "Description")
    return name


def _if_valued(sensitivity: Sensitivity) -> Sensitivity | None:
    return sensitivity if sensitivity.gain or sensitivity.polynomial else None
