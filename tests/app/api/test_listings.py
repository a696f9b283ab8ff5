import re
from dataclasses import replace

import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.model.time import SECOND, parse_time
from tests.support.catalogs import (
    DAY,
    MIDNIGHT,
    ROOT,
    channel,
    client_of,
    described,
    fill,
    iso,
    span,
    station,
    store,
    waveforms,
)

LISTINGS = ("stations", "channels", "files", "spans", "gaps", "completeness", "problems", "events")
SHOWN = {
    "stations": "station has_metadata earliest latest",
    "channels": "station channel has_metadata earliest latest",
    "files": "path",
    "spans": "path start end",
    "gaps": "station kind start end",
    "completeness": "station date seconds",
    "problems": "kind source path",
    "events": "region phases",
}


@pytest.fixture
def client(catalog_url):
    fill(catalog_url)
    with client_of(catalog_url) as opened:
        yield opened


def get(client, url):
    answer = client.get(f"/api/v1/{url}")
    assert answer.status_code == 200, answer.text
    assert ROOT not in answer.text
    return answer.json()


def brief(client, url):
    def cell(value):
        return f"{(parse_time(value) - MIDNIGHT) / SECOND:g}" if str(value)[10:11] == "T" else str(value)

    keys = SHOWN[url.partition("?")[0]].split()
    return "; ".join(" ".join(cell(row[key]) for key in keys) for row in get(client, url)["items"])


ANSWERS = {
    "stations": "COPY True 0 199; GAP True -100 950; MIX False 0 299.5",
    "stations?cha=LOG": "GAP True 5 950",
    "stations?channel=BHN": "COPY True None None",
    f"stations?start={iso(400)}": "COPY True 0 199; GAP True -100 950",
    "channels?sta=GAP": "GAP BHZ True -100 -51; GAP BHZ True -40 99; GAP LOG False 5 950",
    "channels?location=00": "COPY BHN True None None; COPY BHZ True 0 150; COPY BHZ False 150 199",
    f"channels?cha=BHZ&starttime={iso(200)}": "GAP BHZ True -40 99; MIX BHZ False 0 299.5",
    "files?sta=MIX": "mix/caf\\xe9; mix/raw",
    f"files?sta=GAP&cha=BHZ&start={iso(10)}&end={iso(11)}": "gap.dataless; gap/day061",
    "files?kind=unknown": "Locked",
    "files?path=gap/day": "gap/day060; gap/day061",
    "files?path=l": "",
    "files?path=%25": "",
    "files?net=NO": "",
    "spans?sta=COPY": "copy/first 0 99; copy/part 50 99; copy/second 100 199",
    f"spans?sta=GAP&cha=BHZ&start={iso(-45)}&end={iso(-40)}": "gap/flags -45 -45; gap/day060 -40 9",
    "spans?path=gap/log": "gap/log 5 6; gap/log 900 950",
    "gaps": "COPY overlap 50 99; GAP gap -51 -40",
    "gaps?kind=gap": "GAP gap -51 -40",
    f"gaps?start={iso(-47)}&end={iso(-44)}": "GAP gap -47 -44",
    f"gaps?start={iso(-40)}&end={iso(50)}": "COPY overlap 50 50",
    f"gaps?end={iso(-51)}": "",
    f"gaps?start={iso(99.5)}&end={iso(99.6)}": "",
    "completeness?sta=GAP,MIX": "GAP 2020-02-29 90.0; GAP 2020-03-01 100.0; MIX 2020-03-01 300.0",
    "completeness?sta=GAP&start=1900-01-01&end=2020-02-29": "GAP 2020-02-29 90.0",
    "completeness?sta=MIX&start=2020-03-05&end=2020-03-06": "MIX 2020-03-05 0.0; MIX 2020-03-06 0.0",
    "completeness?start=2200-01-01&end=9999-01-01": "",
    "problems?sta=MIX": "damaged None mix/caf\\xe9; undescribed XX.MIX..BHZ mix/raw",
    "problems?kind=undescribed&sta=COPY,GAP": "undescribed XX.COPY.00.BHZ copy/second; undescribed XX.GAP..LOG gap/log",
    "problems?path=Lo": "unreadable None Locked",
    "problems?path=copy/first": "",
    f"problems?sta=COPY&end={iso(150)}": "",
    "events": "Alps 1",
    "events?sta=GAP": "Alps 1",
    "events?sta=MIX": "",
    f"events?start={iso(61)}": "",
}


@pytest.mark.slow
def test_answers(client):
    assert {url: brief(client, url) for url in ANSWERS} == ANSWERS


def test_the_summary(client):
    assert get(client, "summary") == {
        "networks": 1,
        "stations": 3,
        "channels": 5,
        "channels_with_data": 4,
        "earliest": iso(-100),
        "latest": iso(950),
        "gaps": 1,
        "overlaps": 1,
        "files": 11,
        "files_by_kind": {"dataless": 1, "miniseed": 9, "unknown": 1},
        "size": 9 * 512 + 4096,
        "updated": iso(2 * DAY),
        "events": 1,
        "problems": 5,
    }


def test_an_empty_catalog_has_empty_listings(catalog_url):
    Catalog(catalog_url, write=True).close()
    with client_of(catalog_url) as client:
        summary = get(client, "summary")
        assert summary["files"] == 0 and not any(summary.values())
        assert [get(client, name) for name in LISTINGS] == [{"items": [], "total": 0, "next": None}] * len(LISTINGS)


@pytest.mark.slow
def test_pages_add_up_to_the_whole(client):
    for name in LISTINGS:
        whole, rows, offset = get(client, name), [], 0
        while offset is not None:
            page = get(client, f"{name}?limit=3&offset={offset}")
            assert page["items"] and page["total"] in (None, len(whole["items"]))
            rows, offset = rows + page["items"], page["next"]
        assert rows == whole["items"]
        assert get(client, f"{name}?offset={10**12}") == {"items": [], "total": len(rows), "next": None}


def test_accelerators_follow_the_records_through_a_shuffled_file(client):
    (row,) = get(client, "spans?path=copy/first&accelerators=true")["items"]
    assert row["accelerators"] == [
        {"time": iso(0), "offset": 4096 + 39 * 512},
        {"time": iso(32), "offset": 4096 + 7 * 512},
    ]


def test_a_problem_has_its_place_cause_and_advice(client):
    locked, damaged, late, *_ = get(client, "problems")["items"]
    assert locked["cause"] == "cannot open Locked"
    assert (damaged["offset"], damaged["length"], damaged["cause"]) == (512, 64, "not a record")
    assert late["cause"].endswith(f"to {iso(199)}") and "StationXML" in late["advice"]


def test_only_a_whole_day_is_complete(catalog_url):
    spans = span("XX.A..HHZ", -0.003, DAY + 0.007, 100.0), span("XX.A..HHZ", DAY + 0.027, 2 * DAY + 1, 100.0)
    with Catalog(catalog_url, write=True) as catalog:
        store(catalog, {"a": waveforms(*spans)})
    with client_of(catalog_url) as client:
        rows = get(client, "completeness?start=2020-03-01&end=2020-03-02")["items"]
    assert [row["completeness"] for row in rows] == [1, 0.99999]


def test_problems_of_metadata(catalog_url):
    meeting = station("A", channel("XX.A..BHZ", end=-1), channel("XX.A..BHZ", 0))
    unplaced = station("B", channel("XX.B..BHZ", position=None), position=None)
    rival = replace(described(station("A", channel("XX.A..BHZ", 0, gain=2.0))), checksum="1" * 16)
    data = waveforms(span("XX.A..BHZ", -9, 9), span("XX.B..BHZ", -9, 9))
    with Catalog(catalog_url, write=True) as catalog:
        store(catalog, {"data": data, "one": described(meeting, unplaced), "other": rival})
    with client_of(catalog_url) as client:
        assert [(row["kind"], row["source"]) for row in get(client, "problems?sta=A")["items"]] == [
            ("conflict", "XX.A")
        ]
        assert brief(client, "problems?sta=B") == "undescribed XX.B..BHZ data"
        assert brief(client, "channels?sta=B") == "B BHZ True -9 9"


@pytest.mark.slow
def test_bad_parameters_are_named_and_odd_ones_do_no_harm(client):
    refused = {"colour=red": "colour", "limit=0": "limit", "limit=10001": "limit", f"limit={'9' * 5000}": "limit"}
    refused |= {f"offset={10**30}": "offset", "offset=1.5": "offset", "station=%00": "station", "start=soon": "start"}
    refused |= {"net=A&network=B": "net(work)?", "path=%00": "path", "kind=odd": "kind"}
    for name in (*LISTINGS, "summary", "response", "response.svg"):
        for query, parameter in refused.items():
            answer = client.get(f"/api/v1/{name}?{query}")
            assert answer.status_code == 400, (name, query)
            # It must come first, since the list of known parameters that may follow has nearly every name.
            assert re.match(rf"(unknown parameter ')?{parameter}\b", answer.json()["detail"]), (name, query)
    for name in LISTINGS:
        for query in ("start=0001-01-01&end=9999-12-31", "start=9999-12-31", "end=0001-01-01", "sta=%ff'%22%5c"):
            assert "items" in get(client, f"{name}?{query}&limit=5")
    assert get(client, "files?path=%ed%b3%a9%f4%8f%bf%bf")["items"] == []


def test_openapi_types_every_route(tmp_path):
    Catalog(tmp_path / "catalog.db", write=True).close()
    with client_of(tmp_path / "catalog.db") as client:
        paths = client.get("/openapi.json").json()["paths"]
    for name in LISTINGS:
        operation = paths[f"/api/v1/{name}"]["get"]
        assert {"network", "starttime", "limit", "offset"} <= {each["name"] for each in operation["parameters"]}
        assert "Row" in operation["responses"]["200"]["content"]["application/json"]["schema"]["$ref"]
        assert "400" in operation["responses"] and "422" not in operation["responses"]
    assert list(paths["/api/v1/response.svg"]["get"]["responses"]["200"]["content"]) == ["image/svg+xml"]
