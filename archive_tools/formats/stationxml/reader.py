"""Reads StationXML 1.0 to 1.2 into the model, a channel at a time.

A fault costs the smallest part that can be missed without making the rest wrong. A flawed field costs that field, as
`formats.flaws` describes. A bad stage takes all the channel's stages with it, and an epoch needs its code.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from lxml import etree

from archive_tools.formats import flaws
from archive_tools.formats.dates import end_meant, time_meant
from archive_tools.formats.flaws import Coordinates, Dates, Flaw, Number, Report
from archive_tools.formats.stationxml import extras, values
from archive_tools.formats.stationxml.node import Node, to_node
from archive_tools.formats.stationxml.response_reader import read_sensitivity, read_stage
from archive_tools.formats.stationxml.restricted import read_part
from archive_tools.formats.stationxml.schema import CHANNEL_TYPES, RESTRICTIONS, is_valid
from archive_tools.formats.stationxml.values import take, text
from archive_tools.formats.xml import Document, line_of, local_name, stream_xml
from archive_tools.model.errors import FormatError
from archive_tools.model.files import Metadata
from archive_tools.model.inventory import Channel, Comment, Network, Station
from archive_tools.model.problems import Problem
from archive_tools.model.response.stages import Response, Sensitivity, Stage, Units
from archive_tools.model.source import Source, plain_code
from archive_tools.model.station_list import StationList
from archive_tools.model.statuses import ListedEpoch, statuses_of

_NESTING = ["FDSNStationXML", "Network", "Station", "Channel"]
_REMEMBERED_BYTES = 2**20  # of the stages that are kept in case they come again


class _ChannelDraft(NamedTuple):
    """Holds a channel apart from its dates and position, whose flaws can be fixed only once its station is read."""

    channel: Channel
    dates: Dates
    coordinates: Coordinates


def read_stationxml(document: Document) -> Metadata:
    """Return a document's stations, restrictions and problems. Raise FormatError if it is not StationXML."""
    reader = _DocumentReader()
    for element in stream_xml(document, "{*}Network", "{*}Station", "{*}Channel"):
        root, *path = reversed([element, *element.iterancestors()])
        if not path:
            reader.finish(root)
        elif [each.tag for each in (root, *path)] == [_namespace(root) + name for name in _NESTING[: len(path) + 1]]:
            reader.take(*path)
            _free(element)
    return reader.metadata


class _DocumentReader:
    """Collects the metadata of one document from its elements as they end: channels, their station, its network."""

    def __init__(self) -> None:
        self.stations = StationList()
        self.metadata = Metadata(self.stations)
        self.first_station = 0  # of the network that is being read
        self.drafts: list[_ChannelDraft] = []  # of the station that is being read
        self.listed: dict[etree._Element, ListedEpoch] = {}  # that network and that station
        self.parts: deque[ListedEpoch] = deque()
        self.subject: tuple[object, int | None, int | None] | None = None  # what a problem is now about, and when
        self.remarks: set[str] = set()
        # Channels repeat their stages, and reading each once more than halves the time for a network.
        self.stages: dict[tuple[bytes, int], tuple[Stage, str]] = {}
        self.remembered_bytes = 0

    def take(self, *path: etree._Element) -> None:
        """Read the element that has just ended. `path` leads to it: a network, then any station, then any channel."""
        part = None
        for element in path:
            part = self.listed[element] = self.listed.get(element) or read_part(element.get, part)
        *parents, ended = path
        self.parts.append(self.listed.pop(ended))
        start, end = self.parts[-1].window or (None, None)
        written = [each.get("code", "") for each in path]
        codes = list(map(plain_code, written))
        if any("code" not in parent.attrib for parent in parents):
            return  # it goes with its parent, which is reported
        match path:
            case [_, _, channel]:
                written.insert(2, channel.get("locationCode", ""))
                source = Source.plain(*written)
                self.subject = source, start, end
                with self.faults_as_problems(str(source), "the channel is left out"):
                    self.drafts.append(self.channel(channel, source))
            case [_, station]:
                self.subject = ".".join(codes), start, end
                with self.faults_as_problems(".".join(codes), "the station is left out"):
                    self.stations.append(self.station(station, *codes))
                self.drafts = []
            case [network]:
                self.subject = None
                with self.faults_as_problems(f"network {codes[0]}", "the network is left out"):
                    self.network(network, codes[0])
        self.metadata.note_spelling(*written)

    def finish(self, root: etree._Element) -> None:
        """Check the root element, read its Created, and work out the restrictions of the whole file."""
        if (name := local_name(root)) != "FDSNStationXML":
            raise FormatError(f"the root element is {name}, where StationXML has FDSNStationXML", line=line_of(root))
        for created in _children(root, "Created"):
            written = time_meant(created.text or "", "Created", line_of(created), self.reporter(name))
            if isinstance(written, Flaw):
                self.reporter(name)(written, "it is ignored")
            else:
                self.metadata.written = written
        if not self.parts:
            self.remark("the file describes no network", line_of(root))
        self.metadata.statuses = statuses_of(self.parts.popleft() for _ in range(len(self.parts)))  # to free each
        self.metadata.problems.sort(key=lambda problem: problem.line or 0)

    def network(self, element: etree._Element, code: str) -> None:
        node = to_node(element, without={"Station"})
        report = self.reporter(f"network {code}")
        dates, restricted = self.epoch(node, report)
        start, end = flaws.dates_of(dates, (), Dates(), report)
        network = Network(code, text(node, "Description"), start, end, restricted, extras.store(node, self.remark))
        if self.first_station == len(self.stations):
            self.metadata.empty_networks.append(network)
        self.stations.set_network(network, self.first_station)
        self.first_station = len(self.stations)

    def station(self, element: etree._Element, network: str, code: str) -> Station:
        node = to_node(element, without={"Channel"})
        report = self.reporter(f"{network}.{code}")
        dates, restricted = self.epoch(node, report)
        in_use = Dates(*flaws.dates_around([draft.dates for draft in self.drafts]))
        start, end = flaws.dates_of(dates, (), in_use, report)
        of_channels = [draft.coordinates for draft in self.drafts]
        position = flaws.position_of(_coordinates(node), of_channels, "its channel's", report)
        site = text(place, "Name") if (place := take(node, "Site")) else ""
        comments = self.comments(node, report)
        around = [Coordinates(position.latitude, position.longitude, position.elevation)] if position else []
        stored = extras.store(node, self.remark)
        channels = tuple(self.completed(draft, Dates(start, end), around) for draft in self.drafts)
        return Station(Network(network), code, start, end, position, site, comments, channels, restricted, stored)

    def completed(self, draft: _ChannelDraft, station_dates: Dates, around: list[Coordinates]) -> Channel:
        """Give a channel its dates and position, with flaws fixed from its other epochs and its station."""
        source = draft.channel.source
        self.subject = source, *flaws.dates_around([draft.dates])
        report = self.reporter(str(source))
        neighbours = (each.dates for each in self.drafts if each.channel.source == source and each is not draft)
        start, end = flaws.dates_of(draft.dates, neighbours, station_dates, report)
        position = flaws.position_of(draft.coordinates, around, "its station's", report)
        return replace(draft.channel, start=start, end=end, position=position)

    def channel(self, element: etree._Element, source: Source) -> _ChannelDraft:
        node = to_node(element, without={"Response"})
        report = self.reporter(str(source))
        node.attributes.pop("locationCode", None)
        dates, restricted = self.epoch(node, report)
        coordinates = _coordinates(node)
        azimuth, dip = flaws.orientation_of(_if_stated(node, "Azimuth"), _if_stated(node, "Dip"), report, node.line)
        drift = flaws.optional(_if_stated(node, "ClockDrift"), report)
        sensitivity, response = Sensitivity(), None
        if responses := _children(element, "Response"):
            sensitivity = self.sensitivity(responses[0], node, source)
            response = self.response(responses[0], source)
        channel = Channel(
            source,
            depth=flaws.depth_of(values.metres(node, "Depth"), report),
            azimuth=azimuth,
            dip=dip,
            sample_rate=_sample_rate(node, report),
            clock_drift=None if drift is None else abs(drift),
            sensor=_sensor(node),
            description=text(node, "Description"),
            flags=self.flags(node, source),
            signal_units=_signal_units(response, sensitivity),
            calibration_units=values.units(node, "CalibrationUnits"),
            sensitivity=_if_valued(sensitivity),
            response=response,
            comments=self.comments(node, report),
            restricted=restricted,
            stationxml=extras.store(node, self.remark),  # last, when all else has been taken
        )
        return _ChannelDraft(channel, dates, coordinates)

    def sensitivity(self, element: etree._Element, channel: Node, source: Source) -> Sensitivity:
        """Read a Response's overall sensitivity.

        What a Response says outside its stages is stored with the channel, since level=channel shows it.
        """
        with self.faults_as_problems(str(source), "the overall sensitivity is left out"):
            node = to_node(element, without={"Stage"})
            sensitivity = read_sensitivity(node)
            node.key = extras.sensitivity_key(sensitivity)
            channel.children.append(node)
            return sensitivity
        return Sensitivity()

    def response(self, element: etree._Element, source: Source) -> Response | None:
        """Read a Response's stages. Return None if it has none, or if any of them cannot be read."""
        if self.remembered_bytes > _REMEMBERED_BYTES:
            self.stages.clear()
            self.remembered_bytes = 0
        children = _children(element, "Stage")
        written = [child.get("number", "").strip() for child in children]
        numbers = [int(word) if word.isdecimal() and len(word) < 10 else 0 for word in written]
        if 0 in numbers or len(set(numbers)) < len(numbers):
            numbers = list(range(1, len(children) + 1))
            self.remark(
                f"{source}: stage numbers are missing or repeated, so the file's order is used", line_of(element)
            )
        stages = []
        by_number = dict(zip(numbers, children, strict=True))
        for stage_number in sorted(by_number):
            with self.faults_as_problems(f"{source} stage {stage_number}", "the channel is kept without its stages"):
                stages.append(self.stage(by_number[stage_number], stage_number))
        if not stages or len(stages) < len(children):
            return None
        stored = "".join(stored for _, stored in stages)
        return Response(tuple(stage for stage, _ in stages), f"<Response>{stored}</Response>" if stored else "")

    def stage(self, element: etree._Element, stage_number: int) -> tuple[Stage, str]:
        """Return a stage and its extras. One with the same text and number as an earlier one is not read again."""
        xml = etree.tostring(element, with_tail=False)
        key = xml, stage_number
        if key not in self.stages:
            node = to_node(element)
            self.stages[key] = read_stage(node, stage_number), extras.store(node, self.remark)
            self.remembered_bytes += len(xml)
        return self.stages[key]

    def epoch(self, node: Node, report: Report) -> tuple[Dates, str]:
        """Take the code, and return the dates and the restricted status."""
        node.key = ""
        if node.attributes.pop("code", None) is None:
            raise FormatError(f"{node.tag} has no code", line=node.line)
        start = time_meant(node.attributes.pop("startDate", ""), "startDate", node.line, report)
        end = end_meant(node.attributes.pop("endDate", ""), "endDate", node.line, report)
        restricted = node.attributes.pop("restrictedStatus", "").strip().lower()
        if restricted and restricted not in RESTRICTIONS:
            self.remark(f"restrictedStatus {restricted!r} is not open, closed or partial; taken as closed", node.line)
            restricted = "closed"
        return Dates(start, end), restricted

    def comments(self, parent: Node, report: Report) -> tuple[Comment, ...]:
        comments = []
        for node in values.take_all(parent, "Comment"):
            start = time_meant(text(node, "BeginEffectiveTime"), "BeginEffectiveTime", node.line, report)
            end = end_meant(text(node, "EndEffectiveTime"), "EndEffectiveTime", node.line, report)
            comment = Comment(text(node, "Value"), flaws.optional(start, report), flaws.optional(end, report))
            node.key = extras.comment_key(comment)
            comments.append(comment)
        return tuple(comments)

    def flags(self, node: Node, source: Source) -> str:
        letters = []
        for child in values.take_all(node, "Type"):
            with self.faults_as_problems(str(source), "it is left out"):
                letters.append(values.term(child, CHANNEL_TYPES))
        return "".join(dict.fromkeys(letters))

    @contextmanager
    def faults_as_problems(self, owner: str, consequence: str) -> Iterator[None]:
        """Turn a fault into a problem, and go on with the rest of the file."""
        try:
            yield
        except FormatError as error:
            self.reporter(owner)(Flaw(str(error), error.line), consequence)

    def reporter(self, owner: str) -> Report:
        """Return a function that lists a flaw as a problem, in a message that starts with `owner`."""

        def report(flaw: Flaw, consequence: str) -> None:
            problem = Problem("metadata", f"{owner}: {flaw.cause}; {consequence}", flaw.line)
            self.metadata.problems.append(problem.about(*self.subject) if self.subject else problem)

        return report

    def remark(self, message: str, line: int | None) -> None:
        """List a problem at its first line only. A slip of the program that wrote a file recurs all through it."""
        if message not in self.remarks:
            self.remarks.add(message)
            self.metadata.problems.append(Problem("metadata", message, line))


def _namespace(element: etree._Element) -> str:
    return element.tag[: element.tag.rfind("}") + 1]


def _children(element: etree._Element, tag: str) -> list[etree._Element]:
    """Return the children that have this tag in the element's own namespace."""
    return list(element.iterchildren(_namespace(element) + tag))


def _free(element: etree._Element) -> None:
    """Drop what has been read, which takes ten times the memory of its text.

    The parser may still be adding text after the element, so it is emptied, and only the one before it is removed.
    """
    element.clear(keep_tail=True)  # type: ignore[call-arg]
    previous, parent = element.getprevious(), element.getparent()
    if previous is not None and parent is not None and previous.tag == element.tag:
        parent.remove(previous)


def _coordinates(node: Node) -> Coordinates:
    latitude, longitude = values.stated(node, "Latitude", 90), values.stated(node, "Longitude", 360)
    return Coordinates(latitude, longitude, values.metres(node, "Elevation"))


def _if_stated(node: Node, tag: str) -> Number | None:
    return values.stated(node, tag) if text(node, tag) else None


def _sample_rate(node: Node, report: Report) -> float | None:
    """Take the SampleRate, or else work it out from the SampleRateRatio."""
    rate = flaws.optional(_if_stated(node, "SampleRate"), report)
    if rate is None and (ratio := node.find("SampleRateRatio")):
        samples, seconds = (ratio.find(tag) for tag in ("NumberSamples", "NumberSeconds"))
        if samples and seconds and all(len(n.text) < 20 and is_valid("integer", n.text) for n in (samples, seconds)):
            return int(samples.text) / int(seconds.text) if int(seconds.text) else 0.0
        node.children.remove(ratio)
    return rate


def _sensor(channel: Node) -> str:
    """Return the sensor's name, and take its Description unless that must be stored."""
    sensor = channel.find("Sensor")
    name = extras.sensor_name(sensor)
    if sensor and name:
        sensor.key = ""
        # The writer adds a Description only where the rest does not give the name, so one that repeats it is stored.
        rest = replace(sensor, children=[child for child in sensor.children if child.tag != "Description"])
        if extras.sensor_name(rest) != name:
            take(sensor, "Description")
    return name


def _signal_units(response: Response | None, sensitivity: Sensitivity) -> Units | None:
    """Return the input units of the first stage, else of the sensitivity, else of the first stage that has any."""
    inputs = [stage.input_units for stage in response.stages] if response else []
    if inputs and inputs[0]:
        return inputs[0]
    return sensitivity.input_units or next((units for units in inputs if units), None)


def _if_valued(sensitivity: Sensitivity) -> Sensitivity | None:
    return sensitivity if sensitivity.gain or sensitivity.polynomial else None
