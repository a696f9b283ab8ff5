"""Made-up quality figures, for tests of what stores and serves them."""

from dataclasses import replace

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.days import due_days, store_figures
from archive_tools.model.quality import FLAGS, DayFigures, SampleStatistics, Segment, TimingQuality
from archive_tools.model.selection import EVERYTHING
from archive_tools.model.time import DAY

STATISTICS = SampleStatistics(-5, 9, 2.5, 2, 1, 4, 3.5, 1.5)


def figures_of(day, **changes):
    """Return the figures of a whole day at 1 Hz."""
    whole = DayFigures(
        day=day,
        num_records=200,
        num_samples=86_400,
        sample_rate=(1.0,),
        record_length=(512,),
        encoding=("STEIM2",),
        num_gaps=0,
        sum_gaps=0.0,
        max_gap=None,
        num_overlaps=0,
        sum_overlaps=0.0,
        max_overlap=None,
        percent_availability=100.0,
        samples=STATISTICS,
        flags=dict.fromkeys(FLAGS, 0.0),
        timing_correction=0.0,
        timing_quality=TimingQuality(60, 100, 90.5, 95, 80, 100),
        segments=[Segment(day.start, day.start + DAY, 1.0, 86_400, STATISTICS)],
    )
    return replace(whole, **changes)


def fill(location, make=figures_of):
    """Store figures for every day that is due, and return those days."""
    with Catalog(location) as catalog:
        due = list(due_days(catalog, EVERYTHING))
        made = [make(each.day) for each in due]
        with catalog.writing() as db:
            for each, figures in zip(due, made, strict=True):
                assert store_figures(db, each.day, each.token, figures)
    return [each.day for each in due]
