"""Makes plain HTTP requests on loopback, with a new connection for each, as ObsPy does."""

import hashlib
import http.client
import time
from collections import Counter, defaultdict
from contextlib import closing

from pymseed import MS3Record, nstime2timestr

from benchmarks.programs import Server

_BUFFER = bytearray(2**20)


def _open(server: Server, target: str, body: str | None) -> http.client.HTTPResponse:
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=600)
    connection.request("POST" if body else "GET", target, body, {"Connection": "close"})
    response = connection.getresponse()
    if response.status != 200:
        raise SystemExit(f"{target}: {response.status} {response.read(500)!r}")
    return response


def status_of(server: Server, target: str) -> int:
    """Return the status, once the whole response has come."""
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=600)) as connection:
        connection.request("GET", target)
        response = connection.getresponse()
        response.read()
        return response.status


def fetch(server: Server, target: str, body: str | None = None) -> bytes:
    with _open(server, target, body) as response:
        return response.read()


def timed(server: Server, target: str, body: str | None = None) -> float:
    """Return the seconds from connecting to the last byte. The bytes are dropped."""
    started = time.perf_counter()
    with _open(server, target, body) as response:
        while response.readinto(_BUFFER):
            pass
        if response.length:  # a chunked answer that breaks off raises by itself
            raise SystemExit(f"{target}: the answer lacks its last {response.length} bytes")
    return time.perf_counter() - started


def waveforms(station: str, channel: str, start: int, end: int) -> str:
    """Return the path and query of a dataselect request."""
    times = [nstime2timestr(each).removesuffix("Z") for each in (start, end)]
    return f"/fdsnws/dataselect/1/query?net=XX&sta={station}&loc=--&cha={channel}&start={times[0]}&end={times[1]}"


def digest(data: bytes) -> dict[str, tuple[set[int], str]]:
    """Return for each channel the time of its first sample, as each record implies it, and a hash of its values."""
    hashes, starts, counts = defaultdict(hashlib.sha256), defaultdict(set), Counter[str]()
    at, view = 0, memoryview(data)
    while at < len(data):
        if data[at + 6] not in b"DRQM":  # a volume's control headers and blank records
            at += 4096 if data[at + 6] in b"VAST" else 256
            continue
        record = MS3Record.parse(view[at:], unpack_data=True)
        hashes[record.sourceid].update(record.datasamples)
        starts[record.sourceid].add(record.starttime - round(counts[record.sourceid] * (1e9 / record.samprate)))
        counts[record.sourceid] += record.samplecnt
        at += record.reclen
    return {name: (starts[name], hashes[name].hexdigest()) for name in hashes}


def require_same_samples(ours: bytes, theirs: bytes, what: str) -> None:
    if not ours or digest(ours) != digest(theirs):
        raise SystemExit(f"the answers differ for {what}:\n{digest(ours)}\n{digest(theirs)}")
