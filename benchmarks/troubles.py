"""Measures archives that are torn, mirrored, rotten or very many files, and clients that leave."""

import http.client
import os
import shutil
import socket
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from statistics import quantiles

from benchmarks import archives, feeds
from benchmarks.client import fetch, status_of, timed
from benchmarks.feeds import LENGTH, PER_DAY
from benchmarks.programs import (
    Row,
    Server,
    bytes_read,
    fresh,
    index,
    median_of,
    peak_memory,
    peak_memory_of_run,
    processor_seconds,
    seedloft,
    seedloft_server,
)

_QUERY = "/fdsnws/dataselect/1/query"


def _memory_row(work: str, peak: int, seconds: float) -> Row:
    return Row(work, f"{peak / 1e6:.0f} MB", "", f"in {seconds:.1f} s", "under 250 MB", peak < 250e6)


def _indexing_row(work: str, catalog: Path, folder: Path) -> Row:
    started = time.perf_counter()
    peak = peak_memory_of_run(seedloft(), "index", folder, "--catalog", catalog)
    return _memory_row(work, peak, time.perf_counter() - started)


def torn() -> Iterator[Row]:
    """Measure indexing, sending and refusing 20 days that have a tear at every record."""
    folder, catalog = feeds.torn_days(20), fresh("torn")
    yield _indexing_row("Index 20 days with a tear at every record", catalog, folder)
    for name, format in (("miniSEED", "miniseed"), ("full SEED", "seed")):
        with seedloft_server(catalog) as server:
            seconds = timed(server, f"{_QUERY}?sta=TORN&format={format}")
            yield _memory_row(f"Send them as {name}", peak_memory(server.pid), seconds)
    config = catalog.with_name("limited.toml")
    config.write_text("[limits]\nresult_bytes = 200_000_000\n")
    with seedloft_server(catalog, "--config", config) as server:
        for work, target, status in (
            ("Refuse them by `result_bytes`", f"{_QUERY}?sta=TORN", 413),
            ("Their first row of availability", "/fdsnws/availability/1/query?sta=TORN&limit=1", 200),
        ):
            started = time.perf_counter()
            if status_of(server, target) != status:
                raise SystemExit(f"{target} did not give {status}")
            seconds, peak = time.perf_counter() - started, peak_memory(server.pid)
            yield Row(work, f"{seconds:.2f} s", "", f"{peak / 1e6:.0f} MB", "under 1 s", seconds < 1 and peak < 250e6)
    with seedloft_server(catalog) as server:
        yield from _crowded(server)
    yield _with_record_of_1970(catalog)


def _drain(client: socket.socket) -> None:
    with suppress(OSError):
        while client.recv(2**20):
            pass


def _crowded(server: Server) -> Iterator[Row]:
    with ExitStack() as stack:
        for number in range(40):
            client = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            stack.callback(client.shutdown, socket.SHUT_RDWR)
            target = f"{_QUERY}?sta=TORN&format={'miniseed3' if number % 2 else 'miniseed'}"
            client.sendall(f"GET {target} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
            threading.Thread(target=_drain, args=(client,), daemon=True).start()
        seconds = []
        for number in range(300):
            seconds.append(timed(server, feeds.minute_from(number * 50, "TIDY")))
            time.sleep(0.03)
    slow = quantiles(seconds, n=20)[-1]
    work = "60 s of one channel beside 40 such requests"
    yield Row(work, f"{slow * 1e3:.0f} ms", "", "95th percentile", "under 100 ms", slow < 0.1)
    before = processor_seconds(server)
    time.sleep(5)
    used = processor_seconds(server) - before
    yield Row("Processor time after their clients leave", f"{used:.2f} s", "", "", "under 1 s", used < 1)


def _with_record_of_1970(catalog: Path) -> Row:
    def read_for_a_minute() -> int:
        with seedloft_server(catalog) as server:
            fetch(server, feeds.minute_from(0, "TIDY"))
            before = bytes_read(server)
            fetch(server, feeds.minute_from(19 * PER_DAY, "TORN"))
            return bytes_read(server) - before

    without, empty = read_for_a_minute(), bytearray(feeds.records("TORN", 20 * PER_DAY, 2))
    empty[20:22] = (1970).to_bytes(2)
    empty[30:32] = empty[LENGTH + 30 : LENGTH + 32] = bytes(2)  # their counts of samples
    folder = fresh("1970").parent
    (folder / "empty").write_bytes(empty)
    index(catalog, folder)
    read = read_for_a_minute()
    figures = f"{read / 1e3:.0f} kB read", f"{without / 1e3:.0f} kB without it", ""
    return Row("60 s of them, with an empty record dated 1970", *figures, "no effect", read < 1.5 * without)


def twice() -> Iterator[Row]:
    """Measure the processor time for sending data that are stored twice."""
    catalog = fresh("twice")
    index(catalog, feeds.mirrored(6))
    with seedloft_server(catalog) as server:

        def cost(station: str) -> float:
            before = processor_seconds(server)
            for _ in range(10):
                timed(server, f"{_QUERY}?sta={station}")
            return (processor_seconds(server) - before) / 10

        once, doubled = (median_of(partial(cost, station)) for station in ("ONCE", "TWICE"))
    figures = f"{doubled:.3f} s", f"stored once {once:.3f} s", f"{doubled / once:.1f} times as much"
    yield Row("Processor time for 6 days stored twice", *figures, "at most 4", doubled <= 4 * once)


def rot() -> Iterator[Row]:
    """Check that no format serves a day in which one bit has flipped."""
    folder, catalog = fresh("rotten").parent, fresh("rot")
    path, data = folder / "day", bytearray(feeds.records("ROT", 0, PER_DAY))
    path.write_bytes(data)
    archives.write_stationxml(folder / "stations.xml", ["ROT"], ("HHZ",))
    index(catalog, folder)
    indexed = path.stat()
    data[10_000 * LENGTH + 300] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(indexed.st_atime_ns, indexed.st_mtime_ns))
    served, formats = 0, ("miniseed", "miniseed3", "seed")
    with seedloft_server(catalog) as server:
        for format in formats:
            fetch(server, f"{feeds.minute_from(0, 'ROT')}&format={format}")
            with suppress(http.client.IncompleteRead, ConnectionError):
                served += status_of(server, f"{_QUERY}?format={format}") == 200
    yield Row(
        "A day with one flipped bit", f"served in {served} of {len(formats)} formats", "", "", "never", not served
    )


def sweep() -> Iterator[Row]:
    """Measure the memory that each further file costs in a rescan."""
    peaks, few, many = [], 20_000, 100_000
    for count in (few, many):
        folder, catalog = feeds.one_record_files(count), fresh("sweep")
        index(catalog, folder)
        peaks.append(peak_memory_of_run(seedloft(), "index", folder, "--catalog", catalog))
    per_file = (peaks[1] - peaks[0]) / (many - few)
    figures = f"{peaks[1] / 1e6:.0f} MB", f"{few:,}: {peaks[0] / 1e6:.0f} MB", f"{per_file:.0f} bytes a file"
    yield Row(f"Memory to rescan {many:,} files", *figures, "under 100", per_file < 100)


def stationxml() -> Iterator[Row]:
    """Measure indexing a large StationXML file, and indexing it again after one station's edit."""
    folder, catalog = fresh("metadata").parent, fresh("stationxml")
    path = Path(shutil.copy(archives.long_responses() / "stations.xml", folder))
    yield _indexing_row(f"Index a StationXML file of {path.stat().st_size / 1e6:.0f} MB", catalog, folder)

    def described() -> set[tuple[int, str]]:
        with closing(sqlite3.connect(catalog)) as db:
            return set(db.execute("SELECT id, value FROM described_stations"))

    before = described()
    path.write_bytes(path.read_bytes().replace(b"Benchmark site", b"Corrected site", 1))
    seconds = index(catalog, folder)
    stored = len(described() - before)
    figures = f"{seconds:.1f} s", "", f"{stored} of {len(before):,} stations stored"
    yield Row("Index it again after one station's edit", *figures, "that one", stored == 1)
