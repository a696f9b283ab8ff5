"""Turns every error into an HTTP response: the FDSN's plain text, or JSON under `/api/`."""

import logging
import time
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse
from starlette.exceptions import HTTPException
from starlette.routing import Match

from app.context import RETRY_SOON, context_of
from app.fdsnws.parameters import site_url
from app.fdsnws.service import Service
from app.metrics import Metrics
from app.redaction import without_secrets, without_tokens
from archive_tools.assembly.policy import RestrictedError
from archive_tools.model import errors
from archive_tools.model.deadline import OutOfTimeError
from archive_tools.model.problems import printable
from archive_tools.model.time import format_time

log = logging.getLogger("seedloft")

_STATUSES = {
    RestrictedError: 403,
    errors.NoDataError: 404,
    errors.TooLargeError: 413,
    errors.ArchiveError: 503,
    errors.CatalogError: 503,
}
_ROT = (
    "some of the selected records are damaged on the server's disk, and the archive has no sound copy of them; "
    "other channels and times are still served. Please tell the operator, whose log names the file"
)
_DAMAGED_CATALOG = "the server's catalog is damaged; please tell the operator"


def note_damage(error: BaseException, request: Request) -> None:
    """Make damage that a request has met show in the metrics and in `/health`."""
    if isinstance(error, errors.RotError):
        request.app.state.metrics.rot_failures.inc()
    elif isinstance(error, errors.DamagedCatalogError):
        context_of(request).vitals.is_catalog_damaged = True


def note_repair(metrics: Metrics, message: str) -> None:
    """Log and count a damaged block that a request has taken from a copy. The client notices nothing."""
    log.warning("%s", printable(message))
    metrics.repairs.inc()


def install_error_handlers(app: FastAPI, services: Sequence[Service]) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        note_damage(error, request)
        status, message, headers = _describe(error, request)
        message = without_tokens(message)
        path = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
        if path.startswith("/api/"):
            return JSONResponse({"detail": message}, status, headers)
        service = next((service for service in services if path.startswith(service.path)), None)
        return PlainTextResponse(_fdsn_text(request, service, status, message), status, headers)

    for kind in (errors.SeedloftError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, handle)


def _describe(error: Exception, request: Request) -> tuple[int, str, Mapping[str, str] | None]:
    """Return the status, message and headers that a client gets for an error."""
    if isinstance(error, HTTPException) and error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        allowed = ", ".join(_allowed_methods(request))
        message = f"this route does not take this method, only {allowed}; /docs lists the routes"
        return error.status_code, message, {"Allow": allowed}
    if isinstance(error, HTTPException):
        return error.status_code, _http_cause(error, request), error.headers
    if isinstance(error, RequestValidationError):
        causes = (f"{each['loc'][-1]}: {each.get('ctx', {}).get('error', each['msg'])}" for each in error.errors())
        return 400, "; ".join(causes), None
    if not isinstance(error, errors.SeedloftError):
        return 500, "the server failed; its log has the details", None
    if isinstance(error, OutOfTimeError):
        return 503, str(error), None
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 400)
    if status != 503:
        return status, error.worded("{}={}"), None
    # These messages name the server's files, so they go to the log alone.
    log.error("%s", printable(str(error)))
    if isinstance(error, errors.RotError):
        return 500, _ROT, None  # not 503, after which clients ask again
    if isinstance(error, errors.DamagedCatalogError):
        return 503, _DAMAGED_CATALOG, None
    cause = "the catalog" if isinstance(error, errors.CatalogError) else "a file of the archive"
    return status, f"{cause} is changing or cannot be read; try again later", RETRY_SOON


def _allowed_methods(request: Request) -> list[str]:
    """List the methods of every route at the request's path. Starlette's own `Allow` has those of the first alone."""

    def is_taken(method: str) -> bool:
        scope = {key: request.scope[key] for key in ("type", "path", "root_path", "headers")} | {"method": method}
        return any(route.matches(scope)[0] == Match.FULL for route in request.app.routes)

    return [*filter(is_taken, ("GET", "HEAD", "POST")), "OPTIONS"]


def _http_cause(error: HTTPException, request: Request) -> str:
    """Give the error's own words, except for the router's refusal, which only repeats its status."""
    if error.status_code == HTTPStatus.NOT_FOUND and "route" not in request.scope:
        return "there is nothing at this path; /docs lists the routes"
    return error.detail


def _fdsn_text(request: Request, service: Service | None, status: int, message: str) -> str:
    """Lay an error out as the FDSN's specification prescribes."""
    base = site_url(request)
    parts = [
        f"Error {status}: {HTTPStatus(status).phrase}",
        "\n".join(map(printable, message.split("\n"))),
        f"Usage details are available from {base}{service.path if service else ''}/",
        f"Request:\n{printable(without_secrets(str(request.url)))}",
        f"Request Submitted:\n{format_time(time.time_ns(), decimals=0)}",
    ]
    if service:
        parts.append(f"Service version:\n{service.version}")
    return "\n\n".join(parts) + "\n"
