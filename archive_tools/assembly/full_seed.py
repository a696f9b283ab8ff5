"""Plans full SEED: control headers that index the planned records exactly, and then the records."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import chain, groupby, islice

import numpy as np

from archive_tools.assembly.answer import SKIPPING, Answer
from archive_tools.assembly.metadata import refusal, refused_channels
from archive_tools.assembly.waveforms.pieces import Piece
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.request_files import RequestFiles
from archive_tools.assembly.waveforms.request_planner import RequestPlanner, series_of
from archive_tools.assembly.waveforms.stream_plans import StreamPlan, blocks_to_send
from archive_tools.assembly.waveforms.streams import SelectedStream
from archive_tools.catalog.metadata.inventory import Inventory
from archive_tools.formats.miniseed.conversion import header_to_version3
from archive_tools.formats.miniseed.encodings import TEXT
from archive_tools.formats.miniseed.rewriting import parse
from archive_tools.formats.miniseed.spelling import codes_of
from archive_tools.formats.miniseed.version2 import Header2
from archive_tools.formats.seed.data_formats import format_of
from archive_tools.formats.seed.time_spans import LOGICAL_RECORD, IndexedSeries, TimeSpan
from archive_tools.formats.seed.writer import VolumeHeaders
from archive_tools.model.errors import ArchiveError, CannotWriteError
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.output import DEFAULT_ORGANIZATION
from archive_tools.model.packed import PackedList
from archive_tools.model.request import EventSpan, Request
from archive_tools.model.source import Source
from archive_tools.model.spans import Beam, Integers
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import ALWAYS, Window, clip, subtract, touching, union

_THREE_DIGITS = np.array([b"%03d" % number for number in range(1000)])
_LABEL = np.dtype([("high", "S3"), ("low", "S3"), ("type", "S1"), ("blank", "S1"), ("codes", "S12")])


class _Index:
    """Gathers what a volume's headers say of its records, in one pass over the pieces."""

    def __init__(self, epochs: Mapping[Source, Sequence[Window]], reader: SpanReader, notes: set[str]) -> None:
        self._epochs = epochs
        self._reader = reader
        self._notes = notes
        self.time_spans: list[TimeSpan] = []
        self.piece_counts = array("q")  # of each blockette 74
        self.beams: dict[int, Beam] = {}  # by the keys that the rewritten records give them
        # For each channel epoch, the bytes in records of each encoding and length.
        self.kinds: dict[tuple[Source, Window], Counter[tuple[int, int]]] = defaultdict(Counter)

    def add(self, period: EventSpan, planned: Sequence[StreamPlan]) -> None:
        """Add a time span. Readers step through a blockette 74 by one record length, so each length has its own."""
        series = PackedList[IndexedSeries]()
        start, end = period.window if period.events else (ALWAYS.end, ALWAYS.start)
        for each in planned:
            for _, group in groupby(each.numbered_pieces(), _series_and_length):
                indexed = self._series(each.source, (piece for _, piece in group))
                series.append(indexed)
                start, end = min(start, indexed.start), max(end, indexed.end)
        series.seal()
        if series:
            self.time_spans.append(TimeSpan(start, end, series, period.events, bool(period.events)))

    def _series(self, source: Source, pieces: Iterator[Piece]) -> IndexedSeries:
        """Count the records of the pieces that make one blockette 74, and note their kinds and beams."""
        first = next(pieces)
        records = 0
        accelerators: list[tuple[int, int]] = []
        self.piece_counts.append(0)
        for piece in chain([first], pieces):
            counted = piece.counted(self._reader, self._notes)
            accelerators += [(time, records + number) for time, number in counted.accelerators if records + number]
            records += counted.records
            self.piece_counts[-1] += 1
            if piece.rewriter and piece.rewriter.beam_key:
                self.beams[piece.rewriter.beam_key] = piece.span.beam
            # Detection records among waveforms must not make the channel a text channel.
            size = counted.records * piece.record_length if piece.span.samples else 0
            for epoch in self._epochs[source]:
                if piece.start < epoch.end + SECOND and counted.end >= epoch.start:
                    self.kinds[source, epoch][counted.encoding, piece.record_length] += size
        end = counted.end + _stated_duration(piece, self._reader)
        return IndexedSeries(source, first.start, end, first.record_length, records, accelerators)


def _series_and_length(numbered: tuple[int, Piece]) -> tuple[int, int]:
    series, piece = numbered
    return series, piece.record_length


def plan_full_seed(request: Request, files: RequestFiles, inventory: Inventory, metadata_advice: str) -> Answer:
    """Plan a volume of the data that the inventory describes. Other data are omitted, or refuse the request."""
    sources = {stream.source for stream in files.streams}
    stations = [_with_channels(each, (c for c in each.channels if c.source in sources)) for each in inventory]
    unfit = _unfit_channels(stations) if request.nometadata == "skip" else {}
    epochs = defaultdict(list)
    for channel in (channel for station in stations for channel in station.channels if channel.source not in unfit):
        epochs[channel.source].append(Window.of(channel.start, channel.end))

    periods = request.event_spans or (EventSpan(ALWAYS, ()),)
    planned: list[list[StreamPlan]] = [[] for _ in periods]
    with files.reader() as reader:
        planner = RequestPlanner(replace(request, volume="network"), reader)  # the kind matters only to the headers
        for stream in files.streams:
            reason = "has no metadata" if stream.source.fits_seed else "has codes too long for SEED"
            windows = _described_windows(planner, stream, epochs[stream.source], unfit.get(stream.source, reason))
            for period, found in zip(periods, planned, strict=True):
                found.append(planner.plan(stream, clip(windows, *period.window)))
        every = [each for found in planned for each in found]
        planner.refuse_if_lacking(every, f"{metadata_advice}, or ask for miniSEED")
        reader.expect(piece.record_range.blocks for each in every for piece in each.pieces() if piece.size is None)
        index = _Index(epochs, reader, planner.notes)
        for period, found in zip(periods, planned, strict=True):
            index.add(period, found)

    time_spans = index.time_spans
    described = _describing(stations, index)
    if request.volume == "telemetry":
        _refuse_several_stations(described)
    try:
        headers = VolumeHeaders(
            described,
            time_spans,
            written=inventory.written,
            organization=request.organization or DEFAULT_ORGANIZATION,
            label=request.label,
            kind=request.volume,
            beams=index.beams,
        )
    except CannotWriteError as error:
        if request.nometadata == "error" and _unfit_channels(described):
            error.offering(SKIPPING)
        raise

    def chunks() -> Iterator[bytes]:
        with files.reader() as reader:
            reader.expect(blocks_to_send(every))
            yield from headers.chunks()
            made = (piece.chunks(reader, planner.notes) for each in every for piece in each.pieces())
            yield from _data_records(index, made, headers.size // LOGICAL_RECORD + 1)

    size = headers.size + LOGICAL_RECORD * sum(span.logical_records for span in time_spans)
    return Answer("seed", chunks, size, series_of(every), planner.omissions, planner.notes)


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
    """Return the windows less the times that have data but no metadata, and record those as left out.

    Two habits of real metadata are no lack of it: an epoch that ends at 23:59:59 and resumes at midnight,
    and one that was cut to a request, so that the record at its edge overhangs it.
    """
    described = union(epochs, bridge=SECOND) if stream.source.fits_seed else []
    holes = subtract(stream.windows, described)
    if not any(next(stream.spans.touching(hole), None) for hole in holes):
        return subtract(stream.windows, holes)
    # The filters on series judge whole series, so they choose the data before the holes are looked into.
    chosen = union(Window(each.start, each.end) for each in planner.survey(stream, stream.windows).series())
    overhangs = []
    for hole in holes:
        outside = planner.survey(stream, clip(chosen, *hole), filtered=False)
        ranges = (piece.record_range for piece in outside.pieces())
        if not all(
            record_range.stop - record_range.first == 1 and touching(described, record_range.start, record_range.end)
            for record_range in ranges
        ):
            planner.omit(outside, reason)
        elif outside:
            overhangs.append(hole)
            planner.notes.add(f"{stream.source}: a record at the edge of a channel epoch reaches beyond it")
    return subtract(stream.windows, subtract(holes, overhangs))


def _with_channels(station: Station, channels: Iterable[Channel]) -> Station:
    return replace(station, channels=tuple(channels))


def _unfit_channels(stations: Sequence[Station]) -> dict[Source, str]:
    """Find the channels whose metadata SEED cannot hold, each with the reason."""

    def check(station: Station) -> None:
        VolumeHeaders([station], written=None)

    return {
        source: f"has metadata that SEED cannot hold: {error}"
        for station in stations
        if station.channels and refusal(check, station)
        for place, error in refused_channels(check, station).items()
        if (source := station.channels[place].source).fits_seed
    }


def _stated_duration(piece: Piece, reader: SpanReader) -> int:
    """Return how long the last record lasts for other readers, if it is text: it may state a rate, which we ignore."""
    stored, _, stop, *_ = piece.record_range
    if stored.span.encoding != TEXT or not stored.span.samples:
        return 0
    header, payload = parse(reader.exactly(stored, stop - 1, stop).data, stored.span)
    rate = (header_to_version3(header) if isinstance(header, Header2) else header).rate
    period = 0.0
    if rate > 0:
        period = 1 / rate
    elif rate < 0:  # which stands for a period
        period = -rate
    return round(min(max(payload.samples - 1, 0) * period * SECOND, 3650 * DAY))


def _describing(stations: Sequence[Station], index: _Index) -> list[Station]:
    """Keep only the epochs that have data in the volume, each naming the format and length of its records."""
    found = (_with_channels(each, filter(None, (_as_written(c, index) for c in each.channels))) for each in stations)
    return [station for station in found if station.channels]


def _as_written(channel: Channel, index: _Index) -> Channel | None:
    """Return the epoch with the format and length of its records in the volume, or None if it has none there.

    Where the kind of record changes within an epoch, the commonest is named; blockette 1000 tells each one's.
    """
    kinds = index.kinds.get((channel.source, Window.of(channel.start, channel.end)))
    if not kinds:
        return None
    encoding, length = max(kinds, key=kinds.__getitem__)
    return replace(channel, data_format=format_of(encoding), record_length=length, subchannel=0)


def _data_records(index: _Index, made: Iterator[Iterator[BytesIO]], sequence: int) -> Iterator[bytes]:
    """Yield the records of each blockette 74 in turn. `made` has the chunks of each piece."""
    every = (series for span in index.time_spans for series in span.series)
    for series, pieces in zip(every, index.piece_counts, strict=True):
        yield from _logical_records(series, chain.from_iterable(islice(made, pieces)), sequence)
        sequence += series.logical_records


def _logical_records(series: IndexedSeries, chunks: Iterable[BytesIO], sequence: int) -> Iterator[bytes]:
    """Yield the records of one blockette 74, numbered from `sequence`.

    Each record gets the number of the logical record that it lies in, and blank records fill up the last.
    """
    per_logical = LOGICAL_RECORD // series.record_length
    codes = codes_of(series.source)
    done = 0
    for chunk in chunks:
        with chunk.getbuffer() as data:
            count = len(data) // series.record_length
            _label(data, sequence + np.arange(done, done + count) // per_logical, codes)
        done += count
        if done > series.records:
            break
        yield chunk.getvalue()
    if done != series.records:
        raise ArchiveError(f"a file of {series.source} changed while the volume was being written; try again")
    blank_record = (b"%06d" % (sequence + done // per_logical)).ljust(series.record_length)
    yield blank_record * (-done % per_logical)


def _label(data: memoryview, numbers: Integers, codes: bytes) -> None:
    """Give the records these sequence numbers, and the codes as the volume's headers spell them."""
    records = np.ndarray(len(numbers), _LABEL, data, strides=len(data) // len(numbers))
    records["high"], records["low"] = _THREE_DIGITS.take(numbers // 1000), _THREE_DIGITS.take(numbers % 1000)
    records["blank"] = b" "
    records["codes"] = codes
