"""Serves event volumes: of indexed events by GET, and of an event file by POST."""

from collections.abc import Sequence

import fastapi
from fastapi import APIRouter, Response

from app.access import policy_of
from app.api.event_files import events_of_query, post_events
from app.api.routes import OF_SAMPLES, get
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from app.streaming import send_answer
from archive_tools.assembly.events import REACH, Reach, plan_events
from archive_tools.catalog.events import public_id
from archive_tools.model.events import Event
from archive_tools.model.output import EVENT_FORMAT, FORMATS, format_choice, offered_by
from archive_tools.model.parameters import TEXT, Parameter
from archive_tools.model.request import OPTIONS, Request

router = APIRouter()

_PATH = "/events/volume"
_MEDIA_TYPES = sorted({FORMATS[name].media_type for name in offered_by("dataselect").values()})
_FORMATS = format_choice(offered_by("dataselect").values())
_OPTIONS = (Parameter("format", _FORMATS, "Only full SEED and SAC hold the events themselves.", EVENT_FORMAT), *OPTIONS)
_EVENT = Parameter("event", TEXT, "Ids from /events, separated by commas. Required.")
_PARAMETERS = (*REACH, *SELECTION, *_OPTIONS)


def _volume(context: Context, query: Query, http: fastapi.Request, events: Sequence[Event]) -> Response:
    options = {each.name: query.values[each.name] for each in _OPTIONS}
    request = Request(query.selection, organization=context.settings.organization, **options)
    reach = Reach(**{each.name: query.values[each.name] for each in REACH})
    answer = plan_events(context.catalog, request, events, reach, policy_of(http))
    return send_answer(answer, http, public_id(events[0]) if len(events) == 1 else "events")


@get(router, _PATH, _EVENT, *_PARAMETERS, media_types=_MEDIA_TYPES, statuses=OF_SAMPLES, required=["event"])
def event_volume(context: Context, query: Query, http: fastapi.Request) -> Response:
    """Get the waveforms around indexed events, with one time span for each."""
    return _volume(context, query, http, events_of_query(context, query))


@post_events(router, _PATH, *_PARAMETERS, media_types=_MEDIA_TYPES, statuses=OF_SAMPLES)
def event_volume_of_file(context: Context, query: Query, http: fastapi.Request, events: Sequence[Event]) -> Response:
    """Get the waveforms around the events of a file, with one time span for each."""
    return _volume(context, query, http, events)
