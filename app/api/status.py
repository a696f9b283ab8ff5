"""Serves the state of whole stations and the completeness of their days, for the console's front page."""

import time

from fastapi import APIRouter, Request

from app.api.routes import PAGING, get, paging_of
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from archive_tools.listings.listers import LATE_AFTER
from archive_tools.listings.pages import Page
from archive_tools.listings.status import list_days, list_station_status
from archive_tools.listings.status_rows import DaysRow, StationStatusRow
from archive_tools.model.errors import RequestError
from archive_tools.model.time import DAY, EARLIEST, clamp
from archive_tools.model.windows import ALWAYS

router = APIRouter()

_USUAL_DAYS = 30
_MOST_DAYS = 366


@get(router, "/station-status", *SELECTION, LATE_AFTER, *PAGING)
def station_status(context: Context, query: Query, request: Request) -> Page[StationStatusRow]:
    """Count the current, late and ended channels of each station, worst first."""
    late_after = query.values["late_after"]
    with context.catalog.reading() as db:
        return list_station_status(
            db, query.selection[0], paging_of(query), settings=context.settings, late_after=late_after
        )


@get(router, "/daily-status", *SELECTION, *PAGING)
def daily_status(context: Context, query: Query, request: Request) -> Page[DaysRow]:
    """Give, for each channel and UTC day, the share of the expected time that has data.

    The days run from that of `starttime` to that of `endtime`: by default the 30 that end today, and 366 at most.
    """
    start, end = query.selection[0].window
    last = (max(time.time_ns(), start) if end == ALWAYS.end else end) // DAY
    first = last - _USUAL_DAYS + 1 if start == ALWAYS.start else start // DAY
    if last - first >= _MOST_DAYS:
        raise RequestError(f"starttime: the window has {last - first + 1} days; ask for {_MOST_DAYS} at most")
    if clamp(first * DAY) == EARLIEST:
        raise RequestError("the window begins before 1678, and no sample is so old")
    with context.catalog.reading() as db:
        return list_days(db, query.selection[0], paging_of(query), range(first, last + 1), settings=context.settings)
