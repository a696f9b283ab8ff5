"""Derives the epochs that are served from what the files describe, so that requests need only filter them."""

import json
import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.columns import batches, insert, next_id
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.described import metadata_file_of, with_files
from archive_tools.catalog.metadata.tables import (
    channels,
    described_networks,
    described_stations,
    networks,
    responses,
    stations,
)
from archive_tools.catalog.metadata.values import dump, dump_response, load, loaded_window, microseconds, stored_window
from archive_tools.catalog.tables import problems
from archive_tools.model.epochs import window_of
from archive_tools.model.inventory import Network, Station
from archive_tools.model.precedence.channels import Claim, resolve_channels
from archive_tools.model.precedence.conflicts import Conflict
from archive_tools.model.precedence.differences import response_differences
from archive_tools.model.precedence.metadata_files import MetadataFile, newest_first
from archive_tools.model.precedence.networks import NetworkClaim, network_time, resolve_networks
from archive_tools.model.precedence.stations import ServedStation, resolve_stations
from archive_tools.model.precedence.updates import update_channels
from archive_tools.model.problems import printable
from archive_tools.model.response.stages import Response
from archive_tools.model.time import clamp

StationCode = tuple[str, str]  # network and station
_Row = dict[str, Any]
_STATIONS_AT_ONCE = 50  # bounds the memory that their rows take
_OWNER_MARK = "/"  # in the key of a response that belongs to a served station, and is deleted with it


def resolve_epochs(db: Transaction, network_codes: set[str], station_codes: set[StationCode]) -> None:
    """Rewrite the served rows and the conflicts of these codes."""
    now = microseconds(time.time_ns())
    network_codes = network_codes | {network for network, _ in station_codes}
    served = {code: _resolve_network(db, code) for code in network_codes}
    before = {code: _delete_network(db, code) for code in network_codes}

    by_network = defaultdict(list)
    for network, station in sorted(station_codes):
        by_network[network].append(station)
    for network, codes in by_network.items():
        for first in range(0, len(codes), _STATIONS_AT_ONCE):
            _StationBatch(db, network, now).rewrite(codes[first : first + _STATIONS_AT_ONCE])

    count = sa.select(sa.func.count(stations.c.station.distinct())).where(stations.c.latitude.is_not(None))
    for code in sorted(network_codes):
        total = db.scalar(count.where(stations.c.network == code))
        updated = {row["value"]: row["updated"] for row in before[code]}
        rows = [_network_row(code, each) | {"total_stations": total} for each in served[code]]
        insert(db, networks, [row | {"updated": updated.get(row["value"], now)} for row in rows])


def find_conflicts(db: Transaction, network: str, station: str) -> list[Conflict]:
    """Work a station's conflicts out again, for their two sides. The catalog keeps only their messages."""
    chosen = described_stations.c.network == network, described_stations.c.station == station
    rows = db.execute(with_files(described_stations).where(*chosen)).all()
    return _Resolver(db).resolve(f"{network}.{station}", rows).conflicts


def _resolve_network(db: Transaction, code: str) -> list[NetworkClaim]:
    loaded = cache(lambda text: load(Network, text))
    return resolve_networks(
        NetworkClaim(
            metadata_file_of(row),
            loaded(row.value),
            None if row.first_start is None else loaded_window(row.first_start, row.last_end),
        )
        for row in db.execute(with_files(described_networks).where(described_networks.c.network == code))
    )


def _delete_network(db: Transaction, code: str) -> list[_Row]:
    """Delete the served epochs of a network, and return their rows."""
    rows = [row._asdict() for row in db.execute(sa.select(networks).where(networks.c.network == code))]
    db.execute(networks.delete().where(networks.c.network == code))
    return rows


def _network_row(code: str, claim: NetworkClaim) -> _Row:
    return stored_window(claim.window) | {
        "network": code,
        "childless": claim.stations is None,
        "written": microseconds(claim.file.written),
        "value": dump(claim.network),
    }


class _StationResponses:
    """Loads and keeps the responses of one station.

    Those that updates make are in no file, so their keys name the station.
    """

    def __init__(self, station: str, stored: Callable[[str], Response]) -> None:
        self._station = station
        self._stored = stored
        self.made: dict[str, str] = {}  # as JSON, by key

    def load(self, key: str) -> Response:
        return load(Response, self.made[key]) if key in self.made else self._stored(key)

    def keep(self, response: Response) -> str:
        digest, value = dump_response(response)
        key = f"{self._station}{_OWNER_MARK}{digest}"
        self.made[key] = value
        return key


class _Resolution(NamedTuple):
    """Holds what precedence makes of one station."""

    served: list[ServedStation]
    conflicts: list[Conflict]
    responses: dict[str, str]  # those that updates made, as JSON by key


class _Resolver:
    """Applies the rules of precedence to one station after another, and changes nothing."""

    def __init__(self, db: Transaction) -> None:
        self.db = db
        self.response = lru_cache(maxsize=64)(self._load_response)
        self.compare = cache(lambda one, other: response_differences(self.response(one), self.response(other)))

    def resolve(self, name: str, rows: Sequence[sa.Row[Any]]) -> _Resolution:
        # Daily volumes repeat a station word for word, and only the newest copy can count.
        newest = {(row.value, row.responses): row for row in reversed(newest_first(rows, metadata_file_of))}
        described, claims = [], []
        for row in sorted(newest.values(), key=lambda row: row.id):
            file = metadata_file_of(row)
            whole = load(Station, row.value)
            station = replace(whole, channels=())
            described.append((file, station))
            keys = json.loads(row.responses)
            claims += [Claim(file, channel, key, station) for channel, key in zip(whole.channels, keys, strict=True)]
        own_responses = _StationResponses(name, self.response)
        winners, channel_conflicts = resolve_channels(
            (each for each in claims if not each.channel.update), self.compare
        )
        winners, update_conflicts = update_channels(winners, claims, own_responses)
        served, station_conflicts = resolve_stations(described, winners)
        used = {claim.response for claim in winners}
        made = {key: text for key, text in own_responses.made.items() if key in used}
        return _Resolution(served, list(dict.fromkeys(station_conflicts + channel_conflicts + update_conflicts)), made)

    def _load_response(self, key: str) -> Response:
        return load(Response, self.db.execute(sa.select(responses.c.value).where(responses.c.key == key)).scalar_one())


class _StationBatch:
    """Rewrites some stations of one network."""

    def __init__(self, db: Transaction, network: str, now: int) -> None:
        self.db = db
        self.network = network
        self.now = now
        self.station_id, self.channel_id = next_id(db, stations), next_id(db, channels)
        self.rows: dict[sa.Table, list[_Row]] = {stations: [], channels: [], problems: [], responses: []}
        self.file_ids: dict[MetadataFile, int] = {}
        self.updated: dict[object, int] = {}  # of the earlier rows, by their content
        self.resolver = _Resolver(db)

    def rewrite(self, codes: list[str]) -> None:
        self._delete(codes)
        described = defaultdict(list)
        chosen = described_stations.c.network == self.network, described_stations.c.station.in_(codes)
        for row in self.db.execute(with_files(described_stations).where(*chosen)):
            described[row.station].append(row)
        for code, rows in sorted(described.items()):
            self._resolve(code, rows)
        for table, new in self.rows.items():
            insert(self.db, table, new)

    def _delete(self, codes: list[str]) -> None:
        """Delete these stations' served rows and conflicts, and remember when each row was last updated."""
        chosen = stations.c.network == self.network, stations.c.station.in_(codes)
        held = defaultdict(set)
        columns = channels.c["station_id", "value", "response", "updated"]
        earlier = sa.select(stations.c.value, *columns).join_from(stations, channels).where(*chosen)
        for station, station_id, channel, response, updated in self.db.execute(earlier):
            self.updated[station, channel, response] = updated
            held[station_id].add((channel, response))
        earlier = sa.select(*stations.c["id", "value", "updated"]).where(*chosen)
        for station_id, station, updated in self.db.execute(earlier):
            self.updated[station, frozenset(held[station_id])] = updated
        self.db.execute(stations.delete().where(*chosen))
        for keys in batches({key for own in held.values() for _, key in own if key and _OWNER_MARK in key}):
            self.db.execute(responses.delete().where(responses.c.key.in_(keys)))
        self.db.execute(problems.delete().where(problems.c.station.in_([f"{self.network}.{code}" for code in codes])))

    def _resolve(self, code: str, rows: Sequence[sa.Row[Any]]) -> None:
        self.file_ids = {metadata_file_of(row): row.file_id for row in rows}
        name = f"{self.network}.{code}"
        served, conflicts, made = self.resolver.resolve(name, rows)
        self.rows[responses] += [{"key": key, "value": text} for key, text in made.items()]
        total = sum(claim.channel.position is not None for each in served for claim in each.channels)
        for each in served:
            self._add_station(each, {"network": self.network, "station": code, "total_channels": total})
        for conflict in conflicts:
            self.rows[problems].append(self._problem_row(name, conflict))

    def _problem_row(self, station: str, conflict: Conflict) -> _Row:
        return {
            "kind": "conflict",
            "station": station,
            "file_id": self.file_ids[conflict.file],
            "message": printable(conflict.message),
            "subject": printable(conflict.subject),
            "start": clamp(conflict.window.start),
            "end": clamp(conflict.window.end),
        }

    def _add_station(self, served: ServedStation, common: Mapping[str, Any]) -> None:
        station = served.station
        position = station.position
        value = dump(station)
        own = [self._channel_row(claim, value) for claim in served.channels]
        content = value, frozenset((row["value"], row["response"]) for row in own)
        row = {
            "id": self.station_id,
            "network_time": microseconds(network_time(station)),
            "latitude": position.latitude if position else None,
            "longitude": math.remainder(position.longitude, 360) if position else None,
            "childless": not own,
            "written": microseconds(served.file.written),
            "updated": self.updated.get(content, self.now),
            "value": value,
        }
        self.rows[stations].append({**common, **row, **stored_window(window_of(station))})
        self.rows[channels] += own
        self.station_id += 1

    def _channel_row(self, claim: Claim, station: str) -> _Row:
        channel = claim.channel
        value = dump(channel)
        channel_id = self.channel_id
        self.channel_id += 1
        return stored_window(window_of(channel)) | {
            "id": channel_id,
            "station_id": self.station_id,
            "location": printable(channel.source.location),
            "channel": printable(channel.source.channel),
            "placed": channel.position is not None,
            "response": claim.response,
            "file_id": self.file_ids[claim.file],
            "reason": printable(claim.reason),
            "written": microseconds(max(claim.file.written, (claim.lender or claim.file).written)),
            "updated": self.updated.get((station, value, claim.response), self.now),
            "value": value,
        }
