"""Shares a request out among several files: by codes, by event, and by day."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from archive_tools.assembly.answer import Omission
from archive_tools.assembly.events import Reach, around_events
from archive_tools.assembly.waveforms.request_planner import look_up_for
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.events import events_of_files
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.model.errors import RequestError
from archive_tools.model.events import Event, event_for
from archive_tools.model.inventory import Channel
from archive_tools.model.output import FORMATS, SPLIT_CODES, Split
from archive_tools.model.request import EventSpan, Request
from archive_tools.model.selection import Selection, Selector, windows_by_source
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, MICROSECOND
from archive_tools.model.windows import ALWAYS, Window, clip, hull


class Share(NamedTuple):
    """Holds the part of a request that goes into one file."""

    request: Request
    codes: tuple[str, ...] = ()  # the first none, one, two or four, which all its channels have
    event: Event | None = None
    epoch: Window | None = None  # if its channel has other epochs, which go into other files


def by_event(db: Transaction, request: Request, events: Sequence[Event], reach: Reach) -> Iterator[Share]:
    """Give each event the time around it, even where that is another's too."""
    for event in dict.fromkeys(events):
        narrowed, _ = around_events(db, request, [event], reach)
        if narrowed.selection:
            yield Share(narrowed, event=event)


def by_own_event(db: Transaction, request: Request, eventless: list[Omission]) -> Iterator[Share]:
    """Give each event of an indexed volume the data that came with it, and add the other data to `eventless`."""
    streams = look_up_for(db, request, None)
    own_events = events_of_files(db, {file for stream in streams for file in stream.spans.files})
    if streams and not own_events:
        raise RequestError("--split event needs events, and these data came with none; add --events FILE")
    lines: dict[Event, list[Selector]] = defaultdict(list)
    for stream in streams:
        for file, span in stream.spans:
            if event := event_for(own_events.get((file.root, file.path), ()), span.start, span.end):
                lines[event] += (Selector.exactly(stream.source, w) for w in clip(stream.windows, span.start, span.end))
            else:
                eventless.append(Omission(stream.source, Window(span.start, span.end), "came with no event"))
    for event, selection in lines.items():
        if selection:
            spans = (EventSpan(hull(line.window for line in selection), (event,)),)
            own = replace(request, selection=selection, event_spans=spans if request.volume == "network" else ())
            yield Share(own, event=event)


def by_codes(db: Transaction, share: Share, split: Split | None) -> Iterator[Share]:
    """Give each network, station or channel a share. Other splits leave the share whole."""
    request = share.request
    count = SPLIT_CODES[split] if split else 0
    if not count:
        yield share
    elif request.format == "sacpz" and split == "channel":
        yield from _by_epoch(db, share)
    else:
        for codes in sorted({found[:count] for found in _selected_codes(db, request, split == "channel")}):
            lines = (line for line in request.selection if line.codes.matches(codes))
            selection = [Selector(line.codes.narrowed(codes), line.window) for line in lines]
            yield share._replace(request=replace(request, selection=selection), codes=codes)


def by_day(db: Transaction, share: Share) -> Iterator[Share]:
    """Cut a share of waveforms at each midnight, as jobs do."""
    request = share.request
    days = {
        day
        for stream in look_up_for(db, request, None)
        for _, span in stream.spans
        for start, end in clip(stream.windows, span.start, span.end)
        for day in range(start // DAY, end // DAY + 1)
    }
    for day in sorted(days):
        window = Window(day * DAY, (day + 1) * DAY - 1)
        selection = [Selector(line.codes, part) for line in request.selection for part in clip([line.window], *window)]
        spans = [EventSpan(part, span.events) for span in request.event_spans for part in clip([span.window], *window)]
        own = replace(request, selection=selection, event_spans=tuple(spans), continues_earlier=day - 1 in days)
        yield share._replace(request=own)


def _selected_codes(db: Transaction, request: Request, of_channels: bool) -> Iterable[tuple[str, ...]]:
    """Return the codes of the selected streams, or for metadata those of the channels or stations."""
    if FORMATS[request.format].has_waveforms:
        return (stream.source for stream in look_up_for(db, request, None))
    if of_channels:
        return _epochs(db, request.selection)
    return ((each.network.code, each.code) for each in find_stations(db, request.selection, level="station"))


def _epochs(db: Transaction, selection: Selection) -> dict[Source, list[Channel]]:
    found = defaultdict(list)
    for station in find_stations(db, selection, level="channel"):
        for channel in station.channels:
            found[channel.source].append(channel)
    return found


def _by_epoch(db: Transaction, share: Share) -> Iterator[Share]:
    """Give each channel epoch a share, since readers of SAC PZ take all that a file holds for one response."""
    found = _epochs(db, share.request.selection)
    for source, windows in sorted(windows_by_source(share.request.selection, found).items()):
        epochs = [Window.of(each.start, each.end) for each in found[source]]
        if len(epochs) == 1:
            selection = [Selector.exactly(source, window) for window in windows]
            yield share._replace(request=replace(share.request, selection=selection), codes=source)
            continue
        for epoch in epochs:
            inside = _instant_within(epoch)
            request = replace(share.request, selection=[Selector.exactly(source, Window(inside, inside))])
            yield share._replace(request=request, codes=source, epoch=epoch)


def _instant_within(epoch: Window) -> int:
    """Choose a time that the epoch shares with neither of its neighbours."""
    if epoch.start == ALWAYS.start:
        return epoch.end - MICROSECOND
    return min(epoch.start + MICROSECOND, epoch.end)
