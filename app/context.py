"""Holds what the routes of a running server share."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import find_spec

from fastapi import HTTPException, Request, Response

from app.capacity import Capacity
from app.throttle import Throttle
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.model.errors import SeedloftError
from archive_tools.model.vitals import Vitals

RETRY_SOON = {"Retry-After": "10"}

TokenCheck = Callable[[Request], Awaitable[None]]


@dataclass(frozen=True)
class Context:
    """Holds the settings, catalog and threads of one server process."""

    settings: Settings
    catalog: Catalog
    capacity: Capacity
    vitals: Vitals
    throttle: Throttle = field(default_factory=Throttle)

    @cached_property
    def _check_token(self) -> TokenCheck | None:
        return token_check(self.settings)

    async def answer(self, work: Callable[[], Response], request: Request, body: bytes | None = None) -> Response:
        """Answer from the catalog, in a thread. Every route for data, metadata or listings comes through here."""
        if self.vitals.is_first_index:
            message = f"the archive is being indexed for the first time ({self.vitals.progress()}); try again later"
            raise HTTPException(503, message, RETRY_SOON)
        if self._check_token:
            await self._check_token(request)
        return await self.capacity.in_thread(work, request.scope, body)


def token_check(settings: Settings) -> TokenCheck | None:
    """Make the function that signs in the holder of a bearer token, or return None if there are no issuers."""
    if not settings.issuers:
        return None
    if not find_spec("jwt") or not find_spec("cryptography"):
        raise SeedloftError(
            '[[issuers]] need PyJWT; add the `tokens` extra: in a clone of Seedloft, pip install ".[tokens]"'
        )
    from app.tokens import Tokens

    return Tokens(settings.issuers).sign_in


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context
