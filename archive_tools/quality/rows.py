"""Lays a day's figures out as one flat row, under WFCatalog's names. The names are JSON keys, and so a promise."""

from typing import Any

from archive_tools.model.quality import FLAGS, DayFigures, SampleStatistics, TimingQuality
from archive_tools.model.source import Source
from archive_tools.model.time import to_datetime

_OWN = (
    *("percent_availability", "num_gaps", "sum_gaps", "max_gap", "num_overlaps", "sum_overlaps", "max_overlap"),
    *("num_samples", "num_records", "sample_rate", "record_length", "encoding"),
)
_SAMPLE = tuple(f"sample_{name}" for name in SampleStatistics._fields)
_TIMING = tuple(f"timing_quality_{name}" for name in TimingQuality._fields)
COLUMNS = (*Source._fields, "quality", "date", *_OWN, *_SAMPLE, *_TIMING, "timing_correction", *FLAGS)


def row_of(figures: DayFigures) -> dict[str, Any]:
    """Return the figures by the names in `COLUMNS`."""
    source, quality, midnight = figures.day
    values = (
        *(*source, quality, to_datetime(midnight).date().isoformat()),
        *(getattr(figures, name) for name in _OWN),
        *(figures.samples or [None] * len(_SAMPLE)),
        *(figures.timing_quality or [None] * len(_TIMING)),
        figures.timing_correction,
        *(figures.flags[name] for name in FLAGS),
    )
    return dict(zip(COLUMNS, values, strict=True))
