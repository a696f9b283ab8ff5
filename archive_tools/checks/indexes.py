"""Checks a network volume's indexes (blockettes 11, 12, 70, 73 and 74) against the records that they point at."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from archive_tools.checks.findings import Findings, Place, times_of
from archive_tools.checks.rules import Rule
from archive_tools.formats.files.parts import DataRecord
from archive_tools.formats.seed.blockettes import (
    DataStartIndex,
    SeriesIndex,
    SpanEntry,
    StationEntry,
    StationIdentifier,
    StationIndex,
    TimeSpanIdentifier,
    TimeSpanIndex,
)
from archive_tools.formats.seed.records import Placed
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND, TICK, format_time
from archive_tools.model.windows import ALWAYS, Window, touching, union

_PLACES = 1000  # in a logical record; a position is its number times this, plus the sub-sequence number


class _Pointer(NamedTuple):
    """Holds what an index says of the data record at some position."""

    offset: int  # of the blockette
    what: str
    codes: tuple[str, ...]  # station, location and channel
    network: str | None
    time: int | None
    is_end: bool = False


class Indexes:
    """Checks the indexes of one volume.

    They precede their data, so each record is judged as it passes, and none is kept.
    """

    def __init__(self, findings: Findings, place: Callable[[int], Place]) -> None:
        self._findings, self._place = findings, place
        self._listed_stations: list[tuple[int, StationEntry]] = []
        self._listed_spans: list[tuple[int, SpanEntry]] = []
        self._stations: dict[tuple[str, int | None], int] = {}  # offsets, by code and record
        self._spans: dict[int | None, tuple[int, TimeSpanIdentifier]] = {}
        self._span: TimeSpanIdentifier | None = None
        self._pointers: dict[int, list[_Pointer]] = defaultdict(list)
        self._series: dict[tuple[str, ...], list[Window]] = defaultdict(list)  # of positions
        self._unsorted: set[tuple[str, ...]] = set()

    def take_blockette(self, placed: Placed) -> None:
        offset = placed.offset
        match value := placed.value:
            case StationIndex():
                self._listed_stations += [(offset, entry) for entry in value.stations]
            case TimeSpanIndex():
                self._listed_spans += [(offset, entry) for entry in value.spans]
            case StationIdentifier():
                self._stations.setdefault((value.station, self._place(offset).record), offset)
            case TimeSpanIdentifier():
                self._span = value
                self._spans.setdefault(self._place(offset).record, (offset, value))
            case DataStartIndex():
                self._take_pieces(offset, value)
            case SeriesIndex():
                self._take_series(offset, value)

    def take_record(self, record: DataRecord, subsequence: int) -> None:
        """Check that an index leads to this record, and that those which point at it describe it."""
        if record.coding and record.coding.subchannel:
            return
        place = self._place(record.offset)._replace(codes=str(record.source))
        position = _position(place.record or 0, subsequence)
        codes = _without_network(record.source)
        for pointer in self._pointers.pop(position, ()):
            self._compare(pointer, record, place)
        if codes in self._unsorted:
            self._unsorted.remove(codes)
            self._series[codes] = union(self._series[codes])
        if not touching(self._series.get(codes, ()), position, position):
            self._findings.add(Rule.UNINDEXED_DATA, place, "no blockette 73 or 74 leads to this record")

    def close(self, start: int) -> None:
        """Report the index entries that led nowhere, once the volume that begins at offset `start` has ended."""
        self._close_stations(start)
        self._close_spans()
        for position, pointers in self._pointers.items():
            target = "record {}, sub-sequence {}".format(*divmod(position, _PLACES))
            for pointer in pointers:
                message = f"{pointer.what} of {_name(pointer)} is given as {target}, where no data record starts"
                self._report(Rule.SERIES_INDEX, pointer.offset, message)

    def _report(self, rule: Rule, offset: int, message: str) -> None:
        self._findings.add(rule, self._place(offset), message)

    def _cover(self, codes: tuple[str, ...], first: int, last: int) -> None:
        """Note that the records of this channel from position `first` to `last` are indexed."""
        self._series[codes].append(Window(first, last))
        self._unsorted.add(codes)

    def _take_pieces(self, offset: int, index: DataStartIndex) -> None:
        """Take in a blockette 73. A piece reaches to the next one; an entry with no station ends the last."""
        positions = [_position(piece.record, piece.subsequence) for piece in index.pieces]
        for piece, first, after in zip(index.pieces, positions, [*positions[1:], ALWAYS.end], strict=False):
            if piece.station:
                codes = (piece.station, piece.location, piece.channel)
                self._pointers[first].append(_Pointer(offset, "the first record", codes, None, piece.time))
                self._cover(codes, first, after - 1 if after > first else ALWAYS.end)

    def _take_series(self, offset: int, series: SeriesIndex) -> None:
        """Take in a blockette 74, and check it against its time span."""
        first = _position(series.first_record, series.first_subsequence)
        last = _position(series.last_record, series.last_subsequence)
        codes = (series.station, series.location, series.channel)
        pointer = _Pointer(offset, "the first record", codes, series.network, series.start)
        self._pointers[first].append(pointer)
        self._pointers[last].append(pointer._replace(what="the last record", time=series.end, is_end=True))
        for time, record, subsequence in series.accelerators:
            self._pointers[_position(record, subsequence)].append(pointer._replace(what="an accelerator", time=time))
        # Readers go on to the end of the last logical record, and many writers count on that.
        self._cover(pointer.codes, first, max(first, _position(series.last_record, _PLACES - 1)))
        if last < first:
            self._report(Rule.SERIES_INDEX, offset, f"the series of {_name(pointer)} ends before its first record")
        if self._span is None:
            self._report(Rule.TIME_SPAN_INDEX, offset, f"no blockette 70 precedes the series of {_name(pointer)}")
        elif series.start is not None and series.end is not None:
            span = Window.of(self._span.start, self._span.end)
            if series.start < span.start - TICK or series.end > span.end + TICK:
                subject = f"the series of {_name(pointer)}, {times_of(series)}"
                message = f"{subject}, is not within its time span, {times_of(self._span)}"
                self._report(Rule.TIME_SPAN, offset, message)

    def _compare(self, pointer: _Pointer, record: DataRecord, place: Place) -> None:
        """Report a record whose codes or time are not those that the index gives."""
        claim = f"the index in record {self._place(pointer.offset).record} gives this as {pointer.what} of"
        if pointer.codes != _without_network(record.source) or pointer.network not in (None, "", record.source.network):
            if not (record.coding and record.coding.data_format):  # a multiplexed record serves several channels
                self._findings.add(Rule.SERIES_INDEX, place, f"{claim} {_name(pointer)}")
        elif pointer.time is not None:
            # A series may end with its last sample, or when the next is due.
            slack = TICK + (round(SECOND / record.rate) if record.rate and pointer.is_end else 0)
            actual = record.end if pointer.is_end else record.start
            if not actual - TICK <= pointer.time <= actual + slack:
                times = f"{format_time(pointer.time)}, but it {'ends' if pointer.is_end else 'starts'} at"
                self._findings.add(Rule.SERIES_TIME, place, f"{claim} a series, at {times} {format_time(actual)}")

    def _close_stations(self, start: int) -> None:
        if self._stations and not self._listed_stations:
            self._report(Rule.STATION_INDEX, start, "no blockette 11 lists the volume's stations")
            return
        for offset, (station, record) in self._listed_stations:
            if (station, record) not in self._stations:
                real = next((f"record {at}" for code, at in self._stations if code == station), "no record")
                message = f"blockette 11 puts station {station} at record {record}, but it starts in {real}"
                self._report(Rule.STATION_INDEX, offset, message)
        listed = {entry.station for _, entry in self._listed_stations}
        for (station, _), offset in self._stations.items():
            if station not in listed:
                self._report(Rule.STATION_INDEX, offset, f"blockette 11 does not list station {station}")

    def _close_spans(self) -> None:
        for offset, entry in self._listed_spans:
            if entry.record not in self._spans:
                message = f"blockette 12 puts a time span at record {entry.record}, which has no blockette 70"
                self._report(Rule.TIME_SPAN_INDEX, offset, message)
                continue
            _, span = self._spans[entry.record]
            if (span.start, span.end) != (entry.start, entry.end):
                message = f"blockette 12 gives {times_of(entry)} for a time span whose header says {times_of(span)}"
                self._report(Rule.TIME_SPAN, offset, message)
        listed = {entry.record for _, entry in self._listed_spans}
        for record, (offset, span) in self._spans.items():
            if record not in listed:
                self._report(Rule.TIME_SPAN_INDEX, offset, f"blockette 12 does not list the time span {times_of(span)}")


def _position(record: int, subsequence: int) -> int:
    """Make one number of a logical record and a sub-sequence number in it: record 12, sub-sequence 3 is 12003."""
    return record * _PLACES + max(subsequence, 1)


def _without_network(source: Source) -> tuple[str, str, str]:
    return source.station, source.location, source.channel


def _name(pointer: _Pointer) -> str:
    return ".".join((pointer.network or "", *pointer.codes))
