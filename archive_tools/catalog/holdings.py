"""Finds which codes the catalog has data or metadata for, and when, without reading spans or responses."""

from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.conditions import may_select, region
from archive_tools.catalog.metadata.tables import channels, networks, stations
from archive_tools.catalog.metadata.values import loaded_window
from archive_tools.catalog.patterns import may_match
from archive_tools.catalog.tables import streams
from archive_tools.model.selection import Selection
from archive_tools.model.station_filters import Box, StationFilters
from archive_tools.model.windows import Window


class Holding(NamedTuple):
    """A holding is the extent of a stream's data, or an epoch.

    A network has one code, a station two, and a channel four.
    """

    codes: tuple[str, ...]
    window: Window


def data_holdings(db: Transaction, selection: Selection) -> list[Holding]:
    """List the extents of the streams with the selected codes, and perhaps of others."""
    columns = streams.c["network", "station", "location", "channel", "earliest", "latest"]
    rows = db.execute(sa.select(*columns).where(*may_match(streams, selection)))
    return [Holding(tuple(codes), Window(start, end)) for *codes, start, end in rows]


def metadata_holdings(db: Transaction, selection: Selection) -> list[Holding]:
    """List the selected epochs of networks, stations and channels, and perhaps others."""
    of_networks = sa.select(*networks.c["network", "start", "end"]).where(*may_select(networks, selection))
    of_channels = (
        sa.select(*stations.c["network", "station"], *channels.c["location", "channel", "start", "end"])
        .join_from(stations, channels)
        .where(*may_match(stations, selection), *may_select(channels, selection))
    )
    return [*_epochs(db, of_networks), *station_holdings(db, selection), *_epochs(db, of_channels)]


def station_holdings(db: Transaction, selection: Selection, box: Box | None = None) -> list[Holding]:
    """List the selected epochs of the stations in the box, and perhaps other epochs in it."""
    query = sa.select(*stations.c["network", "station", "start", "end"])
    return _epochs(db, query.where(*may_select(stations, selection), *region(StationFilters(box=box))))


def _epochs(db: Transaction, query: sa.Select[*tuple[Any, ...]]) -> list[Holding]:
    return [Holding(tuple(codes), loaded_window(start, end)) for *codes, start, end in db.execute(query)]
