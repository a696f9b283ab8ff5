"""A channel's page plots its daily figures, and tells days without data from days without figures."""

import pytest
from playwright.sync_api import expect

from archive_tools.model.quality import FLAGS
from archive_tools.model.time import DAY
from tests.support.figures import STATISTICS, figures_of, fill
from tests.support.live import Loft
from tests.support.records import MIDNIGHT, pack, series

pytestmark = pytest.mark.browser

PANEL = "Daily quality"


def made_up(day):
    number = (day.start - MIDNIGHT) // DAY
    samples = STATISTICS._replace(rms=100 + number**2, min=-40 * number, max=300 + 50 * number, mean=9 * number)
    if number != 4:
        return figures_of(day, samples=samples)
    flags = dict.fromkeys(FLAGS, 0.0) | {"digitizer_clipping": 2.5}
    return figures_of(day, samples=samples, flags=flags, num_gaps=7, num_overlaps=2, percent_availability=62.5)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """ONE has 20 days, of which the 11th has no data and the 16th is stale. TWO has no figures."""
    loft = Loft(tmp_path_factory.mktemp("quality"))

    def add(name, first, days):
        loft.add(f"{name}-{first}", pack(name, series(days * 864, MIDNIGHT + first * DAY, 0.01), rate=0.01))

    add("XX.ONE..VHZ", 0, 10)
    add("XX.ONE..VHZ", 11, 9)
    loft.index()
    fill(loft.catalog, made_up)
    add("XX.ONE..VHZ", 15, 1)
    add("XX.TWO..VHZ", 0, 2)
    loft.index()
    with loft.serve() as url:
        yield url


def point_at(visitor, number):
    plot = visitor.panel(PANEL).locator("canvas")
    gutter, width = 64, plot.bounding_box()["width"]
    position = {"x": gutter + (number + 0.5) / 20 * (width - gutter), "y": 50}
    plot.hover(position=position)
    return plot, position


def test_the_figures_are_plotted_and_missing_days_show_as_missing(visitor):
    visitor.open("#/channel?net=XX&sta=ONE&cha=VHZ")
    panel = visitor.panel(PANEL)
    expect(panel).to_contain_text("No figures for 1 day with data")
    assert all(visitor.pixels(PANEL, colour) for colour in ("data", "gap", "overlap", "unknown", "accent", "spread"))

    for number, text in [
        (10, "2020-03-11: no data"),
        (15, "2020-03-16: data, but no current figures"),
        (4, "2020-03-05: Quality D · Available 62.5% · Gaps 7 · Overlaps 2 · RMS 116"),
    ]:
        plot, position = point_at(visitor, number)
        expect(panel).to_contain_text(text)
    plot.click(position=position)
    visitor.expect_url("start=2020-03-05T00:00:00&end=2020-03-06T00:00:00")

    panel.get_by_text("The figures as a table").click()
    expect(panel.locator("tbody tr")).to_have_count(18)
    expect(panel.get_by_role("row", name="2020-03-05")).to_contain_text("digitizer clipping 2.5%")
    titles = [word for word in visitor.words(PANEL) if "of the day" in word]
    assert titles == ["Digitizer clipping (% of the day)"]


def test_a_channel_without_figures_says_how_to_get_them(visitor):
    visitor.open("#/channel?net=XX&sta=TWO&cha=VHZ")
    expect(visitor.panel(PANEL)).to_contain_text("2 days have not been computed")
    expect(visitor.panel(PANEL).locator("code")).to_have_text("seedloft quality")
    expect(visitor.panel(PANEL).locator("canvas")).to_be_hidden()
