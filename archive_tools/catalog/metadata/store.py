"""Keeps what each file describes, and has precedence settled anew for the stations that a change touches."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.columns import batches, insert, next_id
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.events import replace_events
from archive_tools.catalog.metadata.described import file_columns
from archive_tools.catalog.metadata.served_epochs import StationCode, resolve_epochs
from archive_tools.catalog.metadata.tables import described_networks, described_responses, described_stations, responses
from archive_tools.catalog.metadata.values import dump, dump_response, stored_window
from archive_tools.model.epochs import window_of
from archive_tools.model.files import Metadata
from archive_tools.model.inventory import Network, Station
from archive_tools.model.precedence.networks import identity_of
from archive_tools.model.problems import printable
from archive_tools.model.response.stages import Response
from archive_tools.model.windows import Window, hull


def replace_metadata(db: Transaction, changes: Mapping[int, Metadata | None]) -> None:
    """Store each file's new metadata, by the file's id. None forgets what it held."""
    network_codes: set[str] = set()
    station_codes: set[StationCode] = set()
    released: set[str] = set()
    for ids in batches(changes):
        network_codes.update(code for (code,) in _forget(db, described_networks, ids, "network"))
        station_codes.update(_forget(db, described_stations, ids, "network", "station"))
        released.update(key for (key,) in _forget(db, described_responses, ids, "key"))

    rows = _Rows(next_id(db, described_stations))
    for file_id, metadata in changes.items():
        if metadata:
            rows.add(file_id, metadata)
    insert(db, described_networks, rows.networks)
    insert(db, described_stations, rows.stations)
    insert(db, described_responses, rows.uses)
    _store_responses(db, rows.responses, released)
    network_codes.update(row["network"] for row in rows.networks)
    station_codes.update((row["network"], row["station"]) for row in rows.stations)
    resolve_epochs(db, network_codes, station_codes)
    replace_events(db, changes)


def _forget(db: Transaction, table: sa.Table, file_ids: list[int], *columns: str) -> list[tuple[Any, ...]]:
    deleted = db.execute(table.delete().where(table.c.file_id.in_(file_ids)).returning(*table.c[columns]))
    return [tuple(row) for row in deleted]


def _store_responses(db: Transaction, found: Mapping[str, str], released: set[str]) -> None:
    for keys in batches(found):
        known = set(db.scalars(sa.select(responses.c.key).where(responses.c.key.in_(keys))))
        insert(db, responses, [{"key": key, "value": found[key]} for key in keys if key not in known])
    in_use = sa.exists().where(described_responses.c.key == responses.c.key)
    for keys in batches(released - found.keys()):
        db.execute(responses.delete().where(responses.c.key.in_(keys), ~in_use))


class _Rows:
    """The rows for a batch of files. Codes go into columns with control characters spelled out: SQL text has no NUL."""

    def __init__(self, first_station_id: int) -> None:
        self.first_station_id = first_station_id
        self.networks: list[dict[str, Any]] = []
        self.stations: list[dict[str, Any]] = []
        self.uses: list[dict[str, Any]] = []
        self.responses: dict[str, str] = {}
        self._keys: dict[int, str] = {}  # by identity: channels often share one response, and hashing it is slow

    def add(self, file_id: int, metadata: Metadata) -> None:
        file = file_columns(file_id, metadata)
        used: set[str | None] = set()
        for station in metadata.stations:
            keys = [self._key(channel.response) for channel in station.channels]
            used.update(keys)
            row = {
                "id": self.first_station_id + len(self.stations),
                "network": printable(station.network.code),
                "station": printable(station.code),
                "value": dump(_stripped(station)),
                "responses": json.dumps(keys),
            }
            self.stations.append(file | row)
        self.uses += [{"file_id": file_id, "key": key} for key in used if key]
        for network, windows in _networks(metadata.stations, metadata.empty_networks).items():
            first, last = stored_window(hull(windows)).values() if windows else (None, None)
            row = {"network": printable(network.code), "first_start": first, "last_end": last, "value": dump(network)}
            self.networks.append(file | row)

    def _key(self, response: Response | None) -> str | None:
        if not response or not response.stages:
            return None
        if id(response) not in self._keys:
            key, self.responses[key] = dump_response(response)
            self._keys[id(response)] = key
        return self._keys[id(response)]


def _stripped(station: Station) -> Station:
    """Without what is stored elsewhere: the stages, and what precedence does not need of the network."""
    channels = tuple(replace(channel, response=None) for channel in station.channels)
    return replace(station, network=identity_of(station.network), channels=channels)


def _networks(stations: Iterable[Station], empty: Iterable[Network]) -> dict[Network, list[Window]]:
    """Each network with its stations' epochs. A RESP file says nothing of a network but its code."""
    found: dict[Network, list[Window]] = defaultdict(list, {network: [] for network in empty})
    for station in stations:
        if station.position:
            found[station.network].append(window_of(station))
    return found
