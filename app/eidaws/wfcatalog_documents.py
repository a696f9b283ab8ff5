"""Writes a day's figures as a WFCatalog document, and lists the metrics that a document has."""

from collections.abc import Sequence
from typing import Any

from archive_tools.model.quality import FLAG_GROUPS, DayFigures, SampleStatistics, Segment, TimingQuality
from archive_tools.model.time import DAY, MICROSECOND, SECOND, format_time
from archive_tools.version import __version__

INCLUDES = ("default", "sample", "header", "all")

# The fields of `DayFigures` that every document has under the same name, with their meanings.
BASIC_METRICS = {
    "num_records": "Records",
    "num_samples": "Samples",
    "num_gaps": "Gaps, with those at the day's edges",
    "sum_gaps": "Seconds in gaps",
    "max_gap": "Seconds in the longest gap",
    "num_overlaps": "Overlaps",
    "sum_overlaps": "Seconds in overlaps",
    "max_overlap": "Seconds in the longest overlap",
    "percent_availability": "Percentage of the day that is not in a gap",
}
SAMPLE_METRICS = tuple(f"sample_{name}" for name in SampleStatistics._fields)
TIMING_METRICS = tuple(f"timing_quality_{name}" for name in TimingQuality._fields)


def metrics_of(figures: DayFigures) -> dict[str, Any]:
    """Return all of a day's metrics and flags by their names. Three of them are lists, and some may be None."""
    return {
        **_basic_metrics(figures),
        **_named(SAMPLE_METRICS, figures.samples),
        **_timing_metrics(figures),
        **figures.flags,
    }


def day_document(figures: DayFigures, include: str, producer: str, computed: int) -> dict[str, Any]:
    """Write one day's document. `include` is one of `INCLUDES`, and `computed` is when the figures were made."""
    source, quality, start = figures.day
    document = {
        "version": "1.0.0",
        "producer": {
            "name": producer,
            "agent": f"Seedloft {__version__}",
            "created": format_time(computed, decimals=3),
        },
        **source._asdict(),
        "quality": quality,
        "start_time": format_time(start, decimals=3),
        "end_time": format_time(start + DAY, decimals=3),
        "waveform_format": "miniSEED",  # the schema's key
        "format": "miniSEED",  # the key that EIDA's service writes, and so its clients read
        **_basic_metrics(figures),
    }
    if include in ("sample", "all"):
        document |= _named(SAMPLE_METRICS, figures.samples)
    if include in ("header", "all"):
        groups = {group: {name: figures.flags[name] for name in names} for group, names in FLAG_GROUPS.items()}
        document["miniseed_header_percentages"] = _timing_metrics(figures) | groups
    return document


def segment_document(segment: Segment) -> dict[str, Any]:
    return {
        "start_time": _exact_time(segment.start),
        "end_time": _exact_time(segment.end),
        "segment_length": seconds_of(segment),
        "num_samples": segment.num_samples,
        "sample_rate": segment.sample_rate,
        **_named(SAMPLE_METRICS, segment.samples),
    }


def seconds_of(segment: Segment) -> float:
    return (segment.end - segment.start) / SECOND


def _basic_metrics(figures: DayFigures) -> dict[str, Any]:
    return {name: getattr(figures, name) for name in ("sample_rate", "record_length", "encoding", *BASIC_METRICS)}


def _timing_metrics(figures: DayFigures) -> dict[str, Any]:
    return {"timing_correction": figures.timing_correction, **_named(TIMING_METRICS, figures.timing_quality)}


def _named(names: Sequence[str], values: Sequence[float] | None) -> dict[str, Any]:
    """Pair the names with the values, or each with None if there are no values."""
    return dict(zip(names, values, strict=True)) if values else dict.fromkeys(names)


def _exact_time(time: int) -> str:
    """Write a time with a fraction even if that is 0, since clients parse them all by one pattern."""
    return format_time(time, decimals=9 if time % MICROSECOND else 6)
