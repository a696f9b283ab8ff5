"""The routing service, and the paths under /irisws/."""

import json
import time
from urllib.parse import urlsplit

import jsonschema
import pytest
from fastapi.testclient import TestClient
from lxml import etree

from app.main import create_app
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.model.inventory import Position
from archive_tools.model.time import SECOND
from tests.support.catalogs import (
    DAY,
    MIDNIGHT,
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
from tests.support.shared import SCHEMAS

BASE = "/eidaws/routing/1/"
DATASELECT = "http://testserver/fdsnws/dataselect/1/query"
EVE, FIRST, SECOND_DAY, OPEN = (
    "2020-02-29T00:00:00",
    "2020-03-01T00:00:00",
    "2020-03-02T00:00:00",
    "2599-12-31T23:59:59",
)


def fill_more(location):
    """Add a distant station without data, a station that is still recording, and one that paused for years."""
    fill(location)
    now = (time.time_ns() - MIDNIGHT) // SECOND
    far = station("FAR", channel("XX.FAR..HHZ"), position=Position(-30.0, 170.0, 0.0))
    data = waveforms(
        span("YY.LIVE..HHZ", 0, now - DAY), span("ZZ.A<B..HHZ", 0, 9), span("ZZ.A<B..HHN", 731 * DAY, 732 * DAY)
    )
    with Catalog(location, write=True) as catalog:
        store(catalog, {"far": described(far), "more": data})


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    location = str(tmp_path_factory.mktemp("routing") / "catalog.db")
    fill_more(location)
    return TestClient(create_app(Settings(catalog=location, organization="Observatório São & Co")))


def lines(answer):
    assert answer.status_code in (200, 204), answer.text
    return answer.text.splitlines()[1:]


ROUTES = {
    "": [f"XX * * * {EVE} {OPEN}", f"YY * * * {FIRST} {OPEN}", f"ZZ * * * {FIRST} {OPEN}"],
    "sta=gap,COPY,NONE&loc=--,00&cha=BH?,HH?": [f"XX COPY 00 BH? {FIRST} {OPEN}", f"XX GAP -- BH? {EVE} {OPEN}"],
    f"sta=M*&start={iso(0.5)}&end={iso(9)}": ["XX M* * * 2020-03-01T00:00:00.500000 2020-03-01T00:00:09"],
    "net=XX&start=2021-01-01": [],
    "start=2200-01-01": [f"YY * * * 2200-01-01T00:00:00 {OPEN}"],
    "sta=FAR": [],
    "sta=FAR&service=Station&alternative=true": [f"XX FAR * * {EVE} {OPEN}"],
    "sta=FAR&cha=BHZ&service=station": [],
    "sta=MIX&service=station": [],
    "sta=MIX&service=availability": [f"XX MIX * * {FIRST} {OPEN}"],
    "service=station&minlon=160&maxlon=-170": [f"XX FAR * * {EVE} {OPEN}"],
    "cha=BHZ&minlat=0": [f"XX COPY * BHZ {FIRST} {OPEN}", f"XX GAP * BHZ {EVE} {OPEN}"],
    "net=NO": [],
    "service=event": [],
}


def test_routes_cover_what_is_asked_for_and_held(catalog_url):
    fill_more(catalog_url)
    with client_of(catalog_url) as client:
        assert {query: lines(client.get(f"{BASE}query?format=post&{query}")) for query in ROUTES} == ROUTES


def test_a_post_gives_the_union_of_its_lines(client):
    body = f"format=post\nXX GAP * BHZ {iso(0)} {iso(20)}\nXX GAP * BHZ {iso(10)} {iso(30)}\nYY * * * '' \"\""
    assert lines(client.post(BASE + "query", content=body)) == [
        f"XX GAP * BHZ {FIRST} 2020-03-01T00:00:30",
        f"YY * * * {FIRST} {OPEN}",
    ]


@pytest.mark.parametrize(("service", "option"), [("availability", "format=request"), ("station", "format=text")])
@pytest.mark.parametrize("query", ["", "sta=G*,COPY&loc=--,00&cha=B*,BHZ", f"cha=?HZ&end={iso(-50)}"])
def test_following_the_routes_gives_what_asking_directly_gives(client, service, option, query):
    url, *routes = client.get(f"{BASE}query?format=post&service={service}&{query}").text.splitlines()
    direct = client.get(f"/fdsnws/{service}/1/query?{option}&{query}")
    assert direct.status_code == 200
    assert client.post(url, content="\n".join([option, *routes])).text == direct.text


def test_the_formats_say_the_same(client):
    query = f"{BASE}query?sta=A<B&loc=--"
    route = {"net": "ZZ", "sta": "A<B", "loc": "--", "cha": "*", "start": FIRST, "end": ""}
    as_xml, as_json = client.get(query), client.get(f"{query}&format=json")
    assert [each.headers["content-type"].partition(";")[0] for each in (as_xml, as_json)] == ["text/xml", "text/plain"]
    assert as_json.json() == [{"url": DATASELECT, "name": "dataselect", "params": [route | {"priority": 1}]}]
    (centre,) = etree.fromstring(as_xml.content).xpath("/service/datacenter")
    assert (centre.findtext("url"), centre.findtext("name")) == (DATASELECT, "dataselect")
    assert {each.tag: each.text or "" for each in centre.find("params")} == route | {"priority": "1"}
    assert client.get(f"{query}&format=get").text == f"{DATASELECT}?net=ZZ&sta=A%3CB&loc=--&cha=*&start={FIRST}\n"


def test_routes_lead_to_the_address_that_the_client_used(client):
    proxied = TestClient(client.app, client=("127.0.0.1", 1))
    headers = {"X-Forwarded-Host": "data.example.org", "X-Forwarded-Proto": "https", "X-Forwarded-Prefix": "/loft"}
    text = proxied.get(f"{BASE}query?format=post", headers=headers).text
    assert text.startswith("https://data.example.org/loft/fdsnws/dataselect/1/query\n")


def test_localconfig_claims_each_station_only_for_its_times(client):
    table = etree.fromstring(client.get(BASE + "localconfig").content)
    assert table.tag == "{http://geofon.gfz-potsdam.de/ns/Routing/1.0/}routing"
    assert {
        route.get("stationCode"): [(each.get("start"), each.get("end")) for each in route.iter("{*}dataselect")]
        for route in table
    } == {
        **{code: [(EVE, "")] for code in ("COPY", "FAR", "GAP")},
        "MIX": [(FIRST, SECOND_DAY)],
        "LIVE": [(FIRST, "")],
        "A<B": [(FIRST, SECOND_DAY), ("2022-03-02T00:00:00", "2022-03-03T00:00:00")],
    }
    addresses = {etree.QName(each).localname: urlsplit(each.get("address")).path for each in table[0]}
    assert addresses.items() >= {name: f"/fdsnws/{name}/1/query" for name in ("dataselect", "station")}.items()
    assert "Networks: XX, YY, ZZ\n" in client.get(BASE + "info").text


@pytest.mark.corpus
def test_the_registry_entry_is_valid_by_the_schema(client):
    schema = json.loads((SCHEMAS / "services/FDSN-datacenter-registry-1.0.schema.json").read_text())
    jsonschema.validate({"version": 1.0, "datacenters": [client.get(BASE + "dc").json()]}, schema)


def test_the_registry_entry_names_the_organization_and_its_holdings(client):
    centre = client.get(BASE + "dc").json()
    assert (centre["name"], centre["fullName"]) == ("Observatorio-Sao-Co", "Observatório São & Co")
    (repository,) = centre["repositories"]
    assert {"name": "fdsnws-station-1", "url": "http://testserver/fdsnws/station/1/"} in repository["services"]
    codes = {"network": "XX", "station": "MIX", "location": "*", "channel": "*"}
    assert codes | {"starttime": f"{FIRST}Z", "endtime": f"{SECOND_DAY}Z", "priority": 1} in repository["datasets"]


@pytest.mark.parametrize("format", ["resp", "sacpz"])
def test_irisws_gives_what_the_station_service_gives(client, format):
    codes, path = "net=XX&sta=GAP&loc=--&cha=BHZ", f"/irisws/{format}/1/query"
    both, later = (
        client.get(f"/fdsnws/station/1/query?format={format}&{codes}&start={iso(start)}").text for start in (-60, 0)
    )
    assert both != later
    assert client.get(f"{path}?{codes}&starttime={iso(-60)}&endtime={iso(60)}").text == both
    assert client.get(f"{path}?{codes}&time={iso(0)}").text == later
    assert client.get(f"{path}?{codes}&time={iso(0)}&end={iso(1)}").status_code == 400
    assert client.get(f"{path}?net=NO").status_code == 204


def test_a_network_from_seed_starts_with_its_first_station_whichever_is_asked_for(catalog_url):
    """The fdsnws scripts drop a network that has no start, and join those of several responses by their starts."""
    with Catalog(catalog_url, write=True) as catalog:
        store(catalog, {"old": described(station("OLD")), "new": described(station("NEW", start=DAY))})
    with client_of(catalog_url) as client:
        (network,) = etree.fromstring(client.get("/fdsnws/station/1/query?sta=NEW").content).iter("{*}Network")
    assert network.get("startDate") == f"{EVE}Z"
