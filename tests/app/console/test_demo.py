"""The main paths through the console, on the demo's network."""

import hashlib
import re

import pytest
import requests
from playwright.sync_api import expect

from tests.support.live import Loft, eventually

JOB = ["jobs", "run", "daily", "--date", "2024-03-14", "--config", "demo/seedloft.toml"]
CHANNEL = "#/channel?net=XX&sta=LAVA&loc=00&cha=BHZ"
STATION = "#/station?net=XX&sta=LAVA"
VIEWS = ["", STATION, CHANNEL, "#/request?sta=RAVN&as=ObsPy", "#/gaps", "#/jobs", "#/problems"]


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("console"))
    loft.env["SEEDLOFT_CATALOG"] = str(loft.home / "demo/seedloft.db")
    with loft.serve("--folder", "demo", command="demo") as url:
        # The server starts the job by itself, and two runs of one job cannot overlap.
        eventually(lambda: requests.get(f"{url}/api/v1/jobs").json()["items"][0]["runs"])
        eventually(lambda: not loft.run(*JOB, status=None).status)
        yield url


def test_the_front_page_shows_what_the_archive_holds_and_lacks(visitor):
    page = visitor.open()
    expect(page.locator(".totals")).to_contain_text("Stations8in 1 networkChannels31")
    expect(visitor.panel("Stations").get_by_role("link")).to_have_count(8)
    expect(visitor.panel("Latest data")).to_contain_text("2024-03-15 01:29:59")
    expect(visitor.panel("Open problems")).to_contain_text("XX.ASHF.00.SHE.D.2024.075")
    expect(visitor.panel("Last night\u2019s jobs")).to_contain_text("succeeded")
    expect(visitor.panel("Needs attention")).to_contain_text("The recording has ended.")
    assert {"RAVN", "TERN"} <= set(visitor.words("Map"))

    page.get_by_label("Search stations").fill("raven")
    expect(visitor.panel("Stations").get_by_role("link")).to_have_text(["XX.RAVN"])
    assert {"RAVN", "TERN"} & set(visitor.words("Map")) == {"RAVN"}
    page.reload()
    expect(visitor.panel("Stations").get_by_role("link")).to_have_text(["XX.RAVN"])
    page.get_by_role("link", name="XX.RAVN").click()
    page.get_by_role("link", name="XX.RAVN.10.HNZ").click()
    expect(visitor.panel("Channel code")).to_contain_text("Accelerometer")
    page.go_back()
    expect(page.locator("h1")).to_have_text("XX.RAVN")


def test_the_map_works_by_keyboard_and_its_view_can_be_shared(visitor):
    page = visitor.open("#/?map=64.2,-21.16,20000")
    chart = visitor.panel("Map").locator("canvas")
    chart.press("-")
    visitor.expect_url("map=64.2,-21.16,10000")
    chart.press("ArrowUp")
    expect(page).to_have_url(re.compile(r"map=64\.20[1-9]"))
    chart.press("n")
    expect(page.locator("output")).to_contain_text("XX.RAVN · Raven Ridge")
    chart.press("Enter")
    expect(page.locator("h1")).to_have_text("XX.RAVN")


def test_a_table_leaves_room_for_the_focus_ring(visitor):
    visitor.open()
    stations = visitor.panel("Stations")
    link, frame = stations.get_by_role("link").first.bounding_box(), stations.locator(".scroll").bounding_box()
    assert link["x"] - frame["x"] >= 4


def test_a_click_on_the_map_opens_the_station(visitor):
    page = visitor.open("#/?map=64.72,-21.35,500")
    visitor.panel("Map").locator("canvas").click()
    expect(page.locator("h1")).to_have_text("XX.TERN")


def test_the_timeline_shows_gaps_and_overlaps(visitor):
    visitor.open("#/station?net=XX&sta=PUFN")
    assert visitor.pixels("Availability", "overlap") > 1000
    assert visitor.pixels("Availability", "gap") == 0
    page = visitor.open(CHANNEL)
    assert visitor.pixels("Availability", "data") > visitor.pixels("Availability", "gap") > 100
    page.get_by_text("1 gap, 0 overlaps").click()
    page.get_by_role("button", name="Zoom to it").click()
    visitor.expect_url("start=2024-03-14T22:57:29")


def test_the_window_moves_by_keyboard_down_to_the_samples(visitor):
    page = visitor.open(f"{CHANNEL}&start=2024-03-15T00:00:00&end=2024-03-15T00:00:40")
    expect(visitor.panel("Waveform")).to_contain_text("1,601 samples, min/max per")
    assert visitor.pixels("Waveform", "accent") > 100
    for key in ("+", "+", "ArrowRight"):
        visitor.panel("Availability").locator("canvas").press(key)
    visitor.expect_url("start=2024-03-15T00:00:17&end=2024-03-15T00:00:27")
    expect(visitor.panel("Waveform")).to_contain_text("401 samples, each one drawn")
    page.get_by_role("link", name="Get this window").click()
    expect(page.get_by_label("Start")).to_have_value("2024-03-15T00:00:17")
    expect(page.get_by_label("Channel", exact=True)).to_have_value("BHZ")


def test_the_calendar_works_by_keyboard(visitor):
    page = visitor.open(CHANNEL)
    page.get_by_role("button", name="2024-03-14: 100%").press("ArrowRight")
    page.keyboard.press("Enter")
    visitor.expect_url("start=2024-03-15T00:00:00&end=2024-03-16T00:00:00")
    timeline = visitor.panel("Availability").locator("canvas")
    expect(timeline).to_be_in_viewport()
    expect(timeline).to_be_focused()


def test_a_later_start_can_be_typed_before_its_end(visitor):
    page = visitor.open(f"{CHANNEL}&start=2024-03-14T23:00:00&end=2024-03-14T23:01:00")
    page.get_by_label("Start").fill("2024-03-15T01:00:00")
    page.keyboard.press("Tab")
    expect(page.get_by_label("End", exact=True)).to_be_focused()
    visitor.expect_url("start=2024-03-15T01:00:00&end=2024-03-15T01:01:00")


def test_a_chosen_window_goes_along_between_station_and_channel(visitor):
    page = visitor.open(f"{STATION}&start=2024-03-15T00:00:00&end=2024-03-15T00:00:40")
    page.get_by_role("button", name="Zoom in").click()
    page.get_by_role("link", name="XX.LAVA.00.BHZ").click()
    page.get_by_role("link", name="Station XX.LAVA").click()
    expect(visitor.panel("Waveforms")).to_be_visible()
    expect(page.get_by_label("Start")).to_have_value("2024-03-15T00:00:10")


def test_back_returns_to_the_same_place_and_a_link_to_the_top(visitor):
    page = visitor.open(STATION)
    channel = page.get_by_role("link", name="XX.LAVA.00.BHZ")
    channel.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    channel.click()
    expect(visitor.panel("Response")).to_be_visible()
    page.go_back()
    expect(channel).to_be_visible()
    assert visitor.settle().evaluate("scrollY") == place > 0
    channel.click()
    page.get_by_role("link", name="Station XX.LAVA").click()
    expect(channel).to_be_visible()
    assert page.evaluate("scrollY") == 0


def test_the_count_of_gaps_leads_to_each_on_its_timeline(visitor):
    page = visitor.open()
    page.get_by_role("link", name="7 gaps").click()
    row = page.get_by_role("row").filter(has_text="XX.LAVA.00.BHZ")
    expect(row).to_contain_text("gap2024-03-14 23:04:59.9752024-03-14 23:20:0015 minutes")
    row.get_by_role("link").click()
    expect(page.get_by_text("1 gap, 0 overlaps")).to_be_visible()
    visitor.expect_url("start=2024-03-14T22:57:29")


def test_a_log_has_no_empty_plots(visitor):
    page = visitor.open("#/channel?net=XX&sta=LAVA&cha=LOG")
    expect(page.locator("h2")).to_have_text(["Availability", "Channel code", "Response", "Epochs"])


def test_each_epoch_has_its_own_response(visitor):
    page = visitor.open(CHANNEL)
    expect(visitor.panel("Epochs").locator("tbody tr")).to_have_count(2)
    assert visitor.pixels("Response", "accent") > 100
    with page.expect_response(re.compile("/response")) as answer:
        page.get_by_label("Epoch", exact=True).select_option(index=1)
    assert answer.value.json()["end"] == "2024-03-14T23:05:00Z"


def test_the_request_builder_shows_the_size_of_what_it_downloads(visitor):
    page = visitor.open("#/request")
    expect(visitor.panel("Download")).to_contain_text("Choose channels")
    page.get_by_role("button", name="RAVN").click()
    page.get_by_role("button", name="BHZ").click()
    page.get_by_label("File format").select_option("seed")
    page.get_by_role("button", name="10 minutes").click()
    visitor.expect_url("start=2024-03-15T01:20:00")
    visitor.settle()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    size = download.value.path().stat().st_size
    expect(visitor.panel("Download")).to_contain_text(f"exactFull SEED · 1 channel · {size:,} bytes")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    assert requests.get(page.evaluate("navigator.clipboard.readText()")).content == download.value.path().read_bytes()
    page.get_by_label("Start").fill("soon")
    expect(visitor.panel("Download")).to_contain_text("'soon' is not a time")


def test_jobs_lead_to_their_volumes(visitor):
    page = visitor.open("#/jobs")
    expect(visitor.panel("daily")).to_contain_text("8 written")
    expect(visitor.panel("daily")).to_contain_text("as Full SEED")
    row = page.get_by_role("row").filter(has_text="XX.RAVN.2024.074.seed")
    volume, manifest = (requests.get(link.get_attribute("href")) for link in row.get_by_role("link").all())
    assert hashlib.sha256(volume.content).hexdigest() == manifest.json()["sha256"]
    expect(row).to_contain_text(f"{manifest.json()['completeness'] * 1000 // 1 / 10}%")
    page.get_by_label("State").select_option("failed")
    expect(visitor.panel("Volumes")).to_contain_text("Nothing matches")
    visitor.expect_url("state=failed")


def test_problems_give_cause_and_advice(visitor):
    page = visitor.open("#/problems?kind=damaged")
    expect(visitor.panel("Damaged files")).to_contain_text(re.compile("What to do.*Restore"))
    expect(page.get_by_role("listitem").first).to_contain_text("Cause4096 bytes")


def test_the_api_page_tries_a_route(visitor):
    route = visitor.open("docs#stations").locator("#stations")
    expect(route).to_contain_text("items[].latitude")
    route.get_by_label("station", exact=True).fill("TERN")
    route.get_by_role("button", name="Send").click()
    expect(route.locator("pre")).to_contain_text('"site": "Tern Lake, Iceland"')


def test_every_page_fits_a_narrow_dark_screen(visitor):
    visitor.page.set_viewport_size({"width": 360, "height": 740})
    visitor.page.emulate_media(color_scheme="dark")
    for path in [*VIEWS, "docs#preview", "fdsnws/station/1/"]:
        page = visitor.open(path)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, path
        expect(page.locator("body")).to_have_css("background-color", "rgb(14, 20, 23)")
        expect(page.get_by_role("alert")).to_have_count(0)


def test_a_slow_or_failing_summary_holds_up_nothing_else(visitor):
    held = []
    visitor.page.route("**/summary", lambda route: held.append(route), times=1)
    page = visitor.open(wait=False)
    expect(visitor.panel("Stations").get_by_role("link")).to_have_count(8)
    expect(page.get_by_text("Loading…")).to_have_count(2)  # the totals, and the count of problems that need attention
    held[0].fulfill(status=503, json={"detail": "the catalog is changing"})
    expect(page.get_by_role("alert")).to_contain_text(["The catalog is changing"] * 2)
    page.get_by_role("button", name="Try again").last.click()
    expect(page.locator(".totals")).to_be_visible()


def test_every_view_says_when_the_server_is_gone(visitor):
    visitor.page.route("**/api/v1/**", lambda route: route.abort())
    for path in VIEWS:
        expect(visitor.open(path, wait=False).get_by_role("alert").first).to_contain_text("does not answer")
        expect(visitor.page.get_by_role("heading", level=1)).to_be_visible()


def test_the_page_is_not_blank_while_its_scripts_load(visitor):
    visitor.page.route("**/main.js", lambda route: route.abort())
    expect(visitor.open(wait=False).get_by_role("status")).to_have_text("Loading…")


def test_odd_urls_get_a_plain_answer(visitor):
    expect(visitor.open("#/constructor").locator("h1")).to_have_text("No such page")
    expect(visitor.open("#/station?net=XX&sta=NONE").locator("main")).to_contain_text("No such station")
    expect(visitor.open("#/channel?sta=*&cha=NONE").locator("main")).to_contain_text("No such channel")
    visitor.open("#/?map=x&offset=-3&sort=%&day=x&row=99")
    for title in ("Stations", "Completeness by day"):
        expect(visitor.panel(title).locator("tbody tr")).to_have_count(8)
    visitor.open(f"{CHANNEL}&start=0001-01-01&end=9999-01-01&year=x&epoch=x")
    expect(visitor.panel("Waveform")).to_contain_text("choose a shorter window")


def test_it_works_under_a_path_prefix(visitor, site):
    def proxy(route):
        route.fulfill(response=route.fetch(url=route.request.url.replace("/quakes/", "/", 1)))

    visitor.site = f"{site}/quakes"
    visitor.page.route("**/quakes/**", proxy)
    page = visitor.open("fdsnws/dataselect/1/")
    page.get_by_role("link", name="Get data").click()
    assert visitor.snippet("URL").startswith(f"{site}/quakes/fdsnws/dataselect/1/query?")
    page.get_by_role("link", name="API", exact=True).click()
    expect(visitor.panel("JSON API")).to_contain_text("/api/v1/preview")
