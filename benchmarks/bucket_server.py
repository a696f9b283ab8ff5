"""Serves a folder's subfolders as buckets, on loopback: `python -m benchmarks.bucket_server FOLDER PORT SECONDS`.

It knows as much of S3 as reading takes, and holds every answer back for SECONDS. An emulator such as moto spends
several milliseconds of processor time on a call, which would hide ours. `/counts` gives what it has served.
"""

import asyncio
import json
import os
import re
import sys
import time
from email.utils import formatdate
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote
from xml.sax.saxutils import escape

_PAGE = 1000
_RANGE = re.compile(r"^range: bytes=(\d+)-(\d*)", re.IGNORECASE | re.MULTILINE)


class Counts(NamedTuple):
    calls: int
    rounds: int  # a round begins with a call that comes while no other is under way
    bytes: int


class _Reply(NamedTuple):
    status: str
    body: bytes
    headers: str = ""


def _etag(status: os.stat_result) -> str:
    return f'"{status.st_size:x}-{status.st_mtime_ns:x}"'


class _Buckets:
    def __init__(self, folder: Path, delay: float) -> None:
        self._folder = folder
        self._delay = delay
        self._calls = self._rounds = self._bytes = self._under_way = 0
        self._keys: dict[str, list[str]] = {}

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            while True:
                request = (await reader.readuntil(b"\r\n\r\n")).decode()
                method, target, _ = request.split(" ", 2)
                if target == "/counts":
                    reply = _Reply("200 OK", json.dumps([self._calls, self._rounds, self._bytes]).encode())
                else:
                    reply = await self._delayed(method, target, request)
                head = f"HTTP/1.1 {reply.status}\r\nContent-Length: {len(reply.body)}\r\n{reply.headers}\r\n"
                writer.write(head.encode() + (b"" if method == "HEAD" else reply.body))
                await writer.drain()
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()

    async def _delayed(self, method: str, target: str, request: str) -> _Reply:
        due = time.monotonic() + self._delay
        self._calls += 1
        if not self._under_way:
            self._rounds += 1
        self._under_way += 1
        path, _, query = target.partition("?")
        bucket, _, key = unquote(path).removeprefix("/").partition("/")
        reply = self._object(bucket, key, request) if key else self._listing(bucket, dict(parse_qsl(query)))
        await asyncio.sleep(due - time.monotonic())
        self._under_way -= 1
        if method != "HEAD":
            self._bytes += len(reply.body)
        return reply

    def _keys_of(self, bucket: str) -> list[str]:
        if bucket not in self._keys:
            top = self._folder / os.path.basename(bucket)
            self._keys[bucket] = sorted(str(path.relative_to(top)) for path in top.rglob("*") if path.is_file())
        return self._keys[bucket]

    def _object(self, bucket: str, key: str, request: str) -> _Reply:
        path = f"{self._folder}/{bucket}/{key}"
        if ".." in path.split("/") or not os.path.isfile(path):
            return _Reply("404 Not Found", b"<Error><Code>NoSuchKey</Code></Error>")
        with open(path, "rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            headers = f"ETag: {_etag(status)}\r\nLast-Modified: {formatdate(status.st_mtime, usegmt=True)}\r\n"
            if not (asked := _RANGE.search(request)):
                return _Reply("200 OK", file.read(), headers)
            first, last = int(asked[1]), min(int(asked[2] or status.st_size), status.st_size - 1)
            if first > last:
                return _Reply("416 Range Not Satisfiable", b"<Error><Code>InvalidRange</Code></Error>")
            headers += f"Content-Range: bytes {first}-{last}/{status.st_size}\r\n"
            return _Reply("206 Partial Content", os.pread(file.fileno(), last - first + 1, first), headers)

    def _listing(self, bucket: str, query: dict[str, str]) -> _Reply:
        after, prefix = query.get("continuation-token") or query.get("start-after", ""), query.get("prefix", "")
        keys = [key for key in self._keys_of(bucket) if key > after and key.startswith(prefix)]
        parts = []
        for key in keys[:_PAGE]:
            status = os.stat(f"{self._folder}/{bucket}/{key}")
            modified = time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(status.st_mtime))
            parts.append(
                f"<Contents><Key>{escape(key)}</Key><Size>{status.st_size}</Size>"
                f"<LastModified>{modified}</LastModified><ETag>{_etag(status)}</ETag></Contents>"
            )
        if len(keys) > _PAGE:
            parts.append(f"<NextContinuationToken>{escape(keys[_PAGE - 1])}</NextContinuationToken>")
        return _Reply("200 OK", f"<ListBucketResult>{''.join(parts)}</ListBucketResult>".encode())


async def _main(folder: Path, port: int, delay: float) -> None:
    server = await asyncio.start_server(_Buckets(folder, delay).serve, "127.0.0.1", port, backlog=1024)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(_main(Path(sys.argv[1]).resolve(), int(sys.argv[2]), float(sys.argv[3])))
