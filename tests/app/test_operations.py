"""Metrics, health, reverse proxies, read-only catalogs, and a database that goes away."""

import http.client
import os
import sqlite3
import tempfile
import threading
import uuid
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families
from requests.auth import HTTPDigestAuth

from app import access
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.users import list_users
from archive_tools.model.errors import CatalogError
from tests.support import nightly, servers
from tests.support.access import PASSWORD, QUERY, add_user, get_as, logged, rule
from tests.support.judges import assert_samples
from tests.support.live import Loft
from tests.support.shared import unavailable

WADL = "/fdsnws/dataselect/1/application.wadl"
FORWARDED = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "data.example:8443", "X-Forwarded-Prefix": "/seis"}


def metrics_of(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


@pytest.mark.slow
def test_metrics(any_loft):
    nightly.fill(any_loft)
    nightly.run(any_loft)
    late = any_loft.add("late", b"".join(nightly.pack("BW.LATE..EHZ", nightly.series(10))))
    os.utime(late, (0, late.stat().st_mtime - 5000))
    any_loft.index()
    client = any_loft.client()
    size = sum(len(client.get(QUERY).content) for _ in range(2))
    for number in range(3):
        client.request(f"VERB{number}", f"/nothing/{number}")
    found = metrics_of(client)
    assert {key[1:]: value for key, value in found.items() if key[0] == "seedloft_requests_total"} == {
        ("GET", QUERY, "200"): 2,
        ("other", "other", "404"): 3,
    }
    assert (found["seedloft_sent_bytes_total", QUERY], found["seedloft_request_seconds_count", QUERY]) == (size, 2)
    assert 5000 <= found["seedloft_index_lag_seconds",] < 5600
    assert found["seedloft_latest_sample_timestamp_seconds",] == pytest.approx(nightly.MIDNIGHT / 1e9 + 29.99, abs=1e-3)
    assert (found["seedloft_job_succeeded", "daily"], found["seedloft_job_volumes", "daily", "written"]) == (1, 2)


@contextmanager
def reverse_proxy(url, headers):
    """Shows the server under /seis, which it strips."""

    class Relay(BaseHTTPRequestHandler):
        def do_GET(self):
            with closing(http.client.HTTPConnection(urlsplit(url).netloc)) as server:
                passed = {name: value for name, value in self.headers.items() if name != "Host"}
                server.request("GET", self.path.removeprefix("/seis"), headers=passed | headers)
                answer = server.getresponse()
                self.send_response_only(answer.status)
                for header in answer.getheaders():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(answer.read())

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.05]).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}/seis"
        finally:
            proxy.shutdown()


@pytest.mark.slow
def test_urls_clients_and_digest_are_right_behind_a_proxy(loft):
    truth = nightly.fill(loft)
    loft.configure(rule("BW.*.*.*", users=["ops"]))
    add_user(loft, "ops")
    chain = {"X-Forwarded-For": "192.0.2.66, 192.0.2.7, 127.0.0.1"}
    with loft.serve() as inner, reverse_proxy(inner, FORWARDED | chain) as url:
        public = "https://data.example:8443/seis"
        assert f'base="{public}/fdsnws/dataselect/1/"' in requests.get(url + WADL).text
        assert f"{public}{QUERY}?odd=1" in requests.get(f"{url}{QUERY}?odd=1", headers={"User-Agent": "far"}).text
        assert logged(loft, "far")["client"] == "192.0.2.7"
        assert requests.get(f"{url}/openapi.json").json()["servers"] == [{"url": "/seis"}]
        assert "detail" in requests.get(f"{url}/api/v1/nothing").json()
        assert_samples(requests.get(f"{url}{QUERY}auth?net=BW", auth=HTTPDigestAuth("ops", PASSWORD)).content, truth)
        with reverse_proxy(inner, {}) as silent:
            answer = requests.get(f"{silent}{QUERY}auth", auth=HTTPDigestAuth("ops", PASSWORD))
            assert_samples(answer.content, truth)
        odd = {"X-Forwarded-Host": "a/<b>", "X-Forwarded-Prefix": "//elsewhere", "X-Forwarded-Proto": "file"}
        assert f'base="{inner}/fdsnws' in requests.get(inner + WADL, headers=odd).text


def test_a_stranger_is_no_proxy_and_a_set_prefix_may_be_stripped_or_not(loft):
    nightly.fill(loft)
    loft.configure('url_prefix = "/loft/"\ntrusted_proxies = ["192.0.2.0/24"]')
    client = loft.client()
    for path in (WADL, "/loft" + WADL):
        assert 'base="http://testserver/loft/fdsnws/dataselect/1/"' in client.get(path, headers=FORWARDED).text
    assert metrics_of(client)["seedloft_requests_total", "GET", WADL, "200"] == 2


def test_what_monitors_poll_answers_head(loft):
    nightly.fill(loft)
    client = loft.client()
    for path in ("/health", "/", "/fdsnws/station/1/version", "/fdsnws/dataselect/1/", WADL):
        head, got = client.head(path), client.get(path)
        assert (head.status_code, head.headers["content-length"]) == (200, str(len(got.content)))


@pytest.mark.slow
def test_no_answer_names_a_path_of_the_server_or_shows_a_trace(loft, monkeypatch):
    nightly.fill(loft)
    nightly.run(loft)
    loft.add("junk.xml", b"<FDSNStationXML><")
    loft.index()
    (loft.archive / nightly.CHANNELS[0]).unlink()
    (loft.home / nightly.FURT).unlink()
    nightly.run(loft, status=None)
    client = loft.client()
    paths = [path for path in client.get("/openapi.json").json()["paths"] if "{" not in path]
    answers = {path: client.get(path) for path in paths}
    assert answers[QUERY].status_code == 503
    monkeypatch.setattr(access, "plan", lambda *_: (loft.home / "absent").read_text())
    answers["fault"] = client.get(QUERY)
    assert answers["fault"].status_code == 500
    assert [path for path, each in answers.items() if str(loft.home) in each.text or "Traceback" in each.text] == []


def test_health_fails_while_the_database_is_away_and_the_server_recovers(tmp_path, postgres_url):
    loft, name = Loft(tmp_path, postgres_url), postgres_url.rpartition("/")[2]
    truth = nightly.fill(loft)
    client = loft.client()
    with psycopg.connect(f"{servers.POSTGRES}/postgres", autocommit=True) as admin:

        def end_sessions():
            admin.execute("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s", [name])

        assert client.get("/health").status_code == 200
        end_sessions()
        assert_samples(client.get(QUERY).content, truth)
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        end_sessions()
        for answer in map(client.get, ("/health", QUERY, f"{QUERY}auth", "/api/v1/summary")):
            assert (answer.status_code, name in answer.text) == (503, False)
        assert metrics_of(client)["seedloft_catalog_up",] == 0
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert (client.get("/health").status_code, metrics_of(client)["seedloft_catalog_up",]) == (200, 1)
    assert_samples(client.get(QUERY).content, truth)


def test_servers_need_only_a_role_that_reads(tmp_path, postgres_url):
    loft, role = Loft(tmp_path, postgres_url), f"seedloft_test_{uuid.uuid4().hex}"
    truth = nightly.fill(loft)
    loft.configure(rule("BW.MANZ.*.*", users=["ops"]))
    add_user(loft, "ops")
    with psycopg.connect(postgres_url, autocommit=True) as admin:
        try:
            admin.execute(f"CREATE ROLE {role} ADMIN CURRENT_USER")
        except psycopg.errors.InsufficientPrivilege:
            unavailable("this user may not create roles")
        try:
            admin.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
            loft.env["SEEDLOFT_CATALOG"] = f"{postgres_url}?options=-crole%3D{role}"
            assert "permission denied" in add_user(loft, "guest", status=1).stderr
            for client in (loft.client(), loft.client()):
                assert_samples(get_as(client, "ops", f"{QUERY}auth?format=seed").content, truth)
                paths = [path for path in client.get("/openapi.json").json()["paths"] if "{" not in path]
                assert QUERY in paths
                assert [path for path in paths if client.get(path).status_code >= 500] == []
        finally:
            admin.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")


@contextmanager
def without_write_access(folder):
    """Root may write anywhere, so it becomes another user meanwhile."""
    me = os.geteuid()
    for path in folder.iterdir():
        path.chmod(0o444)
    folder.chmod(0o555)
    os.seteuid(me or 65534)
    try:
        yield
    finally:
        os.seteuid(me)
        folder.chmod(0o755)
        for path in folder.iterdir():
            path.chmod(0o644)


def test_a_read_only_sqlite_catalog_is_served_or_explained():
    def users():
        with without_write_access(path.parent), Catalog(path) as catalog, catalog.reading() as db:
            return list_users(db)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "catalog.db")
        with Catalog(path, write=True):  # as a running indexer has it
            assert users() == {}
        with pytest.raises(CatalogError, match=r"its folder is read-only.*journal_mode = DELETE"):
            users()
        with closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA journal_mode = DELETE")
        assert users() == {}
