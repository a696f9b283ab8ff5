"""Measures archives in a bucket, on a loopback server that adds 30 ms to each call."""

import io
import json
import random
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

from benchmarks import archives
from benchmarks.archives import DAY, SECOND, START
from benchmarks.bucket_server import Counts
from benchmarks.client import fetch, require_same_samples, timed, waveforms
from benchmarks.programs import Row, Server, bucket_server, fresh, index, index_once_started, seedloft_server

_DELAY = 0.03
_MINUTE = 60 * SECOND


def _url(folder: Path) -> str:
    return f"s3://{folder.name}"


def _counted(bucket: Server, work: Callable[[], float]) -> tuple[float, Counts]:
    """Return the seconds that the work says it took, and what it asked of the bucket."""
    before = json.loads(fetch(bucket, "/counts"))
    seconds = work()
    after = json.loads(fetch(bucket, "/counts"))
    return seconds, Counts(*(later - earlier for earlier, later in zip(before, after, strict=True)))


def _request(bucket: Server, ours: Server, target: str) -> tuple[float, Counts]:
    return _counted(bucket, lambda: timed(ours, target))


def _starts(count: int, first: int, last: int) -> list[int]:
    choose = random.Random(1)
    return [choose.randrange(first // SECOND, last // SECOND) * SECOND for _ in range(count)]


def _windows(bucket: Server, ours: Server, on_disk: Server) -> Iterator[Row]:
    def minute(station: str, start: int) -> str:
        return waveforms(station, "HHZ", start, start + _MINUTE)

    starts = _starts(25, START - 59 * _MINUTE, START - _MINUTE)
    across_midnight = minute("N0", START - _MINUTE // 2)
    for target in (across_midnight, minute("N*", starts[0])):
        require_same_samples(fetch(ours, target), fetch(on_disk, target), target)

    one, many, midnight = [], [], []
    for start in starts:  # in turns, so that load falls on all alike
        one.append(_request(bucket, ours, minute("N0", start)))
        many.append(_request(bucket, ours, minute("N*", start)))
        midnight.append(_request(bucket, ours, across_midnight))
    for work, runs in (("60 s of one channel in a bucket", one), ("The same, across midnight", midnight)):
        seconds, rounds = median(seconds for seconds, _ in runs), max(counts.rounds for _, counts in runs)
        yield Row(work, f"{seconds * 1e3:.0f} ms", "", f"round trips: {rounds}", "1", rounds == 1)
    single, hundred = (median(seconds for seconds, _ in runs) for runs in (one, many))
    figures = f"{hundred * 1e3:.0f} ms", f"one channel {single * 1e3:.0f} ms", f"{hundred / single:.1f} times as long"
    yield Row("60 s of 100 channels, each an object", *figures, "under 5", hundred < 5 * single)


def _station_day(bucket: Server, ours: Server) -> Iterator[Row]:
    """Compare a minute of a station-day object with fetching the whole of it for ObsPy.

    ObsPy usually reads the object and then cuts it. It is quicker if `read` is given the channel and the window.
    """
    import obspy

    [path] = archives.files_in(archives.station_day())

    def with_obspy(start: int, *, decodes_all: bool) -> float:
        first, last = obspy.UTCDateTime(ns=start), obspy.UTCDateTime(ns=start + _MINUTE)
        began = time.perf_counter()
        data = io.BytesIO(fetch(bucket, f"/{path.parent.name}/{path.name}"))
        if decodes_all:
            [theirs] = obspy.read(data, "MSEED").select(channel="HHZ").trim(first, last)
        else:
            [theirs] = obspy.read(data, "MSEED", starttime=first, endtime=last, sourcename="XX.DAY..HHZ")
        seconds = time.perf_counter() - began
        [own] = obspy.read(io.BytesIO(fetch(ours, waveforms("DAY", "HHZ", start, start + _MINUTE))))
        if (own.stats.starttime, own.data.tolist()) != (theirs.stats.starttime, theirs.data.tolist()):
            raise SystemExit(f"the minutes differ:\n{own}\n{theirs}")
        return seconds

    starts = _starts(9, START, START + DAY - _MINUTE)
    runs = [_request(bucket, ours, waveforms("DAY", "HHZ", start, start + _MINUTE)) for start in starts]
    seconds, size, whole = median(each for each, _ in runs), max(each.bytes for _, each in runs), path.stat().st_size
    for work, how, decodes_all in (
        (f"60 s of one channel of a station-day object ({whole / 1e6:.0f} MB)", "ObsPy's `read` and `trim`", True),
        ("The same", "ObsPy's `read` of that window", False),
    ):
        theirs = median(with_obspy(start, decodes_all=decodes_all) for start in starts[:3])
        figures = f"{seconds * 1e3:.0f} ms", f"the whole object, {how} {theirs * 1e3:.0f} ms"
        yield Row(work, *figures, f"{theirs / seconds:.1f} times faster", "20", theirs >= 20 * seconds)
    fewer = f"{whole / size:.0f} times fewer"
    figures = f"at most {size / 1e3:.0f} kB", f"the object {whole / 1e6:.0f} MB"
    yield Row("Bytes fetched for that", *figures, fewer, "100", whole >= 100 * size)


def _bulk(bucket: Server, ours: Server, on_disk: Server) -> Iterator[Row]:
    target = waveforms("LONG", "HHZ", START + SECOND, START + 3 * DAY - SECOND)
    if (data := fetch(ours, target)) != fetch(on_disk, target):
        raise SystemExit(f"the bucket and the disk differ for {target}")
    seconds, counts = sorted(_request(bucket, ours, target) for _ in range(3))[1]
    local = median(timed(on_disk, target) for _ in range(3))
    work = f"Three days of one channel from a bucket ({len(data) / 1e6:.0f} MB)"
    figures = f"{len(data) / seconds / 1e6:.0f} MB/s", f"from a disk {len(data) / local / 1e6:.0f} MB/s"
    result = f"{counts.calls} calls, {counts.bytes / len(data):.2f} times its bytes"
    yield Row(work, *figures, result, "under 1.05 times", counts.bytes < 1.05 * len(data))


def _indexing(bucket: Server, work: str, folder: Path) -> Iterator[Row]:
    catalog, size = fresh("bucket-indexed"), archives.size_of(folder)
    seconds, counts = _counted(bucket, lambda: index_once_started(catalog, _url(folder)))
    local = index_once_started(fresh("bucket-local"), folder)
    result = f"{counts.calls} calls, {counts.bytes / size:.2f} times their bytes"
    yield Row(
        work, f"{seconds:.2f} s", f"from a disk {local:.2f} s", result, "under 1.1 times", counts.bytes < 1.1 * size
    )
    seconds, counts = _counted(bucket, lambda: index_once_started(catalog, _url(folder)))
    most = len(archives.files_in(folder)) // 1000 + 3
    work = "Index them again, unchanged"
    yield Row(work, f"{seconds:.2f} s", "", f"{counts.calls} calls", f"at most {most}", counts.calls <= most)


def bucket() -> Iterator[Row]:
    """Measure short windows, long requests and indexing in a bucket."""
    folders = [archives.network_hour(), archives.station_day(), archives.channel_days()]
    small = archives.tiny_files(2500)
    with bucket_server(small.parent, _DELAY) as server:
        catalog, local_catalog = fresh("bucket"), fresh("bucket-on-disk")
        index(catalog, *map(_url, folders))
        index(local_catalog, *folders)
        with seedloft_server(catalog) as ours, seedloft_server(local_catalog) as on_disk:
            yield from _windows(server, ours, on_disk)
            yield from _station_day(server, ours)
            yield from _bulk(server, ours, on_disk)
        yield from _indexing(server, "Index 2,500 objects of 5 kB", small)
