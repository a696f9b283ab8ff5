"""Computes the figures of one channel, quality and UTC day from the bytes that dataselect sends for it."""

from collections.abc import Iterator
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
    if not (answer := plan_day(catalog, day)):
        return None
    reading = _Reading(answer, day.start)
    statistics = gather_statistics(reading.samples)
    if not (segments := _segments(reading.series, statistics.by_series, day.start)):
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
        for number, portion in enumerate(portions(self._answer, self._day)):
            if number == self._portions_seen:
                self._portions_seen += 1
                extend_series(self.series, portion)
                self.headers.add(portion)
            yield from portion.samples_by_series()


def _segments(found: list[Series], statistics: dict[int, SampleStatistics], midnight: int) -> list[Segment]:
    """Cut the series to the day. If one goes on from the day before, the first starts at midnight, as in ObsPy."""
    segments = []
    for number, series in enumerate(found):
        if series.samples:
            end = min(series.last_sample + series.period, midnight + DAY)
            segments.append(Segment(series.first_sample, end, series.rate, series.samples, statistics.get(number)))
    segments.sort(key=attrgetter("start", "end"))
    if segments and any(series.start < midnight and series.samples for series in found):
        segments[0] = segments[0]._replace(start=midnight)
    return segments
