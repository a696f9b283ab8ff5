"""Finds when the metadata call each channel open, without decoding its epochs."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.tables import channels, networks, stations
from archive_tools.catalog.metadata.values import loaded_window
from archive_tools.catalog.patterns import may_match
from archive_tools.model.epochs import SLIVER
from archive_tools.model.selection import Codes, Selector
from archive_tools.model.source import Source
from archive_tools.model.windows import Window, union


class OpenTimes(NamedTuple):
    """Holds the times for which the metadata have a channel in operation."""

    windows: list[Window]  # its epochs, joined where they meet
    last_epoch: int  # the id of the one that starts last


def open_times(db: Transaction, codes: Codes) -> dict[Source, OpenTimes]:
    """Give the epochs of the channels with these codes. An epoch ends when its station's or its network's does."""
    network_epochs = defaultdict(list)
    for network, start, end in db.execute(sa.select(*networks.c["network", "start", "end"]).order_by(networks.c.start)):
        network_epochs[network].append((start, end))
    of_station = stations.c["network", "station", "network_time", "end"]
    query = sa.select(*of_station, *channels.c["location", "channel", "start", "end", "id"])
    query = query.join_from(stations, channels).order_by(channels.c.start)
    rows = db.execute(query.where(*may_match(stations, [Selector(codes)]), *may_match(channels, [Selector(codes)])))

    found: dict[Source, OpenTimes] = {}
    for network, station, founded, station_end, location, channel, start, end, epoch_id in rows.all():
        for parent_end in (station_end, _network_end(network_epochs[network], founded)):
            # An end date before the channel even began is out of date, and closes nothing.
            if parent_end is not None and start < parent_end < end:
                end = parent_end
        source = Source(network, station, location, channel)
        windows = [loaded_window(start, end)]
        if source in found:
            windows = union(found[source].windows + windows, bridge=SLIVER)
        found[source] = OpenTimes(windows, epoch_id)
    if codes == Codes():
        return found
    return {source: times for source, times in found.items() if codes.matches(source)}


def described_rates(db: Transaction, epoch_ids: Collection[int]) -> dict[int, float | None]:
    """Give the sample rate of each of these channel epochs, or None where the metadata have none."""
    query = sa.select(*channels.c["id", "value"])
    return {
        epoch_id: json.loads(value).get("sample_rate")
        for ids in batches(epoch_ids)
        for epoch_id, value in db.execute(query.where(channels.c.id.in_(ids))).all()
    }


def _network_end(epochs: Sequence[tuple[int, int]], founded: int) -> int | None:
    """Give the end of the network that a station was founded in. Temporary networks reuse their codes."""
    if not epochs:
        return None
    for start, end in reversed(epochs):
        if start <= founded:
            return end
    _, end_of_first = epochs[0]
    return end_of_first
