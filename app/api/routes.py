"""Makes a route of the JSON API from a function and its parameters, which are read as the FDSN services read theirs."""

from collections.abc import Callable
from typing import Any, NamedTuple, get_type_hints

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from app.context import Context, context_of
from app.fdsnws.documents import openapi_operation
from app.fdsnws.parameters import Query, parse_get
from app.fdsnws.service import Method
from app.streaming import send_text
from archive_tools.listings.pages import Paging
from archive_tools.model.parameters import Parameter, number

Handler = Callable[[Context, Query, Request], BaseModel | Response]

PAGING = (
    Parameter("limit", number(1, 10_000, whole=True), "The most rows on a page: up to 10000.", "1000"),
    Parameter("offset", number(0, 10**12, whole=True), "The rows to skip: the previous page's `next`.", "0"),
)


class Error(BaseModel):
    detail: str


class Description(NamedTuple):
    """What OpenAPI says of a route."""

    name: str
    summary: str
    details: str
    model: Any  # of the body, or `Response`

    @classmethod
    def of(cls, handler: Handler) -> "Description":
        summary, _, details = (handler.__doc__ or "").partition("\n")
        return cls(handler.__name__, summary, " ".join(details.split()), get_type_hints(handler)["return"])


def paging_of(query: Query) -> Paging:
    return Paging(query.values["offset"], query.values["limit"])


def get(
    router: APIRouter,
    path: str,
    *parameters: Parameter,
    media_type: str = "application/json",
    may_miss: bool = False,
    description: Description | None = None,
) -> Callable[[Handler], Handler]:
    """Register a handler for GET and HEAD. Without a `description`, its docstring and type give one.

    It runs in a worker thread, and returns a model, or a `Response` of `media_type`.
    With `may_miss`, it may raise `NoDataError`.
    """

    def register(handler: Handler) -> Handler:
        def answer(context: Context, query: Query, request: Request) -> Response:
            made = handler(context, query, request)
            if isinstance(made, Response):
                return made
            return send_text([made.model_dump_json().encode()], request, media_type)

        async def endpoint(request: Request) -> Response:
            context = context_of(request)
            return await context.answer(lambda: answer(context, parse_get(parameters, request), request), request)

        name, summary, details, model = description or Description.of(handler)
        described = openapi_operation(Method(path, summary, parameters, [media_type], answer), "GET")
        router.add_api_route(
            path,
            endpoint,
            operation_id=name,
            summary=summary.removesuffix("."),
            description=details,
            response_model=None if model is Response else model,
            response_class=Response if model is Response else JSONResponse,
            responses={
                200: {"content": {media_type: {}}},
                400: {"model": Error, "description": "A parameter is unknown or malformed"},
                503: {"model": Error, "description": "The catalog is not available, or not complete yet"},
                **({404: {"model": Error, "description": "Nothing matches"}} if may_miss else {}),
            },
            openapi_extra={"parameters": described["parameters"]},
        )
        router.add_api_route(path, endpoint, methods=["HEAD"], include_in_schema=False)
        return handler

    return register
