"""Serves an event's record section: a preview of one channel at each station, with its distance and its picks."""

import logging
from collections.abc import Sequence

import fastapi
from fastapi import APIRouter
from pydantic import BaseModel, Field

from app.access import plan_for, policy_of
from app.api.event_files import events_of_query, post_events
from app.api.previews import MOST_OMISSIONS, OmissionRow, PreviewTrace, omission_rows
from app.api.routes import OF_SAMPLES, get
from app.context import Context
from app.errors import note_damage
from app.fdsnws.parameters import SELECTION, Query
from archive_tools.assembly.policy import RestrictedError
from archive_tools.assembly.preview import Reduced, reduce_samples, sample_count
from archive_tools.assembly.record_section import Recording, Wanted, choose_recordings
from archive_tools.catalog.events import public_id
from archive_tools.formats.sac import picks_at
from archive_tools.listings.events import event_row
from archive_tools.listings.rows import EventRow, OfChannel, Time
from archive_tools.model.epochs import window_of
from archive_tools.model.errors import ArchiveError, NoDataError, RequestError, TooLargeError
from archive_tools.model.events import Event
from archive_tools.model.parameters import TEXT, Parameter, number
from archive_tools.model.problems import printable
from archive_tools.model.request import Request
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND, clamp
from archive_tools.model.windows import Window, clip, touching

log = logging.getLogger("seedloft")

router = APIRouter()

_PATH = "/events/section"
_MOST_SAMPLES = 100_000_000  # of all channels together
_EVENT = Parameter("event", TEXT, "An id from /events. Required.")
_PARAMETERS = (
    Parameter("component", TEXT, "The last letter of the channel codes. Without it, Z if there is such a channel."),
    Parameter("before", number(0, 86_400), "Seconds before the origin time. Without it, 10 to 60."),
    Parameter("after", number(1, 86_400), "Seconds after it. Without it, until the waves have passed every station."),
    Parameter("radius", number(0, 180), "Only stations within this many degrees of the epicentre."),
    Parameter("stations", number(1, 100, whole=True), "The most stations to give: up to 100.", "30"),
    Parameter("points", number(1, 2000, whole=True), "The most points for each: up to 2000.", "1000"),
    *SELECTION,
)


class Pick(BaseModel):
    phase: str
    time: Time


class SectionChannel(OfChannel):
    latitude: float
    longitude: float
    distance_km: float = Field(description="From the epicentre, on WGS 84.")
    distance_degrees: float
    azimuth: float = Field(description="Of the station, seen from the epicentre.")
    sensitivity: float | None = Field(description="Null if it is not known, or changes in the window.")
    units: str | None
    picks: list[Pick] = Field(description="Those at any channel of the station.")
    restricted: bool = Field(description="Whether part of the window is withheld.")
    step: float | None = Field(description="The seconds that a point stands for; null if each point is one sample.")
    undecoded: int = Field(description="Records that could not be decoded, and are not shown.")
    traces: list[PreviewTrace]


class RecordSection(BaseModel):
    event: EventRow
    component: str
    before: float
    after: float
    start: Time = Field(description="Of the traces: `before` the origin, unless `starttime` is later.")
    end: Time
    stations: int = Field(description="How many have such a channel. `channels` may hold only some of them.")
    channel_codes: list[str] = Field(description="The selected codes that have data, of every component.")
    channels: list[SectionChannel] = Field(description="Nearest first.")
    omitted: list[OmissionRow] = Field(description=f"A channel of each station left out: the first {MOST_OMISSIONS}.")


@get(router, _PATH, _EVENT, *_PARAMETERS, statuses=OF_SAMPLES, required=["event"])
def record_section(context: Context, query: Query, http: fastapi.Request) -> RecordSection:
    """Get an indexed event's waveforms by distance, as a plot can show them.

    Each station gives one channel, a seismometer if it has one. `starttime` and `endtime` narrow the traces, and leave
    the choice of channels as it is.
    """
    return _section(context, query, http, events_of_query(context, query))


@post_events(router, _PATH, *_PARAMETERS, statuses=OF_SAMPLES)
def record_section_of_file(
    context: Context, query: Query, http: fastapi.Request, events: Sequence[Event]
) -> RecordSection:
    """Get the waveforms of a file's event by distance, as a plot can show them."""
    return _section(context, query, http, events)


def _section(context: Context, query: Query, http: fastapi.Request, events: Sequence[Event]) -> RecordSection:
    if len(events) != 1:
        raise RequestError(f"a record section shows one event, not {len(events)}; name it with the parameter event")
    event = events[0]
    selector = query.selection[0]
    values = query.values
    component = values["component"].upper() if values["component"] else None
    wanted = Wanted(selector.codes, component, values["before"], values["after"], values["radius"], values["stations"])
    with context.catalog.reading() as db:
        hidden = policy_of(http).hidden(db, [Selector(selector.codes)])
        choice = choose_recordings(db, event, wanted, hidden)
    windows = clip([selector.window], *choice.reach.window(event))
    if not windows:
        raise RequestError("starttime and endtime lie outside the section; widen it with before and after")
    window = Window(*map(clamp, windows[0]))
    previews, unread = _previews(http, choice.recordings, window, values["points"])
    return RecordSection(
        event=event_row(public_id(event), event),
        component=choice.component,
        before=choice.reach.before,
        after=choice.reach.after,
        **window._asdict(),
        stations=choice.stations,
        channel_codes=choice.channel_codes,
        channels=[
            _channel(each, event, window, previews[each.source], bool(touching(hidden(each.source), *window)))
            for each in choice.recordings
            if each.source in previews
        ],
        omitted=omission_rows((choice.left_out | unread).items()),
    )


def _previews(
    http: fastapi.Request, recordings: Sequence[Recording], window: Window, points: int
) -> tuple[dict[Source, Reduced], dict[Source, str]]:
    """Reduce each channel's samples, and say why others gave none. One bad file does not cost the whole section."""
    previews = {}
    unread = {}
    samples = 0
    for each in recordings:
        try:
            answer = plan_for(http, Request([Selector.exactly(each.source, window)], each.format))
            samples += sum(map(sample_count, answer.series))
            if samples > _MOST_SAMPLES:
                raise TooLargeError(
                    f"a record section reads {_MOST_SAMPLES:,} samples at most; choose fewer seconds or stations"
                )
            previews[each.source] = reduce_samples(answer, window, points)
        except (NoDataError, RestrictedError):  # in the part of the section that was asked for
            previews[each.source] = Reduced(step=None, samples=0, undecoded=0, traces=[])
        except ArchiveError as error:
            note_damage(error, http)
            log.error("%s", printable(str(error)))  # it names the server's file, so the client is not told
            unread[each.source] = "could not be read"
    return previews, unread


def _scale(recording: Recording, window: Window) -> tuple[float | None, str | None]:
    """Return the channel's sensitivity and the name of its units, or two Nones if they change within the window."""
    scales: set[tuple[float | None, str | None]] = set()
    for epoch in recording.epochs:
        if touching([window_of(epoch)], *window):
            overall = epoch.sensitivity
            units = (overall and overall.input_units) or epoch.signal_units
            scales.add((overall.gain.value if overall and overall.gain else None, units.name if units else None))
    return scales.pop() if len(scales) == 1 else (None, None)


def _channel(recording: Recording, event: Event, window: Window, preview: Reduced, restricted: bool) -> SectionChannel:
    sensitivity, unit_name = _scale(recording, window)
    return SectionChannel(
        **recording.source._asdict(),
        latitude=recording.position.latitude,
        longitude=recording.position.longitude,
        distance_km=recording.path.kilometres,
        distance_degrees=recording.path.degrees,
        azimuth=recording.path.azimuth,
        sensitivity=sensitivity,
        units=unit_name,
        picks=[Pick(phase=pick.name, time=pick.time) for pick in picks_at(event, recording.source)],
        restricted=restricted,
        step=None if preview.step is None else preview.step / SECOND,
        undecoded=preview.undecoded,
        traces=[PreviewTrace.of(trace) for trace in preview.traces],
    )
