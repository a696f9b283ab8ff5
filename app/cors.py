"""Lets pages on any site call the service."""

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# The star exposes every header. The names are for checkers and older browsers, which do not know it.
_EXPOSED = (
    b"Accept-Ranges, Allow, Content-Disposition, Content-Length, Content-Range, ETag, Retry-After, "
    b"Seedloft-Omitted, Seedloft-Omitted-Days, Seedloft-Problems, WWW-Authenticate, *"
)
_ON_EVERY_ANSWER = [
    (b"access-control-allow-origin", b"*"),
    (b"access-control-expose-headers", _EXPOSED),
    (b"x-content-type-options", b"nosniff"),
]
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, HEAD, POST, OPTIONS",
    "Access-Control-Allow-Headers": (
        "Accept, Authorization, Content-Type, If-None-Match, If-Range, Origin, Range, X-Requested-With"
    ),
    "Access-Control-Max-Age": "86400",
}


class OpenToBrowsers:
    """Adds the CORS headers to every response, and replies to OPTIONS requests.

    Starlette's own middleware adds them only if the request names an origin, but FDSN checkers expect them always.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_ON_EVERY_ANSWER]
            await send(message)

        app = Response(status_code=204, headers=_PREFLIGHT) if scope.get("method") == "OPTIONS" else self._app
        await app(scope, receive, send_with_headers)
