"""Serves the console's pages and their files."""

from functools import cache
from pathlib import Path

import xxhash
from fastapi import APIRouter, HTTPException, Request, Response

from app.console.pages import scripted_page

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).parent / "static"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


@router.api_route("/", methods=["GET", "HEAD"])
async def console() -> Response:
    return scripted_page("Console", "main.js")


@router.api_route("/docs", methods=["GET", "HEAD"])
async def docs() -> Response:
    return scripted_page("API", "docs.js")


@router.get("/console/{name:path}")
def static_file(name: str, request: Request) -> Response:
    """Browsers ask again on each visit, so that an upgrade never mixes old modules with new."""
    if not (path := _files().get(name)):
        raise HTTPException(404, "the console has no such file")
    content = path.read_bytes()
    headers = {"ETag": f'"{xxhash.xxh3_64_hexdigest(content)}"', "Cache-Control": "no-cache"}
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[path.suffix])


@cache
def _files() -> dict[str, Path]:
    """A request chooses among these, and is never made into a path."""
    return {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES}
