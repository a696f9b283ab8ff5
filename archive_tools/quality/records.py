"""Asks for a day's records as dataselect would, and reads them in portions."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.plan import plan
from archive_tools.catalog.database import Catalog
from archive_tools.formats.miniseed.bulk import payloads_of
from archive_tools.formats.miniseed.codec import Samples, decode
from archive_tools.formats.miniseed.flags import are_wholly_little_endian
from archive_tools.formats.miniseed.framing import find_records
from archive_tools.formats.miniseed.headers import Flags, Records, samples_within
from archive_tools.formats.miniseed.version2 import parse2
from archive_tools.formats.miniseed.version3 import parse3
from archive_tools.model.blocks import in_blocks
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import FormatError, NoDataError
from archive_tools.model.quality import ChannelDay
from archive_tools.model.request import Request
from archive_tools.model.selection import Selector
from archive_tools.model.spans import RATE_TOLERANCE, Integers
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import Window

_USUAL_MARGIN = 2 * SECOND
_LEAST_BYTES = 2**18  # of a portion, so that torn data too are decoded many records at a time


def plan_day(catalog: Catalog, day: ChannelDay, margin: int = _USUAL_MARGIN) -> Answer | None:
    """Plan the day's records and their neighbours, or return None if there are none.

    Only the samples within two periods of a midnight tell whether it lies in a gap, so the margin is at least that.
    The request is widened to the ends of the records there, so that no record of the day is cut and encoded anew.
    """
    edges = [Window(midnight - margin, midnight + margin) for midnight in (day.start, day.start + DAY)]
    if at_edges := _plan(catalog, day, edges, trim="record"):
        edges += [Window(series.start, series.end) for series in at_edges.series]
    whole = Window(min(each.start for each in edges), max(each.end for each in edges))
    answer = _plan(catalog, day, [whole], trim="sample")
    if answer is None:
        return None
    needed = max((round(2 * SECOND / series.rate) for series in answer.series if series.rate), default=0)
    if needed > margin:
        return plan_day(catalog, day, needed)
    return answer


def _plan(catalog: Catalog, day: ChannelDay, windows: Iterable[Window], trim: str) -> Answer | None:
    selection = [Selector.exactly(day.source, window) for window in windows]
    output = "miniseed" if day.source.fits_seed else "miniseed3"
    options = {"format": output, "quality": day.quality, "trim": trim}
    try:
        return plan(catalog, Request.parse(selection, options))
    except NoDataError:
        return None


@dataclass(slots=True)
class Portion:
    """Holds some records that have sample times, in the order in which they are sent."""

    data: bytes
    records: Records
    series: Integers  # the number of the continuous series that each belongs to, from 0
    first: Integers  # the samples `first` to `stop - 1` of each lie in the day
    stop: Integers

    def samples_by_series(self) -> Iterator[tuple[int, Samples]]:
        """Yield the day's samples, each part after the number of its series. Undecodable records give none."""
        rows = np.flatnonzero(self.stop > self.first)
        if not len(rows):
            return
        records = self.records[rows]
        follows = records.offset[1:] == records.offset[:-1] + records.length[:-1]
        is_alike = (np.diff(records.encoding) == 0) & (records.little_endian[1:] == records.little_endian[:-1])
        for first, stop in runs(follows & is_alike):
            yield from self._decoded(rows[first:stop])

    def _decoded(self, rows: Integers) -> Iterator[tuple[int, Samples]]:
        """Decode adjoining records of one encoding, and yield their samples as `samples_by_series` does."""
        records = self.records[rows]
        series = self.series[rows]
        samples = _decode_together(self.data, records)
        if samples is None:
            yield from self._decoded_singly(rows)
            return
        before = records.samples.cumsum() - records.samples
        starts, stops = before + self.first[rows], before + self.stop[rows]
        for first_row, stop_row in runs((np.diff(series) == 0) & (starts[1:] == stops[:-1])):
            yield int(series[first_row]), samples[starts[first_row] : stops[stop_row - 1]]

    def _decoded_singly(self, rows: Integers) -> Iterator[tuple[int, Samples]]:
        """Decode the records one by one. This is the slow twin of `_decode_together`."""
        parse = parse2 if self.records.version[0] == 2 else parse3
        for first, stop in runs(np.diff(self.series[rows]) == 0):
            parts = []
            for row in rows[first:stop].tolist():
                offset = self.records.offset[row]
                with suppress(FormatError):
                    _, payload = parse(self.data[offset : offset + self.records.length[row]])
                    parts.append(decode(payload)[self.first[row] : self.stop[row]])
            if parts:
                yield int(self.series[rows[first]]), np.concatenate(parts)


def runs(continues: Flags) -> Iterator[tuple[int, int]]:
    """Return the first and the stop row of each run of rows.

    `continues` says of every row but the first whether it joins the one before: True, False gives (0, 2) and (2, 3).
    """
    return pairwise([0, *(np.flatnonzero(~continues) + 1).tolist(), len(continues) + 1])


def _decode_together(data: bytes, records: Records) -> Samples | None:
    """Return the samples of adjoining records, or None if they need `_decoded_singly`, the slow twin."""
    swapped = bool(records.little_endian[0])
    if swapped and not are_wholly_little_endian(data, records):
        return None
    bounds = np.append(records.offset, records.offset[-1] + records.length[-1])
    version, encoding = int(records.version[0]), int(records.encoding[0])
    payloads = payloads_of(version, encoding, data, bounds, records.samples, swapped=swapped)
    return payloads.decode() if payloads else None


def portions(answer: Answer, day: Window) -> Iterator[Portion]:
    """Yield the answer's records in portions, without logs and records without samples, which cover no time."""
    chain = _Chain()
    for data in in_blocks(filter(None, answer.chunks()), _LEAST_BYTES):
        check_time()
        records = find_records(data, len(data))
        records = records[records.rate > 0]
        if len(records):
            yield Portion(data, records, chain.number_series(records), *_samples_in(records, day))


class _Chain:
    """Joins records into series as ObsPy's reader does, from one portion to the next.

    A record continues a series if it starts within half a period of when the record before makes it due, and if its
    rate is within `RATE_TOLERANCE` of that of the series' first record.
    """

    def __init__(self) -> None:
        self._number = -1
        self._first_rate = np.nan
        self._last_rate = np.nan
        self._last_end = 0

    def number_series(self, records: Records) -> Integers:
        """Return the number of the series that each record belongs to."""
        ends_before = np.append(self._last_end, records.end[:-1])
        rates_before = np.append(self._last_rate, records.rate[:-1])
        periods = SECOND / rates_before
        begins = ~(np.abs(records.start - ends_before - periods) <= periods / 2)
        rates = records.rate.tolist()
        for row in np.flatnonzero(begins | (records.rate != rates_before)).tolist():
            if begins[row] or abs(1 - self._first_rate / rates[row]) >= RATE_TOLERANCE:
                begins[row] = True
                self._first_rate = rates[row]
        numbers: Integers = self._number + begins.cumsum()
        self._number = int(numbers[-1])
        self._last_rate = rates[-1]
        self._last_end = int(records.end[-1])
        return numbers


def _samples_in(records: Records, day: Window) -> tuple[Integers, Integers]:
    """Return the first and the stop index of each record's samples that lie in the day."""
    touches = (records.end >= day.start) & (records.start <= day.end)
    first = np.zeros(len(records), np.int64)
    stop = np.where(touches, records.samples, 0)
    for row in np.flatnonzero(touches & ((records.start < day.start) | (records.end > day.end))):
        kept = samples_within(int(records.start[row]), float(records.rate[row]), int(records.samples[row]), day)
        first[row], stop[row] = kept.start, kept.stop
    return first, stop
