"""Writes the control headers of a SEED 2.4 volume, with indexes that are exact for the data that will follow."""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain, count, pairwise
from typing import NamedTuple

from archive_tools.formats.seed.blockettes import (
    BeamEntry,
    FieldVolume,
    NetworkVolume,
    SpanEntry,
    StationEntry,
    StationIndex,
    TelemetryVolume,
    TimeSpanIndex,
)
from archive_tools.formats.seed.dictionary import NewDictionary
from archive_tools.formats.seed.layout import HEAD, Blockette
from archive_tools.formats.seed.records import MOST_RECORDS, RECORD_HEAD
from archive_tools.formats.seed.station_writer import round_up, start_of, station_header
from archive_tools.formats.seed.time_spans import LOGICAL_RECORD, TimeSpan, draft_header, indexable, time_span_header
from archive_tools.model.errors import CannotWriteError, TooLargeError
from archive_tools.model.inventory import Station
from archive_tools.model.request import VolumeKind
from archive_tools.model.source import Source
from archive_tools.model.spans import Beam

_MOST_BEAMS = 999
_VERSION = 2.4
_EXPONENT = LOGICAL_RECORD.bit_length() - 1
_ROOM = LOGICAL_RECORD - RECORD_HEAD
_DATA_RECORD_LENGTHS = (256, 512, 1024, 2048, 4096)


class _EncodedStation(NamedTuple):
    code: str
    records: int
    compressed: bytes


class VolumeHeaders:
    """Writes all that comes before a volume's data. With no time spans, that is a dataless volume.

    The data must follow series by series in the order given, each from the start of a logical record.
    `stations` is sorted by network, code and start. It is read once, and may build each on access.
    Whatever SEED cannot hold raises CannotWriteError or TooLargeError here, and not in `chunks`.
    """

    def __init__(
        self,
        stations: Iterable[Station],
        time_spans: Sequence[TimeSpan] = (),
        *,
        written: int | None,
        organization: str = "Seedloft",
        label: str = "",
        kind: VolumeKind = "network",
        beams: Mapping[int, Beam] | None = None,
    ) -> None:
        _check(time_spans, kind)
        self._spans = indexable(time_spans) if kind == "network" else ()
        self._dictionary = NewDictionary()
        self._stations: list[_EncodedStation] = []
        self._survey = _Survey()
        self._write_stations(stations)

        data_records = sum(span.logical_records for span in time_spans)
        _refuse_past_the_last_record(data_records)
        lengths = (series.record_length for span in time_spans for series in span.series)
        self._first_record_length = next(lengths, LOGICAL_RECORD)
        # Sequence numbers have a fixed width, so no header's size depends on them.
        span_headers = (_padded(draft_header(span, self._dictionary)) for span in self._spans)
        self._span_sizes = [sum(1 for _ in _in_records(header)) for header in span_headers]
        entries = [*self._dictionary.blockettes(), *_beam_entries(beams or {})]
        self._abbreviations = _join(entry.write() for entry in entries)
        self._identifier = self._survey.identifier(kind, time_spans, written, organization, label)
        self._first_station = 1 + _record_count(self._volume_header(0)) + _record_count(self._abbreviations)
        records = self._first_station - 1 + sum(each.records for each in self._stations) + sum(self._span_sizes)
        _refuse_past_the_last_record(records + data_records)
        self.size = records * LOGICAL_RECORD

    def chunks(self) -> Iterator[bytes]:
        """Yield `size` bytes, a record at a time, since torn data give a time span a very long header."""
        sequence = count(1)
        for kind, parts in self._headers():
            for index, text in enumerate(_in_records(parts)):
                yield f"{next(sequence):06d}{kind}{'*' if index else ' '}{text:{_ROOM}}".encode("ascii")

    def _headers(self) -> Iterator[tuple[str, Iterable[str]]]:
        """Yield each header's type letter and its text in parts, in the volume's order."""
        yield "V", [self._volume_header(self._first_station)]
        yield "A", [self._abbreviations]
        for station in self._stations:
            yield "S", [zlib.decompress(station.compressed).decode()]
        first_data_record = self.size // LOGICAL_RECORD + 1
        for span in self._spans:
            yield "T", _padded(time_span_header(span, first_data_record, self._dictionary))
            first_data_record += span.logical_records

    def _write_stations(self, stations: Iterable[Station]) -> None:
        """Encode the station headers, and keep them compressed until the indexes and the dictionary have been sent.

        They are mostly repeats, so they take little memory that way.
        """
        records = 0
        for station, following in pairwise(chain(stations, [None])):
            assert station
            header = _join(station_header(station, following, self._dictionary))
            self._stations.append(
                _EncodedStation(station.code, _record_count(header), zlib.compress(header.encode(), 1))
            )
            self._survey.add(station)
            records += _record_count(header)
            _refuse_past_the_last_record(records)
        if not self._stations:
            raise CannotWriteError("a SEED volume must describe a station, and none was selected")

    def _volume_header(self, first_station: int) -> str:
        """Write the identifier and, for a network volume, the indexes. `first_station` is a record's number."""
        blockettes: list[Blockette] = [self._identifier]
        if isinstance(self._identifier, NetworkVolume):
            records = accumulate(
                chain((each.records for each in self._stations), self._span_sizes), initial=first_station
            )
            stations = tuple(StationEntry(each.code, next(records)) for each in self._stations)
            spans = tuple(SpanEntry(span.start, round_up(span.end), next(records)) for span in self._spans)
            blockettes += [*StationIndex(stations).parts(), TimeSpanIndex(spans)]
        identifier, *indexes = (blockette.write() for blockette in blockettes)
        header = _join([identifier, *indexes])
        # ObsPy steps through the control headers by the length of the first data record, and refuses the volume if its
        # first step lands on text. So indexes that would reach so far start in the next logical record.
        if self._first_record_length < min(RECORD_HEAD + len(header), LOGICAL_RECORD):
            return _join([identifier.ljust(_ROOM), *indexes])
        return header


class _Survey:
    """Gathers what the identifier blockette says of the stations, as they pass."""

    def __init__(self) -> None:
        self._dates: list[int] = []  # the earliest and the latest
        self._open = False
        self._station_date: int | None = None
        self._channel_date: int | None = None
        self._shared: Source | None = None  # the codes that all channels have in common

    def add(self, station: Station) -> None:
        for epoch in station.channels or (station,):
            dates = [*self._dates, start_of(epoch), start_of(epoch) if epoch.end is None else round_up(epoch.end)]
            self._dates = [min(dates), max(dates)]
            self._open |= epoch.end is None
        self._station_date = _later(self._station_date, start_of(station))
        for channel in station.channels:
            self._channel_date = _later(self._channel_date, start_of(channel))
            pairs = zip(self._shared or channel.source, channel.source, strict=True)
            self._shared = Source(*(code if code == other else "" for code, other in pairs))

    def identifier(
        self, kind: str, spans: Sequence[TimeSpan], written: int | None, organization: str, label: str
    ) -> Blockette:
        """Make the blockette 5, 8 or 10 that starts the volume."""
        start, end = self._dates
        if spans:
            start, end = min(span.start for span in spans), round_up(max(span.end for span in spans))
        elif self._open:
            end = _later(written, end)
        if kind == "field":
            return FieldVolume(_VERSION, _EXPONENT, start)
        if kind == "telemetry":
            network, station, location, channel = self._shared or Source("", "", "", "")
            dates = start, end, self._station_date, self._channel_date
            return TelemetryVolume(_VERSION, _EXPONENT, station, location, channel, *dates, network)
        return NetworkVolume(_VERSION, _EXPONENT, start, end, written, organization, label)


def _beam_entries(beams: Mapping[int, Beam]) -> Iterator[BeamEntry]:
    if max(beams, default=0) > _MOST_BEAMS:
        raise TooLargeError(
            f"one SEED volume can name {_MOST_BEAMS} different beams, and this one has more; "
            "split the request by channel or time"
        )
    for key, beam in sorted(beams.items()):
        yield from BeamEntry(key, beam).parts()


def _later(time: int | None, other: int) -> int:
    return other if time is None else max(time, other)


def _check(time_spans: Sequence[TimeSpan], kind: str) -> None:
    """Refuse events and record lengths that this kind of volume cannot hold."""
    for span in time_spans:
        if span.events and kind != "network":
            raise CannotWriteError(f"a {kind} volume has no place for events; ask for a network volume")
        for series in span.series:
            if series.record_length not in _DATA_RECORD_LENGTHS or series.records < 1:
                raise CannotWriteError(
                    f"{series.source} has {series.records} records of {series.record_length} bytes, "
                    "but a series needs at least one, of 256 to 4096 bytes; ask for miniSEED"
                )


def _refuse_past_the_last_record(records: int) -> None:
    if records > MOST_RECORDS:
        raise TooLargeError(
            f"the volume needs at least {records:,} logical records, and SEED can number {MOST_RECORDS:,} (4 GB); "
            "split the request by time, network or station, or ask for miniSEED"
        )


def _join(blockettes: Iterable[str]) -> str:
    return "".join(_padded(blockettes))


def _padded(blockettes: Iterable[str]) -> Iterator[str]:
    """Yield one header's text in parts. A blockette's type and length are never split between two records."""
    length = 0
    for blockette in blockettes:
        left = -length % _ROOM
        part = " " * left + blockette if left < HEAD else blockette
        length += len(part)
        yield part


def _in_records(parts: Iterable[str]) -> Iterator[str]:
    """Yield the text of each of a header's records."""
    rest = ""
    for part in parts:
        rest += part
        filled = len(rest) - len(rest) % _ROOM
        yield from (rest[at : at + _ROOM] for at in range(0, filled, _ROOM))
        rest = rest[filled:]
    if rest:
        yield rest


def _record_count(header: str) -> int:
    """Count the logical records that a header's text fills."""
    return -(-len(header) // _ROOM)
