"""Turns a day's figures into the JSON that the catalog stores, and back. Tuples are stored by position."""

import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from archive_tools.model.quality import FLAGS, ChannelDay, DayFigures, SampleStatistics, Segment, TimingQuality

_STORED = [field.name for field in fields(DayFigures) if field.name not in ("day", "segments")]
_NO_FLAGS = dict.fromkeys(FLAGS, 0.0)
_COMPACT = (",", ":")


def dump_figures(figures: DayFigures) -> str:
    values = {name: getattr(figures, name) for name in _STORED}
    values["flags"] = {name: share for name, share in figures.flags.items() if share}
    return json.dumps(values, separators=_COMPACT)


def load_figures(day: ChannelDay, text: str) -> DayFigures:
    """Return the figures without their segments."""
    values = json.loads(text)
    for name in ("sample_rate", "record_length", "encoding"):
        values[name] = tuple(values[name])
    values["flags"] = _NO_FLAGS | values["flags"]
    values["samples"] = _load_statistics(values["samples"])
    if values["timing_quality"]:
        values["timing_quality"] = TimingQuality(*values["timing_quality"])
    return DayFigures(day=day, segments=(), **values)


def dump_segments(segments: Sequence[Segment]) -> str:
    return json.dumps(list(segments), separators=_COMPACT)


def load_segments(text: str) -> list[Segment]:
    return [
        Segment(start, end, rate, count, _load_statistics(samples))
        for start, end, rate, count, samples in json.loads(text)
    ]


def _load_statistics(values: list[Any] | None) -> SampleStatistics | None:
    return SampleStatistics(*values) if values else None
