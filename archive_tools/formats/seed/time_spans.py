"""Writes the blockettes of time span control headers: events, phases, and the index of each series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from archive_tools.formats.seed.blockettes import (
    AcceleratorEntry,
    EventPhase,
    Hypocenter,
    MagnitudeEntry,
    SeriesIndex,
    TimeSpanIdentifier,
)
from archive_tools.formats.seed.dictionary import NewDictionary
from archive_tools.formats.seed.station_writer import naming, round_up
from archive_tools.model.events import Event
from archive_tools.model.source import Source
from archive_tools.model.time import format_time

LOGICAL_RECORD = 4096
_MOST_ACCELERATORS = 319  # what one blockette 74 holds
_MOST_SPANS = 192  # what one blockette 12 holds


class IndexedSeries(NamedTuple):
    """Describes records of one channel and length that follow one another, from the start of a logical record.

    `end` is the last sample's time. An accelerator is a record's start time and its index in the series.
    """

    source: Source
    start: int
    end: int
    record_length: int
    records: int
    accelerators: Sequence[tuple[int, int]] = ()

    @property
    def logical_records(self) -> int:
        return -(-self.records * self.record_length // LOGICAL_RECORD)


@dataclass(frozen=True)
class TimeSpan:
    """Holds the series and events that one time span control header lists."""

    start: int
    end: int
    series: Sequence[IndexedSeries]
    events: tuple[Event, ...] = ()
    event_oriented: bool = False

    @cached_property
    def logical_records(self) -> int:
        return sum(series.logical_records for series in self.series)


def indexable(spans: Sequence[TimeSpan]) -> Sequence[TimeSpan]:
    """Return the same series and events in the same order, in no more spans than one blockette 12 lists.

    The manual lets that blockette be continued, but rdseed then extracts only the spans of the last one.
    """
    if len(spans) <= _MOST_SPANS:
        return spans
    bounds = [len(spans) * group // _MOST_SPANS for group in range(_MOST_SPANS + 1)]
    return [_joined(spans[first:after]) for first, after in pairwise(bounds)]


def _joined(spans: Sequence[TimeSpan]) -> TimeSpan:
    return TimeSpan(
        min(span.start for span in spans),
        max(span.end for span in spans),
        [series for span in spans for series in span.series],
        tuple(event for span in spans for event in span.events),
        any(span.event_oriented for span in spans),
    )


def time_span_header(span: TimeSpan, first_record: int, dictionary: NewDictionary) -> Iterator[str]:
    """Yield the span's blockettes. `first_record` is the number of the logical record in which its data start."""
    yield from _identifier_and_events(span, dictionary)
    for series in span.series:
        yield _written_index(series, first_record)
        first_record += series.logical_records


def draft_header(span: TimeSpan, dictionary: NewDictionary) -> Iterator[str]:
    """Yield blockettes that are as long as those of `time_span_header`, and raise what that would.

    Times and numbers have fixed widths, so one blockette 74 stands for all of its channel with as many accelerators.
    For a span of 2000 series, that is 20 times as fast as writing them all.
    """
    yield from _identifier_and_events(span, dictionary)
    specimens: dict[tuple[Source, int], str] = {}
    for series in span.series:
        shape = series.source, len(_listed_accelerators(series))
        if shape not in specimens:
            specimens[shape] = _written_index(series, 0)
        yield specimens[shape]


def _identifier_and_events(span: TimeSpan, dictionary: NewDictionary) -> Iterator[str]:
    yield TimeSpanIdentifier("E" if span.event_oriented else "P", span.start, round_up(span.end)).write()
    for event in span.events:
        with naming(f"the event at {format_time(event.time)}"):
            written = list(_event(event, dictionary))
        yield from written


def _event(event: Event, dictionary: NewDictionary) -> Iterator[str]:
    magnitudes = tuple(
        MagnitudeEntry(m.value, m.type, dictionary.citation(m.citation) if m.citation else 0) for m in event.magnitudes
    )
    origin = event.time, dictionary.citation(event.citation), event.latitude, event.longitude, event.depth
    yield Hypocenter(*origin, magnitudes, event.seismic_region, event.geographic_region, event.region_name).write()
    for phase in event.phases:
        network, station, location, channel = phase.source
        pick = phase.time, phase.amplitude, phase.period, phase.signal_to_noise, phase.name
        with naming(f"the {phase.name} arrival at {phase.source}"):
            written = EventPhase(
                station, location, channel, *pick, dictionary.citation(phase.citation), network
            ).write()
        yield written


def _listed_accelerators(series: IndexedSeries) -> list[tuple[int, int]]:
    """Thin the accelerators out to what one blockette 74 holds."""
    step = -(-len(series.accelerators) // _MOST_ACCELERATORS) or 1
    return [(time, index) for time, index in series.accelerators[::step] if 0 < index < series.records]


def _written_index(series: IndexedSeries, first_record: int) -> str:
    """Write the blockette 74 of a series whose data start in logical record `first_record`."""

    def place(index: int) -> tuple[int, int]:
        """Return the sequence and sub-sequence number of the series' record with this index."""
        record, within = divmod(index, LOGICAL_RECORD // series.record_length)
        return first_record + record, within + 1

    accelerators = tuple(AcceleratorEntry(time, *place(index)) for time, index in _listed_accelerators(series))
    network, station, location, channel = series.source
    extent = series.start, *place(0), round_up(series.end), *place(series.records - 1)
    with naming(series.source):
        return SeriesIndex(station, location, channel, *extent, accelerators, network).write()
