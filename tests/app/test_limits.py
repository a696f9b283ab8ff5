"""Past a limit, a request is refused with the limit's name, before the costly work."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app import access
from app.lanes import Lane
from archive_tools.assembly.waveforms import reading, request_planner
from archive_tools.catalog.database import Catalog
from archive_tools.config.limits import Limits
from archive_tools.formats import xml_limits
from archive_tools.model import deadline
from tests.support.access import QUERY, limits
from tests.support.judges import assert_samples
from tests.support.live import ROOT, eventually
from tests.support.records import MIDNIGHT, SECOND, cut, iso, pack, series, stationxml

NAMES = [f"BW.S{number}..EHZ" for number in range(10)]
TRUTH = {name: series(6000, seed=name) for name in NAMES}
POSTED = [QUERY, "/fdsnws/station/1/query", "/fdsnws/availability/1/extent"]


def client_with(loft, **keys):
    loft.add("data", *(pack(name, rows) for name, rows in TRUTH.items()))
    loft.add("stations.xml", stationxml(*NAMES))
    loft.index()
    loft.configure(limits(**keys))
    return loft.client()


def assert_refused(answer, status, name, value):
    assert answer.status_code == status
    # The value must stand beside the limit's name, since "Error 413" alone has a 1 and a 3.
    assert re.search(rf" {value} [a-z ]+\(the limit {name}\)", answer.text), answer.text


def test_body_size(loft):
    client = client_with(loft, body_bytes=1000)
    assert client.post(QUERY, content="BW S1 * *".ljust(1000)).status_code == 200
    for route in (*POSTED, "/api/v1/events/volume"):
        for body in (b" " * 1001, iter([b" " * 600] * 2)):
            assert_refused(client.post(route, content=body), 413, "body_bytes", 1000)


def test_selection_lines(loft):
    client = client_with(loft, selection_lines=3)
    for route in POSTED:
        assert client.post(route, content="nodata=404\n# three\n\n" + "BW S1 * *\n" * 3).status_code == 200
        assert_refused(client.post(route, content="BW S1 * *\n" * 4), 413, "selection_lines", 3)


def test_lines_times_wildcards(any_loft):
    client = client_with(any_loft, selection_matches=5000)
    many_patterns = "BW " + ",".join(f"S{number}*" for number in range(200)) + " * *"
    for route in POSTED:
        assert client.post(route, content="BW S1 * *\n" * 1000).status_code == 200
        for body in ("BW S? * *\n" * 1000, many_patterns):
            assert_refused(client.post(route, content=body), 413, "selection_matches", 5000)


def test_result_size_is_judged_before_any_file_is_read(any_loft, monkeypatch):
    client = client_with(any_loft, result_bytes=30_000)
    end = MIDNIGHT + 10 * SECOND
    assert_samples(client.get(f"{QUERY}?end={iso(end)}").content, cut(TRUTH, 0, end))
    assert_samples(any_loft.get(), TRUTH)
    monkeypatch.delattr(reading.SpanReader, "read")
    for format in ("miniseed", "seed"):
        assert_refused(client.get(f"{QUERY}?format={format}"), 413, "result_bytes", 30_000)


def test_a_long_request_is_judged_before_its_offsets_are_loaded(any_loft, monkeypatch):
    any_loft.add("slow", pack("BW.SLOW..UHZ", series(40_000, rate=0.01), rate=0.01))
    client = client_with(any_loft, result_bytes=30_000)
    monkeypatch.delattr(request_planner, "spans_in")
    assert_refused(client.get(f"{QUERY}?sta=SLOW"), 413, "result_bytes", 30_000)


def test_planning_ends_at_the_time_limit(loft, monkeypatch):
    client, read, now = client_with(loft, query_seconds=50), reading.SpanReader.read, deadline.time.monotonic
    reads = []
    monkeypatch.setattr(reading.SpanReader, "read", lambda *given: reads.append(1) or read(*given))
    monkeypatch.setattr(deadline, "time", type("Clock", (), {"monotonic": lambda: now() + 30 * len(reads)}))
    assert_refused(client.get(f"{QUERY}?start={iso(MIDNIGHT + SECOND)}"), 503, "query_seconds", 50)
    assert len(reads) <= 3


@pytest.mark.slow
def test_long_requests_leave_threads_for_small_ones(loft, monkeypatch):
    plan, release, waiting = access.plan, threading.Event(), []

    def held_up(catalog, request, policy):
        if len(request.selection) > 1:
            waiting.append(request)
            release.wait(60)
        return plan(catalog, request, policy)

    monkeypatch.setattr(access, "plan", held_up)
    with client_with(loft) as client, ThreadPoolExecutor(45) as pool:  # more than the default pool has threads
        long = [pool.submit(client.post, QUERY, content="BW S1 * *\n" * 1100) for _ in range(45)]
        try:
            eventually(lambda: len(waiting) >= Lane.MOST_HOLDERS)  # they are idle, so the lane lets in all that it may
            assert {client.get(f"{QUERY}?sta=S2").status_code for _ in range(10)} == {200}
            assert len(waiting) == Lane.MOST_HOLDERS
        finally:
            release.set()
        assert {each.result().status_code for each in long} == {200}


COUNTING = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {}) SELECT count(*) FROM n"


@pytest.mark.parametrize(("rows", "times"), [(10**9, 1), (1000, 10**6)])
def test_a_reading_ends_at_the_time_limit(catalog_url, rows, times):
    Catalog(catalog_url, write=True).close()
    with Catalog(catalog_url, query_seconds=0.3) as catalog:
        with pytest.raises(deadline.OutOfTimeError, match=r"0\.3 seconds"), catalog.reading() as db:
            for _ in range(times):
                db.exec_driver_sql(COUNTING.format(rows)).all()
        with catalog.reading() as db:
            assert db.exec_driver_sql(COUNTING.format(20_000)).scalar() == 20_000


@pytest.mark.parametrize(
    ("keys", "message"), [({"xml_depth": 4}, "nested more than 4"), ({"xml_bytes": 99}, "99 is the most")]
)
def test_xml_size_and_depth(loft, keys, message):
    loft.configure(limits(**keys))
    loft.add("stations.xml", stationxml(NAMES[0]))
    assert message in loft.index().problems[0].cause
    answer = loft.client().post("/api/v1/events/volume", content="<quakeml>" * 10 + "</quakeml>" * 10)
    assert (answer.status_code, message in answer.text) == (400, True)


@pytest.fixture(autouse=True)
def _default_xml_limits(monkeypatch):
    monkeypatch.setattr(xml_limits, "in_force", xml_limits.XmlLimits())


def test_a_variable_sets_one_limit_and_leaves_the_others(loft):
    loft.env["SEEDLOFT_LIMITS__BODY_BYTES"] = "50"
    client = client_with(loft, body_bytes=9999, selection_lines=1)
    assert_refused(client.post(QUERY, content=" " * 51), 413, "body_bytes", 50)
    assert_refused(client.post(QUERY, content="BW * * *\n" * 2), 413, "selection_lines", 1)


def test_the_manual_gives_every_default():
    table = re.findall(r"^\| `(\w+)` \| ([\d,]+) \|", (ROOT / "docs/access.md").read_text(), re.MULTILINE)
    assert {name: int(value.replace(",", "")) for name, value in table} == Limits().model_dump()
