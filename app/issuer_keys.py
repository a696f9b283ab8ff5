"""Fetches and keeps the public keys of a token issuer.

PyJWT's own client does not find the keys from the issuer's URL, holds a thread for each request that waits for them,
and asks an issuer that is down anew for every token. Here one thread fetches, and requests wait on the event loop.
"""

import asyncio
import json
import logging
import math
import threading
import time
import urllib.request
from concurrent.futures import Future
from typing import Any

import jwt

from archive_tools.config.issuers import is_loopback, is_secure
from archive_tools.model.problems import printable
from archive_tools.version import __version__

log = logging.getLogger("seedloft")

# With a symmetric algorithm, whoever can read the issuer's keys could sign.
ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA")
FRESH_SECONDS = 3600  # so a key that the issuer withdraws lasts this long at most
KEPT_SECONDS = 86_400  # while the issuer is down
PAUSE_SECONDS = 10  # between fetches, however many tokens name unknown keys
WAIT_SECONDS = 5
_LARGEST_DOCUMENT = 1_000_000


class IssuerDownError(Exception):
    """The issuer's keys cannot be had, so a token can be neither accepted nor called wrong."""


class IssuerKeys:
    """Keeps one issuer's keys, and fetches them again when they are old or a token names an unknown one."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._keys: dict[str | None, jwt.PyJWK] = {}
        self._fetched_at = -math.inf
        self._asked_at = -math.inf
        self._fetch: Future[None] = Future()

    async def find(self, key_id: str | None) -> jwt.PyJWK | None:
        """Return the key with this id, or None if the issuer has none. Call it from the event loop."""
        if key_id not in self._keys or time.monotonic() - self._fetched_at > FRESH_SECONDS:
            await self._refresh()
        key = self._keys.get(key_id)
        if key and time.monotonic() - self._fetched_at <= KEPT_SECONDS:
            return key
        if self._fetched_at < self._asked_at:
            raise IssuerDownError
        return None

    async def _refresh(self) -> None:
        """Start a fetch unless one began just now, and wait a few seconds at most for it to end."""
        now = time.monotonic()
        if now - self._asked_at >= PAUSE_SECONDS:
            self._asked_at = now
            self._fetch = Future()
            threading.Thread(target=self._replace_keys, args=[self._fetch], daemon=True).start()
        seconds_left = self._asked_at + WAIT_SECONDS - now
        if seconds_left > 0 and not self._fetch.done():
            await asyncio.wait([asyncio.wrap_future(self._fetch)], timeout=seconds_left)

    def _replace_keys(self, fetch: Future[None]) -> None:
        try:
            self._keys = _fetch_keys(self._url)
            self._fetched_at = time.monotonic()
        except Exception as error:  # the network, the JSON and PyJWT each fail in many ways, and all mean the same
            log.warning("The keys of the issuer %s cannot be fetched: %s", self._url, printable(str(error)[:300]))
        finally:
            fetch.set_result(None)


def _fetch_keys(issuer: str) -> dict[str | None, jwt.PyJWK]:
    """Follow OpenID discovery to the issuer's keys, and return those that can check a signature, by their ids."""
    description = _fetch_object(f"{issuer}/.well-known/openid-configuration")
    if str(description.get("issuer", issuer)).rstrip("/") != issuer:
        raise ValueError(f"it calls itself {description['issuer']}")
    url = str(description.get("jwks_uri"))
    if not is_secure(url) or (is_loopback(url) and not is_loopback(issuer)):
        raise ValueError(f"its jwks_uri is {url}, and must be a public https URL")
    listed = _fetch_object(url).get("keys", [])
    # A key with `d` has been published with its private part.
    usable = [key for key in listed if key.get("use", "sig") == "sig" and "d" not in key]
    keys = jwt.PyJWKSet(usable).keys if usable else []
    return {key.key_id: key for key in keys if key.algorithm_name in ALGORITHMS}


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Makes a redirect an error, since it could lead away from https."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _fetch_object(url: str) -> dict[str, Any]:
    proxies = urllib.request.ProxyHandler({} if is_loopback(url) else None)
    request = urllib.request.Request(
        url, headers={"Accept": "application/json", "User-Agent": f"Seedloft/{__version__}"}
    )
    with urllib.request.build_opener(proxies, _NoRedirects).open(request, timeout=WAIT_SECONDS) as response:
        text = response.read(_LARGEST_DOCUMENT)
    try:
        document = json.loads(text)
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise ValueError(f"{url} does not give a JSON object")
    return document
