"""Makes the routes that take a file of events by POST, and lists such a file. Nothing of the file is kept."""

from collections.abc import Callable, Collection, Sequence

import fastapi
from fastapi import APIRouter, Response
from pydantic import BaseModel

from app.api.routes import JSON, PAGING, Description, as_response, paging_of
from app.capacity import read_body
from app.context import Context, context_of
from app.fdsnws.parameters import Query, parse_get
from archive_tools.assembly.events import indexed_events, parse_events
from archive_tools.catalog.events import public_id
from archive_tools.listings.events import event_row
from archive_tools.listings.pages import Page
from archive_tools.listings.rows import EventRow
from archive_tools.model.errors import NoDataError, RequestError
from archive_tools.model.events import Event
from archive_tools.model.parameters import TEXT, Parameter

router = APIRouter()

EventHandler = Callable[[Context, Query, fastapi.Request, Sequence[Event]], BaseModel | Response]

_EVENT = Parameter("event", TEXT, "Only these of the file's events: ids from /events/list, separated by commas.")
_STATUSES = (404, 408, 413)  # no such event; a slow body; a large one
_BODY = {
    "required": True,
    "description": "An event list or QuakeML",
    "content": {name: {"schema": {"type": "string"}} for name in ("text/plain", "application/xml")},
}


def post_events(
    router: APIRouter,
    path: str,
    *parameters: Parameter,
    media_types: Sequence[str] = (JSON,),
    statuses: Collection[int] = (),
) -> Callable[[EventHandler], EventHandler]:
    """Register a handler as `routes.get` does, but for POST. It also gets the events of the request's body."""
    parameters = (_EVENT, *parameters)

    def register(handler: EventHandler) -> EventHandler:
        def answer(context: Context, query: Query, http: fastapi.Request, body: bytes) -> Response:
            events = _named(parse_events(body, "the request's body"), query.values["event"])
            return as_response(handler(context, query, http, events), http)

        async def endpoint(http: fastapi.Request) -> Response:
            query = parse_get(parameters, http)
            context = context_of(http)
            body = await read_body(http, context.settings.limits)
            return await context.answer(lambda: answer(context, query, http, body), http, body)

        described = Description.of(handler).route_arguments(
            parameters, media_types, (*_STATUSES, *statuses), body=_BODY
        )
        router.add_api_route(path, endpoint, methods=["POST"], **described)
        return handler

    return register


def events_of_query(context: Context, query: Query) -> list[Event]:
    """Look up the indexed events that the parameter `event` of a GET request names."""
    if not query.values["event"]:
        raise RequestError("event is required: give an id from /api/v1/events, or POST an event file")
    return indexed_events(context.catalog, query.values["event"])


def _named(events: list[Event], ids: str | None) -> list[Event]:
    """Pick the events that a comma-separated list of ids names, or all of them if there is no list."""
    if not ids:
        return events
    by_id = {public_id(event): event for event in events}
    try:
        return [by_id[name.strip()] for name in ids.split(",")]
    except KeyError as error:
        raise NoDataError(f"the file has no event {error}; POST it to /api/v1/events/list for its ids") from None


@post_events(router, "/events/list", *PAGING)
def events_of_file(context: Context, query: Query, http: fastapi.Request, events: Sequence[Event]) -> Page[EventRow]:
    """List the events of a file, as /events lists the indexed ones."""
    paging = paging_of(query)
    in_order = sorted(events, key=lambda event: event.time)
    return paging.page([event_row(public_id(event), event) for event in paging.part(in_order)], len(events))
