"""Computes the figures of one channel, quality and UTC day from the bytes that dataselect sends for it."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from archive_tools.assembly.answer import Answer
from archive_tools.catalog.database import Catalog
from archive_tools.formats.miniseed.codec import Samples
from archive_tools.model.quality import ChannelDay, DayFigures, SampleStatistics, Segment
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import Window
from archive_tools.quality.continuity import Series, extend_series, find_breaks
from archive_tools.quality.headers import HeaderTally
from archive_tools.quality.records import plan_day, portions
from archive_tools.quality.samples import gather_statistics


def compute_day(catalog: Catalog, day: ChannelDay) -> DayFigures | None:
    """Return the day's figures, or None if it has no samples. Raise SeedloftError where dataselect would refuse it."""
    answer = plan_day(catalog, day)
    if answer is None:
        return None
    reading = _Reading(answer, day.start)
    statistics = gather_statistics(reading.samples)
    segments = _segments(reading.series, statistics.by_segment, day.start)
    if not segments:
        return None
    gaps, overlaps = find_breaks(reading.series, day.start)
    return DayFigures(
        day=day,
        num_samples=sum(segment.num_samples for segment in segments),
        sample_rate=tuple(sorted({segment.sample_rate for segment in segments})),
        num_gaps=len(gaps),
        sum_gaps=sum(gaps) / SECOND,
        max_gap=max(gaps) / SECOND if gaps else None,
        num_overlaps=len(overlaps),
        sum_overlaps=sum(overlaps) / SECOND,
        max_overlap=max(overlaps) / SECOND if overlaps else None,
        percent_availability=100 * (DAY - sum(gaps)) / DAY,
        samples=statistics.whole,
        segments=segments,
        **reading.headers.figures()._asdict(),
    )


class _Reading:
    """Reads a day's samples as often as they are wanted, and notes its series and headers once."""

    def __init__(self, answer: Answer, midnight: int) -> None:
        self._answer = answer
        self._day = Window(midnight, midnight + DAY - 1)
        self._portions_seen = 0
        self.series: list[Series] = []
        self.headers = HeaderTally(midnight)

    def samples(self) -> Iterator[tuple[int, Samples]]:
        """Yield the day's samples in parts, each with the number of its segment."""
        for number, portion in enumerate(portions(self._answer, self._day)):
            if number == self._portions_seen:
                self._portions_seen += 1
                extend_series(self.series, portion)
                self.headers.add(portion)
            for series_number, samples in portion.samples_by_series():
                yield self.series[series_number].segment, samples


def _segments(found: list[Series], statistics: dict[int, SampleStatistics], midnight: int) -> list[Segment]:
    """Cut the series to the day. If one goes on from the day before, the first starts at midnight, as in ObsPy."""
    in_day = [series for series in found if series.samples]
    segments = []
    for number, grouped in groupby(in_day, attrgetter("segment")):
        members = list(grouped)
        first, last = members[0], members[-1]
        end = min(last.end_in_day, midnight + DAY)
        count = sum(series.samples for series in members)
        segments.append(Segment(first.start_in_day, end, first.rate, count, statistics.get(number)))
    segments.sort(key=attrgetter("start", "end"))
    if any(series.start < midnight for series in in_day):
        segments[0] = segments[0]._replace(start=midnight)
    return segments
