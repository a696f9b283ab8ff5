"""The front page of a live network in which a vertical died nine days ago, and all stopped three days ago for a day."""

import time

import pytest
from playwright.sync_api import expect

from tests.support.figures import fill
from tests.support.live import Loft
from tests.support.records import SECOND, iso, pack, series, stationxml

DAY = 86_400 * SECOND
NOW = time.time_ns()
TODAY = NOW - NOW % DAY
GRID, ATTENTION = "Completeness by day", "Needs attention"


def date(days_ago):
    return iso(TODAY - days_ago * DAY)[:10]


def recording(name, start, end):
    return pack(name, series((end - start) // (10 * SECOND), start, rate=0.1), rate=0.1)


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("live"))
    running = ["XX.DEAD..VHE", "XX.DEAD..VHN", "XX.FINE..VHZ"]
    loft.add("open", stationxml(*running, "XX.DEAD..VHZ", "XX.VOID..VHZ", rate=0.1))
    loft.add("closed", stationxml("XX.GONE..VHZ", end=date(9), rate=0.1))
    for name in running:
        loft.add(name, recording(name, TODAY - 12 * DAY, TODAY - 3 * DAY), recording(name, TODAY - 2 * DAY, NOW))
    for name in ("XX.DEAD..VHZ", "XX.GONE..VHZ"):
        loft.add(name, recording(name, TODAY - 12 * DAY, TODAY - 9 * DAY))
    loft.configure('[[restricted]]\nselect = ["XX.FINE.*.*"]\n')
    loft.index()
    fill(loft.catalog)
    with loft.serve() as url:
        yield url


def row(visitor, name):
    return visitor.panel(GRID).get_by_role("row").filter(has=visitor.page.get_by_text(name, exact=True))


def test_it_leads_with_the_dead_channel(visitor):
    page = visitor.open()
    expect(page.locator("h2").first).to_have_text(ATTENTION)
    expect(visitor.panel(ATTENTION)).to_contain_text("1 channel at 1 station has stopped. 3 are current.")
    expect(visitor.panel(ATTENTION)).to_contain_text("1 open channel has never had data.")
    expect(visitor.panel(ATTENTION).get_by_role("link", name="XX.VOID..VHZ")).to_be_visible()
    visitor.panel(ATTENTION).get_by_role("link", name="XX.DEAD..VHZ").click()
    expect(page.locator("h1")).to_contain_text("XX.DEAD..VHZ")


def test_the_grid_shows_whole_names_and_days_of_one_width(visitor):
    visitor.open()
    name = visitor.panel(GRID).get_by_role("button", name="XX.DEAD")
    assert name.evaluate("each => each.scrollWidth <= each.clientWidth")
    widths = row(visitor, "XX.DEAD").locator(".day").evaluate_all("all => all.map(each => each.offsetWidth)")
    assert max(widths) - min(widths) <= 1


def test_the_quality_plot_of_the_dead_channel_goes_on_to_today(visitor):
    visitor.open("#/channel?net=XX&sta=DEAD&cha=VHZ")
    plot = visitor.panel("Daily quality").locator("canvas")
    plot.hover(position={"x": plot.bounding_box()["width"] - 100, "y": 50})
    expect(visitor.panel("Daily quality")).to_contain_text(f"{date(1)}: no data")


def test_the_grid_tells_missing_time_from_closed_time(visitor):
    visitor.open()
    names = visitor.panel(GRID).get_by_role("rowheader").get_by_role("button")
    expect(names).to_have_text(["XX.DEAD", "XX.VOID", "XX.FINE", "XX.GONE"])
    for name, days_ago, words, level in [
        ("XX.DEAD", 10, "100%", "whole"),
        ("XX.DEAD", 1, "no data from VHZ", "some"),
        ("XX.DEAD", 3, "no data", "none"),
        ("XX.FINE", 3, "no data", "none"),
        ("XX.GONE", 3, "nothing due", "closed"),
    ]:
        expect(row(visitor, name).get_by_label(f"{date(days_ago)}: {words}", exact=True)).to_have_class(f"day {level}")
    expect(row(visitor, "XX.FINE")).to_contain_text("restricted")
    assert visitor.panel(GRID).get_by_label("Last day").input_value() >= date(0)


def test_a_station_opens_into_its_channels_by_keyboard(visitor):
    page = visitor.open(f"#/?day={date(1)}")
    page.get_by_role("button", name="XX.DEAD").press("Enter")
    page.reload()
    expect(row(visitor, "VHZ")).to_be_visible()
    page.get_by_role("button", name="XX.DEAD").focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "End"):
        page.keyboard.press(key)
    expect(visitor.panel(GRID)).to_contain_text(f"XX.DEAD..VHZ · {date(1)}: no data")
    page.keyboard.press("Enter")
    visitor.expect_url(f"#/channel?net=XX&sta=DEAD&cha=VHZ&start={date(1)}T00:00:00")


def test_the_grid_moves_through_the_days_and_finds_a_station(visitor):
    page = visitor.open(f"#/?day={date(1)}")
    page.get_by_label("Earlier days").click()
    expect(row(visitor, "XX.FINE").get_by_label(f"{date(20)}: no data")).to_be_visible()
    page.get_by_label("Find in the grid").fill("gon")
    expect(visitor.panel(GRID).get_by_role("rowheader").get_by_role("button")).to_have_text(["XX.GONE"])


def test_the_table_and_the_map_show_the_same_states(visitor):
    visitor.open("#/?only=late")
    expect(visitor.panel("Stations").get_by_role("link")).to_have_text(["XX.DEAD", "XX.VOID"])
    with_late = visitor.pixels("Map", "gap")
    visitor.open("#/?only=current")
    assert visitor.pixels("Map", "gap") < with_late  # the small globe has a dot of this colour too


def test_an_index_that_is_behind_and_a_failed_job_are_named(visitor):
    behind = {"status": "catching up", "detail": "1.0 of 9.0 MB read"}
    visitor.page.route("**/health", lambda route: route.fulfill(status=503, json=behind))
    run = {"state": "failed", "started": iso(NOW), "error": "the disk is full"}
    job = {"name": "daily", "runs": [run], "failures": [], "next_run": iso(NOW + DAY)}
    visitor.page.route("**/v1/jobs?*", lambda route: route.fulfill(json={"items": [job], "total": 1}))
    visitor.open()
    expect(visitor.panel(ATTENTION)).to_contain_text("not up to date. 1.0 of 9.0 MB read")
    expect(visitor.panel(ATTENTION)).to_contain_text("The job daily failed")
