"""Full SEED: control headers that index the planned records exactly, and then the records."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from archive_tools.assembly.answer import SKIPPING, Answer
from archive_tools.assembly.metadata import refusal, refused_channels
from archive_tools.assembly.waveforms.pieces import Piece, chunks_of
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.request_planner import RequestPlanner, SelectedStream, StreamPlan
from archive_tools.catalog.metadata.inventory import Inventory
from archive_tools.formats.miniseed.conversion import header_to_version3
from archive_tools.formats.miniseed.encodings import TEXT
from archive_tools.formats.miniseed.rewriting import parse
from archive_tools.formats.miniseed.version2 import Header2
from archive_tools.formats.seed.data_formats import format_of
from archive_tools.formats.seed.time_spans import LOGICAL_RECORD, IndexedSeries, TimeSpan
from archive_tools.formats.seed.writer import VolumeHeaders
from archive_tools.model.errors import ArchiveError, CannotWriteError
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.request import EventSpan, Request
from archive_tools.model.source import Source
from archive_tools.model.spans import Beam, Integers
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import ALWAYS, Window, clip, subtract, touching, union

_THREE_DIGITS = np.array([b"%03d" % number for number in range(1000)])


class _Indexed(NamedTuple):
    """The pieces of one blockette 74."""

    series: IndexedSeries
    pieces: list[Piece]


def plan_full_seed(
    request: Request, streams: Sequence[SelectedStream], inventory: Inventory, metadata_advice: str
) -> Answer:
    sources = {stream.source for stream in streams}
    stations = [_with_channels(each, (c for c in each.channels if c.source in sources)) for each in inventory]
    unfit = _unfit_channels(stations) if request.nometadata == "skip" else {}
    epochs = defaultdict(list)
    for channel in (channel for station in stations for channel in station.channels if channel.source not in unfit):
        epochs[channel.source].append(Window.of(channel.start, channel.end))

    periods = request.event_spans or (EventSpan(ALWAYS, ()),)
    planned: list[list[StreamPlan]] = [[] for _ in periods]
    with SpanReader() as reader:
        planner = RequestPlanner(replace(request, volume="network"), reader)  # the kind matters only to the headers
        for stream in streams:
            reason = "has no metadata" if stream.source.fits_seed else "has codes too long for SEED"
            windows = _described_windows(planner, stream, epochs[stream.source], unfit.get(stream.source, reason))
            for period, found in zip(periods, planned, strict=True):
                found.append(planner.plan(stream, clip(windows, *period.window)))
        every = [each for found in planned for each in found]
        planner.refuse_if_lacking(every, f"{metadata_advice}, or ask for miniSEED")
        indexed = [[series for each in found for series in _index(each, reader)] for found in planned]

    time_spans = [_time_span(period, found) for period, found in zip(periods, indexed, strict=True) if found]
    described = _describing(stations, every)
    if request.volume == "telemetry":
        _refuse_several_stations(described)
    beams = _beams(every)
    try:
        headers = VolumeHeaders(described, time_spans, written=inventory.written, kind=request.volume, beams=beams)
    except CannotWriteError as error:
        if request.nometadata == "error" and _unfit_channels(described):
            error.offering(SKIPPING)
        raise

    def chunks() -> Iterator[bytes]:
        yield from headers.chunks()
        with SpanReader() as reader:
            all_series = [each for found in indexed for each in found]
            yield from _data_records(all_series, headers.size // LOGICAL_RECORD + 1, reader)

    size = headers.size + LOGICAL_RECORD * sum(span.logical_records for span in time_spans)
    series = [one for each in every for one in each.series]
    return Answer("seed", chunks, size, series, planner.omissions, planner.notes)


def _beams(planned: Sequence[StreamPlan]) -> dict[int, Beam]:
    """The configurations by the keys that the rewritten records give them."""
    rewriters = (piece.rewriter for each in planned for piece in each.pieces if piece.rewriter)
    return {each.beam_key: each.span.beam for each in rewriters if each.beam_key}


def _refuse_several_stations(stations: Sequence[Station]) -> None:
    names = sorted({station.full_code for station in stations})
    if len(names) > 1:
        raise CannotWriteError(
            f"a telemetry volume names one station, and the selection has {len(names)} ({names[0]} to {names[-1]}); "
            "select one, or ask for a field or network volume"
        )


def _described_windows(
    planner: RequestPlanner, stream: SelectedStream, epochs: Sequence[Window], reason: str
) -> list[Window]:
    """The windows less the times that have data but no metadata, which are recorded as left out.

    Two habits of real metadata are no lack of it: an epoch that ends at 23:59:59 and resumes at midnight,
    and one that was cut to a request, so that the record at its edge overhangs it.
    """
    described = union(epochs, bridge=SECOND) if stream.source.fits_seed else []
    holes = subtract(stream.windows, described)
    if not any(touching(holes, stored.span.start, stored.span.end) for stored in stream.spans):
        return subtract(stream.windows, holes)
    # The filters on series judge whole series, so they choose the data before the holes are looked into.
    chosen = union(Window(each.start, each.end) for each in planner.survey(stream, stream.windows).series)
    overhangs = []
    for hole in holes:
        outside = planner.survey(stream, clip(chosen, *hole), filtered=False)
        ranges = (piece.record_range for piece in outside.pieces)
        if not all(
            record_range.stop - record_range.first == 1 and touching(described, record_range.start, record_range.end)
            for record_range in ranges
        ):
            planner.omit(outside, reason)
        elif outside.pieces_by_series:
            overhangs.append(hole)
            planner.notes.add(f"{stream.source}: a record at the edge of a channel epoch reaches beyond it")
    return subtract(stream.windows, subtract(holes, overhangs))


def _with_channels(station: Station, channels: Iterable[Channel]) -> Station:
    return replace(station, channels=tuple(channels))


def _unfit_channels(stations: Sequence[Station]) -> dict[Source, str]:
    """The channels whose metadata SEED cannot hold, with the reason."""

    def check(station: Station) -> None:
        VolumeHeaders([station], written=None)

    return {
        source: f"has metadata that SEED cannot hold: {error}"
        for station in stations
        if station.channels and refusal(check, station)
        for place, error in refused_channels(check, station).items()
        if (source := station.channels[place].source).fits_seed
    }


def _index(planned: StreamPlan, reader: SpanReader) -> Iterator[_Indexed]:
    """Readers step through a blockette 74 by one record length, so a change of length starts another."""
    for continuous in planned.pieces_by_series:
        for length, group in groupby(continuous, lambda piece: piece.record_length):
            pieces, records, accelerators = list(group), 0, list[tuple[int, int]]()
            for piece in pieces:
                accelerators += [(time, records + number) for time, number in piece.count(reader) if records + number]
                records += piece.records or 0
            end = _stated_end(pieces[-1], reader)
            yield _Indexed(IndexedSeries(planned.source, pieces[0].start, end, length, records, accelerators), pieces)


def _stated_end(piece: Piece, reader: SpanReader) -> int:
    """A text record is selected by its start, but if it states a rate then other readers give it a duration."""
    stored = piece.record_range.stored
    if stored.span.encoding != TEXT or not stored.span.samples:
        return piece.end
    header, payload = parse(reader.read(stored, piece.record_range.stop - 1, piece.record_range.stop).data, stored.span)
    rate = (header_to_version3(header) if isinstance(header, Header2) else header).rate
    period = -rate if rate < 0 else 1 / rate if rate > 0 else 0.0
    return piece.end + round(min(max(payload.samples - 1, 0) * period * SECOND, 3650 * DAY))


def _time_span(period: EventSpan, indexed: Sequence[_Indexed]) -> TimeSpan:
    series = [each.series for each in indexed]
    start, end = min(each.start for each in series), max(each.end for each in series)
    if period.events:
        return TimeSpan(min(start, period.window.start), max(end, period.window.end), series, period.events, True)
    return TimeSpan(start, end, series)


def _describing(stations: Sequence[Station], planned: Sequence[StreamPlan]) -> list[Station]:
    """Only the epochs that have data in the volume, each naming the format and length of its records."""
    pieces: dict[Source, list[Piece]] = defaultdict(list)
    for each in planned:
        pieces[each.source] += each.pieces
    found = (_with_channels(each, filter(None, (_as_written(c, pieces) for c in each.channels))) for each in stations)
    return [station for station in found if station.channels]


def _as_written(channel: Channel, pieces: Mapping[Source, Sequence[Piece]]) -> Channel | None:
    """Where the kind of record changes within an epoch, the commonest is named; blockette 1000 tells each one's."""
    epoch = Window.of(channel.start, channel.end)
    kinds: Counter[tuple[int, int]] = Counter()
    for piece in pieces.get(channel.source, ()):
        if piece.start < epoch.end + SECOND and piece.end >= epoch.start:
            # Detection records among waveforms must not make the channel a text channel.
            weight = (piece.records or 0) if piece.span.samples else 0
            kinds[piece.encoding, piece.record_length] += weight * piece.record_length
    if not kinds:
        return None
    encoding, length = max(kinds, key=kinds.__getitem__)
    return replace(channel, data_format=format_of(encoding), record_length=length, subchannel=0)


def _data_records(indexed: Sequence[_Indexed], sequence: int, reader: SpanReader) -> Iterator[bytes]:
    made = chunks_of((piece for each in indexed for piece in each.pieces), reader)
    by_piece = groupby(made, lambda pair: id(pair[0]))
    for series, pieces in indexed:
        chunks = (chunk for _, own in islice(by_piece, len(pieces)) for _, chunk in own)
        yield from _logical_records(series, chunks, sequence)
        sequence += series.logical_records


def _logical_records(series: IndexedSeries, chunks: Iterable[BytesIO], sequence: int) -> Iterator[bytes]:
    """Each record gets the number of the logical record that it lies in, and blank records fill up the last."""
    per_logical = LOGICAL_RECORD // series.record_length
    done = 0
    for chunk in chunks:
        with chunk.getbuffer() as data:
            count = len(data) // series.record_length
            _number(data, sequence + np.arange(done, done + count) // per_logical)
        done += count
        yield chunk.getvalue()
    if done != series.records:
        raise ArchiveError(f"a file of {series.source} changed while the volume was being written; try again")
    yield (b"%06d" % (sequence + done // per_logical)).ljust(series.record_length) * (-done % per_logical)


def _number(data: memoryview, numbers: Integers) -> None:
    rest = len(data) // len(numbers) - 8
    records = np.frombuffer(data, [("high", "S3"), ("low", "S3"), ("type", "S1"), ("blank", "S1"), ("", f"V{rest}")])
    records["high"], records["low"] = _THREE_DIGITS.take(numbers // 1000), _THREE_DIGITS.take(numbers % 1000)
    records["blank"] = b" "
