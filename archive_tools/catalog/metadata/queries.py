"""Finds the networks, stations and channels that a selection touches."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.conditions import Conditions, epoch_bounds, may_select, region
from archive_tools.catalog.metadata.inventory import Branch, Inventory, StoredChannel
from archive_tools.catalog.metadata.statuses import find_closures
from archive_tools.catalog.metadata.tables import channels, described_networks, networks, responses, stations
from archive_tools.catalog.metadata.values import load, loaded_window
from archive_tools.catalog.patterns import may_match
from archive_tools.catalog.tables import files, spans
from archive_tools.catalog.waveforms import IN_RANGE, Stream, ranges, selected_streams
from archive_tools.model.inventory import Network, Station
from archive_tools.model.precedence.networks import home_network
from archive_tools.model.selection import ANY, Selection, Selector, windows_by_source
from archive_tools.model.source import Source
from archive_tools.model.station_filters import NO_FILTERS, Level, StationFilters
from archive_tools.model.statuses import Closures
from archive_tools.model.windows import Window, clip, subtract, touching, union

_ANY_SPAN = sa.select(spans.c.start).where(*IN_RANGE).limit(1)
_ANY_STATIONXML = (
    sa.select(files.c.id)
    .join_from(described_networks, files)
    .where(described_networks.c.network == sa.bindparam("network"), files.c.kind == "stationxml")
    .limit(1)
)
_CHANNEL_EPOCHS = sa.select(
    *stations.c["network", "station"], *channels.c["location", "channel", "start", "end"]
).join_from(stations, channels)

_Row = Any  # of SQLAlchemy; read by position where there are many, which is quicker

# The places in a channel's row: the columns of `_CHANNEL_EPOCHS`, and then those that `_channels` adds.
_CODES = slice(0, 4)
_EPOCH = slice(4, 6)
_STATION_ID = 6
_ID_AND_VALUES = slice(7, None)


class _Match(NamedTuple):
    """Holds the row of an epoch that the selection touches."""

    source: Source  # blank below the row's own level
    epoch: Window
    windows: Sequence[Window]  # those of the request that touch the epoch
    row: _Row


def find_stations(
    db: Transaction,
    selection: Selection,
    filters: StationFilters = NO_FILTERS,
    *,
    level: Level = "response",
    with_channels: bool = False,
) -> Inventory:
    """Return the epochs that intersect the selection, unclipped, with their parents and down to `level`.

    A filter on something deeper than `level` keeps the parents of what passes it. `with_channels` lists the
    selected channels at station level too.
    """
    shows_channels = with_channels or level in ("channel", "response")
    tests_channels = filters.match_timeseries or _hides_by_rule(filters)

    # A line selects by channels' epochs, or if it names no channel, by stations' own. One that names no station either
    # also selects by networks' own.
    whole_stations = [] if tests_channels else [line for line in selection if not _names_channels(line)]
    by_channel = selection if shows_channels or tests_channels else list(filter(_names_channels, selection))
    has_region = filters.box or filters.ring
    whole_networks = [] if has_region else [line for line in whole_stations if line.codes.station == ANY]

    closures = Closures() if filters.include_restricted else find_closures(db, selection)
    children = _channels(db, by_channel, filters, closures, level, values=shows_channels)
    station_rows = _stations(db, whole_stations, children.keys(), filters, closures, level)
    pairs = _parents(db, station_rows, epoch_bounds(networks, filters) if level == "network" else [])
    branches = [
        Branch(network, station, _stored(children.get(station.id, []) if shows_channels else []))
        for network, station in pairs
    ]
    keys = {channel.response for branch in branches for channel in branch.channels if channel.response}
    more_networks = _networks(db, whole_networks, filters, closures, level)
    codes = {row.network for row in [*more_networks, *station_rows]}
    in_stationxml = {code for code in codes if db.scalar(_ANY_STATIONXML, {"network": code})}
    return Inventory(branches, more_networks, _responses(db, keys), in_stationxml)


def channel_epochs(db: Transaction, selection: Selection) -> dict[Source, list[Window]]:
    """Return when each selected channel is described with a position: the union of the touched epochs."""
    found = defaultdict(list)
    for match in _channel_matches(db, _CHANNEL_EPOCHS, selection, [channels.c.placed]):
        if match.epoch.start <= match.epoch.end:
            found[match.source].append(match.epoch)
    return {source: union(found[source]) for source in sorted(found)}


def _names_channels(line: Selector) -> bool:
    return line.codes.location != ANY or line.codes.channel != ANY


def _hides_by_rule(filters: StationFilters) -> bool:
    """Tell whether the configured restrictions keep channels out of the response."""
    return bool(filters.restricted) and not filters.include_restricted


def _matches(selection: Selection, epochs: Sequence[tuple[Source, Window, _Row]]) -> list[_Match]:
    """Keep the epochs whose codes match a line of the selection, and whose times touch that line's window."""
    wanted = windows_by_source(selection, {source for source, _, _ in epochs})
    return [
        _Match(source, epoch, windows, row)
        for source, epoch, row in epochs
        if source in wanted and (windows := touching(wanted[source], *epoch))
    ]


def _channel_matches(db: Transaction, query: sa.Select[Any], selection: Selection, where: Conditions) -> list[_Match]:
    if not selection:
        return []
    query = query.where(*may_match(stations, selection), *may_select(channels, selection), *where)
    rows: Sequence[_Row] = db.execute(query).all()
    return _matches(selection, [(Source._make(row[_CODES]), loaded_window(*row[_EPOCH]), row) for row in rows])


def _channels(
    db: Transaction, selection: Selection, filters: StationFilters, closures: Closures, level: Level, *, values: bool
) -> dict[int, list[_Row]]:
    """Return the rows of the channels that pass the filters, by their station's id."""
    query = _CHANNEL_EPOCHS.add_columns(channels.c.station_id)
    where = region(filters)
    if filters.placed_only:
        where.append(channels.c.placed)
    if values:
        query = query.add_columns(*channels.c["id", "written", "placed", "value"])
        query = query.add_columns(channels.c.response if level == "response" else sa.null())
    if level in ("channel", "response"):
        where += epoch_bounds(channels, filters)
    matches = _channel_matches(db, query, selection, where)
    if closures or _hides_by_rule(filters):
        hidden = windows_by_source(filters.restricted, {match.source for match in matches})
        matches = [m for m in matches if _is_open(m, union([*hidden.get(m.source, ()), *closures.windows(m.source)]))]
    if filters.match_timeseries and matches:
        streams = {stream.source: stream for stream, _ in selected_streams(db, selection)}
        matches = [m for m in matches if m.source in streams and _has_data(db, streams[m.source], m)]
    found = defaultdict(list)
    for match in matches:
        found[match.row[_STATION_ID]].append(match.row)
    return found


def _is_open(match: _Match, hidden: Sequence[Window]) -> bool:
    """Tell whether any of the requested time in an epoch lies outside the hidden windows."""
    return not hidden or bool(subtract(clip(match.windows, *match.epoch), hidden))


def _open_stations(db: Transaction, whole: Selection, matches: list[_Match], closures: Closures) -> list[_Match]:
    """Keep the stations that have an open channel at the times asked for.

    One that has no channel then is judged by its own status.
    """
    verdicts = defaultdict(list)
    query = _CHANNEL_EPOCHS.add_columns(channels.c.station_id)
    for ids in batches(match.row.id for match in matches if closures.reach(match.source)):
        for channel in _channel_matches(db, query, whole, [channels.c.station_id.in_(ids)]):
            verdicts[channel.row.station_id].append(_is_open(channel, closures.windows(channel.source)))

    def is_open(station: _Match) -> bool:
        if station.row.id in verdicts:
            return any(verdicts[station.row.id])
        return _is_open(station, closures.windows((station.source.network, station.source.station)))

    return list(filter(is_open, matches))


def _stored(rows: Iterable[_Row]) -> list[StoredChannel]:
    """Make channels from rows of `_channels`, in the order of their ids."""
    return [StoredChannel(*values) for _, *values in sorted(row[_ID_AND_VALUES] for row in rows)]


def _has_data(db: Transaction, stream: Stream, match: _Match) -> bool:
    """Tell whether the stream has data in the requested part of an epoch."""
    for window in clip(match.windows, *match.epoch):
        if window.start <= stream.earliest <= window.end or window.start <= stream.latest <= window.end:
            return True
        if any(db.scalar(_ANY_SPAN, parameters) is not None for parameters in ranges(stream, [window])):
            return True
    return False


def _stations(
    db: Transaction, whole: Selection, parents: Iterable[int], filters: StationFilters, closures: Closures, level: Level
) -> list[_Row]:
    """Return the parents of the channels found, and the stations that `whole` selects by their own epochs."""
    query = sa.select(stations).where(*region(filters))
    found: dict[int, _Row] = {}
    if whole:
        where = may_select(stations, whole)
        if level != "network":
            where += epoch_bounds(stations, filters)
        if level in ("channel", "response"):
            where.append(stations.c.childless)
        rows = db.execute(query.where(*where))
        epochs = [(Source(row.network, row.station, "", ""), loaded_window(row.start, row.end), row) for row in rows]
        found = {match.row.id: match.row for match in _open_stations(db, whole, _matches(whole, epochs), closures)}
    bounded = query.where(*epoch_bounds(stations, filters)) if level == "station" else query
    for ids in batches(parents):
        found |= {row.id: row for row in db.execute(bounded.where(stations.c.id.in_(ids)))}
    kept = [row for row in found.values() if not filters.ring or filters.ring.holds(row.latitude, row.longitude)]
    return sorted(kept, key=lambda row: (row.network, row.station, row.start, row.id))


def _networks(
    db: Transaction, whole: Selection, filters: StationFilters, closures: Closures, level: Level
) -> list[_Row]:
    """Return the networks that `whole` selects by their own epochs.

    Below network level, only those with no station are returned.
    """
    if not whole:
        return []
    where = [*may_select(networks, whole), *epoch_bounds(networks, filters)]
    if level != "network":
        where.append(networks.c.childless)
    rows = db.execute(sa.select(networks).where(*where))
    epochs = [(Source(row.network, "", "", ""), loaded_window(row.start, row.end), row) for row in rows]
    return [m.row for m in _matches(whole, epochs) if _is_open(m, closures.windows((m.source.network,)))]


def _parents(db: Transaction, station_rows: Sequence[_Row], where: Conditions) -> list[tuple[_Row | None, _Row]]:
    """Pair each station with its network's epoch, and keep those whose network passes `where`.

    RESP files describe no network, so their stations are kept only if there are no conditions.
    """
    passes = sa.and_(sa.true(), *where).label("passes")
    epochs = defaultdict(list)
    for codes in batches({row.network for row in station_rows}):
        query = sa.select(networks, passes).where(networks.c.network.in_(codes)).order_by(networks.c.id)
        for row in db.execute(query):
            epochs[row.network].append(row)
    reused = {
        code: [(load(Network, row.value), Window(row.start, row.end)) for row in rows]
        for code, rows in epochs.items()
        if len(rows) > 1
    }

    def parent(row: _Row) -> _Row | None:
        if row.network in reused:
            own = load(Station, row.value).network
            return epochs[row.network][home_network(reused[row.network], own, row.network_time)]
        return epochs[row.network][0] if row.network in epochs else None

    pairs = [(parent(row), row) for row in station_rows]
    if not where:
        return pairs
    return [(network, station) for network, station in pairs if network and network.passes]


def _responses(db: Transaction, keys: Iterable[str]) -> dict[str, str]:
    query = sa.select(responses)
    return {key: value for batch in batches(keys) for key, value in db.execute(query.where(responses.c.key.in_(batch)))}
