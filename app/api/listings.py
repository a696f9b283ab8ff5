"""Serves what the archive holds and lacks: the summary, and a route for each entry in the table of listings."""

from typing import Any

from fastapi import APIRouter, Request

from app.api.routes import PAGING, Description, get
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from archive_tools.listings.listers import (
    MOST_WITH_ACCELERATORS,
    lister,
    option_parameters,
    page_type,
    settings_argument,
)
from archive_tools.listings.pages import Page, Paging
from archive_tools.listings.registry import LISTINGS, Listing
from archive_tools.listings.rows import Summary
from archive_tools.listings.summary import summarise

router = APIRouter()


@get(router, "/summary")
def summary(context: Context, query: Query, request: Request) -> Summary:
    """Sum up the whole archive in a few figures."""
    with context.catalog.reading() as db:
        return summarise(db)


def _add_listing(name: str, listing: Listing) -> None:
    list_rows = lister(name)
    description = Description(name, listing.summary, listing.details, page_type(name))

    @get(router, f"/{name}", *SELECTION, *option_parameters(name), *PAGING, description=description)
    def page(context: Context, query: Query, request: Request) -> Page[Any]:
        values = query.values
        options: dict[str, Any] = {option: values[option] for option in listing.options if values[option] is not None}
        options |= settings_argument(name, context.settings)
        limit = min(values["limit"], MOST_WITH_ACCELERATORS) if options.get("accelerators") else values["limit"]
        with context.catalog.reading() as db:
            return list_rows(db, query.selection[0], Paging(values["offset"], limit), **options)


for _name, _listing in LISTINGS.items():
    _add_listing(_name, _listing)
