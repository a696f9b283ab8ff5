"""Serves fdsnws-availability 1.0, which tells for which times the archive has data."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

from fastapi import Request, Response

from app.access import policy_of
from app.context import Context
from app.fdsnws.availability_formats import FORMATS, TableFormat
from app.fdsnws.parameters import NODATA, SELECTION, Query
from app.fdsnws.service import Method, Service
from app.no_data import explained_if_404
from app.streaming import send_text
from archive_tools.catalog.database import Transaction
from archive_tools.listings.availability import (
    Available,
    Inquiry,
    Order,
    available_extents,
    available_series,
)
from archive_tools.model.availability import Merge
from archive_tools.model.errors import NoDataError
from archive_tools.model.parameters import BOOLEAN, Kind, Parameter, choice, number
from archive_tools.model.request import Request as VolumeRequest
from archive_tools.model.spans import QUALITIES
from archive_tools.model.time import SECOND

_LONGEST_GAP = 1e11  # seconds: longer than all waveform times


def _list_of(*words: str) -> Kind:
    word = choice(*words)
    return Kind(lambda text: frozenset(word.read(item.strip()) for item in text.split(",")))


def _parameters(orders: tuple[str, ...], *own: Parameter) -> tuple[Parameter, ...]:
    """List the parameters that both methods take, with a method's `own`. The first order is the default."""
    return (
        *SELECTION,
        Parameter("quality", _list_of(*QUALITIES, "*"), "A comma-separated list of R, D, Q and M, or *.", "*"),
        Parameter(
            "merge",
            _list_of("quality", "samplerate", "overlap"),
            "What does not keep spans apart: a list of quality, samplerate and overlap. quality implies overlap.",
        ),
        *own,
        Parameter("orderby", choice(*orders), "The order of the rows.", orders[0]),
        Parameter("limit", number(1, whole=True), "The most rows to return."),
        Parameter("includerestricted", BOOLEAN, "Also list data that the caller may not have.", "false"),
        Parameter("format", choice(*FORMATS), "request gives lines that dataselect takes by POST.", "text"),
        NODATA,
    )


def _answer(
    find: Callable[[Transaction, Inquiry], list[Available]], *, is_extent: bool
) -> Callable[[Context, Query, Request], Response]:
    """Make the function that answers a method, from the one that finds its rows."""

    def answer(context: Context, query: Query, request: Request) -> Response:
        values = query.values
        merged = values["merge"] or ()
        gap = round(min(values.get("mergegaps", 0), _LONGEST_GAP) * SECOND)
        # Dataselect sends a revised stretch once, whatever its qualities. A client that merges them and still found
        # it in a row of its own would fetch it twice, as ROVER does.
        joins_overlaps = "overlap" in merged or "quality" in merged
        inquiry = Inquiry(
            query.selection,
            qualities=None if "*" in values["quality"] else values["quality"],
            merge=Merge("quality" in merged, "samplerate" in merged, joins_overlaps, gap),
            order=values["orderby"],
            limit=values["limit"],
            include_restricted=values["includerestricted"],
            most_rows=context.settings.limits.availability_rows,
        )
        with context.catalog.reading() as db:
            rows = find(db, replace(inquiry, hidden=policy_of(request).hidden(db, query.selection)))
        if not rows:
            given = ["quality"] if inquiry.qualities else []
            with explained_if_404(request, values["nodata"], VolumeRequest(query.selection), given):
                raise NoDataError("the archive has no data for these codes and times")
        media_type, write = FORMATS[values["format"]]
        layout = TableFormat(inquiry.merge, is_extent, shows_update=is_extent or bool(values["show"]))
        return send_text(map(str.encode, write(rows, layout)), request, media_type)

    return answer


_ORDERS = get_args(Order)
_MEDIA_TYPES = sorted({media_type for media_type, _ in FORMATS.values()})

AVAILABILITY = Service(
    "availability",
    "1.0.0",
    "Which times the archive has data for",
    [
        *Method(
            "query",
            "One row for each continuous span",
            _parameters(
                tuple(order for order in _ORDERS if not order.startswith("timespancount")),
                Parameter("mergegaps", number(0), "Join spans at most this many seconds apart, or overlapping.", "0.0"),
                Parameter("show", choice("latestupdate"), "Add the time at which each span last changed."),
            ),
            _MEDIA_TYPES,
            _answer(available_series, is_extent=False),
        ).with_auth(),
        *Method(
            "extent",
            "One row for each channel, quality and sample rate",
            _parameters(_ORDERS),
            _MEDIA_TYPES,
            _answer(available_extents, is_extent=True),
        ).with_auth(),
    ],
    routed_by="data",
    limits=["availability_rows"],
)
