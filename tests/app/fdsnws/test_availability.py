import csv
import json

import jsonschema
import pytest
from fastapi.testclient import TestClient

from app.main import create_app
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.model.selection import parse_selection, windows_by_source
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND, parse_time
from archive_tools.model.windows import Window
from tests.support.catalogs import MIDNIGHT, at, client_of, fill, iso, span, store, waveforms
from tests.support.shared import SCHEMAS

BASE = "/fdsnws/availability/1/"


@pytest.fixture
def client(catalog_url):
    fill(catalog_url)
    with client_of(catalog_url) as opened:
        yield opened


def brief(answer):
    """The lines after the header, without the network and with times in seconds."""

    def cell(text):
        return f"{(parse_time(text) - MIDNIGHT) / SECOND:g}" if text.startswith("2020") else text

    assert answer.status_code in (200, 204), answer.text
    return "; ".join(" ".join(map(cell, line.split()[1:])) for line in answer.text.splitlines()[1:])


ANSWERS = {
    "query?sta=GAP": "GAP -- BHZ D 1.0 -100 -51; GAP -- BHZ D 1.0 -40 99; GAP -- LOG D 0.0 5 950",
    "query?sta=gap&cha=B*&mergegaps=11": "GAP -- BHZ D 1.0 -100 99",
    "query?sta=GAP&cha=BHZ&mergegaps=1e308": "GAP -- BHZ D 1.0 -100 99",
    "query?sta=GAP&cha=BHZ&mergegaps=10.9": "GAP -- BHZ D 1.0 -100 -51; GAP -- BHZ D 1.0 -40 99",
    f"query?cha=BHZ&sta=GAP&start={iso(-60)}&end={iso(20.5)}": "GAP -- BHZ D 1.0 -60 -51; GAP -- BHZ D 1.0 -40 20.5",
    f"query?cha=BHZ&start={iso(-46)}&end={iso(-44)}": "",
    f"extent?cha=BHZ&start={iso(1000)}": "",
    "query?loc=00": "COPY 00 BHZ D 1.0 0 199; COPY 00 BHZ D 1.0 50 99",
    "query?loc=00&merge=overlap&start=0001-01-01&end=4000-01-01": "COPY 00 BHZ D 1.0 0 199",
    "query?loc=00&merge=samplerate,quality": "COPY 00 BHZ 0 199",
    "query?loc=00&merge=samplerate": "COPY 00 BHZ D 0 199; COPY 00 BHZ D 50 99",
    "extent?loc=00&merge=quality": "COPY 00 BHZ 1.0 0 199 86400 1 OPEN",
    "query?sta=MIX": "MIX -- BHZ R 1.0 0 99; MIX -- BHZ Q 1.0 100 199; MIX -- BHZ Q 2.0 200 299.5",
    "query?sta=MIX&merge=quality": "MIX -- BHZ 1.0 0 199; MIX -- BHZ 2.0 200 299.5",
    "query?sta=MIX&merge=samplerate": "MIX -- BHZ R 0 99; MIX -- BHZ Q 100 299.5",
    "query?sta=MIX&merge=samplerate,Quality": "MIX -- BHZ 0 299.5",
    "query?quality=q,M&merge=samplerate,quality": "MIX -- BHZ 100 299.5",
    "query?quality=R": "MIX -- BHZ R 1.0 0 99",
    "query?quality=M": "",
    "query?limit=1": "COPY 00 BHZ D 1.0 0 199",
    f"query?quality=R&limit={10**30}": "MIX -- BHZ R 1.0 0 99",
    "query?orderby=latestupdate_desc&show=latestupdate&limit=1": "GAP -- BHZ D 1.0 -40 99 172800",
    "extent?sta=GAP": "GAP -- BHZ D 1.0 -100 99 172800 2 OPEN; GAP -- LOG D 0.0 5 950 86400 1 OPEN",
    f"extent?sta=GAP&end={iso(0)}": "GAP -- BHZ D 1.0 -100 0 86400 2 OPEN",
    "extent?orderby=timespancount_desc&limit=1": "COPY 00 BHZ D 1.0 0 199 86400 2 OPEN",
    "extent?orderby=timespancount&limit=1": "GAP -- LOG D 0.0 5 950 86400 1 OPEN",
    "extent?orderby=latestupdate&loc=--&limit=1": "GAP -- LOG D 0.0 5 950 86400 1 OPEN",
    "extent?loc=00&merge=overlap": "COPY 00 BHZ D 1.0 0 199 86400 1 OPEN",
    "extent?sta=MIX&merge=quality,samplerate": "MIX -- BHZ 0 299.5 86400 1 OPEN",
    "extent?sta=%25": "",
}
REFUSALS = [
    *("query?colour=red", "query?quality=B", "query?merge=all", "query?merge=", "query?limit=0", "query?sta=%00"),
    *("query?mergegaps=-1", "query?mergegaps=nan", "query?orderby=timespancount", "query?format=xml"),
    *("extent?mergegaps=1", "extent?show=latestupdate", "extent?start=2021-01-01&end=2020-01-01"),
]


def test_answers_and_refusals(client):
    assert {url: brief(client.get(BASE + url)) for url in ANSWERS} == ANSWERS
    assert {url: client.get(BASE + url).status_code for url in REFUSALS} == dict.fromkeys(REFUSALS, 400)
    assert client.get(BASE + "query?net=NO&nodata=404").status_code == 404


def test_post_gives_the_union_of_its_lines(client):
    lines = [f"XX GAP -- BHZ {iso(first)} {iso(last)}" for first, last in ((0, 20), (10, 30), (80, 500))]
    body = "\n".join(["merge=quality", *lines])
    assert brief(client.post(BASE + "query", content=body)) == "GAP -- BHZ 1.0 0 30; GAP -- BHZ 1.0 80 99"
    assert brief(client.post(BASE + "extent", content=body)) == "GAP -- BHZ 1.0 0 99 172800 2 OPEN"


def test_times_among_the_options_go_to_the_lines_that_have_none(client):
    options, timed = f"start={iso(0)}\nend={iso(20)}", f"XX MIX -- BHZ {iso(30)} {iso(40)}"
    answer = client.post(BASE + "query", content=f"{options}\nXX GAP -- BHZ\n{timed}")
    assert brief(answer) == "GAP -- BHZ D 1.0 0 20; MIX -- BHZ R 1.0 30 40"
    assert client.post(BASE + "query", content=f"{options}\n{timed}").status_code == 400


def test_the_layouts(client):
    times = "2020-03-01T00:00:00.000000Z", "2020-03-01T00:01:39.000000Z"
    assert client.get(BASE + "extent?quality=R").text.splitlines() == [
        "#Network Station Location Channel Quality SampleRate Earliest Latest Updated TimeSpans Restriction",
        f"XX MIX -- BHZ R 1.0 {times[0]} {times[1]} 2020-03-02T00:00:00Z 1 OPEN",
    ]
    geocsv = client.get(BASE + "query?quality=R&merge=samplerate&format=geocsv")
    assert geocsv.headers["content-type"].startswith("text/csv")
    assert geocsv.text.splitlines() == [
        "#dataset: GeoCSV 2.0",
        "#delimiter: |",
        "#field_unit: unitless|unitless|unitless|unitless|unitless|ISO_8601|ISO_8601",
        "#field_type: string|string|string|string|string|datetime|datetime",
        "Network|Station|Location|Channel|Quality|Earliest|Latest",
        f"XX|MIX||BHZ|R|{times[0]}|{times[1]}",
    ]
    codes = {"network": "XX", "station": "MIX", "location": "", "channel": "BHZ"}
    found = client.get(BASE + "query?quality=R&merge=quality&format=json&show=latestupdate").json()["datasources"]
    assert found == [codes | {"samplerate": 1.0, "updated": "2020-03-02T00:00:00Z", "timespans": [list(times)]}]


@pytest.mark.corpus
def test_json_is_valid_by_the_schema(client):
    schema = json.loads((SCHEMAS / "fdsnws-availability-1.0.schema.json").read_text())
    counts = {"query?": 6, "query?show=latestupdate&": 6, "extent?": 6, "extent?merge=quality,samplerate&": 4}
    for url, count in counts.items():
        answer = client.get(f"{BASE}{url}format=json").json()
        jsonschema.validate(answer, schema)
        assert len(answer["datasources"]) == count


def test_request_lines_select_every_sample_whatever_the_codes(catalog_url):
    stations = ["A B", "A,B", "A#B", "A=B", "A*", "--", "", 'A|"B', "A\tB", "é\u2028", "[A]"]
    spans = [span(Source("", code, "", "B_HH_Z"), 1.000000999, 2.000000001) for code in stations]
    with Catalog(catalog_url, write=True) as catalog:
        store(catalog, {"odd": waveforms(*spans)})
    with client_of(catalog_url) as client:
        request, text, geocsv = (
            client.get(f"{BASE}query?format={name}").text for name in ("request", "text", "geocsv")
        )
    sources = sorted(each.source for each in spans)
    for source, line in zip(sources, request.splitlines(), strict=True):
        assert windows_by_source(parse_selection(line)[1], [source]) == {source: [Window(at(1), at(2.000001))]}
    assert {len(line.split()) for line in text.splitlines()} == {8}
    assert {len(row) for row in csv.reader(geocsv.splitlines()[4:], delimiter="|")} == {8}


def test_restricted_data_are_listed_only_on_request(catalog_url):
    fill(catalog_url)
    rules = [
        {"select": "*.GAP.*.*", "start": iso(0)},
        {"select": "*.COPY.*.*"},
        {"select": "*.MIX.*.*", "start": iso(200), "end": iso(300)},
    ]
    client = TestClient(create_app(Settings(catalog=catalog_url, restricted=rules)))
    found = client.get(BASE + "extent?includerestricted=true&format=json").json()["datasources"]
    assert [each["restriction"] for each in found] == [
        "RESTRICTED",
        "PARTIAL",
        "RESTRICTED",
        "OPEN",
        "OPEN",
        "RESTRICTED",
    ]
    assert brief(client.get(BASE + "extent?sta=COPY,MIX&quality=D,Q")) == "MIX -- BHZ Q 1.0 100 199 86400 1 OPEN"
    assert client.get(BASE + "query?sta=GAP&format=request").text.splitlines()[1:] == [
        "XX GAP -- BHZ 2020-02-29T23:59:20.000000Z 2020-02-29T23:59:59.999999Z"
    ]


def test_too_many_rows_are_refused_unless_limited(catalog_url):
    fill(catalog_url)
    client = TestClient(create_app(Settings(catalog=catalog_url, limits={"availability_rows": 3})))
    assert [client.get(BASE + url).status_code for url in ("query", "query?limit=3")] == [413, 200]
