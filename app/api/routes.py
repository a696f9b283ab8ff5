"""Makes a route of the JSON API from a function and its parameters, which are read as the FDSN services read theirs."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, get_type_hints

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from app.context import Context, context_of
from app.fdsnws.documents import openapi_parameters
from app.fdsnws.parameters import Query, parse_get
from app.streaming import send_text
from archive_tools.listings.pages import Paging
from archive_tools.model.parameters import Parameter, number

Handler = Callable[[Context, Query, Request], BaseModel | Response]

PAGING = (
    Parameter("limit", number(1, 10_000, whole=True), "The most rows on a page: up to 10000.", "1000"),
    Parameter("offset", number(0, 10**12, whole=True), "The rows to skip: the previous page's `next`.", "0"),
)
JSON = "application/json"

_ERRORS = {
    400: "A parameter is unknown or malformed",
    401: "The caller's token or password is not accepted, or the caller must sign in",
    403: "What is asked for is restricted",
    404: "Nothing matches",
    408: "The body did not arrive in time",
    413: "The request or its answer is too large",
    416: "`Range` starts beyond the end of the file",
    429: "Too many wrong passwords have come from the caller's address",
    500: "The selected records are damaged, or the server has failed",
    503: "The server is busy, or the catalog or a file is not available, or not complete yet",
}
_OF_EVERY_ROUTE = (400, 401, 500, 503)
_OF_DOWNLOADS: dict[int, dict[str, Any]] = {
    206: {"description": "The bytes that `Range` asks for", "content": {"*/*": {}}},
    304: {"description": "The file has the ETag that `If-None-Match` names"},
}
OF_SAMPLES = (403, 404, 413)  # the statuses of a route that plans a request under the caller's policy


class Error(BaseModel):
    detail: str


class Description(NamedTuple):
    """Holds what OpenAPI says of a route."""

    name: str
    summary: str
    details: str
    model: Any  # of the body, or `Response`

    @classmethod
    def of(cls, handler: Callable[..., object]) -> "Description":
        """Describe a handler by its name, its docstring and the type of its result."""
        summary, _, details = (handler.__doc__ or "").partition("\n")
        return cls(handler.__name__, summary, " ".join(details.split()), get_type_hints(handler)["return"])

    def route_arguments(
        self,
        parameters: Sequence[Parameter],
        media_types: Sequence[str],
        statuses: Collection[int],
        required: Collection[str] = (),
        body: object = None,
    ) -> dict[str, Any]:
        """Return the arguments of `add_api_route` that document the route. `body` is OpenAPI's `requestBody`."""
        responses: dict[int, dict[str, Any]] = {200: {"content": {name: {} for name in media_types}}}
        for status in sorted({*_OF_EVERY_ROUTE, *statuses}):
            if status in _ERRORS:
                responses[status] = {"model": Error, "description": _ERRORS[status]}
            else:
                responses[status] = _OF_DOWNLOADS[status]
        operation: dict[str, object] = {"parameters": openapi_parameters(parameters, required)}
        if body:
            operation["requestBody"] = body
        return {
            "operation_id": self.name,
            "summary": self.summary.removesuffix("."),
            "description": self.details,
            "response_model": None if self.model is Response else self.model,
            "response_class": Response if self.model is Response else JSONResponse,
            "responses": responses,
            "openapi_extra": operation,
        }


def as_response(result: BaseModel | Response, request: Request) -> Response:
    """Send a handler's model as JSON. A result that is a response already goes as it is."""
    if isinstance(result, Response):
        return result
    return send_text([result.model_dump_json().encode()], request, JSON)


def paging_of(query: Query) -> Paging:
    return Paging(query.values["offset"], query.values["limit"])


def get(
    router: APIRouter,
    path: str,
    *parameters: Parameter,
    media_types: Sequence[str] = (JSON,),
    statuses: Collection[int] = (),
    required: Collection[str] = (),
    description: Description | None = None,
) -> Callable[[Handler], Handler]:
    """Register a handler for GET and HEAD. Without a `description`, its docstring and type give one.

    It runs in a worker thread, and returns a model, or a `Response` of one of the `media_types`.
    For OpenAPI, `statuses` names those that it gives besides every route's, such as 404 for a `NoDataError`,
    and `required` names the parameters without which it refuses.
    """

    def register(handler: Handler) -> Handler:
        def answer(context: Context, request: Request) -> Response:
            return as_response(handler(context, parse_get(parameters, request), request), request)

        async def endpoint(request: Request) -> Response:
            context = context_of(request)
            return await context.answer(lambda: answer(context, request), request)

        described = description or Description.of(handler)
        router.add_api_route(path, endpoint, **described.route_arguments(parameters, media_types, statuses, required))
        router.add_api_route(path, endpoint, methods=["HEAD"], include_in_schema=False)
        return handler

    return register
