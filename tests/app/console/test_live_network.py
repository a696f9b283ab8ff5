"""A station's and a channel's page on a network that is recording: a dead channel, a large station, and typed codes."""

import re
import time

import pytest
import requests
from playwright.sync_api import expect

from tests.support.live import Loft
from tests.support.records import MIDNIGHT, SECOND, iso, pack, series, stationxml

DAY = 86_400 * SECOND
LARGE = [
    f"XX.BIG.{place:02}.{sensor}{axis}" for place in range(25) for sensor in ("VH", "VN", "VM", "VK") for axis in "ENZ"
]


def recording(name, start, end):
    return pack(name, series((end - start) // (10 * SECOND), start, rate=0.1), rate=0.1)


def fill(loft):
    """LIVE's vertical stopped at the midnight that makes today its ninth day without data."""
    now = time.time_ns()
    today = now // DAY * DAY
    first = today - 12 * DAY
    live = [f"XX.LIVE..VH{axis}" for axis in "ENZ"]
    described = stationxml(*live, "XX.LIVE..VMZ", start=iso(first), rate=0.1)
    loft.add("live.xml", described)
    loft.add("rival.xml", described.replace(b"2021-01-01", b"2020-06-01").replace(b">-90.0<", b">90.0<", 1))
    loft.add("live", recording(live[0], first, now), recording(live[1], first, now))
    loft.add("dead", recording(live[2], first, today - 8 * DAY))
    loft.add("big.xml", stationxml(*LARGE, start=iso(today - DAY), rate=0.1))
    loft.add("big", *(recording(name, now - DAY // 4, now) for name in LARGE))
    starts = [MIDNIGHT + minutes * 60 * SECOND for minutes in (0, 5, 720, 1430, 1440)]
    loft.add("old", *(pack("XX.OLD..HHZ", series(6000, start)) for start in starts))
    loft.configure('[[restricted]]\nselect = ["XX.LIVE.*.VHE", "XX.BIG.24.*"]')
    loft.index()


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("live"))
    fill(loft)
    with loft.serve() as url:
        yield url


def test_the_days_since_a_channel_died_show_as_missing(visitor):
    page = visitor.open("#/station?net=XX&sta=LIVE")
    expect(page.locator(".heading")).to_contain_text("partly restricted")
    expect(page.locator(".notice")).to_contain_text("VHZ is late")
    expect(visitor.panel("Availability")).to_contain_text("Missing from 2 channels in this window")
    rows = visitor.panel("Channels").locator("tbody tr")
    expect(rows).to_contain_text(["VHErestrictedcurrent", "VHNcurrent", "VHZlate", "VMZno data"])

    page.get_by_role("link", name="XX.LIVE..VHZ").click()
    expect(page.locator(".heading")).to_contain_text("XX.LIVE..VHZlate")
    visitor.settle()
    assert visitor.pixels("Availability", "missing") > 7 * visitor.pixels("Availability", "data") > 0
    expect(visitor.panel("Availability")).to_contain_text(re.compile(r"Missing in this window: [89](\.\d)? days"))
    if time.gmtime().tm_yday > 9:  # the calendar shows one year
        expect(visitor.panel("Completeness").locator("button.is-none")).to_have_count(9)
    stages = visitor.panel("Stages")
    stages.get_by_text("2 poles, 2 zeros").click()
    expect(stages).to_contain_text(re.compile(r"Poles and zerosM/S → COUNTS400 at 10 Hz.*-4\.44 \+ 4\.44i"))


def test_a_large_station_is_grouped_and_can_be_narrowed(visitor):
    page = visitor.open("#/station?net=XX&sta=BIG")
    expect(page.get_by_text("Showing 300 of 300 channels")).to_be_visible()
    expect(visitor.panel("Channels")).to_contain_text("1\u201330 of 100")
    assert page.locator("*").count() < 2000
    assert {"00", "24"} < set(visitor.words("Availability"))
    visitor.panel("Availability").locator("canvas").click(position={"x": 8, "y": 50})
    expect(page.get_by_text("Showing 12 of 300 channels")).to_be_visible()
    page.get_by_label("Channel codes").select_option("VM?")
    expect(visitor.panel("Channels").get_by_role("link")).to_have_text([f"XX.BIG.01.VM{axis}" for axis in "ENZ"])
    page.get_by_role("link", name="Get this window").click()
    visitor.expect_url("sta=BIG&loc=01&cha=VM%3F")


def test_codes_in_a_url_are_read_as_the_command_line_reads_them(visitor):
    page = visitor.open("#/gaps")
    for path, name in {
        "#/channel?Network=xx&station=live&location=--&channel=vhn": "XX.LIVE..VHN",
        "#/station?sta=b?g": "XX.BIG",
        "#/xx.old..hhz": "XX.OLD..HHZ",
        "#/channel?cha=XX.BIG.07.VKZ": "XX.BIG.07.VKZ",
    }.items():
        page.goto(f"{visitor.site}/{path}")
        expect(page.locator("h1")).to_have_text(name)
        expect(visitor.panel("Availability")).to_be_visible()
    page.goto(f"{visitor.site}/#/channel?sta=LIVE&cha=??Z")
    expect(visitor.panel("Choose a channel").get_by_role("link")).to_have_text(["XX.LIVE..VHZ", "XX.LIVE..VMZ"])
    page.goto(f"{visitor.site}/#/station?net=XX&sta=LIFE")
    expect(page.get_by_text("No station LIFE in XX; did you mean LIVE?")).to_be_visible()
    visitor.panel("Perhaps you meant").get_by_role("link").click()
    expect(page.locator("h1")).to_have_text("XX.LIVE")


def test_gaps_sort_by_length_and_a_date_takes_in_its_day(visitor):
    page = visitor.open("#/gaps?channel=xx.old..hhz&date=2020-03-01")
    lengths = page.locator("td[data-label=Length]")
    expect(lengths).to_have_text(["4 minutes", "12 hours", "12 hours", "9 minutes"])
    page.get_by_role("button", name="Length").click()
    expect(lengths).to_have_text(["12 hours", "12 hours", "9 minutes", "4 minutes"])
    visitor.expect_url("sort=length")
    page.get_by_label("Station").fill("olde")
    expect(page.get_by_text("did you mean OLD?")).to_be_visible()

    page.goto(f"{visitor.site}/#/channel?net=XX&sta=OLD&cha=HHZ&start=2020-03-01&end=2020-03-01")
    expect(page.get_by_label("End", exact=True)).to_have_value("2020-03-02T00:00:00")


@pytest.mark.parametrize("day", ["2020-03-01", "2020,061"])
def test_every_snippet_takes_in_the_end_date_and_no_more(visitor, day):
    visitor.open(f"#/request?sta=old&start={day}&end={day}")
    for name in ("URL", "curl", "seedloft extract"):
        assert "2020-03-01T23:59:59.999999" in visitor.snippet(name)
    names = {}
    exec(visitor.snippet("ObsPy"), names)
    assert [trace.stats.npts for trace in names["stream"]] == [6000] * 4
    assert requests.get(visitor.snippet("URL")).ok


def test_a_conflict_shows_its_two_sides(visitor):
    page = visitor.open("#/problems")
    expect(page.locator("h2")).to_have_text(["Metadata that disagree", "Data without metadata"])
    page.get_by_text("rival.xml", exact=True).click()
    conflicts = visitor.panel("Metadata that disagree")
    expect(conflicts.get_by_role("row")).to_have_text(
        ["ValueServedNot served", "Filelive.xmlrival.xml", "Dip-90.090.0"]
    )
    expect(conflicts).to_contain_text("Why the first is served: written later than rival.xml")
