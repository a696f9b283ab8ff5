"""Says what the inputs of a conversion hold that its output does not."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from archive_tools.assembly.answer import OutputSeries
from archive_tools.assembly.extraction import Extraction
from archive_tools.assembly.waveforms.request_planner import SelectedStream, look_up
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.events import find_events
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.model.events import Event
from archive_tools.model.output import FORMATS
from archive_tools.model.request import Request
from archive_tools.model.source import Source
from archive_tools.model.spans import quality_letter
from archive_tools.model.station_filters import NO_FILTERS
from archive_tools.model.time import SECOND, format_time
from archive_tools.model.windows import ALWAYS, Window, clip, touching, union
from archive_tools.runners.messages import counted
from archive_tools.runners.output import Order

_FROM_STATIONXML = "SEED has no place for StationXML's equipment, operators, network dates or restricted status"
_DECODED = ("sac", "sac.zip", "geocsv", "geocsv.slist")
_ONLY_RESPONSES = {
    "resp": "RESP holds only responses: no coordinates, orientations or comments",
    "sacpz": "SAC PZ holds only poles, zeros and the overall sensitivity: no other stages",
}


class Selected(NamedTuple):
    """Holds what the filters select of the inputs, whatever the output's format."""

    streams: list[SelectedStream]
    epochs: list[tuple[Source, Window]]
    events: tuple[Event, ...]

    @classmethod
    def look_up(cls, db: Transaction, request: Request) -> "Selected":
        stations = find_stations(db, request.selection, NO_FILTERS, level="channel")
        epochs = [(each.source, Window.of(each.start, each.end)) for station in stations for each in station.channels]
        return cls(look_up(db, request), epochs, tuple(event for _, event in find_events(db, ALWAYS)))

    @property
    def extents(self) -> list[Window]:
        """List the selected part of each span."""
        return [
            part
            for stream in self.streams
            for stored in stream.spans
            for part in clip(stream.windows, stored.span.start, stored.span.end)
        ]


def losses(order: Order, selected: Selected, extraction: Extraction, kinds: Collection[str]) -> Iterator[str]:
    """Yield a note on each thing that the output leaves out. `kinds` are those of the input files."""
    request = order.request
    name = request.format
    format = FORMATS[name]
    if format.has_waveforms and request.quality == "B":
        for stream in selected.streams:
            yield from _hidden(stream)
    if not format.has_waveforms and selected.streams:
        yield f"{name} holds no data, so those of {counted(len(selected.streams), 'channel')} are left out"
    if not format.has_metadata and selected.epochs:
        epochs = counted(len(selected.epochs), "channel epoch")
        yield f"{name} holds no metadata ({epochs}); keep it with --format dataless or stationxml"
    if name == "seed" and (idle := _without_data(selected.epochs, extraction.series)):
        yield f"full SEED describes only its own data, which leaves out {counted(idle, 'channel epoch')}"
    if name in _DECODED and selected.epochs:
        yield f"{name} holds only the sensitivity; for whole responses, use --format sacpz, resp or stationxml"
    holds_events = name in ("sac", "sac.zip") or (name, request.volume) == ("seed", "network")
    if selected.events and not holds_events:
        events = counted(len(selected.events), "event")
        yield f"only SAC and a full SEED network volume hold events, which leaves out {events}"
    if format.has_control_headers and "stationxml" in kinds:
        yield _FROM_STATIONXML
    has_more_than_resp = any(FORMATS[kind].has_metadata for kind in FORMATS if kind in kinds and kind != "resp")
    if name in _ONLY_RESPONSES and (name != "resp" or has_more_than_resp):
        yield _ONLY_RESPONSES[name]


def _hidden(stream: SelectedStream) -> Iterator[str]:
    """Yield a note on each quality of the stream whose data are replaced by better ones."""
    by_quality: dict[int, list[Window]] = defaultdict(list)
    for span in (stored.span for stored in stream.spans if stored.span.rate):
        by_quality[span.quality] += clip(stream.windows, span.start, span.end)
    better: list[Window] = []
    for quality in sorted(by_quality, reverse=True):
        if hidden := union(part for window in by_quality[quality] for part in clip(better, *window)):
            letter = quality_letter(quality)
            times = f"{format_time(hidden[0].start)} to {format_time(hidden[-1].end)}"
            yield f"{stream.source}: better data replace those of quality {letter} within {times}; see --quality"
        better = union(better + by_quality[quality])


def _without_data(epochs: Sequence[tuple[Source, Window]], series: Iterable[OutputSeries]) -> int:
    """Count the channel epochs for which the output has no samples."""
    held = defaultdict(list)
    for each in series:
        held[each.source].append(Window(each.start - SECOND, each.end))
    windows = {source: union(each) for source, each in held.items()}
    return sum(not touching(windows.get(source, ()), *window) for source, window in epochs)
