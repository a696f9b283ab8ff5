"""Tells which stations and channels have samples that the caller may not have."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Literal

from fastapi import APIRouter, Request
from pydantic import Field

from app.access import policy_of
from app.api.routes import PAGING, get, paging_of
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from archive_tools.assembly.policy import Policy
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.gauges import has_closed_channels
from archive_tools.catalog.holdings import data_holdings, metadata_holdings
from archive_tools.listings.pages import Page
from archive_tools.listings.rows import OfChannel, OfStation
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.windows import Window, clip, subtract, union

router = APIRouter()

Share = Literal["all", "part"]


class RestrictedChannel(OfChannel):
    restricted: Share = Field(description="Of the time from its first sample to its last; without data, of its epochs.")


class RestrictedStation(OfStation):
    restricted: Share = Field(description="`all` if that holds for each of its selected channels.")
    channels: list[RestrictedChannel] = Field(description="Those that are restricted at any time.")


@get(router, "/restricted", *SELECTION, *PAGING)
def restricted(context: Context, query: Query, request: Request) -> Page[RestrictedStation]:
    """List the stations and channels with samples that are withheld from the caller, by a rule or by their metadata."""
    with context.catalog.reading() as db:
        shares = _shares(db, policy_of(request), query.selection[0])
    rows = []
    for (network, station), sources in groupby(sorted(shares), key=lambda source: (source.network, source.station)):
        own = {source: shares[source] for source in sources}
        channels = [RestrictedChannel(**source._asdict(), restricted=share) for source, share in own.items() if share]
        if channels:
            share: Share = "all" if set(own.values()) == {"all"} else "part"
            rows.append(RestrictedStation(network=network, station=station, restricted=share, channels=channels))
    paging = paging_of(query)
    return paging.page(list(paging.part(rows)), len(rows))


def _shares(db: Transaction, policy: Policy, selector: Selector) -> dict[Source, Share | None]:
    """Tell how much of each selected channel is withheld. An archive that restricts nothing costs one look-up."""
    if not policy.rules and not has_closed_channels(db):
        return {}
    times: dict[Source, list[Window]] = defaultdict(list)
    for codes, epoch in metadata_holdings(db, [selector]):
        if len(codes) == len(Source._fields):
            times[Source(*codes)].append(epoch)
    times |= {Source(*codes): [extent] for codes, extent in data_holdings(db, [selector])}
    hidden = policy.hidden(db, [selector])
    return {
        source: _share(selected, hidden(source))
        for source, windows in times.items()
        if selector.codes.matches(source) and (selected := clip(union(windows), *selector.window))
    }


def _share(times: Sequence[Window], hidden: Sequence[Window]) -> Share | None:
    """Tell whether all or part of these times is hidden, or return None if none is."""
    still_open = subtract(times, hidden)
    if still_open == times:
        return None
    return "part" if still_open else "all"
