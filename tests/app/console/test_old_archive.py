"""The console on an archive with a past: retired channels, overlapping epochs, stations gone silent, and events."""

import pytest
from playwright.sync_api import expect

from tests.support.live import Loft
from tests.support.records import MIDNIGHT, SECOND, pack, series, stationxml

DAY = 86_400 * SECOND
NOON = MIDNIGHT + DAY // 2


def whole_days(name, first, count):
    return pack(name, series(8640 * count, MIDNIGHT + first * DAY, rate=0.1), rate=0.1)


def minute(name, start):
    return pack(name, series(6000, start))


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("old"))
    # On 2 March, SWAP's VHN was retired for VH1, and DEAD's VHZ failed.
    loft.add("retired", stationxml("XX.SWAP..VHN", end="2020-03-02", rate=0.1))
    loft.add("present", stationxml("XX.SWAP..VH1", "XX.DEAD..VHZ", "XX.DEAD..VHE", "XX.LATE..HHZ", rate=0.1))
    loft.add("swap", whole_days("XX.SWAP..VHN", 0, 1), whole_days("XX.SWAP..VH1", 1, 2))
    loft.add("dead", whole_days("XX.DEAD..VHZ", 0, 1), whole_days("XX.DEAD..VHE", 0, 3))
    loft.add("late", minute("XX.LATE..HHZ", NOON))
    events = [minute("XX.TRIG..HHZ", NOON - days * DAY) for days in range(0, 300, 10)]
    loft.add("events", *events, minute("XX.TRIG..BHZ", NOON - 400 * DAY), minute("XX.TRIG..HDF", NOON))
    loft.add("notes", b"not seismic data")
    loft.add("torn", minute("XX.TORN..HHZ", NOON), b"\x01" * 100)
    loft.index()
    with loft.serve() as url:
        yield url


def test_a_retired_channel_costs_no_completeness_but_a_failed_one_does(visitor):
    page = visitor.open("#/station?net=XX&sta=SWAP")
    expect(page.get_by_role("button", name="2020-03-03: 100%")).to_be_visible()
    expect(visitor.panel("Channels").get_by_role("row").last).to_contain_text("1, until 2020-03-022020-03-01 23:59:50")
    expect(visitor.open("#/station?net=XX&sta=DEAD").get_by_role("button", name="2020-03-03: 50%")).to_be_visible()


def test_an_epoch_without_a_position_does_not_take_a_station_off_the_map(visitor):
    def add_bare_epoch(route):  # as a RESP file gives
        page = route.fetch().json()
        (placed,) = (row for row in page["items"] if row["station"] == "LATE")
        bare = {"start": "2019-06-01T00:00:00Z", "latitude": None, "longitude": None, "latest": None}
        route.fulfill(json=page | {"items": [placed, placed | bare]})

    visitor.page.route("**/stations?*", add_bare_epoch)
    visitor.open()
    expect(visitor.panel("Stations")).to_contain_text("XX.LATE 48°N 11°Elate 2020-03-01")
    assert "LATE" in visitor.words("Map")


def test_a_station_of_events_opens_on_its_last_event_and_a_seismometer_that_recorded_it(visitor):
    page = visitor.open("#/station?net=XX&sta=TRIG")
    expect(page.get_by_label("Start")).to_have_value("2020-03-01T12:00:00")
    expect(visitor.panel("Waveforms")).to_contain_text("XX.TRIG..HHZ6,000 samples")


def test_long_gaps_do_not_hide_the_short_recordings_between_them(visitor):
    visitor.open("#/channel?net=XX&sta=TRIG&cha=HHZ&start=2019-01-01&end=2020-06-01")
    assert visitor.pixels("Availability", "data") == 30 * 2 * 16


def test_late_stations_can_be_listed(visitor):
    page = visitor.open()
    page.get_by_label("Which stations").select_option("late")
    page.reload()
    expect(visitor.panel("Stations").get_by_role("link")).to_have_text(["XX.DEAD", "XX.LATE", "XX.SWAP"])
    expect(visitor.panel("Stations").get_by_text("late", exact=True)).to_have_count(3)
    expect(visitor.panel("Needs attention")).to_contain_text("Nothing is coming in.")
    expect(page.get_by_label("Last day")).to_have_value("2020-03-03")


def test_the_front_page_counts_problems_by_kind_and_shows_the_gravest(visitor):
    page = visitor.open()
    expect(visitor.panel("Open problems").get_by_role("listitem").first).to_contain_text("damagedtorn")
    page.get_by_role("link", name="1 unrecognised").click()
    expect(page.locator("summary")).to_contain_text(["notes"])


def test_a_list_whose_length_is_not_known_yet_turns_its_pages_from_the_top(visitor):
    page = visitor.open("#/gaps?sta=TRIG")
    page.get_by_role("button", name="Next").last.click()
    expect(page.locator(".pager").first).to_contain_text("26\u201329 of 29")
    expect(page.get_by_role("button", name="Previous")).to_be_focused()
    expect(page.get_by_role("row").nth(1)).to_be_in_viewport()
