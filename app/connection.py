"""Adds to uvicorn's HTTP connection what ASGI lacks: time limits for a client that stalls, and a way to break off."""

import asyncio
from typing import Any

import httptools
from starlette.types import Scope
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_KEY = "seedloft.connection"
_MEGABYTE = 2**20
_MOST_HEADER_BYTES = 2**16
_INVALID = "Invalid HTTP request received."
_TOO_LONG = (
    b"HTTP/1.1 431 Request Header Fields Too Large\r\ncontent-type: text/plain\r\nconnection: close\r\n\r\n"
    b"Error 431: the request's headers are longer than %d bytes\n" % _MOST_HEADER_BYTES
)


class Connection(HttpToolsProtocol):
    """Serves one client, which has `timeout_seconds` to send its headers, and as long to take each megabyte."""

    def __init__(self, *, timeout_seconds: float, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._timeout_seconds = timeout_seconds
        self._timers: dict[str, asyncio.TimerHandle] = {}
        self._lost = asyncio.Event()
        self._header_bytes: int | None = None  # while a request's headers are arriving
        self._is_first_piece = False
        self.unsent = 0  # bytes that were written, but that the system has not taken yet

    @property
    def is_lost(self) -> bool:
        return self._lost.is_set()

    async def break_off(self) -> None:
        """Drop the connection with its unsent bytes. Closing it would wait for a stalled client."""
        if not self.is_lost:
            self.transport.abort()
            await self._lost.wait()

    async def flush(self) -> None:
        """Wait until the system has taken all that was written, or the connection is lost."""
        if self.flow.write_paused:
            await self.flow.drain()

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        transport.set_write_buffer_limits(0)  # so that no unsent byte is without a timer
        self._wait_for("headers", self._timeout_seconds)

    def data_received(self, data: bytes) -> None:
        # Any byte stops uvicorn's own timer, even one of a body that has been refused.
        if self.cycle and self.cycle.response_complete:
            self._wait_for("headers", self._timeout_seconds)
        self._unset_keepalive_if_required()
        self._parse(data)
        if self._header_bytes is not None and not self.transport.is_closing():
            # The first piece may end with earlier requests and is bounded, so only the later ones are counted.
            self._header_bytes += 0 if self._is_first_piece else len(data)
            self._is_first_piece = False
            if self._header_bytes > _MOST_HEADER_BYTES:
                self.transport.write(_TOO_LONG)
                self.transport.close()

    def _parse(self, data: bytes) -> None:
        """Feed the parser, and decline any offer to change the protocol.

        Java's client and `curl --http2` offer HTTP/2 with each request. httptools then stops after the headers, and
        uvicorn would drop the body. So such a request is parsed again without its offer.
        """
        while data:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserError:
                self.logger.warning(_INVALID)
                self.send_400_response(_INVALID)
                return
            except httptools.HttpParserUpgrade as stop:
                if not self._should_upgrade():  # CONNECT, which no route takes
                    return
                (body_offset,) = stop.args
                data = self._head_without_upgrade() + data[body_offset:]
                self.parser = httptools.HttpRequestParser(self)  # the old one may take the connection for closed
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn sets its own

    def _should_upgrade(self) -> bool:
        """Tell whether the request offers another protocol. If so, uvicorn leaves it alone, for `_parse` to repeat."""
        return any(name == b"upgrade" for name, _ in self.headers)

    def _head_without_upgrade(self) -> bytes:
        request = b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        headers = (b"%s: %s" % (name, value) for name, value in self.headers if name != b"upgrade")
        return b"\r\n".join([request, *headers, b"", b""])

    def on_message_begin(self) -> None:
        self._header_bytes, self._is_first_piece = 0, True
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._got("headers")
        self._header_bytes = None
        self.scope[_KEY] = self  # type: ignore[literal-required]
        super().on_headers_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self.unsent = self.transport.get_write_buffer_size()
        self._wait_for("room", self._timeout_seconds * max(self.unsent / _MEGABYTE, 1))

    def resume_writing(self) -> None:
        super().resume_writing()
        self.unsent = 0
        self._got("room")

    def connection_lost(self, exc: Exception | None) -> None:
        for awaited in list(self._timers):
            self._got(awaited)
        self._lost.set()
        super().connection_lost(exc)

    def _wait_for(self, awaited: str, seconds: float) -> None:
        """Start a timer that drops the connection, unless `_got` is called with the same name in time."""
        if awaited not in self._timers:
            self._timers[awaited] = self.loop.call_later(seconds, self.transport.abort)

    def _got(self, awaited: str) -> None:
        if timer := self._timers.pop(awaited, None):
            timer.cancel()


def connection_of(scope: Scope) -> Connection | None:
    """Return the request's connection, or None under another ASGI server."""
    return scope.get(_KEY)
