"""Reads the control headers of a SEED file: any kind of volume, any version, and as much as damage leaves."""

from dataclasses import dataclass, replace
from typing import Literal

from archive_tools.formats.seed.blockettes import (
    ChannelComment,
    ChannelIdentifier,
    EventPhase,
    FieldVolume,
    Hypocenter,
    NetworkVolume,
    StationComment,
    StationIdentifier,
    StationIndex,
    TelemetryVolume,
    TimeSpanIdentifier,
)
from archive_tools.formats.seed.blockettes_response import ResponseReference, StageBlockette
from archive_tools.formats.seed.codings import ChannelCoding, Described, coding_of
from archive_tools.formats.seed.complaints import Complaints, Problems
from archive_tools.formats.seed.dictionary import Dictionary, stated
from archive_tools.formats.seed.epochs import StationHistory, covers
from archive_tools.formats.seed.event_reader import read_event, read_phase
from archive_tools.formats.seed.records import BLOCKETTES_OF_HEADER, BlocketteFinder, Placed, Unread
from archive_tools.formats.seed.station_reader import ChannelHeader, StationHeader
from archive_tools.model.events import Event, Phase
from archive_tools.model.files import Metadata
from archive_tools.model.problems import Problem
from archive_tools.model.source import Source, plain_code
from archive_tools.model.spans import Beam

_MOST_PROBLEMS = 100
_SHORTEST_IDENTIFIER = 60  # fewer damaged bytes than this cannot have held a blockette 50 or 52
_LITTLE_ENDIAN = 1  # blockette 50's word order `01`


@dataclass(frozen=True, slots=True)
class VolumeIdentity:
    """Holds what a volume's blockette 5, 8 or 10 says of it."""

    kind: Literal["field", "telemetry", "network"]
    version: float
    record_length: int
    start: int | None
    end: int | None = None
    written: int | None = None
    organization: str = ""
    label: str = ""


class VolumeReader:
    """Takes the stretches of one file that are not data records, in file order. No bytes make it raise."""

    def __init__(self) -> None:
        self.identifier: VolumeIdentity | None = None
        self.blockettes: list[Placed] = []
        self._finder = BlocketteFinder()
        self._problems: Problems = {}
        self._histories: dict[tuple[str, str], StationHistory] = {}
        self._events: list[tuple[Event, list[Phase]]] = []
        self._spellings: set[tuple[str, ...]] = set()  # the codes of stations and channels, as written
        self._written: int | None = None
        self._header_set = 0  # goes up wherever headers can be repeated: in each stretch and each volume

        # Of the current logical volume. A sub-volume that repeats no dictionary or station keeps the earlier ones.
        self._volume = 0
        self._current: VolumeIdentity | None = None
        self._station_records: set[int] = set()
        self._dictionary = Dictionary()
        self._dictionary_is_inherited = self._stations_are_inherited = False
        self._channels: dict[tuple[str, str], dict[tuple[Source, int, int | None], Described]] = {}
        self._networks: dict[str, str | None] = {}

        # What the next blockette belongs to.
        self._pending: list[StationHeader] = []
        self._station: StationHeader | None = None
        self._channel: ChannelHeader | None = None
        self._phases: list[Phase] | None = None
        self._damaged = False

    def feed(self, data: bytes, offset: int) -> None:
        """Read a stretch that starts with a control header record at `offset`, and may end in filler or junk."""
        for found in self._finder.find(data, offset):
            if isinstance(found, Placed):
                self.blockettes.append(found)
                self._take(found)
            else:
                self._problems[found.about(".".join(self._station.codes)) if self._station else found] = None
                if found.kind == "damaged" and (found.length or 0) >= _SHORTEST_IDENTIFIER:
                    self._channel = None
                    self._damaged = True
        self._resolve_keys()

    def coding(self, source: Source, time: int) -> ChannelCoding | None:
        """Return how a record of this channel is coded at `time`.

        Outside all its epochs, return None unless they agree.
        """
        siblings = self._channels.get((source.network, source.station), {}).values()
        epochs = [epoch for epoch in siblings if epoch.channel.source == source]
        current = [epoch for epoch in epochs if covers(epoch.channel, time)][-1:]
        codings = {coding_of(channel, big_endian, siblings) for channel, big_endian in current or epochs}
        return codings.pop() if len(codings) == 1 else None

    def coding_changes(self, source: Source) -> list[int]:
        """Return the times, in order, from which `coding` may give another result."""
        siblings = self._channels.get((source.network, source.station), {}).values()
        epochs = [epoch.channel for epoch in siblings if epoch.channel.source == source]
        starts = {epoch.start for epoch in epochs if epoch.start is not None}
        return sorted(starts | {epoch.end + 1 for epoch in epochs if epoch.end is not None})

    def beam(self, key: int) -> Beam:
        """Return what blockette 400 means by this key in the current volume; nothing if the dictionary lacks it."""
        return self._dictionary.beam(key)

    def network_of(self, station: str) -> str | None:
        """Return the network code for this station's data records, or None if their own is to be trusted.

        Before version 2.3 its two bytes were reserved, and hold anything.
        """
        return self._networks.get(station, "" if self._predates_network_codes() else None)

    def metadata(self) -> Metadata:
        """Return the stations, events and problems of all that has been fed."""
        problems = list(self._problems)
        if (more := len(problems) - _MOST_PROBLEMS) > 0:
            summary = f"{more} more faults in the control headers are not listed"
            problems[_MOST_PROBLEMS:] = [Problem("metadata", summary, offset=problems[_MOST_PROBLEMS].offset)]
        events = (replace(event, phases=tuple(phases)) for event, phases in self._events)
        metadata = Metadata(
            stations=[station for history in self._histories.values() for station in history.stations()],
            events=list(dict.fromkeys(events)),
            written=self._written,
            problems=problems,
        )
        for codes in self._spellings:
            metadata.note_spelling(*codes)
        return metadata

    def _predates_network_codes(self) -> bool:
        return self._current is not None and 0 < self._current.version < 2.3

    def _take(self, placed: Placed) -> None:
        """Add a blockette to the volume, dictionary, station or event that it belongs to."""
        if placed.volume != self._volume:
            self._resolve_keys()
            self._volume = placed.volume
            self._current = None
            self._station_records = set()
            self._dictionary_is_inherited = self._stations_are_inherited = True
        match value := placed.value:
            case Unread():
                # What follows an unreadable identifier must not be added to the station, channel or event before it.
                if placed.number == StationIdentifier.number:
                    self._station = self._channel = None
                elif placed.number == ChannelIdentifier.number:
                    self._channel = None
                elif placed.number == Hypocenter.number:
                    self._phases = None
            case FieldVolume() | TelemetryVolume() | NetworkVolume():
                self._current = _identity(value)
                self.identifier = self.identifier or self._current
                self._written = max(filter(None, (self._written, self._current.written)), default=None)
            case StationIndex():
                self._station_records.update(entry.record for entry in value.stations)
            case TimeSpanIdentifier():
                self._phases = None
            case Hypocenter():
                self._take_hypocenter(placed, value)
            case EventPhase():
                self._take_phase(placed, value)
            case _ if placed.number in BLOCKETTES_OF_HEADER["A"]:
                if self._pending and self._dictionary:
                    self._resolve_keys()
                if self._dictionary_is_inherited:
                    self._dictionary = Dictionary()
                    self._dictionary_is_inherited = False
                self._dictionary.add(value)
            case _ if placed.number in BLOCKETTES_OF_HEADER["S"]:
                self._take_station_blockette(placed)

    def _take_station_blockette(self, placed: Placed) -> None:
        """Start a station or a channel, or add a comment or a stage to the current one."""
        station, value = self._station, placed.value
        if self._damaged and station and not self._is_within(station, placed.record):
            station = self._station = None
        self._damaged = False
        if isinstance(value, StationIdentifier):
            self._channel = None
            codes = value.network or "", value.station
            self._spellings.add(codes)
            if station and not station.channel_headers and station.codes == tuple(map(plain_code, codes)):
                station.identifiers.append(value)
            else:
                self._station = StationHeader(placed, [value])
                self._pending.append(self._station)
        elif station and isinstance(value, StationComment):
            station.comments.append(value)
        elif station and isinstance(value, ChannelIdentifier):
            self._channel = ChannelHeader(placed, value, [], [])
            station.channel_headers.append(self._channel)
            self._spellings.add((*station.codes, value.location, value.channel))
        elif self._channel and isinstance(value, ChannelComment):
            self._channel.comments.append(value)
        elif self._channel and isinstance(value, StageBlockette | ResponseReference):
            self._channel.responses.append(value)
        else:
            owner = "channel" if station else "station"
            message = f"blockette {placed.number} in record {placed.record} belongs to no {owner}"
            self._problems[Problem("metadata", message, offset=placed.offset, length=placed.length)] = None

    def _is_within(self, station: StationHeader, record: int) -> bool:
        """Tell whether it is certain that no other station began in the bytes that were lost before `record`."""
        before = self.blockettes[-2].record
        if record == before:
            return True
        indexed = station.placed.record in self._station_records
        return indexed and not any(before < start <= record for start in self._station_records)

    def _resolve_keys(self) -> None:
        """Look up the keys of the station headers read so far, before anything can change their meaning."""
        is_from_datalogger = self._current is not None and self._current.kind != "network"
        if self._pending and self._stations_are_inherited and not is_from_datalogger:
            self._channels, self._networks = {}, {}
        if self._pending:
            self._stations_are_inherited = False
        for header in self._pending:
            history = self._histories.setdefault(header.codes, StationHistory())
            stations = header.stations(self._dictionary, self._problems)
            for identifier, station in zip(header.identifiers, stations, strict=True):
                history.add_station(station, self._header_set, update=identifier.update == "U")
            last = header.identifiers[-1]
            if self._predates_network_codes() or (last.network is None and not self._current):
                network, code = header.codes
                self._networks[code] = network
            dates = tuple((station.start, station.end) for station in stations)
            for channel_header in header.channel_headers:
                channel = header.channel(channel_header, self._dictionary, self._problems)
                update = channel_header.identifier.update == "U"
                history.add_channel(channel, self._header_set, dates, update=update, may_be_partial=is_from_datalogger)
                described = Described(channel, big_endian=last.word_order != _LITTLE_ENDIAN)
                known = self._channels.setdefault(header.codes, {})
                key = channel.source, channel.subchannel, channel.start
                known.pop(key, None)  # so that the one read last comes last
                known[key] = described
        self._pending = []
        self._station = self._channel = None
        self._header_set += 1

    def _take_hypocenter(self, placed: Placed, b: Hypocenter) -> None:
        self._phases = []
        complaints = Complaints(self._problems, placed, f"the hypocentre in record {placed.record}")
        if event := read_event(b, self._dictionary, complaints):
            self._events.append((event, self._phases))

    def _take_phase(self, placed: Placed, b: EventPhase) -> None:
        """Add an arrival to the hypocentre before it. Without one it is only among `blockettes`."""
        if self._phases is None:
            return
        source = Source.plain(b.network or "", b.station, b.location, b.channel)
        if phase := read_phase(b, source, self._dictionary, Complaints(self._problems, placed, source)):
            self._phases.append(phase)


def _identity(b: FieldVolume | TelemetryVolume | NetworkVolume) -> VolumeIdentity:
    common = b.version or 0.0, 2 ** max(0, min(b.length_exponent, 30)), b.start
    if isinstance(b, NetworkVolume):
        return VolumeIdentity("network", *common, b.end, b.written, stated(b.organization), b.label)
    if isinstance(b, TelemetryVolume):
        return VolumeIdentity("telemetry", *common, b.end)
    return VolumeIdentity("field", *common)
