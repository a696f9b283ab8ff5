"""Serves the console's pages and their files."""

from functools import cache
from pathlib import Path

import xxhash
from fastapi import APIRouter, HTTPException, Request, Response

from app.console.pages import indexing_page, scripted_page
from app.console.tables import tables_module
from app.context import context_of
from app.streaming import is_unchanged

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).parent / "static"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".json": "application/json"}


@router.api_route("/", methods=["GET", "HEAD"])
async def console(request: Request) -> Response:
    vitals = context_of(request).vitals
    if vitals.is_first_index:
        return indexing_page(vitals.progress(), request.app.state.services)
    return scripted_page("Console", "main.js", request.app.state.services)


@router.api_route("/docs", methods=["GET", "HEAD"])
async def docs(request: Request) -> Response:
    return scripted_page("API", "docs.js", request.app.state.services)


@router.api_route("/console/tables.js", methods=["GET", "HEAD"])
async def tables(request: Request) -> Response:
    return _unless_unchanged(tables_module(request.app.state.services), _MEDIA_TYPES[".js"], request)


@router.api_route("/console/{name:path}", methods=["GET", "HEAD"])
def static_file(name: str, request: Request) -> Response:
    if not (path := _files().get(name)):
        raise HTTPException(404, "the console has no such file")
    return _unless_unchanged(path.read_bytes(), _MEDIA_TYPES[path.suffix], request)


def _unless_unchanged(content: bytes, media_type: str, request: Request) -> Response:
    """Send the content, or 304 if the browser has it already.

    Browsers must ask again on each visit, so that they keep no old module after an upgrade.
    """
    headers = {"ETag": f'"{xxhash.xxh3_64_hexdigest(content)}"', "Cache-Control": "no-cache"}
    if is_unchanged(request, headers["ETag"]):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=media_type)


@cache
def _files() -> dict[str, Path]:
    """Map each static file's name to its path. A request chooses among these, and is never made into a path."""
    return {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES}
