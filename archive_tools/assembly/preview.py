"""Reduces one channel's samples to what a plot can show, a block at a time."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.assembly.answer import Answer, OutputSeries
from archive_tools.formats.miniseed.codec import Samples, decode
from archive_tools.formats.miniseed.encodings import OPAQUE
from archive_tools.formats.miniseed.framing import find_records
from archive_tools.formats.miniseed.headers import Records
from archive_tools.formats.miniseed.version2 import parse2
from archive_tools.formats.miniseed.version3 import parse3
from archive_tools.model.errors import FormatError, NoDataError, TooLargeError
from archive_tools.model.spans import Integers
from archive_tools.model.time import SECOND
from archive_tools.model.windows import Window

_MOST_SAMPLES = 100_000_000  # a day at 1000 Hz fits

Floats = NDArray[np.float64]


class Trace(NamedTuple):
    """Holds points with no gap between them. Offsets are nanoseconds after the window's start."""

    offsets: Integers
    minima: Floats
    maxima: Floats


class Reduced(NamedTuple):
    """Holds what a plot shows of one channel."""

    step: int | None  # the nanoseconds that a point stands for; None if each point is one sample
    samples: int
    undecoded: int  # records
    traces: list[Trace]


class _DecodedSeries(NamedTuple):
    """Holds records that continue one another, and their samples end to end."""

    records: Records
    values: Samples

    def times(self) -> Integers:
        counts = self.records.samples
        within = np.arange(len(self.values)) - np.repeat(counts.cumsum() - counts, counts)
        return np.repeat(self.records.start, counts) + _elapsed(within, np.repeat(self.records.rate, counts))

    def before(self, times: Integers) -> Integers:
        """Count the samples before each time. Each record is timed by its own header, so drift does not add up."""
        row = np.maximum(self.records.start.searchsorted(times, "right") - 1, 0)
        counts, rate, since = self.records.samples, self.records.rate[row], times - self.records.start[row]
        nearest = np.rint(since * (rate / SECOND)).clip(0, counts[row]).astype(np.int64)
        within = np.minimum(nearest + (_elapsed(nearest, rate) < since), counts[row])
        found: Integers = (counts.cumsum() - counts)[row] + within
        return found


def sample_count(series: OutputSeries) -> int:
    return round((series.end - series.start) * series.rate / SECOND) + 1


def reduce_samples(answer: Answer, window: Window, points: int) -> Reduced:
    """Find the least and greatest sample of each of `points` equal steps, or the samples if they are no more.

    `answer` is miniSEED of one channel.
    """
    series = [each for each in answer.series if each.rate]
    if not series:
        raise NoDataError(f"{answer.series[0].source} holds log or other records here, and no samples to draw")
    count = sum(map(sample_count, series))
    if count > _MOST_SAMPLES:
        raise TooLargeError(
            f"the window holds {count:,} samples, and a preview reads {_MOST_SAMPLES:,} at most; choose a shorter one"
        )
    decoder = _Decoder()
    stretches: Iterable[_DecodedSeries] = (stretch for chunk in answer.chunks() for stretch in decoder.stretches(chunk))
    if count <= 2 * points:  # the count is by the clock, which may drift
        stretches = list(stretches)
        samples, traces = _samples(stretches, window)
        if samples <= points:
            return Reduced(None, samples, decoder.undecoded, traces)
    step = (window.end - window.start) // points + 1
    samples, traces = _envelope(stretches, window, step, series)
    return Reduced(step, samples, decoder.undecoded, traces)


def _envelope(
    stretches: Iterable[_DecodedSeries], window: Window, step: int, series: Sequence[OutputSeries]
) -> tuple[int, list[Trace]]:
    """Return the number of samples in the window, and traces of the least and greatest of each step."""
    edges = np.append(np.arange(0, window.end - window.start + 1, step) + window.start, window.end + 1)
    minima, maxima = np.full((2, len(edges) - 1), np.nan)
    samples = 0
    for stretch in stretches:
        first, last = edges.searchsorted([stretch.records.start[0], stretch.records.end[-1]], "right")
        first = max(first - 1, 0)
        cuts = stretch.before(edges[first : last + 1])
        if len(filled := np.flatnonzero(np.diff(cuts))):
            values, steps = stretch.values[: cuts[-1]], first + filled
            minima[steps] = np.fmin(minima[steps], np.fmin.reduceat(values, cuts[filled]))
            maxima[steps] = np.fmax(maxima[steps], np.fmax.reduceat(values, cuts[filled]))
            samples += int(cuts[-1] - cuts[0])
    steps = np.flatnonzero(~np.isnan(minima))
    gap_follows = np.isin(steps, [(time - window.start) // step for time in _gap_starts(series)])
    return samples, _split(Trace(steps * step, minima[steps], maxima[steps]), (np.diff(steps) > 1) | gap_follows[:-1])


def _samples(stretches: Iterable[_DecodedSeries], window: Window) -> tuple[int, list[Trace]]:
    """Return the number of samples in the window, and traces with a point for each."""
    parts = [
        (stretch.times(), stretch.values, np.repeat(stretch.records.rate, stretch.records.samples))
        for stretch in stretches
    ]
    if not parts:
        return 0, []
    times, values, rates = (np.concatenate(column) for column in zip(*parts, strict=True))
    inside = (times >= window.start) & (times <= window.end)
    drawn = inside & ~np.isnan(values)
    times, values = times[drawn], values[drawn].astype(np.float64)
    return int(inside.sum()), _split(
        Trace(times - window.start, values, values), _is_tear(np.diff(times), rates[drawn])
    )


def _gap_starts(series: Sequence[OutputSeries]) -> Iterator[int]:
    """Yield the time of the last sample before each gap."""
    latest, *others = sorted(series)
    for each in others:
        if (each.start - latest.end) * latest.rate > 1.5 * SECOND:
            yield latest.end
        latest = max(latest, each, key=lambda one: one.end)


def _split(whole: Trace, is_break: NDArray[np.bool_]) -> list[Trace]:
    columns = (np.split(column, np.flatnonzero(is_break) + 1) for column in whole)
    return [Trace(*parts) for parts in zip(*columns, strict=True) if len(parts[0])]


def _elapsed(index: Integers, rate: Floats) -> Integers:
    return np.rint(index * (SECOND / rate)).astype(np.int64)


def _is_tear(intervals: Integers, rates: Floats) -> NDArray[np.bool_]:
    return np.abs(intervals * rates[:-1] - SECOND) > SECOND / 2


class _Decoder:
    """Decodes chunks of miniSEED, and counts the records that cannot be decoded."""

    def __init__(self) -> None:
        self.undecoded = 0

    def stretches(self, chunk: bytes) -> Iterator[_DecodedSeries]:
        """Yield the chunk's continuous stretches. An infinite sample becomes NaN, and so is not drawn."""
        records = find_records(chunk, len(chunk))
        self.undecoded += int((records.encoding == OPAQUE).sum())
        records = records[records.rate > 0]
        if not len(records):
            return
        tears = np.flatnonzero(_is_tear(records.start[1:] - records.end[:-1], records.rate)) + 1
        for first, stop in zip([0, *tears], [*tears, len(records)], strict=True):
            for stretch in self._decoded(chunk, records[first:stop]):
                if stretch.values.dtype.kind == "f":
                    yield stretch._replace(values=np.where(np.isinf(stretch.values), np.nan, stretch.values))
                else:
                    yield stretch

    def _decoded(self, chunk: bytes, records: Records) -> Iterator[_DecodedSeries]:
        """Decode in bulk where libmseed has no complaint. Halving finds the records that need our own decoders."""
        data = chunk[records.offset[0] : records.offset[-1] + records.length[-1]]
        if len(records) == 1:
            try:
                _, payload = parse3(data) if records.version[0] == 3 else parse2(data)
                yield _DecodedSeries(records, decode(payload))
            except FormatError:
                self.undecoded += 1
        elif (values := _in_bulk(data)) is not None and len(values) == records.samples.sum():
            yield _DecodedSeries(records, values)
        else:
            yield from self._decoded(chunk, records[: len(records) // 2])
            yield from self._decoded(chunk, records[len(records) // 2 :])


def _in_bulk(data: bytes) -> Samples | None:
    """Decode continuous records with libmseed, or return None if it complains of any."""
    import pymseed

    pymseed.clear_error_messages()
    try:
        with pymseed.MS3TraceList.from_buffer(data, unpack_data=True, validate_crc=False) as traces:
            segments = [segment for trace in traces for segment in trace]
            # libmseed only warns of a Steim record that does not end on its integration constant.
            if len(segments) != 1 or segments[0].sampletype == "t" or pymseed.get_error_messages():
                return None
            values: Samples = segments[0].np_datasamples.copy()
            return values
    except pymseed.MiniSEEDError:
        return None
