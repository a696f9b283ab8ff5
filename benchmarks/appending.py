"""Measures the cost of files that grow by the second."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from statistics import median

import psycopg

from benchmarks import feeds
from benchmarks.client import fetch
from benchmarks.feeds import LENGTH, RECORD_SECONDS
from benchmarks.growth import has_postgres, new_catalog
from benchmarks.programs import Row, bytes_read, fresh, index, processor_seconds, seedloft_server

_DAY_FILE = 20_000  # records, which make 10 MB
_ROUNDS = 6
_WATCHED = 50  # channels whose delay is measured


def _feed(folder: Path, stations: list[str], numbers: range, catalog: Path) -> list[float]:
    """Append each record to every channel, spread over its 4 s. Return the seconds until some were in the catalog."""
    watched, started = set(stations[:: len(stations) // _WATCHED]), time.monotonic()
    due = [(number, station) for number in numbers for station in stations]
    waiting: dict[tuple[int, str], float] = {}
    delays, done = [], 0
    query = f"SELECT station, latest FROM streams WHERE station IN ({', '.join('?' * len(watched))})"
    with closing(sqlite3.connect(catalog)) as db:
        while done < len(due) or waiting:
            elapsed = time.monotonic() - started
            if elapsed > len(numbers) * RECORD_SECONDS + 120:
                raise SystemExit("appended records did not reach the catalog")
            for number, station in due[done : int(elapsed / RECORD_SECONDS * len(stations))]:
                feeds.append(folder, [station], number)
                done += 1
                if station in watched:
                    waiting[number, station] = time.monotonic()
            latest = dict(db.execute(query, list(watched)))
            for key in [(number, station) for number, station in waiting if latest[station] > feeds.time_of(number)]:
                delays.append(time.monotonic() - waiting.pop(key))
            time.sleep(0.05)
    return delays


def appends() -> Iterator[Row]:
    """Measure the bytes that are read to index appended records, and to serve a minute of the grown files."""
    folder, catalog = feeds.live_files(300, _DAY_FILE, 0), fresh("live")
    stations = feeds.cut_back(folder, _DAY_FILE)
    index(catalog, folder)
    with seedloft_server(catalog, folder) as server:
        _feed(folder, stations, range(_DAY_FILE, _DAY_FILE + 1), catalog)
        before = bytes_read(server)
        _feed(folder, stations, range(_DAY_FILE + 1, _DAY_FILE + _ROUNDS), catalog)
        per_byte = (bytes_read(server) - before) / (len(stations) * (_ROUNDS - 1) * LENGTH)
    work = "300 files of 10 MB, each gaining a record every 4 s"
    yield Row(work, f"{per_byte:.0f} bytes read", "for each one appended", "", "at most 500", per_byte <= 500)

    last = _DAY_FILE + _ROUNDS
    feeds.append(folder, stations, last)
    with seedloft_server(catalog) as server:
        fetch(server, feeds.minute_from(0, stations[0]))
        before = bytes_read(server)
        sent = len(fetch(server, feeds.minute_from(last - 14, "*")))
        read = bytes_read(server) - before
    if sent != 15 * LENGTH * len(stations):
        raise SystemExit(f"the last minute of the grown files has {sent} bytes")
    figures = f"{read / 1e6:.1f} MB read", f"{sent / 1e6:.1f} MB sent", f"{read / sent:.1f} times as much"
    yield Row("60 s of those files, grown since indexing", *figures, "at most 10", read <= 10 * sent)


def channels() -> Iterator[Row]:
    """Measure how soon the records of 3,000 live channels reach the catalog, on one core."""
    count = _DAY_FILE // 10
    folder, catalog = feeds.live_files(3000, count, 0), fresh("live")
    stations = feeds.cut_back(folder, count)
    index(catalog, folder)
    with seedloft_server(catalog, folder, cores={min(os.sched_getaffinity(0))}) as server:
        _feed(folder, stations, range(count, count + 1), catalog)
        before, started = processor_seconds(server), time.monotonic()
        delay = median(_feed(folder, stations, range(count + 1, count + 11), catalog))
        busy = (processor_seconds(server) - before) / (time.monotonic() - started)
    work = "3,000 such channels in files of 1 MB, on one core"
    yield Row(work, f"{delay:.2f} s median delay", "", f"{busy:.0%} of the core", "under 2 s", delay < 2)


def wal() -> Iterator[Row]:
    """Measure what PostgreSQL writes for records that are appended to torn files."""
    if not has_postgres():
        return
    folder = feeds.live_files(30, _DAY_FILE // 10, 1)
    stations, first = feeds.cut_back(folder, _DAY_FILE // 10), _DAY_FILE // 10
    position = "SELECT pg_current_wal_insert_lsn() - '0/0', (SELECT max(id) FROM spans)"
    with new_catalog("PostgreSQL", "live") as catalog, psycopg.connect(catalog, autocommit=True) as db:
        index(catalog, folder)
        before = db.execute(position).fetchone()
        for number in range(first, first + _ROUNDS):
            feeds.append(folder, stations, number, torn=True)
            index(catalog, folder)
        written, rows = (now - then for now, then in zip(db.execute(position).fetchone(), before, strict=True))
    appended = len(stations) * _ROUNDS
    work = f"{appended} records ({appended * LENGTH / 1e3:.0f} kB) appended to torn files, PostgreSQL"
    yield Row(work, f"{written / 1000:.0f} kB of WAL", "", f"{rows} span rows", "one for each", rows == appended)
