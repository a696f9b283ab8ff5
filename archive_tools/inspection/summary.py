"""Summarises what a file holds, as plain values that are also its JSON."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from archive_tools.formats.miniseed.encodings import encoding_name
from archive_tools.model.events import Event
from archive_tools.model.files import Contents
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.problems import FileProblem, valid_text
from archive_tools.model.source import Source
from archive_tools.model.spans import Span, is_continuous, quality_letter
from archive_tools.model.time import format_time

Values = dict[str, Any]


def summarise(path: str, contents: Contents) -> Values:
    """Return a file's volume header, stations, events, streams and problems."""
    by_source: dict[Source, list[Span]] = defaultdict(list)
    for span in sorted(contents.spans, key=lambda span: (span.source, span.start)):
        by_source[span.source].append(span)
    metadata, volume = contents.metadata, contents.volume
    return {
        "path": valid_text(path),
        "kind": contents.kind,
        "size": contents.stamp.size,
        "volume": volume and volume | {name: _time(volume[name]) for name in ("start", "end", "written")},
        "stations": [_station(station) for station in metadata.stations] if metadata else [],
        "events": [_event(event) for event in metadata.events] if metadata else [],
        "streams": [_stream(source, spans) for source, spans in by_source.items()],
        "problems": [FileProblem.of(valid_text(path), problem)._asdict() for problem in contents.problems],
    }


def _time(time: object) -> str | None:
    return format_time(time) if isinstance(time, int) else None


def _station(station: Station) -> Values:
    return {
        "station": station.full_code,
        "start": _time(station.start),
        "end": _time(station.end),
        "site": station.site,
        "position": asdict(station.position) if station.position else None,
        "channels": [_channel(channel) for channel in station.channels],
    }


def _channel(channel: Channel) -> Values:
    overall = channel.sensitivity
    return {
        "channel": str(channel.source),
        "start": _time(channel.start),
        "end": _time(channel.end),
        "rate": channel.sample_rate,
        "sensor": channel.sensor,
        "stages": len(channel.stages),
        "sensitivity": overall.gain.value if overall and overall.gain else None,
        "units": overall.input_units.name if overall and overall.input_units else None,
    }


def _event(event: Event) -> Values:
    return {
        "time": format_time(event.time),
        "latitude": event.latitude,
        "longitude": event.longitude,
        "depth": event.depth,
        "magnitudes": [{"value": each.value, "type": each.type} for each in event.magnitudes],
        "region": event.region_name,
        "phases": len(event.phases),
    }


def _stream(source: Source, spans: Sequence[Span]) -> Values:
    return {"channel": str(source), "breaks": _breaks(spans), "spans": [_span(span) for span in spans]}


def _breaks(spans: Sequence[Span]) -> int:
    """Count the gaps and overlaps. A span also ends where only the kind of record changes, and that is no break."""
    breaks = 0
    latest = None  # the span that ends last so far
    for span in spans:
        if not span.rate:
            continue
        if latest is not None and not is_continuous(latest.end, latest.rate, span.start, span.rate):
            breaks += 1
        if latest is None or span.end > latest.end:
            latest = span
    return breaks


def _span(span: Span) -> Values:
    described = span.coding.data_format if span.coding else None
    return {
        "start": format_time(span.start),
        "end": format_time(span.end),
        "rate": span.rate,
        "samples": span.samples,
        "records": span.records,
        "quality": quality_letter(span.quality),
        "encoding": described.name if described else encoding_name(span.encoding),
        "record_length": span.record_length,
        "offset": span.first_offset,
    }
