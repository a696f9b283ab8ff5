"""The console on an archive with hostile text, restricted data and missing metadata, and on no and very many rows."""

import os
import re
import shlex
import subprocess
from html import escape
from urllib.parse import urlencode

import pytest
import requests
from playwright.sync_api import expect

from tests.support.judges import assert_samples
from tests.support.live import COMMAND, Loft
from tests.support.records import MIDNIGHT, SECOND, cut, pack, series, stationxml

MARKUP = "<img src=x onerror=alert(1)>"
WRITTEN = "-'\"`id`$(>made);\\<b>&#"  # miniSEED 3 takes any station code
CODE = WRITTEN.upper()  # as the catalog spells it
ROWS = series(6000)
WINDOW = {"start": "2020-03-01T00:00:10", "end": "2020-03-01T00:00:20"}


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("hard"))
    loft.add("data", *(pack(f"XX.{name}..HHZ", ROWS) for name in ("ALP", "SHUT", "AJAR", "BARE", "'$(\"\\")))
    loft.add("odd", pack(f"XX.{WRITTEN}..HHZ", ROWS, version=3))
    described = re.sub(
        "(?s)<Site>.*?</Site>", f"<Site><Name>{escape(MARKUP)}</Name></Site>", stationxml("XX.ALP..HHZ").decode()
    )
    sensor = f"<Sensor><Description>{escape(MARKUP)}</Description></Sensor><Response>"
    loft.add("metadata", described.replace("<Response>", sensor).encode())
    loft.add(MARKUP, b"not seismic data")
    loft.configure(
        '[[restricted]]\nselect = ["XX.SHUT.*.*"]\n'
        '[[restricted]]\nselect = ["XX.AJAR.*.*"]\nend = "2020-03-01T00:00:30"'
    )
    loft.index()
    return loft


@pytest.fixture(scope="module")
def site(browser, hard):
    with hard.serve() as url:
        yield url


def builder(visitor, **request):
    return visitor.open(f"#/request?{urlencode(request)}")


def run_in_shell(loft, folder, snippet):
    """The files that the snippet leaves."""
    folder.mkdir()
    script = f'seedloft() {{ {shlex.join(COMMAND)} "$@"; }}\n{snippet}'
    subprocess.run(["sh", "-c", script], cwd=folder, env=loft.env, check=True, capture_output=True)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run_in_python(snippet):
    names = {}
    exec(snippet, names)
    return names


def test_markup_in_metadata_codes_and_file_names_stays_text(visitor):
    def assert_text(panel, text):
        expect(visitor.panel(panel)).to_contain_text(text)
        expect(visitor.settle().locator("main img, main a b, h1 b")).to_have_count(0)

    page = visitor.open()
    assert_text("Stations", MARKUP)
    assert_text("Open problems", MARKUP)
    visitor.panel("Stations").get_by_role("link", name=CODE).click()
    assert_text("Waveforms", f"XX.{CODE}..HHZ6,000 samples")
    assert page.title() == f"XX.{CODE} · Seedloft"
    visitor.open("#/channel?net=XX&sta=ALP&cha=HHZ")
    assert_text("Epochs", MARKUP)
    expect(visitor.open("#/problems").locator("main")).to_contain_text(MARKUP)


def test_every_snippet_fetches_a_hostile_code_and_does_nothing_else(visitor, hard, tmp_path, monkeypatch):
    builder(visitor, sta=CODE, format="miniseed3", **WINDOW)
    expected = requests.get(visitor.snippet("URL")).content
    assert expected == hard.get(station=CODE, format="miniseed3", **WINDOW)
    for name in ("curl", "seedloft extract"):
        assert run_in_shell(hard, tmp_path / name, visitor.snippet(name)) == {"data.mseed3": expected}
    monkeypatch.chdir(tmp_path)
    run_in_python(visitor.snippet("ObsPy"))
    assert (tmp_path / "data.mseed3").read_bytes() == expected
    assert sorted(os.listdir()) == ["curl", "data.mseed3", "seedloft extract"]


@pytest.mark.parametrize(("station", "format"), [("'$(\"\\", "miniseed"), ("ALP", "seed")])
def test_the_obspy_snippet_gives_the_samples(visitor, station, format):
    builder(visitor, sta=station, loc="--", format=format, quality="D", nometadata="skip", **WINDOW)
    (trace,) = run_in_python(visitor.snippet("ObsPy"))["stream"]
    assert (trace.stats.station, trace.data.tolist()) == (station, ROWS[1000:2001, 1].tolist())


def test_the_obspy_snippet_keeps_a_window_given_by_day_of_year(visitor):
    builder(visitor, sta="ALP", start="2020,061,00:00:10", end="2020.061 00:00:20")
    (trace,) = run_in_python(visitor.snippet("ObsPy"))["stream"]
    assert trace.data.tolist() == ROWS[1000:2001, 1].tolist()


def test_the_obspy_snippet_gives_the_metadata(visitor):
    page = builder(visitor, sta="ALP")
    for format in ("stationxml", "dataless", "resp"):
        page.get_by_label("File format").select_option(format)
        (channel,) = run_in_python(visitor.snippet("ObsPy"))["inventory"][0][0]
        assert channel.response.instrument_sensitivity.value == pytest.approx(400, rel=1e-3)


def test_sac_and_geocsv_are_offered_and_their_snippets_run(visitor, hard, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = builder(visitor, sta="ALP", **WINDOW)
    for format, name in (("sac.zip", "data.zip"), ("geocsv", "data.csv"), ("geocsv.slist", "data.csv")):
        page.get_by_label("File format").select_option(format)
        link = page.get_by_role("link", name="Download")
        expect(link).to_have_attribute("href", re.compile(f"format={re.escape(format)}(&|$)"))
        expected = hard.get(station="ALP", format=format, **WINDOW)
        assert requests.get(link.get_attribute("href")).content == expected
        assert run_in_shell(hard, tmp_path / format, visitor.snippet("curl")) == {name: expected}
        run_in_python(visitor.snippet("ObsPy"))


def test_control_characters_from_a_url_reach_no_snippet(visitor):
    builder(visitor, sta="A\x15\x1b[201~\u202e")
    assert "--sta 'A??[201~?'" in visitor.snippet("seedloft extract")


def test_missing_metadata_is_told_before_the_download(visitor):
    page = builder(visitor, sta="ALP,BARE", format="seed", **WINDOW)
    expect(page.get_by_role("alert")).to_contain_text("XX.BARE..HHZ has no metadata")
    expect(page.get_by_role("link", name="Download")).to_have_count(0)
    page.get_by_label("Channels the format cannot describe").select_option("skip")
    expect(visitor.panel("Download")).to_contain_text("Left out of the fileXX.BARE..HHZ has no metadata")
    volume = requests.get(page.get_by_role("link", name="Download").get_attribute("href")).content
    assert_samples(volume, cut({"XX.ALP..HHZ": ROWS}, MIDNIGHT + 10 * SECOND, MIDNIGHT + 20 * SECOND))


def test_restricted_samples_do_not_show(visitor):
    visitor.open("#/channel?net=XX&sta=SHUT&cha=HHZ")
    expect(visitor.panel("Waveform")).to_contain_text("Restricted")
    assert visitor.pixels("Waveform", "accent") == 0
    visitor.open("#/channel?net=XX&sta=AJAR&cha=HHZ")
    expect(visitor.panel("Waveform")).to_contain_text("2,999 samples")
    expect(visitor.panel("Waveform")).to_contain_text("restricted times are not shown")
    assert visitor.pixels("Waveform", "warn-soft") > 10_000
    page = builder(visitor, sta="SHUT")
    expect(visitor.panel("Download")).to_contain_text("Restricted")
    assert requests.get(page.get_by_role("link", name="Sign in").get_attribute("href")).status_code == 401


def test_an_empty_archive_says_what_to_do(visitor, loft):
    loft.index()
    client = loft.client()
    visitor.page.route("**/api/v1/**", lambda route: route.fulfill(json=client.get(route.request.url).json()))
    page = visitor.open()
    for text in ("No stations yet", "No positions to show", "No waveforms yet", "No problems", "No jobs"):
        expect(page.get_by_text(text)).to_be_visible()
    expect(visitor.open("#/jobs").get_by_text("No volumes yet")).to_be_visible()
    expect(visitor.open("#/problems").get_by_text("No problems")).to_be_visible()
    expect(visitor.open("#/gaps").get_by_text("No gaps or overlaps")).to_be_visible()


def test_thousands_of_stations_make_a_small_page(visitor):
    def station(number):
        place = {"latitude": number % 181 - 90, "longitude": number * 7 % 360 - 180}
        return {"network": "XX", "station": f"S{number:05}", "site": "", "has_metadata": True, "latest": None, **place}

    def answer(route):
        numbers, following = (
            (range(10_000), 10_000) if "offset=0" in route.request.url else (range(10_000, 12_000), None)
        )
        route.fulfill(json={"items": list(map(station, numbers)), "total": 12_000, "next": following})

    visitor.page.route("**/stations?*", answer)
    page = visitor.open()
    page.get_by_role("button", name="Next").press("Enter")
    expect(visitor.panel("Stations")).to_contain_text("11\u201320 of 12,000")
    expect(page.get_by_role("button", name="Next")).to_be_focused()
    assert page.locator("*").count() < 500
    page.get_by_label("Search stations").fill("11999")
    expect(visitor.panel("Stations").get_by_role("link")).to_have_text(["XX.S11999"])

    asked = []
    page.on("request", lambda sent: asked.append(sent.url))
    page.get_by_role("link", name="Get data").first.click()
    expect(page.get_by_text("Choose stations to see their codes")).to_have_count(2)
    assert not [url for url in asked if "/api/" in url]
