"""Sees each request to its end, however it ends, and accounts for it in the log and the metrics."""

import asyncio
import json
import logging
import time
from contextlib import suppress
from functools import partial
from typing import TextIO

from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.caller import caller_of
from app.connection import connection_of
from app.errors import note_damage
from app.metrics import Metrics
from app.redaction import without_secrets, without_tokens
from archive_tools.model.errors import SeedloftError
from archive_tools.model.problems import printable
from archive_tools.model.time import format_time

log = logging.getLogger("seedloft")

_CLIENT_LEFT = 499  # as nginx logs it
_LONGEST_TEXT = 2000


class _Exchange:
    """Passes one request's response on, and notes its status, its size and whether it was complete."""

    def __init__(self, scope: Scope, send: Send) -> None:
        self._scope = scope
        self._send = send
        self.connection = connection_of(scope)
        self.status = _CLIENT_LEFT
        self.bytes = 0
        self.is_complete = False

    async def send(self, message: Message) -> None:
        is_start = message["type"] == "http.response.start"
        if is_start and caller_of(self._scope):
            message["headers"] = [*message["headers"], (b"cache-control", b"private, no-store")]
        self._require_client()
        await self._send(message)
        self._require_client()
        if is_start:
            self.status = message["status"]
        else:
            self.bytes += 0 if self._scope["method"] == "HEAD" else len(message.get("body", b""))
            self.is_complete = not message.get("more_body")

    def _require_client(self) -> None:
        if self.connection and self.connection.is_lost:
            raise ClientDisconnect  # uvicorn drops the bytes in silence, and a whole volume would be read for nobody

    async def end(self) -> None:
        """Wait for a complete response to be sent. Break off any other, so that it cannot pass for a whole one."""
        connection = self.connection
        if not connection:
            return
        if self.is_complete:
            await connection.flush()
        else:
            await connection.break_off()
        if connection.is_lost and connection.unsent:
            self.bytes = max(self.bytes - connection.unsent, 0)
            self.is_complete = False


class RequestLog:
    """Counts each request in the metrics, and writes a line of JSON for it to `request_log`, if there is one."""

    def __init__(self, app: ASGIApp, metrics: Metrics, request_log: TextIO | None) -> None:
        self._app = app
        self._metrics = metrics
        self._log = request_log
        self._under_way = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, partial(self._send_lifespan, send))
        started = time.perf_counter()
        exchange = _Exchange(scope, send)
        self._under_way += 1
        try:
            await self._app(scope, receive, exchange.send)
        except (Exception, asyncio.CancelledError) as error:
            _report(error, scope)
            if not exchange.connection:
                raise
        finally:
            try:
                await exchange.end()
            finally:
                self._account(scope, exchange, time.perf_counter() - started)
                self._under_way -= 1
        return None

    async def _send_lifespan(self, send: Send, message: Message) -> None:
        """Pass a lifespan message on. At shutdown, first wait up to a second for cancelled requests to be logged."""
        if message["type"] == "lifespan.shutdown.complete":
            for _ in range(100):
                if not self._under_way:
                    break
                await asyncio.sleep(0.01)
        await send(message)

    def _account(self, scope: Scope, exchange: _Exchange, seconds: float) -> None:
        self._metrics.count(scope, exchange.status, exchange.bytes, seconds, is_complete=exchange.is_complete)
        if self._log:
            agent = next((value for name, value in scope["headers"] if name == b"user-agent"), b"")
            caller = caller_of(scope)
            line = {
                "time": format_time(time.time_ns(), decimals=3),
                "client": scope["client"][0] if scope.get("client") else None,
                "user": caller.name if caller else None,
                "method": scope["method"],
                "path": without_tokens(scope["path"][:_LONGEST_TEXT]),
                "query": without_secrets(scope["query_string"][:_LONGEST_TEXT].decode("latin-1")),
                "status": exchange.status,
                "bytes": exchange.bytes,
                "complete": exchange.is_complete,
                "seconds": round(seconds, 6),
                "agent": agent[:200].decode("latin-1"),
            }
            with suppress(OSError):  # a full disk or a closed pipe must not stop the service
                self._log.write(json.dumps(line) + "\n")


def _report(error: BaseException, scope: Scope) -> None:
    """Log why a request failed, unless its client merely left."""
    # Starlette wraps an error for which it is too late to send a status.
    cause = error.__cause__ if isinstance(error, RuntimeError) and error.__cause__ else error
    if isinstance(cause, SeedloftError):
        note_damage(cause, Request(scope))
        log.error("an answer was broken off: %s", printable(str(cause)))
    elif not isinstance(cause, ClientDisconnect | asyncio.CancelledError):
        log.error("a request failed", exc_info=error)
