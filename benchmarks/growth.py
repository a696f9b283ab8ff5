"""Times requests to a catalog of 10 million spans."""

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import psycopg

from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.catalog.availability.tables import break_counts, extents, stream_heads
from archive_tools.catalog.database import Catalog
from benchmarks import archives, monitoring
from benchmarks.archives import DAY, SECOND, START
from benchmarks.client import fetch, require_same_samples, timed
from benchmarks.programs import Row, fresh, index, median_of, say, seedloft_server
from benchmarks.serving import median_latencies, minutes

POSTGRES = os.environ.get("BENCH_POSTGRES", "postgresql://127.0.0.1")

# Each of the 10,000 described channels, and each real one, gets 1,000 earlier days, with a gap between each two.
# These spans have rows like any others, but no bytes behind them: no window of the benchmark touches them.
_DAYS = "WITH RECURSIVE days(day) AS (SELECT 1 UNION ALL SELECT day + 1 FROM days WHERE day < 1000)"
_START, _LENGTH = f"{START} - day * CAST({DAY} AS BIGINT)", DAY - 60 * SECOND
_FILL = [
    f"""INSERT INTO streams (id, network, station, location, channel, earliest, latest, longest)
        SELECT 1000 + c.id, network, station, location, channel, {START}, {START - DAY + _LENGTH}, {_LENGTH}
        FROM channels c JOIN stations s ON s.id = c.station_id WHERE station LIKE 'M%%'""",
    f"UPDATE streams SET earliest = {START - 1000 * DAY}",
    f"""{_DAYS} INSERT INTO files (id, archive_id, path, size, modified, indexed, kind, checksum)
        SELECT 1000 + day, 1, 'earlier/' || day, 0, 0, {START}, 'miniseed', '' FROM days""",
    f"""{_DAYS} INSERT INTO spans (id, stream_id, file_id, start, "end", rate, quality, version, encoding,
                                   record_length, little_endian, records, samples, size, first_offset, last_offset)
        SELECT (1001 - day) * 100000 + s.id, s.id, 1000 + day, {_START}, {_START} + {_LENGTH}, 200, 2, 2, 11,
               4096, false, 32, 17268001, 131072, 0, 126976
        FROM days CROSS JOIN streams s ORDER BY 1""",
    """INSERT INTO record_offsets (span_id, accelerators)
       SELECT id, (SELECT substr(accelerators, 1, 8) FROM record_offsets LIMIT 1) FROM spans WHERE id > 100000""",
]
_QUICK_SQLITE = ["PRAGMA cache_size = -2000000"]
_QUICK_POSTGRES = ["SET LOCAL work_mem = '1GB'", "SET LOCAL session_replication_role = replica"]  # keys go unchecked


@contextmanager
def new_catalog(engine: str, name: str) -> Iterator[str]:
    """Provide the location of an empty SQLite or PostgreSQL catalog, and delete the catalog afterwards."""
    if engine == "SQLite":
        yield str(fresh(name))
        fresh(name)
        return
    database = f"seedloft_bench_{uuid.uuid4().hex}"
    with psycopg.connect(f"{POSTGRES}/postgres", autocommit=True) as server:
        server.execute(f"CREATE DATABASE {database}")
        try:
            yield f"{POSTGRES}/{database}"
        finally:
            server.execute(f"DROP DATABASE {database} WITH (FORCE)")


def _fill(location: str) -> None:
    with Catalog(location, write=True) as catalog:
        with catalog.writing() as db:
            for statement in (*(_QUICK_SQLITE if catalog.is_sqlite else _QUICK_POSTGRES), *_FILL):
                db.exec_driver_sql(statement)
            for table in (extents, break_counts, stream_heads):  # the summaries, which know nothing of the new spans
                db.execute(table.delete())
            if not catalog.is_sqlite:
                db.exec_driver_sql("ANALYZE")  # which autovacuum would soon do
        refresh_extents(catalog)


def _large_catalog(engine: str) -> Iterator[Row]:
    with ExitStack() as stack:
        small, large = (stack.enter_context(new_catalog(engine, name)) for name in ("small", "large"))
        index(small, archives.large())
        index(large, archives.large(), archives.many_stations(2500))
        say(f"adding 10 million spans on {engine}")
        _fill(large)
        servers = [stack.enter_context(seedloft_server(catalog)) for catalog in (small, large)]
        for each in minutes(512, 50, seed=1):
            require_same_samples(*(fetch(server, each) for server in servers), each)
        a, b = median_latencies(servers, minutes(512, 500, seed=2))
        work = f"60 s window, 10 million spans, {engine}"
        yield Row(
            work,
            f"{b * 1e3:.1f} ms",
            f"small catalog {a * 1e3:.1f} ms",
            f"{b / a:.2f} times as long",
            "at most 1.5",
            b <= 1.5 * a,
        )
        for name, target in (
            ("Extent", "availability/1/extent"),
            ("Text", "station/1/query?level=channel&format=text"),
        ):
            if fetch(servers[1], f"/fdsnws/{target}").count(b"\n") <= 10_000:
                raise SystemExit(f"{target} lacks channels")
            seconds = median_of(partial(timed, servers[1], f"/fdsnws/{target}"), 5)
            yield Row(f"{name} of its 10,000 channels, {engine}", f"{seconds:.2f} s", "", "", "under 1 s", seconds < 1)
        yield from monitoring.measure(large, servers[1], engine)


def sqlite() -> Iterator[Row]:
    return _large_catalog("SQLite")


def has_postgres() -> bool:
    try:
        psycopg.connect(f"{POSTGRES}/postgres", connect_timeout=3).close()
    except psycopg.OperationalError:
        say(f"skipped: no PostgreSQL server answers at {POSTGRES} (BENCH_POSTGRES names another)")
        return False
    return True


def postgres() -> Iterator[Row]:
    if has_postgres():
        yield from _large_catalog("PostgreSQL")
