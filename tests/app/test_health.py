"""A server says when its answers would be partial, when its processes fail, and when it meets damage."""

import logging
import time
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app import access
from archive_tools.assembly.waveforms.repairs import on_repair
from archive_tools.model.errors import DamagedCatalogError, RotError
from archive_tools.model.vitals import STUCK_SECONDS, Vitals
from tests.support.access import QUERY
from tests.support.live import Loft
from tests.support.records import pack, series

RECORDS = b"".join(pack("XX.A..HHZ", series(10)))


@pytest.fixture(scope="module")
def loft(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("health"))
    loft.add("day", RECORDS)
    loft.index()
    return loft


@pytest.fixture
def vitals():
    """Those of a server whose indexer has caught up."""
    vitals = Vitals()
    vitals.indexer.is_expected = vitals.indexer.is_alive = vitals.indexer.is_ready = True
    vitals.indexer.beat()
    return vitals


@pytest.fixture
def client(loft, vitals):
    before = list(on_repair)
    on_repair.clear()
    yield loft.client(vitals)
    on_repair[:] = before


def metric(client, name):
    families = text_string_to_metric_families(client.get("/metrics").text)
    (value,) = (each.value for family in families for each in family.samples if each.name == f"seedloft_{name}")
    return value


def health(client):
    answer = client.get("/health")
    assert client.head("/health").status_code == answer.status_code
    return answer.status_code, answer.json()["status"]


@pytest.mark.slow
def test_nothing_partial_is_served_during_a_first_index(client, vitals):
    vitals.is_first_index, vitals.indexer.is_ready = True, False
    vitals.bytes_done, vitals.bytes_total = 1_500_000, 4_000_000
    paths = client.get("/openapi.json").json()["paths"]
    routes = [
        (verb, path)
        for path, verbs in paths.items()
        for verb in verbs
        if not path.endswith(("/", "/version", ".wadl", "/health", "/metrics"))
    ]
    assert {("post", QUERY), ("get", "/api/v1/stations"), ("post", "/api/v1/events/volume")} <= set(routes)
    for verb, path in routes:
        answer = client.request(verb, path)
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "10"), path
        assert "1.5 of 4.0 MB read" in answer.text
    assert health(client) == (503, "indexing") and metric(client, "caught_up") == 0
    assert "1.5 of 4.0 MB read" in client.get("/").text and "1.5 of 4.0 MB read" in client.get("/health").text
    assert client.get("/fdsnws/dataselect/1/application.wadl").status_code == 200


def test_data_are_served_while_the_indexer_catches_up(client, vitals):
    vitals.indexer.is_ready = False
    assert health(client) == (503, "catching up") and client.get(QUERY).content == RECORDS
    vitals.indexer.is_ready = True
    assert health(client) == (200, "ok") and metric(client, "caught_up") == metric(client, "process_up") == 1


def test_a_process_that_is_stuck_or_keeps_dying_shows(client, vitals):
    def shown():
        return (*health(client), client.get("/health").json()["indexer"], metric(client, "process_up"))

    vitals.indexer.last_beat = time.monotonic() - STUCK_SECONDS - 1
    assert shown() == (503, "failing", "stuck", 0) and metric(client, "process_silence_seconds") > STUCK_SECONDS
    vitals.indexer.beat()
    assert shown() == (200, "ok", "running", 1)
    vitals.indexer.deaths = vitals.indexer.recent_deaths = 3
    assert shown() == (503, "failing", "keeps dying", 0) and metric(client, "process_deaths_total") == 3


def fail_after(monkeypatch, blocks, error):
    """Have each answer raise the error once it has made so many blocks."""

    def chunks():
        yield from [bytes(1 << 20)] * blocks
        raise error

    plan = access.plan
    monkeypatch.setattr(access, "plan", lambda *given: replace(plan(*given), chunks=chunks, size=None))


@pytest.mark.parametrize("blocks", [0, 2])
def test_rot_is_logged_and_counted(client, monkeypatch, caplog, blocks):
    fail_after(monkeypatch, blocks, RotError("/disk/day has changed"))
    answer = client.get(QUERY)
    if not blocks:
        assert answer.status_code == 500 and "damaged" in answer.text and "Retry-After" not in answer.headers
        assert "/disk" not in answer.text and "try again" not in answer.text
    assert [record.levelno for record in caplog.records if "/disk/day" in record.getMessage()] == [logging.ERROR]
    assert metric(client, "rot_failures_total") == 1 and health(client) == (200, "ok")


def test_a_block_from_a_copy_is_logged_and_counted(client, caplog):
    for tell in on_repair:
        tell("took a block of /disk/day from /mirror/day")
    assert metric(client, "blocks_from_copies_total") == 1 and "/mirror/day" in caplog.text


@pytest.mark.parametrize("blocks", [0, 2])
def test_a_catalog_that_has_proved_damaged_stays_unhealthy(client, monkeypatch, blocks):
    fail_after(monkeypatch, blocks, DamagedCatalogError("the catalog /disk/catalog.db is damaged"))
    answer = client.get(QUERY)
    if not blocks:
        assert answer.status_code == 503 and "/disk" not in answer.text and "try again" not in answer.text
    assert health(client) == (503, "damaged") and metric(client, "catalog_damaged") == 1
