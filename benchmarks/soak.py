"""Runs many clients on one loopback server whose files are growing: `python -m benchmarks.soak [SECONDS]`.

Every response is decoded by libmseed and compared with the known samples. Exits 1 if one is wrong or fails, or if the
server's memory or file handles grow.
"""

import argparse
import http.client
import itertools
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from pymseed import MS3Record, nslc2sourceid

from benchmarks.archives import RATE, SECOND, START
from benchmarks.client import status_of, waveforms
from benchmarks.programs import ROOT, Server

CLIENTS = 32
PERIOD = SECOND // RATE
SAMPLES = 4 * 3600 * RATE  # 4.6 MB a channel, so that a long answer is a stream
STEADY, HIDDEN = ("S1", "S2", "S3"), "SHUT"
GROWING = tuple(f"L{number}" for number in range(8))
GROWTH = 1.25  # the most that the last quarter's figures may be of the second quarter's

TRUTH = {
    station: np.random.default_rng(seed).normal(0, 110, SAMPLES).astype(np.int32)
    for seed, station in enumerate((*STEADY, *GROWING, HIDDEN))
}


def records(station: str) -> list[bytes]:
    packer = MS3Record(reclen=4096 if station in STEADY[1:] else 512, encoding=11)
    packer.sourceid, packer.samprate, packer.starttime = nslc2sourceid("XX", station, "", "HHZ"), RATE, START
    packer.formatversion, packer.pubversion = 2, 2
    return list(packer.generate(TRUTH[station], "i"))


@contextmanager
def serving(home: Path) -> Iterator[Server]:
    """Run this checkout's server, which also watches the archive."""
    (home / "seedloft.toml").write_text(f'[[restricted]]\nselect = ["XX.{HIDDEN}.*.*"]\n')
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SEEDLOFT_")}
    command = [sys.executable, "-m", "archive_tools", "serve", "archive", "--host", "127.0.0.1", "--port", "0"]
    with (home / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=home, env=inherited | {"PYTHONPATH": str(ROOT)}, stderr=log)
    try:
        while not (found := re.search(r"Serving at \S+:(\d+)/", (home / "log").read_text())):
            if process.poll() is not None:
                raise SystemExit((home / "log").read_text())
            time.sleep(0.1)
        server = Server(int(found[1]), process.pid)
        for _ in range(600):
            if status_of(server, "/health") == 200:
                break
            time.sleep(0.1)
        yield server
    finally:
        process.terminate()
        process.wait()


def change_archive(archive: Path, coming: dict[str, bytes], end: float) -> None:
    """Append to the growing files until `end`, often stopping within a record, and touch or replace the others."""
    choose, written = random.Random(0), dict.fromkeys(coming, 0)
    for turn in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count()):
        for station, data in coming.items():
            with (archive / station).open("ab") as file:
                written[station] += file.write(data[written[station] :][: choose.choice([256, 512, 512, 2048])])
        path = archive / STEADY[turn // 4 % len(STEADY)]
        if turn % 8 == 0:
            path.touch()
        elif turn % 4 == 0:
            (archive.parent / "copy").write_bytes(path.read_bytes())
            (archive.parent / "copy").replace(path)
        time.sleep(0.5)


def received(data: bytes, first: int) -> dict[str, int]:
    """Return for each station the number after its last sample.

    Raise ValueError unless the samples run on from `first`, and are right.
    """
    stops: dict[str, int] = {}
    at, view = 0, memoryview(data)
    while at < len(data):
        record = MS3Record.parse(view[at:], unpack_data=True)
        station = record.sourceid.split("_")[1]
        due = stops.get(station, first)
        stops[station] = due + record.numsamples
        is_right = np.array_equal(record.np_datasamples, TRUTH[station][due : stops[station]])
        if record.starttime != START + due * PERIOD or not is_right:
            raise ValueError(f"{station} differs at sample {due}")
        at += record.reclen
    return stops


class Client:
    """Makes random requests, checks each response, and counts the outcomes."""

    def __init__(self, server: Server, seed: int) -> None:
        self._server, self._random, self._grown = server, random.Random(seed), dict.fromkeys(GROWING, 1)
        self.outcomes: Counter[str] = Counter()

    def run(self, end: float) -> None:
        while time.monotonic() < end:
            kind = self._random.choices(["short", "all stations", "long", "growing", "hung up"], [60, 15, 3, 10, 12])[0]
            try:
                self._ask(kind)
            except Exception as error:
                kind = f"WRONG: {kind}: {error!r}"
            self.outcomes[kind] += 1

    def _ask(self, kind: str) -> None:
        count = self._random.randint(*((SAMPLES // 2, SAMPLES) if kind in ("long", "hung up") else (1, 120 * RATE)))
        first, count = (0, SAMPLES) if kind == "growing" else (self._random.randint(0, SAMPLES - count), count)
        station = "S*" if kind == "all stations" else self._random.choice(GROWING if kind == "growing" else STEADY)
        target = waveforms(station, "HHZ", START + first * PERIOD, START + (first + count - 1) * PERIOD)
        target += self._random.choice(["", "&format=miniseed3"]) if kind == "short" else ""
        with closing(http.client.HTTPConnection("127.0.0.1", self._server.port, timeout=120)) as connection:
            connection.request("GET", target)
            if kind == "hung up" and self._random.random() < 0.3:
                return
            with connection.getresponse() as answer:
                if answer.status != 200:
                    raise ValueError(f"status {answer.status}")
                if kind == "hung up":
                    answer.read(self._random.randint(1, 1_000_000))
                    return
                stops = received(answer.read(), first)
        if kind == "growing":
            if stops[station] < self._grown[station]:
                raise ValueError("samples that were served before are missing")
            self._grown[station] = stops[station]
        elif stops != dict.fromkeys(STEADY if kind == "all stations" else [station], first + count):
            raise ValueError("it has the wrong stations or length")


def gauges(pid: int) -> tuple[float, int]:
    """Return a process's resident megabytes, and its number of open handles."""
    resident = int(Path(f"/proc/{pid}/status").read_text().partition("VmRSS:")[2].split()[0])
    return resident * 1024 / 1e6, len(os.listdir(f"/proc/{pid}/fd"))


def watch(server: Server, clients: list[Client], seconds: float) -> bool:
    """Print the server's memory and handles for `seconds`, and tell whether they stayed flat."""
    print("| Seconds | Requests | Memory, MB | File handles |\n|---|---|---|---|")
    readings = []
    for step in range(1, 101):
        time.sleep(seconds / 100)
        readings.append(gauges(server.pid))
        if step % 10 == 0:
            done = sum(sum(list(client.outcomes.values())) for client in clients)
            print(f"| {step * seconds / 100:.0f} | {done} | {readings[-1][0]:.0f} | {readings[-1][1]} |", flush=True)
    columns = zip(*readings, strict=True)
    return all(statistics.median(each[75:]) <= GROWTH * statistics.median(each[25:50]) for each in columns)


def soak(home: Path, seconds: float) -> bool:
    """Run the test in the folder `home`, and tell whether it passed."""
    (archive := home / "archive").mkdir()
    packed = {station: records(station) for station in TRUTH}
    for station, each in packed.items():
        (archive / station).write_bytes(b"".join(each[:10] if station in GROWING else each))
    with serving(home) as server:
        clients, end = [Client(server, seed) for seed in range(CLIENTS)], time.monotonic() + seconds
        with ThreadPoolExecutor(CLIENTS + 1) as pool:
            changing = pool.submit(
                change_archive, archive, {each: b"".join(packed[each][10:]) for each in GROWING}, end
            )
            for client in clients:
                pool.submit(client.run, end)
            is_flat = watch(server, clients, seconds)
        changing.result()
        time.sleep(2)
        print("| at rest | | {:.0f} | {} |".format(*gauges(server.pid)))
    outcomes = sum((client.outcomes for client in clients), Counter[str]())
    faults = [line for line in (home / "log").read_text().splitlines() if "ERROR" in line]
    print("", *(f"{count:8} {kind}" for kind, count in outcomes.most_common()), *faults[:20], sep="\n")
    print(f"{len(faults)} errors in the server's log; memory and handles {'stayed flat' if is_flat else 'GREW'}")
    return is_flat and not faults and not any(kind.startswith("WRONG") for kind in outcomes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", nargs="?", type=float, default=600)
    with tempfile.TemporaryDirectory(prefix="seedloft-soak-") as folder:
        sys.exit(0 if soak(Path(folder), parser.parse_args().seconds) else 1)
