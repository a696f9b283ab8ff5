"""From an earthquake to its record section and its files, and the units and zoom of a waveform."""

import io
import shlex
import subprocess
import zipfile

import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth
from playwright.sync_api import expect

from tests.support import quakes
from tests.support.live import COMMAND, Loft
from tests.support.records import SECOND


@pytest.fixture(scope="module")
def loft(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("events"))
    loft.truth = quakes.build(loft)
    (loft.home / "quakes.xml").write_bytes(quakes.quakeml())
    loft.run("extract", "-o", str(loft.archive / "event.seed"), "--events", "quakes.xml", "--sta", "NEAR")
    loft.index()
    return loft


@pytest.fixture(scope="module")
def site(browser, loft):
    with loft.serve() as url:
        yield url


def download(visitor, format):
    visitor.page.get_by_label("File format").select_option(format)
    with visitor.page.expect_download() as started:
        visitor.page.get_by_role("button", name="Download").click()
    return started.value.path().read_bytes()


def run_command(visitor, loft, index):
    """Run one of the page's commands, and return the file that it writes."""
    command = visitor.panel("Download").locator("pre").nth(index).text_content()
    script = f'seedloft() {{ {shlex.join(COMMAND)} "$@"; }}\n{command}'
    subprocess.run(["sh", "-c", script], cwd=loft.home, env=loft.env, check=True, capture_output=True)
    words = shlex.split(command)
    return (loft.home / words[words.index("-o") + 1]).read_bytes()


def sac_traces(data):
    with zipfile.ZipFile(io.BytesIO(data)) as files:
        traces = [obspy.read(io.BytesIO(files.read(name)))[0] for name in files.namelist()]
    return {trace.id: trace for trace in traces}


def drag(visitor, title, first, last):
    """Drag between two shares of the time axis."""
    plot = visitor.panel(title).locator("canvas").first
    plot.scroll_into_view_if_needed()
    box, mouse = plot.bounding_box(), visitor.page.mouse
    left, right = (box["x"] + 64 + share * (box["width"] - 64) for share in (first, last))
    mouse.move(left, box["y"] + 60)
    mouse.down()
    mouse.move(right, box["y"] + 60, steps=2)
    mouse.up()


def test_the_map_s_earthquake_leads_to_its_record_section_and_its_volume(visitor, loft):
    page = visitor.open("#/?map=48.5,11,500")
    expect(visitor.panel("Map")).to_contain_text("Event")
    assert visitor.pixels("Map", "gap") > 0
    visitor.panel("Map").locator("canvas").click()
    expect(page.locator("h1")).to_have_text("ML 4.2")
    expect(visitor.panel("Record section")).to_contain_text("XX.SHUT..BHZ is restricted")
    expect(visitor.panel("Stations").get_by_role("row").nth(1)).to_contain_text("XX.NEAR..BHZPg 8.25 s55.6 km")
    assert visitor.pixels("Record section", "overlap") > 50
    assert {"Distance (km)", "0 s", "100 s", "Pg", "XX.FAR..BHZ"} <= set(visitor.words("Record section"))

    with page.expect_response("**/section?*start=*"):
        drag(visitor, "Record section", 0.1, 0.2)
    assert "100 s" not in visitor.words("Record section")
    page.get_by_role("button", name="Undo zoom").click()
    assert "100 s" in visitor.words("Record section")

    stream = obspy.read(io.BytesIO(download(visitor, "seed")))
    assert {trace.stats.station for trace in stream} == {"NEAR", "MID", "AJAR", "FAR"}
    rows = loft.truth["XX.FAR..BHZ"]
    seconds = (rows[:, 0] - quakes.ORIGIN.ns) / SECOND
    assert stream.select(station="FAR")[0].data.tolist() == rows[(seconds >= -20) & (seconds <= 160), 1].tolist()
    expect(visitor.panel("Download")).to_contain_text("Left out of the fileXX.BARE..BHZ")
    assert obspy.read(io.BytesIO(run_command(visitor, loft, 0))) == stream

    expect(page.get_by_label("Component")).to_have_value("Z")
    expect(page.get_by_label("Sensor")).to_have_value("")
    page.get_by_label("Component").select_option("N")
    expect(visitor.panel("Stations").get_by_role("link")).to_have_text(["XX.NEAR..BHN"])
    page.get_by_role("link", name="Events", exact=True).click()
    expect(visitor.panel("Indexed events").get_by_role("link")).to_have_text(["2020-03-01 00:00:05"])


def test_a_quakeml_file_leads_to_sac_files_with_its_origin_and_picks(visitor, loft):
    page = visitor.open("#/events")
    bad = {"name": "bad.txt", "mimeType": "text/plain", "buffer": b"Time|Lat|Lon\nsoon|1|2"}
    page.get_by_label("Event file").set_input_files(bad)
    expect(page.get_by_role("alert")).to_contain_text("bad.txt cannot be readLine 2")
    page.get_by_label("Event file").set_input_files(loft.home / "quakes.xml")
    links = visitor.panel("Events of quakes.xml").get_by_role("link")
    expect(links).to_have_text(["2021-03-01 00:00:05", "2020-03-01 00:00:05"])
    page.get_by_role("button", name="Origin time").click()
    expect(links.first).to_have_text("2020-03-01 00:00:05")
    links.first.click()
    page.reload()

    traces = sac_traces(download(visitor, "sac.zip"))
    header = traces["XX.NEAR..BHZ"].stats.sac
    assert (header.evla, header.evlo, header.evdp, header.mag) == pytest.approx((48.5, 11, 7.5, 4.2))
    assert (header.kt0, header.t0 - header.o) == ("Pg", quakes.PICK_SECONDS)
    assert header.dist == pytest.approx(gps2dist_azimuth(48.5, 11, 48, 11)[0] / 1000)
    assert "XX.SHUT..BHZ" not in traces
    assert sac_traces(run_command(visitor, loft, 0)) == traces


def test_a_typed_origin_is_enough(visitor, loft):
    page = visitor.open("#/events")
    for label, text in {"Origin time (UTC)": "2020-03-01 00:01", "Latitude": "45.9", "Longitude": "11"}.items():
        page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")
    expect(visitor.panel("Stations").get_by_role("link").first).to_have_text("XX.FAR..BHZ")
    page.get_by_label("Within").fill("0.2")
    page.keyboard.press("Tab")
    expect(visitor.panel("Stations").get_by_role("link")).to_have_count(1)
    traces = sac_traces(download(visitor, "sac.zip"))
    assert [trace.stats.sac.evla for trace in traces.values()] == [pytest.approx(45.9)]
    assert sac_traces(run_command(visitor, loft, 1)) == traces
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_waveform_has_units_and_zooms_by_dragging(visitor, loft):
    page = visitor.open("#/channel?net=XX&sta=MID&cha=BHZ&start=2020-03-01T00:00:00&end=2020-03-01T00:01:40")

    def axis():
        words = visitor.words("Waveform")
        return words[-1], max(abs(float(word)) for word in words[:-1] if ":" not in word and "2020-" not in word)

    name, most_counts = axis()
    assert name == "counts"
    page.get_by_label("Units of").select_option("physical")
    expect(visitor.panel("Waveform")).to_contain_text("The response is not removed")
    sensitivity = obspy.read_inventory(loft.archive / "MID.xml")[0][0][0].response.instrument_sensitivity.value
    name, most = axis()
    assert 0.5 < most * {"mm/s": 1e-3, "m/s": 1, "km/s": 1e3}[name] * sensitivity / most_counts < 2

    drag(visitor, "Waveform", 0.505, 0.205)
    visitor.expect_url("start=2020-03-01T00:00:20.")
    visitor.expect_url("end=2020-03-01T00:00:50.")
    visitor.panel("Waveform").locator("canvas").press("Backspace")
    visitor.expect_url("start=2020-03-01T00:00:00&end=2020-03-01T00:01:40")
    expect(page.get_by_role("button", name="Undo zoom")).to_be_hidden()


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("id=nope&radius=5", "The catalog has no event with the id nope."),
        ("time=2020-03-01T00:00:00&lat=48", "needs both a latitude (lat) and a longitude (lon)"),
        ("time=2020-03-01T00:00:00&lat=north&lon=11", "north"),
    ],
)
def test_an_address_that_names_no_event_leads_to_the_list(visitor, site, query, reason):
    page = visitor.page
    page.goto(f"{site.rstrip('/')}/#/event?{query}")
    notice = page.get_by_role("status").filter(has_text="No such event")
    expect(notice).to_contain_text(reason)
    expect(page.get_by_label("Component")).to_have_count(0)
    notice.get_by_role("link", name="All events").click()
    expect(page.get_by_label("Search events")).to_be_visible()
