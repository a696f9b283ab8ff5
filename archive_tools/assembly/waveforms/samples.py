"""Turns planned records into traces: continuous series whose samples are counted before any is sent.

A record that cannot be decoded leaves a gap, and so ends a trace. A trace is stored as its *portions*, the
stretches of records that are read and decoded at once. For a series of records 0 to 9, whose first is cut by the window
and whose sixth is damaged:

    pieces:     [0, cut][1 2 3 4 5 6 7 8 9]
    portions:   [0, cut][1 2 3 4]   [6 7 8 9]
    traces:     first ----------    second --        and record 5 is an omission

The survey reads the portions once, to count. The writer reads them again, to send.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from archive_tools.assembly.answer import Omission, OutputSeries
from archive_tools.assembly.waveforms.batches import Batch, Blocks, blocks_with
from archive_tools.assembly.waveforms.pieces import Piece
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.stream_plans import StreamPlan
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.miniseed.bulk import Payloads, find_payloads
from archive_tools.formats.miniseed.codec import Samples, constant_mismatch, decode
from archive_tools.formats.miniseed.headers import sample_time
from archive_tools.formats.miniseed.rewriting import parse
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import ArchiveError, FormatError
from archive_tools.model.files import IndexedFile
from archive_tools.model.packed import PackedList
from archive_tools.model.source import Source
from archive_tools.model.spans import ACCELERATOR_STEP, Integers
from archive_tools.model.time import MICROSECOND, SECOND, format_time
from archive_tools.model.windows import Window

NO_SERIES = "holds text or other records that are no series of samples"
_UNDECODABLE = "has records that cannot be decoded"
_PORTION_BYTES = 2**19  # of records, whose samples take up to seven times as much
_REUSED_BYTES = 8 * 2**20
_MOST_NOTES = 100


class Portion(NamedTuple):
    """Names records `first` to `stop - 1` of a span, which are few enough to decode at once."""

    stored: StoredSpan
    first: int
    stop: int
    keep: range | None  # the samples of a record that is cut

    @property
    def blocks(self) -> Blocks:
        return Blocks(self.stored, blocks_with(self.first, self.stop))


@dataclass(slots=True)
class Trace:
    """Describes a continuous series, from its first sample to its last."""

    source: Source
    start: int
    end: int
    rate: float
    quality: int  # of its first record
    file: IndexedFile  # that holds its first record
    portions: range  # their places in `Survey.portions`
    count: int = 0
    has_nanoseconds: bool = False  # its records are dated more finely than to the microsecond
    is_float: bool = False  # known only if the survey decoded it
    drift: float = 0  # the most seconds by which a record ends later than start and rate imply; negative if earlier
    drift_time: int = 0  # when that record ends

    @property
    def series(self) -> OutputSeries:
        return OutputSeries(self.source, self.start, self.end, self.rate)


class Reading:
    """Holds the records of a portion, as they were read."""

    def __init__(self, batch: Batch, keep: range | None) -> None:
        self.batch = batch
        self.keep = keep
        self.kept = range(int(batch.headers.samples.sum())) if keep is None else keep

    def payloads(self) -> Payloads | None:
        """Find the records' payloads for decoding in bulk, or return None if they must be decoded one by one."""
        batch = self.batch
        return find_payloads(batch.span, batch.data, batch.bounds, batch.headers.samples)

    def decode_each(self, notes: set[str]) -> Iterator[Samples | None]:
        """Yield the samples of each record, or None for one that cannot be decoded."""
        span, headers = self.batch.span, self.batch.headers
        for record, start, count in zip(self.batch.records(), headers.start, headers.samples, strict=True):
            check_time()
            samples = None
            with suppress(FormatError):
                _, payload = parse(record, span)
                samples = decode(payload)
                if (mismatch := constant_mismatch(payload, samples)) and len(notes) < _MOST_NOTES:
                    record_name = f"{span.source}: the record of {format_time(int(start))}"
                    notes.add(f"{record_name} is decoded as other readers decode it, but {mismatch}")
            yield samples if samples is not None and len(samples) == count else None

    def decode(self, notes: set[str]) -> Samples | None:
        """Return the samples that are kept, or None if any record cannot be decoded."""
        payloads = self.payloads()
        samples = payloads.decode() if payloads else None
        if samples is None:
            decoded = [each for each in self.decode_each(notes) if each is not None]
            if len(decoded) < len(self.batch.headers):
                return None
            samples = np.concatenate(decoded)
        return samples[self.kept.start : self.kept.stop]

    def samples(self, notes: set[str]) -> Samples:
        """Decode records that the survey has passed."""
        if (samples := self.decode(notes)) is None:
            raise ArchiveError(f"a file of {self.batch.span.source} changed while it was being read; try again")
        return samples

    def times(self, first: int, stop: int) -> Integers:
        """Date the kept samples `first` to `stop - 1`, each by its own record, as `sample_time` does."""
        # With records of 3 and 2 samples, `stops` is [3, 5], and the sample with number 4 has row 1 and `within` 1.
        headers = self.batch.headers
        wanted = self.kept[first:stop]
        numbers = np.arange(wanted.start, wanted.stop)
        stops = headers.samples.cumsum()
        rows = stops.searchsorted(numbers, "right")
        within = numbers - (stops - headers.samples)[rows]
        periods = SECOND / headers.rate
        times: Integers = headers.start[rows] + np.rint(within * periods[rows]).astype(np.int64)
        has_leap_second = headers.end - headers.start < (headers.samples - 1) * periods - SECOND / 2
        for at in np.flatnonzero(has_leap_second[rows]):
            times[at] = sample_time(int(headers.start[rows[at]]), float(headers.rate[rows[at]]), int(within[at]))
        return times

    def extent(self) -> Window:
        """Return the times of the first and last sample that is kept."""
        headers = self.batch.headers
        start, rate = int(headers.start[0]), float(headers.rate[0])
        if self.keep is None:
            return Window(start, int(headers.end[-1]))
        return Window(sample_time(start, rate, self.keep[0]), sample_time(start, rate, self.keep[-1]))


def read_portion(reader: SpanReader, portion: Portion) -> Reading:
    return Reading(reader.exactly(portion.stored, portion.first, portion.stop), portion.keep)


class Survey:
    """Reads the planned records once, to find the traces and what must be left out of them.

    `measure`, if given, is shown all samples. Without it, records that are sure to decode are not decoded.
    """

    def __init__(
        self, reader: SpanReader, most_samples: float, measure: Callable[[Trace, Samples], None] | None
    ) -> None:
        _have_memory_reused()
        self._reader = reader
        self._most_samples = most_samples
        self._measure = measure
        self._open: Trace | None = None
        self.traces = PackedList[Trace]()
        self.portions = PackedList[Portion]()
        self.omissions: list[Omission] = []
        self.notes: set[str] = set()

    def add(self, planned: StreamPlan) -> None:
        """Add the traces of one stream. Each of its series makes one, or more if it has damaged records."""
        for _, numbered in groupby(planned.numbered_pieces(), itemgetter(0)):
            for _, piece in numbered:
                self._add_piece(piece)
            self._end_trace()

    def _add_piece(self, piece: Piece) -> None:
        if piece.span.rate:
            for portion in _portions(piece):
                self._add_portion(portion)
        elif piece.span.samples:
            self.omissions.append(Omission(piece.span.source, Window(piece.start, piece.end), NO_SERIES))

    def _add_portion(self, portion: Portion) -> None:
        reading = read_portion(self._reader, portion)
        if not self._measure and (payloads := reading.payloads()) and payloads.are_decodable():
            self._extend_trace(portion, reading)
        elif (samples := reading.decode(self.notes)) is not None:
            trace = self._extend_trace(portion, reading)
            if self._measure:
                trace.is_float |= samples.dtype.kind == "f"
                self._measure(trace, samples)
        else:
            self._add_sound_records(portion, reading)

    def _add_sound_records(self, portion: Portion, reading: Reading) -> None:
        """Split a portion that failed to decode into runs of sound records, and omit those between them."""
        first = portion.first
        for is_sound, group in groupby(each is not None for each in reading.decode_each(self.notes)):
            stop = first + len(list(group))
            if is_sound:
                self._add_portion(portion._replace(first=first, stop=stop))
            else:
                self._end_trace()
                window = Reading(reading.batch.part(first, stop), portion.keep).extent()
                self.omissions.append(Omission(portion.stored.span.source, window, _UNDECODABLE))
            first = stop

    def _extend_trace(self, portion: Portion, reading: Reading) -> Trace:
        """Add the portion to the open trace, or start one with it, and return that trace."""
        file, span = portion.stored
        start, end = reading.extent()
        if self._open and self._open.count + len(reading.kept) > self._most_samples:
            self.notes.add(f"{span.source}: one file counts {self._most_samples:,} samples, so a series has several")
            self._end_trace()
        place = len(self.portions)
        self.portions.append(portion)
        trace = self._open or Trace(span.source, start, end, span.rate, span.quality, file, range(place, place))
        trace.end = end
        trace.portions = range(trace.portions.start, place + 1)
        _measure_drift(trace, reading)
        trace.count += len(reading.kept)
        trace.has_nanoseconds |= bool((reading.batch.headers.start % MICROSECOND).any())
        self._open = trace
        return trace

    def _end_trace(self) -> None:
        if self._open:
            self.traces.append(self._open)
        self._open = None


def _measure_drift(trace: Trace, reading: Reading) -> None:
    """Keep in the trace the most by which its records' times differ from those that its start and rate imply.

    Each record that is about to be counted is looked at, since a clock that is set right leaves no sign at the end.
    """
    if reading.keep is None:
        ends = reading.batch.headers.end
        counts = reading.batch.headers.samples.cumsum()
    else:
        ends = np.array([reading.extent().end])
        counts = np.array([len(reading.keep)])
    seconds_by_clock = (ends - trace.start) / SECOND
    seconds_by_rate = (counts.astype(np.int64) + trace.count - 1) / trace.rate
    drifts = seconds_by_clock - seconds_by_rate
    worst = np.abs(drifts).argmax()
    if abs(drifts[worst]) > abs(trace.drift):
        trace.drift = float(drifts[worst])
        trace.drift_time = int(ends[worst])


def _have_memory_reused() -> None:
    """Free a large block, after which glibc keeps smaller ones for reuse.

    Otherwise it returns each portion's arrays to the system, and a day of 200 Hz costs 50,000 page faults.
    """
    np.empty(_REUSED_BYTES, np.uint8)


def _portions(piece: Piece) -> Sequence[Portion]:
    """Cut the piece at the borders of blocks, so that none is read twice."""
    stored, first, stop, *_ = piece.record_range
    step = (_PORTION_BYTES // (stored.span.record_length * ACCELERATOR_STEP) + 1) * ACCELERATOR_STEP
    starts = range(first - first % ACCELERATOR_STEP, stop, step)
    return [Portion(stored, max(at, first), min(at + step, stop), piece.keep) for at in starts]
