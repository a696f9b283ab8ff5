"""What a running server holds."""

from collections.abc import Callable
from dataclasses import dataclass

from fastapi import HTTPException, Request, Response

from app.capacity import Capacity
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.model.vitals import Vitals

RETRY_SOON = {"Retry-After": "10"}


@dataclass(frozen=True)
class Context:
    settings: Settings
    catalog: Catalog
    capacity: Capacity
    vitals: Vitals

    async def answer(self, work: Callable[[], Response], request: Request, body: bytes | None = None) -> Response:
        """Answer from the catalog, in a thread. Every route for data, metadata or listings comes through here."""
        if self.vitals.is_first_index:
            message = f"the archive is being indexed for the first time ({self.vitals.progress()}); try again later"
            raise HTTPException(503, message, RETRY_SOON)
        return await self.capacity.in_thread(work, request.scope, body)


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context
