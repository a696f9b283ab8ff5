"""What only a real socket shows: oversized headers, offers of HTTP/2, and answers that a shutdown cuts off."""

import json
import socket
from contextlib import closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
import requests

from tests.support.records import INT32, pack, series

pytestmark = pytest.mark.slow


def test_endless_headers_are_refused(loft):
    loft.add("day", pack("XX.A..HHZ", series(10)))
    with loft.serve(loft.archive) as url, socket.create_connection(("127.0.0.1", urlsplit(url).port), 30) as client:
        sent = 0
        with suppress(ConnectionError):
            client.sendall(b"GET /health HTTP/1.1\r\n")
            while sent < 50_000_000:
                sent += client.send(b"X-Filler: 0123456789\r\n" * 1000)
        assert sent < 50_000_000
        assert requests.head(f"{url}/health", headers={"Cookie": "x" * 30_000}).status_code == 200


def test_an_answer_cut_off_by_a_shutdown_is_logged(loft):
    loft.add("day", pack("XX.A..HHZ", series(6_000_000), encoding=INT32, length=4096))
    loft.configure("[limits]\nshutdown_seconds = 1")
    loft.index()
    with loft.serve() as url, requests.get(f"{url}/fdsnws/dataselect/1/query?sta=A", stream=True) as answer:
        loft.server.terminate()
        loft.server.wait(60)
        (line,) = (json.loads(line) for line in loft.server.log.read_text().splitlines() if "sta=A" in line)
        assert not line["complete"]
        assert line["bytes"] < int(answer.headers["Content-Length"])


def test_a_request_that_offers_http_2_keeps_its_body_and_its_connection(loft):
    loft.add("day", pack("XX.A..HHZ", series(1000)))
    loft.index()
    path, body = "/fdsnws/dataselect/1/query", b"XX A -- HHZ * *"
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABk"}
    with loft.serve() as url, closing(HTTPConnection(urlsplit(url).netloc, timeout=30)) as client:
        expected = requests.post(url + path, body).content
        assert len(expected) > 512
        for method, content, headers in (
            ("POST", body, offer),
            ("POST", iter([body[:5], body[5:]]), offer),  # in chunks
            ("GET", None, offer),
            ("POST", body, offer | {"Connection": "close, Upgrade"}),
        ):
            client.request(method, path, content, headers)
            assert client.getresponse().read() == expected
        with socket.create_connection(("127.0.0.1", urlsplit(url).port), 30) as both_at_once:
            head = (
                f"POST {path} HTTP/1.1\r\nHost: a\r\nUpgrade: h2c\r\nContent-Length: {len(body)}\r\nConnection: Upgrade"
            )
            both_at_once.sendall(b"%s\r\n\r\n%s%s, close\r\n\r\n%s" % (head.encode(), body, head.encode(), body))
            assert both_at_once.makefile("rb").read().count(expected) == 2
        assert "pgrade" not in loft.server.log.read_text()
