"""Turns the description of a service into its routes."""

from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from fastapi.routing import APIRoute

from app.capacity import read_body
from app.console.pages import usage_page
from app.context import Context, context_of
from app.digest import sign_in
from app.fdsnws import documents
from app.fdsnws.parameters import Query, parse_get, parse_post, site_url
from app.fdsnws.service import Method, Service
from archive_tools.assembly.limits import check_lines, check_selection
from archive_tools.formats.text import decode_text
from archive_tools.model.errors import NoDataError, RequestError

_SMALL_BODY = 500  # a few lines, which cost no more than a GET


class _XmlResponse(Response):
    media_type = "application/xml"


class _SelfParsing(APIRoute):
    """Calls its endpoint directly. That reads the request itself, so FastAPI need not look for arguments."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


def add_service(router: APIRouter, service: Service) -> None:
    """Add the routes of a service's methods, its version, its WADL and its usage page.

    Give it the application's own router, since the routes of an included one are matched twice.
    """
    for method in service.methods:
        path = f"{service.path}/{method.name}"
        for verb in method.verbs:
            router.add_api_route(
                path,
                _endpoint(method),
                methods=[verb],
                route_class_override=_SelfParsing,
                tags=[service.name],
                summary=method.summary,
                operation_id=f"{service.name}_{method.name}_{verb.lower()}",
                response_class=Response,
                openapi_extra=documents.openapi_operation(method, verb),
            )
        router.add_api_route(
            path, _endpoint(method), methods=["HEAD"], route_class_override=_SelfParsing, include_in_schema=False
        )

    async def version() -> Response:
        return PlainTextResponse(service.version)

    async def wadl(request: Request) -> Response:
        base = f"{site_url(request)}{service.path}/"
        limits = context_of(request).settings.limits
        return _XmlResponse(documents.wadl(service, base, limits))

    async def usage(request: Request) -> Response:
        return usage_page(service, request.app.state.services)

    for name, endpoint, summary, kind in (
        ("version", version, "The version of the service", PlainTextResponse),
        ("application.wadl", wadl, "The parameters, for programs", _XmlResponse),
        ("", usage, "The parameters, for people", HTMLResponse),
    ):
        path = f"{service.path}/{name}"
        router.add_api_route(path, endpoint, tags=[service.name], summary=summary, response_class=kind)
        router.add_api_route(path, endpoint, methods=["HEAD"], include_in_schema=False)


def _endpoint(method: Method) -> Callable[[Request], Awaitable[Response]]:
    def answer(request: Request, body: bytes | None) -> Response:
        if method.needs_user:
            sign_in(request)  # once the body is read: urllib does not listen until it has sent all of it
        context = context_of(request)
        query = parse_get(method.parameters, request) if body is None else _posted(context, method, body)
        try:
            return method.answer(context, query, request)
        except NoDataError:
            if query.values.get("nodata") == "404":
                raise
            return Response(status_code=204)

    async def endpoint(request: Request) -> Response:
        if len(request.scope["path"]) + 1 + len(request.scope["query_string"]) > documents.LONGEST_URI:
            advice = "; send the request by POST" if "POST" in method.verbs else ""
            raise HTTPException(414, f"the URL is longer than {documents.LONGEST_URI} bytes{advice}")
        context = context_of(request)
        body = None
        if request.method == "POST":
            if request.scope["query_string"]:
                raise RequestError("a POST request takes its parameters as key=value lines in the body, not in the URL")
            body = await read_body(request, context.settings.limits)
        return await context.answer(partial(answer, request, body), request, body)

    return endpoint


def _posted(context: Context, method: Method, body: bytes) -> Query:
    """Parse the body of a POST, and refuse one that selects more than the limits allow."""
    text = decode_text(body)
    limits = context.settings.limits
    lines = (line.partition("#")[0].strip() for line in text.splitlines())
    check_lines(sum(1 for line in lines if line and "=" not in line), limits)  # counting is quicker than parsing
    query = parse_post(method.parameters, text)
    if len(body) > _SMALL_BODY:
        with context.catalog.reading() as db:
            check_selection(db, query.selection, limits)
    return query
