"""Chooses the channels of an event's record section, one for each station, and the time that it shows."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from archive_tools.assembly.events import Reach
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.catalog.waveforms import selected_streams, spans_in
from archive_tools.formats.sac import path_fields
from archive_tools.model.deadline import check_time
from archive_tools.model.epochs import window_of
from archive_tools.model.events import Event
from archive_tools.model.inventory import Channel, Position
from archive_tools.model.output import OutputFormat
from archive_tools.model.selection import Codes, Selector
from archive_tools.model.source import Source
from archive_tools.model.station_filters import Ring, StationFilters
from archive_tools.model.windows import Window, subtract

_SLOWEST_WAVES = 2.5  # km/s; surface waves have passed by then
_CODA_SECONDS = 40
_FARTHEST_KM = 20_040
_HIGH_GAIN_SEISMOMETER = re.compile("[BCDEHS][HLP]")
_BANDS = "BHSECDML"  # best first: enough samples to show body waves, and no more


class Path(NamedTuple):
    """Describes the way from the epicentre to a station, as SAC headers give it."""

    kilometres: float
    degrees: float
    azimuth: float


class Recording(NamedTuple):
    """Describes a channel that has samples of the event."""

    source: Source
    position: Position
    path: Path
    epochs: Sequence[Channel]
    format: OutputFormat  # the version of miniSEED that its first records have, so that few are converted


class Choice(NamedTuple):
    """Holds the channels that a record section shows, and what it leaves out."""

    component: str
    reach: Reach
    recordings: list[Recording]  # nearest first
    stations: int  # how many could be shown
    channel_codes: list[str]  # of all that has data, whatever the component
    left_out: dict[Source, str]  # a channel of each station that cannot be shown, with the reason


class Wanted(NamedTuple):
    """Holds what the user asked of a record section."""

    codes: Codes
    component: str | None  # None takes the vertical if there is one
    before: float | None  # None suits the distances, as for `after`
    after: float | None
    radius: float | None
    most: int

    def reach(self, kilometres: float) -> Reach:
        """Give the time in which the waves pass a station so far away, unless another was asked for."""
        after = self.after
        if after is None:
            after = math.ceil((kilometres / _SLOWEST_WAVES + _CODA_SECONDS) / 10) * 10
        before = min(math.ceil(after / 100) * 10, Reach.before) if self.before is None else self.before
        return Reach(before, after, self.radius)


def choose_recordings(
    db: Transaction, event: Event, wanted: Wanted, hidden: Callable[[Source], list[Window]]
) -> Choice:
    """Choose each station's best channel. Of too many stations, some are taken evenly from nearest to farthest."""
    found, unplaced = _recordings(db, event, wanted)
    codes = sorted({each.source.channel for each in found})
    letters = {code[-1:] for code in codes}
    component = wanted.component or ("Z" if "Z" in letters else min(letters, default="Z"))
    left_out = {source: "has no position" for source in unplaced if source.channel.endswith(component)}
    best: dict[tuple[str, str], Recording] = {}
    for each in sorted(found, key=_preference):
        if not each.source.channel.endswith(component):
            continue
        if subtract([wanted.reach(each.path.kilometres).window(event)], hidden(each.source)):
            best.setdefault(each.source[:2], each)
        else:
            left_out[each.source] = "is restricted"
    one_each = {source[:2]: source for source in reversed(left_out) if source[:2] not in best}
    shown = _spread(sorted(best.values(), key=lambda each: (each.path, each.source)), wanted.most)
    reach = wanted.reach(shown[-1].path.kilometres if shown else 0)
    reasons = {source: left_out[source] for source in sorted(one_each.values())}
    return Choice(component, reach, shown, len(best), codes, reasons)


def _recordings(db: Transaction, event: Event, wanted: Wanted) -> tuple[list[Recording], list[Source]]:
    """Find the channels with samples while the waves pass them, and those with samples and no position."""
    selection = [Selector(wanted.codes, wanted.reach(_FARTHEST_KM).window(event))]
    epochs = defaultdict(list)
    for station in find_stations(db, selection, StationFilters(placed_only=True), level="channel"):
        for channel in station.channels:
            epochs[channel.source].append(channel)
    ring = Ring(event.latitude, event.longitude, 0, 180 if wanted.radius is None else wanted.radius)
    paths: dict[Position, Path] = {}
    found: list[Recording] = []
    unplaced: list[Source] = []
    for stream, _ in selected_streams(db, selection):
        check_time()
        position = next(_positions(epochs[stream.source], event.time), None)
        if position and not ring.holds(position.latitude, position.longitude):
            continue
        if position and position not in paths:
            fields = path_fields(event, position)
            paths[position] = Path(fields["dist"], fields["gcarc"], fields["az"])
        window = wanted.reach(paths[position].kilometres if position else 0).window(event)
        span = next((each.span for each in spans_in(db, stream, [window]) if each.span.rate), None)
        if span and position:
            format: OutputFormat = "miniseed" if span.version == 2 and stream.source.fits_seed else "miniseed3"
            found.append(Recording(stream.source, position, paths[position], epochs[stream.source], format))
        elif span:
            unplaced.append(stream.source)
    return found, unplaced


def _positions(epochs: Sequence[Channel], time: int) -> Iterator[Position]:
    """Yield where the channel stood at the time, or else where it stood next."""
    for epoch in sorted(epochs, key=window_of):
        if epoch.position and window_of(epoch).end >= time:
            yield epoch.position


def _preference(recording: Recording) -> tuple[bool, int, Source]:
    """Rank a station's channels: high-gain seismometers first, and those by their band."""
    code = recording.source.channel
    band = _BANDS.index(code[0]) if code and code[0] in _BANDS else len(_BANDS)
    return not _HIGH_GAIN_SEISMOMETER.match(code), band, recording.source


def _spread(recordings: list[Recording], most: int) -> list[Recording]:
    """Take at most `most` of the recordings, evenly from the first to the last."""
    if len(recordings) <= most:
        return recordings
    return [recordings[index * (len(recordings) - 1) // max(most - 1, 1)] for index in range(most)]
