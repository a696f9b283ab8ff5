"""Sends bytes as they are made."""

import re
import zlib
from collections.abc import AsyncIterator, Generator, Iterable, Iterator, Mapping
from contextlib import suppress
from urllib.parse import quote

from fastapi import HTTPException, Request, Response
from fastapi.responses import FileResponse, StreamingResponse
from starlette.types import Message, Receive, Scope, Send

from app.context import context_of
from archive_tools.assembly.answer import Answer, Omission
from archive_tools.model.blocks import in_blocks
from archive_tools.model.output import FORMATS

_BLOCK = 1 << 20  # each block costs a hop between threads, so small pieces are gathered
_MOST_CODES = 50  # proxies refuse long headers
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")  # `gzip;q=0` refuses it


def send_answer(answer: Answer, request: Request, name: str) -> Response:
    """Send a planned answer, with headers on what it lacks. `name` is the suggested file name, without extension."""
    format = FORMATS[answer.format]
    file_name = f"{re.sub(r'[^A-Za-z0-9._-]', '_', name)[:150]}.{format.extension}"
    headers = {"Content-Disposition": f'{"inline" if format.is_text else "attachment"}; filename="{file_name}"'}
    headers |= omitted_header(answer.omissions) | header_of_codes("Seedloft-Problems", answer.flaws.values())
    if format.is_text:
        return send_text(answer.chunks(), request, format.media_type, headers)
    if answer.size is not None:
        headers["Content-Length"] = str(answer.size)
    return _send(answer.chunks(), format.media_type, headers)


def omitted_header(omissions: Iterable[Omission]) -> dict[str, str]:
    return header_of_codes("Seedloft-Omitted", (str(omission.source) for omission in omissions))


def header_of_codes(name: str, codes: Iterable[str]) -> dict[str, str]:
    """Make a header that lists the first of the codes, or none if there are no codes."""
    listed = sorted(set(codes))
    more = ["..."] if len(listed) > _MOST_CODES else []
    return {name: ", ".join([*map(quote, listed[:_MOST_CODES]), *more])} if listed else {}


def send_text(
    chunks: Iterable[bytes], request: Request, media_type: str, headers: Mapping[str, str] | None = None
) -> Response:
    """Send text, compressed if the client accepts gzip."""
    headers = {**(headers or {}), "Vary": "Accept-Encoding"}
    if _ACCEPTS_GZIP.search(request.headers.get("accept-encoding", "")):
        return _send(_gzipped(chunks), media_type, {**headers, "Content-Encoding": "gzip"})
    return _send(chunks, media_type, headers)


def _send(chunks: Iterable[bytes], media_type: str, headers: Mapping[str, str]) -> Response:
    """Make the first block now, so that a short response goes in one piece and an early failure gets its status."""
    blocks = in_blocks(chunks, _BLOCK)
    first = next(blocks, b"")
    if len(first) < _BLOCK:
        return Response(first, headers=headers, media_type=media_type)
    return _StreamedResponse(first, blocks, media_type, headers)


class _StreamedResponse(StreamingResponse):
    """Closes its source however the client leaves. A failure breaks the connection, so it cannot pass for the end."""

    def __init__(
        self, first: bytes, rest: Generator[bytes, None, None], media_type: str, headers: Mapping[str, str]
    ) -> None:
        super().__init__((), headers=headers, media_type=media_type)
        self._next = first
        self._rest = rest

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        capacity = context_of(Request(scope)).capacity
        size = self.headers.get("content-length")

        async def blocks() -> AsyncIterator[bytes]:
            while self._next and scope["method"] != "HEAD":  # the first block has settled status and headers
                yield self._next
                self._next = await capacity.next_block(self._rest, scope)

        self.body_iterator = blocks()
        try:
            with capacity.sending(int(size) if size else None):
                await super().__call__(scope, receive, send)
        finally:
            self._next = b""
            with suppress(ValueError):  # a thread may still be in it, and stops at its next check
                self._rest.close()


class Download(FileResponse):
    """Sends a file, which counts among the large answers as a stream does. Give it its `stat_result`."""

    chunk_size = _BLOCK

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        etag = self.headers["etag"]
        if is_unchanged(request, etag):
            await Response(status_code=304, headers={"ETag": etag})(scope, receive, send)
            return
        size = self.stat_result.st_size if self.stat_result else None

        async def send_unless_refused(message: Message) -> None:
            """Raise Starlette's refusals of a `Range`, which are plain text, so that they look like any other error."""
            if message.get("status") == 400:
                raise HTTPException(400, "the header Range is malformed; write it as in bytes=0-4095")
            if message.get("status") == 416:
                cause = f"the header Range starts beyond the file's {size} bytes"
                raise HTTPException(416, cause, {"Content-Range": f"bytes */{size}"})
            await send(message)

        with context_of(request).capacity.sending(size):
            await super().__call__(scope, receive, send_unless_refused)


def is_unchanged(request: Request, etag: str) -> bool:
    """Tell whether `If-None-Match` says that the client has this version already."""
    tags = {
        tag.strip().removeprefix("W/") for line in request.headers.getlist("if-none-match") for tag in line.split(",")
    }
    return etag in tags or "*" in tags


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(level=3, wbits=31)  # 31 asks for gzip's header and trailer
    yield from map(packer.compress, chunks)
    yield packer.flush()
