"""Routes that take a file of events by POST, and the one that lists such a file. Nothing of it is kept."""

from collections.abc import Callable, Sequence
from typing import Any

import fastapi
from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from app.api.routes import PAGING, Description, paging_of
from app.capacity import read_body
from app.context import Context, context_of
from app.fdsnws.documents import openapi_operation
from app.fdsnws.parameters import Query, parse_get
from app.fdsnws.service import Method
from app.streaming import send_text
from archive_tools.assembly.events import parse_events
from archive_tools.catalog.events import public_id
from archive_tools.listings.events import event_row
from archive_tools.listings.pages import Page
from archive_tools.listings.rows import EventRow
from archive_tools.model.errors import NoDataError
from archive_tools.model.events import Event
from archive_tools.model.parameters import TEXT, Parameter

router = APIRouter()

EventHandler = Callable[[Context, Query, fastapi.Request, Sequence[Event]], BaseModel | Response]

_EVENT = Parameter("event", TEXT, "Only these of the file's events: ids from /events/list, separated by commas.")
_BODY = {
    "required": True,
    "description": "An event list or QuakeML",
    "content": {name: {"schema": {"type": "string"}} for name in ("text/plain", "application/xml")},
}


def post_events(
    router: APIRouter, path: str, *parameters: Parameter, media_type: str = "application/json"
) -> Callable[[EventHandler], EventHandler]:
    """Register a handler as `routes.get` does, but for POST. It also gets the events of the request's body."""
    parameters = (_EVENT, *parameters)

    def register(handler: EventHandler) -> EventHandler:
        def answer(context: Context, query: Query, http: fastapi.Request, body: bytes) -> Response:
            events = _named(parse_events(body, "the request's body"), query.values["event"])
            made = handler(context, query, http, events)
            if isinstance(made, Response):
                return made
            return send_text([made.model_dump_json().encode()], http, media_type)

        async def endpoint(http: fastapi.Request) -> Response:
            query, context = parse_get(parameters, http), context_of(http)
            body = await read_body(http, context.settings.limits)
            return await context.answer(lambda: answer(context, query, http, body), http, body)

        untyped: Any = handler  # only its name, docstring and result type are read
        name, summary, details, model = Description.of(untyped)
        described = openapi_operation(Method(path, summary, parameters, [media_type], untyped), "GET")
        router.add_api_route(
            path,
            endpoint,
            methods=["POST"],
            operation_id=name,
            summary=summary.removesuffix("."),
            description=details,
            response_model=None if model is Response else model,
            response_class=Response if model is Response else JSONResponse,
            responses={200: {"content": {media_type: {}}}},
            openapi_extra={"parameters": described["parameters"], "requestBody": _BODY},
        )
        return handler

    return register


def _named(events: list[Event], ids: str | None) -> list[Event]:
    if not ids:
        return events
    by_id = {public_id(event): event for event in events}
    try:
        return [by_id[name.strip()] for name in ids.split(",")]
    except KeyError as error:
        raise NoDataError(f"the file has no event {error}; POST it to /api/v1/events/list for its ids") from None


@post_events(router, "/events/list", *PAGING)
def events_of_file(context: Context, query: Query, http: fastapi.Request, events: Sequence[Event]) -> Page[EventRow]:
    """The events of a file, as /events lists the indexed ones."""
    paging = paging_of(query)
    in_order = sorted(events, key=lambda event: event.time)
    return paging.page([event_row(public_id(event), event) for event in paging.part(in_order)], len(events))
