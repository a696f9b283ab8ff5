"""Adds to a 404 the reasons why there are no data. A 204 has no body, so nothing is looked up for it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import fastapi

from app.access import policy_of
from app.context import context_of
from archive_tools.assembly.reasons import Reasons, with_reasons
from archive_tools.model.errors import NoDataError
from archive_tools.model.request import Request


@contextmanager
def explained_if_404(
    http: fastapi.Request, nodata: str, request: Request, others: Sequence[str] = ()
) -> Iterator[None]:
    """Add to a `NoDataError` what the caller may know of why the request selects nothing.

    `others` names the parameters that were given besides, which get the blame if the codes and times match.
    """
    try:
        yield
    except NoDataError as error:
        if nodata != "404":
            raise
        with context_of(http).catalog.reading() as db:
            reasons = Reasons(db, request, policy_of(http)).of_request()
        if others and not reasons:
            reasons = [f"the codes and times match, so look at {', '.join(others)}"]
        raise with_reasons(error, reasons) from None
