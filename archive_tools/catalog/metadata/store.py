"""Keeps what each file describes, and has precedence settled anew for the stations that a change touches.

A large file is usually edited in one place. So a station that is as it was keeps its rows, and is resolved again only
if another file describes it too, since the edit may have changed which of them is the newer.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import sqlalchemy as sa
import xxhash

from archive_tools.catalog.columns import batches, insert, next_id
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.events import replace_events
from archive_tools.catalog.metadata.described import file_columns
from archive_tools.catalog.metadata.served_epochs import StationCode, resolve_epochs
from archive_tools.catalog.metadata.tables import (
    channels,
    described_networks,
    described_responses,
    described_stations,
    responses,
    stations,
)
from archive_tools.catalog.metadata.values import ResponseDumper, dump, microseconds, stored_window
from archive_tools.catalog.tables import files
from archive_tools.model.epochs import window_of
from archive_tools.model.files import Metadata
from archive_tools.model.inventory import Network, Station
from archive_tools.model.precedence.networks import identity_of
from archive_tools.model.problems import printable
from archive_tools.model.windows import Window, hull

_CHARACTERS_AT_ONCE = 2**21  # of JSON that waits to be inserted


class _StoredEpoch(NamedTuple):
    """A stored epoch is a row of `described_stations` from before the change."""

    id: int
    digest: int | None


_Earlier = dict[StationCode, list[_StoredEpoch]]  # the epochs of each station in one file, in order


def replace_metadata(db: Transaction, changes: Mapping[int, Metadata | None]) -> None:
    """Store each file's new metadata, by the file's id. None forgets what it held."""
    writer = _Writer(db)
    for ids in batches(changes):
        earlier, keys = _earlier_stations(db, ids), _earlier_keys(db, ids)
        writer.forget_networks(ids)
        for file_id in ids:
            writer.replace_file(file_id, changes[file_id] or Metadata(), earlier[file_id], keys[file_id])
    writer.finish()
    resolve_epochs(db, writer.network_codes, writer.station_codes)
    replace_events(db, changes)


def _earlier_stations(db: Transaction, file_ids: list[int]) -> dict[int, _Earlier]:
    found: dict[int, _Earlier] = {file_id: {} for file_id in file_ids}
    table = described_stations
    query = sa.select(*table.c["file_id", "network", "station", "id", "digest"]).order_by(table.c.id)
    for file_id, network, station, row_id, digest in db.execute(query.where(table.c.file_id.in_(file_ids))):
        found[file_id].setdefault((network, station), []).append(_StoredEpoch(row_id, digest))
    return found


def _earlier_keys(db: Transaction, file_ids: list[int]) -> dict[int, set[str]]:
    found: dict[int, set[str]] = {file_id: set() for file_id in file_ids}
    for file_id, key in db.execute(sa.select(described_responses).where(described_responses.c.file_id.in_(file_ids))):
        found[file_id].add(key)
    return found


class _Writer:
    """Writes what files describe, some rows at a time, and collects the codes that must be resolved again.

    Codes go into columns with control characters spelled out: SQL text has no NUL.
    """

    def __init__(self, db: Transaction) -> None:
        self.network_codes: set[str] = set()
        self.station_codes: set[StationCode] = set()
        self._db = db
        self._next_id = next_id(db, described_stations)
        self._rows: dict[sa.Table, list[dict[str, Any]]] = defaultdict(list)
        self._responses: dict[str, str] = {}
        self._characters = 0
        self._stale_ids: list[int] = []
        self._released_keys: set[str] = set()
        self._partly_kept: list[dict[str, Any]] = []  # the `file_columns` of the files in which stations are unchanged
        self._dumper = ResponseDumper()

    def forget_networks(self, file_ids: list[int]) -> None:
        chosen = described_networks.c.file_id.in_(file_ids)
        self.network_codes.update(self._db.scalars(sa.select(described_networks.c.network).where(chosen)))
        self._db.execute(described_networks.delete().where(chosen))

    def replace_file(self, file_id: int, metadata: Metadata, earlier: _Earlier, earlier_keys: set[str]) -> None:
        """Store one file's metadata, given the stations and the keys of the responses that it had."""
        file = file_columns(file_id, metadata)
        networks: dict[Network, list[Window]] = {network: [] for network in metadata.empty_networks}
        used: set[str] = set()
        has_kept = False
        for station in metadata.stations:
            keys: list[str | None] = []
            for channel in station.channels:
                if not channel.response or not channel.response.stages:
                    keys.append(None)
                    continue
                key, text = self._dumper.dump(channel.response)
                if key not in used and key not in earlier_keys:
                    self._add_response(file_id, key, text)
                used.add(key)
                keys.append(key)
            if not self._add_station(file, station, keys, earlier):
                has_kept = True
            if station.position:  # a RESP file says nothing of a network but its code
                networks[station.network] = [hull([*networks.get(station.network, ()), window_of(station)])]
            if self._characters > _CHARACTERS_AT_ONCE:
                self._flush()

        for code, gone in earlier.items():
            if gone:
                self.station_codes.add(code)
                self._stale_ids += [epoch.id for epoch in gone]
        self._release(file_id, earlier_keys - used)
        for network, windows in networks.items():
            self._add_network(file, network, windows)
        if has_kept:
            self._partly_kept.append(file)

    def finish(self) -> None:
        self._flush()
        for ids in batches(self._stale_ids):
            self._db.execute(described_stations.delete().where(described_stations.c.id.in_(ids)))
        in_use = sa.exists().where(described_responses.c.key == responses.c.key)
        for keys in batches(self._released_keys):
            self._db.execute(responses.delete().where(responses.c.key.in_(keys), ~in_use))
        for file in self._partly_kept:
            _redate(self._db, file["file_id"], file["written"])
            self.station_codes.update(_shared_stations(self._db, file["file_id"]))

    def _add_station(self, file: dict[str, Any], station: Station, keys: list[str | None], earlier: _Earlier) -> bool:
        """Add a row for a station epoch and return True, unless it is stored already.

        It is if it equals the station's next epoch in `earlier`, which is then taken out of that.
        """
        network_code, station_code = code = printable(station.network.code), printable(station.code)
        value = dump(_stripped(station))
        listed = json.dumps(keys)
        digest = xxhash.xxh3_64_intdigest((value + listed).encode()) >> 1  # SQL's integers are signed
        waiting = earlier.get(code)
        if waiting and waiting[0].digest == digest:
            del waiting[0]
            return False
        # Its later epochs are written again too, since ids give their order.
        self._stale_ids += [epoch.id for epoch in earlier.pop(code, ())]
        self.station_codes.add(code)
        row = {"id": self._next_id, "network": network_code, "station": station_code, "digest": digest}
        self._rows[described_stations].append({**file, **row, "value": value, "responses": listed})
        self._next_id += 1
        self._characters += len(value)
        return True

    def _add_network(self, file: dict[str, Any], network: Network, windows: list[Window]) -> None:
        first, last = stored_window(hull(windows)).values() if windows else (None, None)
        code = printable(network.code)
        self.network_codes.add(code)
        row = {"network": code, "first_start": first, "last_end": last, "value": dump(network)}
        self._rows[described_networks].append(file | row)

    def _add_response(self, file_id: int, key: str, text: str) -> None:
        self._rows[described_responses].append({"file_id": file_id, "key": key})
        self._responses[key] = text
        self._characters += len(text)

    def _release(self, file_id: int, keys: set[str]) -> None:
        self._released_keys |= keys
        for batch in batches(keys):
            chosen = described_responses.c.file_id == file_id, described_responses.c.key.in_(batch)
            self._db.execute(described_responses.delete().where(*chosen))

    def _flush(self) -> None:
        for table, rows in self._rows.items():
            insert(self._db, table, rows)
        for keys in batches(self._responses):
            known = set(self._db.scalars(sa.select(responses.c.key).where(responses.c.key.in_(keys))))
            new = [{"key": key, "value": self._responses[key]} for key in keys if key not in known]
            insert(self._db, responses, new)
        self._rows.clear()
        self._responses.clear()
        self._characters = 0


def _redate(db: Transaction, file_id: int, written: int | None) -> None:
    """Give the rows that were kept the file's new time. Resolving corrects those that other files have a say in."""
    own = described_stations.c.file_id == file_id
    is_older = described_stations.c.written.is_distinct_from(written)
    db.execute(described_stations.update().where(own, is_older).values(written=written))
    if written is None:
        written = microseconds(db.execute(sa.select(files.c.modified).where(files.c.id == file_id)).scalar_one())
    codes = sa.select(*described_stations.c["network", "station"]).where(own)
    described = sa.tuple_(stations.c.network, stations.c.station).in_(codes)
    db.execute(stations.update().where(described, stations.c.written != written).values(written=written))
    held = channels.c.station_id.in_(sa.select(stations.c.id).where(described))
    db.execute(channels.update().where(held, channels.c.written != written).values(written=written))


def _shared_stations(db: Transaction, file_id: int) -> Iterable[StationCode]:
    """Find the stations of this file that another file describes too."""
    own, other = described_stations.c, described_stations.alias().c
    elsewhere = sa.exists().where(other.station == own.station, other.network == own.network, other.file_id != file_id)
    rows = db.execute(sa.select(own.network, own.station).where(own.file_id == file_id, elsewhere))
    return ((network, station) for network, station in rows)


def _stripped(station: Station) -> Station:
    """Return the station without what is stored elsewhere: the responses, and most of the network."""
    without_stages = tuple(replace(channel, response=None) for channel in station.channels)
    return replace(station, network=identity_of(station.network), channels=without_stages)
