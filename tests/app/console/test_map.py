"""The map's outlines and clusters, on stations that the test makes up."""

import pytest
from playwright.sync_api import expect

from tests.support.live import Loft

_SHOW_MAP = """async ([rows, view]) => {
  const { stationMap } = await import("./console/plots/map.js");
  history.replaceState(null, "", `#/?map=${view}`);
  const statuses = { late: { label: "Late", colour: "gap" }, current: { colour: "accent" } };
  const panel = Object.assign(document.createElement("section"), { ariaLabel: "Map" });
  panel.append(stationMap(rows, { statuses }));
  document.querySelector("main").replaceChildren(panel);
}"""
_GROUND_AT = """async (places) => {
  const { drawOutlines, outlinesFor } = await import("./console/plots/outlines.js");
  const { Projection } = await import("./console/plots/projection.js");
  const found = [];
  for (const [latitude, longitude, scale] of places) {
    const view = new Projection({ latitude, longitude, scale }, 400, 300);
    const pen = new OffscreenCanvas(400, 300).getContext("2d");
    pen.colour = (name) => (pen.fillStyle = pen.strokeStyle = { land: "#f00", sea: "#00f" }[name] ?? "#0f0");
    pen.rule = (x, y, width, height, name) => (pen.colour(name), pen.fillRect(x, y, width, height));
    drawOutlines(pen, view, outlinesFor(scale));
    const [red, green] = pen.getImageData(view.x(longitude), view.y(latitude), 1, 1).data;
    found.push(green ? "line" : red ? "land" : "sea");
  }
  return found;
}"""
_LOAD = """async () => {
  const { outlinesFor } = await import("./console/plots/outlines.js");
  await new Promise((done) => outlinesFor(0, done) && done());
  await new Promise((done) => outlinesFor(100, done));
}"""
WORLD, REGION = 8, 400  # pixels per degree
GROUND = {
    "the Sahara": (23, 10, WORLD, "land"),
    "the middle of the Pacific": (5, -140, WORLD, "sea"),
    "the Caspian Sea": (38.5, 51.5, WORLD, "sea"),
    "near the South Pole": (-89, 139, WORLD, "land"),
    "the South Pole on the antimeridian": (-89.9, 180, REGION, "land"),
    "near the North Pole": (89, 0, WORLD, "sea"),
    "Chukotka on the antimeridian": (67.5, 180, WORLD, "land"),
    "the same from near by": (67.5, -180, REGION, "land"),
    "Chukotka beyond it": (66.5, -175, REGION, "land"),
    "the Norwegian Sea at that latitude": (67.5, 0, WORLD, "sea"),
    "Vanua Levu": (-16.6, 179.2, REGION, "land"),
    "the Koro Sea": (-17.6, -179.9, REGION, "sea"),
    "Hekla": (63.99, -19.67, REGION, "land"),
    "Faxa Bay": (64.3, -22.6, REGION, "sea"),
    "the Strait of Gibraltar": (35.95, -5.55, REGION, "sea"),
    "Etna from very near": (37.75, 15.0, 300_000, "land"),
    "the border of Canada": (48.993, -107, 30, "line"),
}


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("map"))
    loft.index()
    with loft.serve() as url:
        yield url


def station(code, latitude, longitude, status="current"):
    place = {"latitude": latitude, "longitude": longitude}
    return {"name": f"XX.{code}", "network": "XX", "station": code, "status": status, **place}


def show_map(visitor, rows, view=""):
    visitor.open("#/none").evaluate(_SHOW_MAP, [rows, view])
    return visitor.panel("Map").locator("canvas")


def test_known_places_lie_on_land_or_in_the_sea(visitor):
    page = visitor.open("#/none")
    page.evaluate(_LOAD)
    found = page.evaluate(_GROUND_AT, [place[:3] for place in GROUND.values()])
    assert dict(zip(GROUND, found, strict=True)) == {name: ground for name, (*_, ground) in GROUND.items()}


def test_a_cluster_has_its_count_and_worst_colour_and_opens_down_to_stations_at_one_site(visitor):
    rows = [station("A", 48, 11), station("B", 48, 11, "late"), station("C", 48.01, 11)]
    chart = show_map(visitor, rows, "48,11,20")
    assert visitor.pixels("Map", "gap") > 100
    assert "3" in visitor.words("Map")
    expect(visitor.panel("Map")).to_contain_text("Natural Earth")
    chart.click()
    assert {"2", "C"} <= set(visitor.words("Map"))
    chart.press("n")
    expect(visitor.page.locator("output")).to_have_text("2 stations · Late: 1")
    chart.press("Enter")
    expect(visitor.page.get_by_role("link", name="XX.A")).to_be_focused()
    visitor.page.keyboard.press("Escape")
    expect(chart).to_be_focused()
    chart.press("Enter")
    visitor.page.get_by_role("link", name="XX.B").click()
    visitor.expect_url("#/station?net=XX&sta=B")


def test_clusters_account_for_each_of_thousands_of_stations(visitor):
    show_map(visitor, [station(f"S{number}", 40 + number // 60 / 10, 177 + number % 60 / 10) for number in range(3000)])
    visitor.pixels("Map", "accent")
    words = visitor.words("Map")
    counts = [int(word) for word in words if word.isdigit()]
    assert len(counts) < 200
    assert sum(counts) + sum(word.startswith("S") for word in words) == 3000
