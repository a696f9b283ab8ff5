"""Lets pages on any site call the service."""

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_ON_EVERY_ANSWER = [
    (b"access-control-allow-origin", b"*"),
    (
        b"access-control-expose-headers",
        b"Content-Disposition, Content-Length, Seedloft-Omitted, Seedloft-Problems, WWW-Authenticate",
    ),
    (b"x-content-type-options", b"nosniff"),
]
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST, OPTIONS",
    "Access-Control-Allow-Headers": "Accept, Authorization, Content-Type, Origin, Range, X-Requested-With",
    "Access-Control-Max-Age": "86400",
}


class OpenToBrowsers:
    """Starlette's own middleware answers only requests that name an origin; FDSN checkers expect it on all."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_ON_EVERY_ANSWER]
            await send(message)

        app = Response(status_code=204, headers=_PREFLIGHT) if scope.get("method") == "OPTIONS" else self._app
        await app(scope, receive, send_with_headers)
