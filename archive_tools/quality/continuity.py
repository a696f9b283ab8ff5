"""Finds a day's continuous series, and the gaps and overlaps between them.

A series covers the time from its first sample to one period after its last. At 1 Hz, in a "day" of 100 s:

    10 to 40, 50 to 80, 70 to 90    gaps of 10 s at 0, 40 and 90; an overlap of 10 s at 70
    0.2 to 100.2                    a gap of 0.2 s, since there is no tolerance at midnight
    -0.8 to 100.2                   no gap
"""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from archive_tools.formats.miniseed.headers import sample_time
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import Window
from archive_tools.quality.records import Portion, runs


@dataclass(slots=True)
class Series:
    """A continuous series, which may reach beyond the day or lie just outside it."""

    start: int
    end: int  # one period after its last sample
    rate: float  # of its first record in the day
    samples: int = 0  # in the day, as are the times below
    first_sample: int = 0
    last_sample: int = 0

    @property
    def period(self) -> int:
        return round(SECOND / self.rate)


def extend_series(found: list[Series], portion: Portion) -> None:
    """Add the portion's records to the series, each of which has its number as its place in the list."""
    records, kept = portion.records, portion.stop - portion.first
    starts, ends, rates = records.start.tolist(), records.end.tolist(), records.rate.tolist()
    for first, stop in runs(np.diff(portion.series) == 0):
        if portion.series[first] == len(found):
            found.append(Series(starts[first], 0, rates[first]))
        series = found[-1]
        series.end = ends[stop - 1] + round(SECOND / rates[stop - 1])
        if not len(rows := kept[first:stop].nonzero()[0]):
            continue
        low, high = first + rows[0], first + rows[-1]
        if not series.samples:
            series.rate = rates[low]
            series.first_sample = sample_time(starts[low], rates[low], int(portion.first[low]))
        series.last_sample = sample_time(starts[high], rates[high], int(portion.stop[high]) - 1)
        series.samples += int(kept[first:stop].sum())


class Breaks(NamedTuple):
    """The lengths of a day's gaps and overlaps."""

    gaps: list[int]
    overlaps: list[int]


def find_breaks(found: Iterable[Series], midnight: int) -> Breaks:
    """Find the gaps and overlaps of a day that has samples."""
    next_midnight = midnight + DAY
    touching = (each for each in found if each.end > midnight and each.start <= next_midnight)
    latest, *others = sorted(touching, key=attrgetter("start", "end"))  # `latest` is the one that ends last so far
    gaps, overlaps = [latest.start - midnight], []
    for series in others:
        within = Window(max(series.start, midnight), min(series.end, next_midnight))
        if series.start - latest.end > latest.period / 2:
            gaps.append(within.start - latest.end)
        elif latest.end - series.start >= latest.period / 2:
            overlaps.append(min(within.end, latest.end) - within.start)
        if series.end > latest.end:
            latest = series
    gaps.append(next_midnight - latest.end)
    return Breaks([each for each in gaps if each > 0], [each for each in overlaps if each > 0])
