"""Times serving, beside portable-fdsnws-dataselect."""

import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

from benchmarks import archives
from benchmarks.archives import COMPONENTS, DAY, DAYS, SECOND, START, STATIONS
from benchmarks.client import fetch, require_same_samples, timed, waveforms
from benchmarks.programs import (
    Row,
    Server,
    cat,
    fresh,
    in_turns,
    index,
    peak_memory,
    peak_memory_of_run,
    portable_server,
    seedloft,
    seedloft_server,
)

_HOUR = 3600 * SECOND


def minutes(length: int, count: int, seed: int) -> list[str]:
    """Return requests for different 60 s windows, clear of each file's last hour, where the peer loses data."""
    choose = random.Random(seed)
    starts = (START + choose.randrange(DAYS) * DAY + choose.randrange(22 * 3600) * SECOND for _ in range(count))
    return [
        waveforms(choose.choice(STATIONS[length]), choose.choice(COMPONENTS), at, at + 60 * SECOND) for at in starts
    ]


def median_latencies(servers: list[Server], targets: list[str]) -> list[float]:
    """Return each server's median seconds for these requests.

    The servers take turns in rounds of 25, and at going first, so that load and cold caches fall on all alike.
    """
    seconds: list[list[float]] = [[] for _ in servers]
    turns = list(zip(servers, seconds, strict=True))
    for at in range(0, len(targets), 25):
        for server, own in turns:
            own += [timed(server, target) for target in targets[at : at + 25]]
        turns.reverse()
    return [median(own) for own in seconds]


def _throughput(server: Server, targets: list[str]) -> float:
    with ThreadPoolExecutor(8) as clients:
        started = time.perf_counter()
        list(clients.map(partial(fetch, server), targets))
        return len(targets) / (time.perf_counter() - started)


def requests() -> Iterator[Row]:
    """Time short windows, many clients and a long request."""
    folder, catalog = archives.large(), fresh("served")
    index(catalog, folder, archives.large_metadata())
    cat(folder)
    with seedloft_server(catalog) as ours, portable_server(archives.files_in(folder)) as theirs:
        for length, target in ((512, 6), (4096, 2.2)):
            for each in minutes(length, 50, seed=1):
                require_same_samples(fetch(ours, each), fetch(theirs, each), each)
            a, b = median_latencies([ours, theirs], minutes(length, 2000, seed=2))
            work = f"60 s of one channel, {length}-byte records"
            yield Row(
                work,
                f"{a * 1e3:.1f} ms",
                f"portable {b * 1e3:.1f} ms",
                f"{b / a:.1f} times faster",
                str(target),
                b / a >= target,
            )

        with seedloft_server(catalog, "--workers", 2) as both:
            _throughput(both, minutes(512, 200, seed=3))  # until each worker has loaded what it needs
            a, b = in_turns([both, theirs], lambda server, run: _throughput(server, minutes(512, 500, seed=4 + run)), 4)
        yield Row(
            "The same, 512-byte records, 8 clients, two workers",
            f"{a:.0f} a second",
            f"portable {b:.0f} a second",
            f"{a / b:.1f} times more",
            "12",
            a / b >= 12,
        )
        yield from _long_request(ours, theirs)


def _long_request(ours: Server, theirs: Server) -> Iterator[Row]:
    target = waveforms(",".join(STATIONS[512]), "HH?", START + DAY + SECOND, START + DAY + 23 * _HOUR - SECOND)
    miniseed, volume = fetch(ours, target), fetch(ours, target + "&format=seed")
    require_same_samples(miniseed, fetch(theirs, target), target)
    require_same_samples(volume, miniseed, "full SEED")
    a, b = in_turns([ours, theirs], lambda server, _: timed(server, target), 6)
    floor = cat(*archives.large().glob("512/*.002"))
    work = f"23 hours of 6 channels, trimmed ({len(miniseed) / 1e6:.0f} MB)"
    yield Row(
        work, f"{a:.2f} s", f"portable {b:.2f} s (`cat` {floor:.2f} s)", f"{b / a:.1f} times faster", "15", b / a >= 15
    )
    a, b = in_turns([target, target + "&format=seed"], lambda each, _: timed(ours, each), 10)
    plain, full = len(miniseed) / a, len(volume) / b
    result = f"{full / plain:.0%} of that"
    yield Row(
        "That request as full SEED",
        f"{full / 1e6:.0f} MB/s",
        f"our miniSEED {plain / 1e6:.0f} MB/s",
        result,
        "at least 60%",
        full >= 0.6 * plain,
    )


def memory() -> Iterator[Row]:
    """Measure the peak memory for indexing and sending one file of over 4 GB."""
    folder, catalog = archives.one_file(), fresh("memory")
    size = f"{archives.size_of(folder) / 1e9:.1f} GB"
    peaks = {f"indexing one file of {size}": peak_memory_of_run(seedloft(), "index", folder, "--catalog", catalog)}
    with seedloft_server(catalog) as server:
        timed(server, "/fdsnws/dataselect/1/query")
        peaks[f"sending {size}"] = peak_memory(server.pid)
    for work, peak in peaks.items():
        yield Row(f"Memory while {work}", f"{peak / 1e6:.0f} MB", "", "", "under 250 MB", peak < 250e6)
