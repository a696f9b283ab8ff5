"""Serves `/health`, for load balancers, supervisors, and scripts that wait for the server."""

from fastapi import APIRouter, Request, Response

from app.context import RETRY_SOON, context_of
from archive_tools.catalog.archives import list_archives
from archive_tools.model.vitals import Vitals
from archive_tools.version import __version__

router = APIRouter(tags=["operations"])

_UNWELL = {
    "description": "The same keys with a `detail`, or an error in plain text if the catalog does not answer",
    "content": {"application/json": {}, "text/plain": {}},
}


@router.head("/health", include_in_schema=False)
@router.get(
    "/health", summary="200 while the catalog answers and is kept current, and 503 otherwise", responses={503: _UNWELL}
)
def health(request: Request, response: Response) -> dict[str, str]:
    context = context_of(request)
    if not context.vitals.is_catalog_damaged:
        with context.catalog.reading() as db:
            list_archives(db)
    report = _status(context.vitals)
    if report["status"] != "ok":
        response.status_code = 503
        response.headers.update(RETRY_SOON)
    states = {name: pulse.state() for name, pulse in context.vitals.pulses().items()}
    return {**report, **states, "version": __version__}


def _status(vitals: Vitals) -> dict[str, str]:
    """Give the status and, unless it is `ok`, the reason. The gravest comes first."""
    if vitals.is_catalog_damaged:
        return {"status": "damaged", "detail": "the catalog is damaged; run `seedloft catalog check`"}
    for name, pulse in vitals.pulses().items():
        if pulse.is_failing() and name != "quality":  # late figures are no reason to take a server out of service
            return {"status": "failing", "detail": f"the {name} is not working; see the server's log"}
    if vitals.is_first_index:
        return {"status": "indexing", "detail": vitals.progress()}
    if not vitals.is_caught_up():
        return {"status": "catching up", "detail": vitals.progress()}
    return {"status": "ok"}
