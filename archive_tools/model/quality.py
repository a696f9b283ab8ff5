"""Defines the quality figures of one channel, quality and UTC day. Fields carry WFCatalog's names where it has one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from archive_tools.model.source import Source

# The flags of a version 2 header, in WFCatalog's three groups, each from bit 0 upwards.
FLAG_GROUPS = {
    "activity_flags": (
        "calibration_signal",
        "time_correction_applied",
        "event_begin",
        "event_end",
        "positive_leap",
        "negative_leap",
        "event_in_progress",
    ),
    "io_and_clock_flags": (
        "station_volume",
        "long_record_read",
        "short_record_read",
        "start_time_series",
        "end_time_series",
        "clock_locked",
    ),
    "data_quality_flags": (
        "amplifier_saturation",
        "digitizer_clipping",
        "spikes",
        "glitches",
        "missing_padded_data",
        "telemetry_sync_error",
        "digital_filter_charging",
        "suspect_time_tag",
    ),
}
FLAGS = tuple(name for names in FLAG_GROUPS.values() for name in names)


class ChannelDay(NamedTuple):
    """Names what one set of figures is about: the records that dataselect sends when it is asked for this quality."""

    source: Source
    quality: str  # D, R, Q or M
    start: int  # the midnight that begins the day


class SampleStatistics(NamedTuple):
    """Holds statistics of samples, in counts. They are always finite: NaN and infinite samples are left out."""

    min: float
    max: float
    mean: float
    median: float
    lower_quartile: float
    upper_quartile: float
    rms: float
    stdev: float


class TimingQuality(NamedTuple):
    """Holds statistics of the records' timing quality, in percent."""

    min: float
    max: float
    mean: float
    median: float
    lower_quartile: float
    upper_quartile: float


class Segment(NamedTuple):
    """A segment is a continuous series within the day, from its first sample to one period after its last."""

    start: int
    end: int
    sample_rate: float
    num_samples: int
    samples: SampleStatistics | None  # None if no sample has a finite value that can be decoded


@dataclass(frozen=True, slots=True)
class DayFigures:
    """Holds the figures of a day that has samples. Durations are in seconds, and percentages are of the whole day."""

    day: ChannelDay
    num_records: int
    num_samples: int
    sample_rate: tuple[float, ...]  # these three are sorted, and hold each value once
    record_length: tuple[int, ...]
    encoding: tuple[str, ...]  # as ObsPy names them, such as STEIM2
    num_gaps: int
    sum_gaps: float
    max_gap: float | None
    num_overlaps: int
    sum_overlaps: float
    max_overlap: float | None
    percent_availability: float
    samples: SampleStatistics | None  # None if no sample has a finite value that can be decoded
    flags: Mapping[str, float]  # a percentage for each of `FLAGS`
    timing_correction: float  # a percentage
    timing_quality: TimingQuality | None  # None unless every record states one
    segments: Sequence[Segment]  # in the order of their starts; at least one, and on a torn day tens of thousands
