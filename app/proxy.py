"""Makes a request look as its client sent it, before it passed a reverse proxy."""

import re
from functools import lru_cache
from ipaddress import ip_address

from starlette.types import ASGIApp, Receive, Scope, Send

from archive_tools.config.proxies import PREFIX, networks
from archive_tools.config.settings import Settings

_FORWARDED = b"x-forwarded-"
_LONGEST_ADDRESS = 64
_HOST = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")


class BehindProxy:
    """Applies the X-Forwarded headers of trusted proxies, and the setting `url_prefix`.

    uvicorn's own middleware knows neither the forwarded host nor a prefix.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._prefix = settings.url_prefix
        self._networks = networks(settings.trusted_proxies)
        self._is_trusted = lru_cache(1024)(self._is_proxy)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            forwarded = self._forwarded(scope)
            if forwarded:
                self._restore(scope, forwarded)
            self._add_prefix(scope, _first(forwarded, "prefix").rstrip("/"))
        await self._app(scope, receive, send)

    def _add_prefix(self, scope: Scope, forwarded_prefix: str) -> None:
        """Make the path begin with the configured prefix, or else with the forwarded one."""
        if self._prefix:
            scope["root_path"] = self._prefix
            if not f"{scope['path']}/".startswith(f"{self._prefix}/"):  # some proxies pass the prefix on
                scope["path"] = self._prefix + scope["path"]
        elif forwarded_prefix and PREFIX.fullmatch(forwarded_prefix):
            scope["root_path"] = forwarded_prefix
            scope["path"] = forwarded_prefix + scope["path"]

    def _forwarded(self, scope: Scope) -> dict[str, list[str]]:
        """Return the values of the X-Forwarded headers by their last word, or none if the peer is not trusted."""
        found: dict[str, list[str]] = {}
        for name, value in scope["headers"]:
            if name.startswith(_FORWARDED):
                values = found.setdefault(name.removeprefix(_FORWARDED).decode("latin-1"), [])
                values += map(str.strip, value.decode("latin-1").split(","))
        return found if found and scope.get("client") and self._is_trusted(scope["client"][0]) else {}

    def _restore(self, scope: Scope, forwarded: dict[str, list[str]]) -> None:
        """Put back the client's address, and the scheme and host that it asked for."""
        # Each proxy appends its peer, so what stands before the last stranger may be forged.
        for address in reversed(forwarded.get("for", [])):
            scope["client"] = (address[:_LONGEST_ADDRESS], 0)
            if not self._is_trusted(address[:_LONGEST_ADDRESS]):
                break
        scheme = _first(forwarded, "proto").lower()
        if scheme in ("http", "https"):
            scope["scheme"] = scheme
        host = _first(forwarded, "host")
        if _HOST.fullmatch(host):
            others = [(name, value) for name, value in scope["headers"] if name != b"host"]
            scope["headers"] = [(b"host", host.encode()), *others]

    def _is_proxy(self, text: str) -> bool:
        try:
            address = ip_address(text)
        except ValueError:
            return False
        address = getattr(address, "ipv4_mapped", None) or address
        return any(address in network for network in self._networks)


def _first(forwarded: dict[str, list[str]], name: str) -> str:
    return forwarded[name][0] if name in forwarded else ""
