"""Finds a day's continuous series, and the gaps and overlaps between them.

A series covers the time from its first sample to one period after its last. At 1 Hz, in a "day" of 100 s:

    10 to 40, 50 to 80, 70 to 90    gaps of 10 s at 0, 40 and 90; an overlap of 10 s at 70
    0.2 to 100.2                    a gap of 0.2 s, since there is no tolerance at midnight
    -0.8 to 100.2                   no gap

As in ObsPy, the last sample is dated by the series' start and rate, and not by its own record. So records of 10 samples
that start at 10, 20.3 and 30.6 are one series from 10 to 40.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from archive_tools.formats.miniseed.headers import sample_time
from archive_tools.model.time import DAY, SECOND
from archive_tools.quality.records import Portion, runs


@dataclass(slots=True)
class Series:
    """A series is a chain of records that continue one another. It may reach beyond the day or lie just outside it."""

    start: int
    last_by_record: int  # the time that its last record gives its last sample
    rate: float  # of its first record in the day
    segment: int  # the number of the first series of its segment
    samples: int = 0  # how many lie in the day
    record_start: int = 0  # of its first record that has samples in the day
    skipped: int = 0  # how many samples of that record lie before midnight

    @property
    def period(self) -> int:
        return round(SECOND / self.rate)

    @property
    def start_in_day(self) -> int:
        """Return the time of its first sample in the day."""
        return sample_time(self.record_start, self.rate, self.skipped)

    @property
    def end_in_day(self) -> int:
        """Return the time one period after its last sample in the day, counted from the first by the rate."""
        return sample_time(self.record_start, self.rate, self.skipped + self.samples - 1) + self.period


def extend_series(found: list[Series], portion: Portion) -> None:
    """Add the portion's records to the series, each of which has its number as its place in the list."""
    records = portion.records
    samples_in_day = portion.stop - portion.first
    starts, ends, rates = records.start.tolist(), records.end.tolist(), records.rate.tolist()
    for first, stop in runs(np.diff(portion.series) == 0):
        if portion.series[first] == len(found):
            segment = len(found)
            if found and _shares_segment(found[-1], starts[first], rates[first]):
                segment = found[-1].segment
            found.append(Series(starts[first], ends[first], rates[first], segment))
        series = found[-1]
        series.last_by_record = ends[stop - 1]
        count = int(samples_in_day[first:stop].sum())
        if count and not series.samples:
            row = first + int(samples_in_day[first:stop].nonzero()[0][0])
            series.rate = rates[row]
            series.record_start = starts[row]
            series.skipped = int(portion.first[row])
        series.samples += count


def _shares_segment(earlier: Series, start: int, rate: float) -> bool:
    """Tell whether a new series starts just where the earlier one is counted to end, as when a clock is set right."""
    if not earlier.samples or rate != earlier.rate:
        return False
    return abs(start - earlier.end_in_day) < earlier.period / 2


class Breaks(NamedTuple):
    """Holds the lengths of a day's gaps and overlaps."""

    gaps: list[int]
    overlaps: list[int]


class _Coverage(NamedTuple):
    start: int
    end: int
    period: int


def find_breaks(found: Iterable[Series], midnight: int) -> Breaks:
    """Find the gaps and overlaps of a day that has samples."""
    next_midnight = midnight + DAY
    coverages = (_coverage_of(series, next_midnight) for series in found)
    touching = (each for each in coverages if each.end > midnight and each.start <= next_midnight)
    latest, *others = sorted(touching, key=attrgetter("start", "end"))  # `latest` is the one that ends last so far
    gaps = [latest.start - midnight]
    overlaps = []
    for coverage in others:
        start = max(coverage.start, midnight)
        if coverage.start - latest.end > latest.period / 2:
            gaps.append(start - latest.end)
        elif latest.end - coverage.start >= latest.period / 2:
            overlaps.append(min(coverage.end, latest.end, next_midnight) - start)
        if coverage.end > latest.end:
            latest = coverage
    gaps.append(next_midnight - latest.end)
    return Breaks([each for each in gaps if each > 0], [each for each in overlaps if each > 0])


def _coverage_of(series: Series, next_midnight: int) -> _Coverage:
    """Return the time that a series covers. One that goes on into the next day leaves no gap, however it drifts."""
    if series.samples and series.last_by_record < next_midnight:
        return _Coverage(series.start, series.end_in_day, series.period)
    return _Coverage(series.start, series.last_by_record + series.period, series.period)
