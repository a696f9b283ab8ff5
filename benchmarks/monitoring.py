"""Times the status listing and the console's front page, on the 10,000 channels of `growth.py` once they are live."""

import json
import shutil
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from statistics import median

from archive_tools.catalog.availability.extents import note_changes, refresh_extents
from archive_tools.catalog.database import Catalog
from benchmarks.archives import DAY, SECOND
from benchmarks.client import fetch, timed
from benchmarks.programs import Row, Server, median_of, say

_DAYS = 30
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
_FIRST_PAINT = "performance.getEntriesByName('first-contentful-paint')[0].startTime"
# This resolves once the grid has been drawn, with the milliseconds since the browser asked for the page.
_UNTIL_PAINTED = """() => new Promise((done) => {
  const painted = () => requestAnimationFrame(() => done(performance.now()));
  const look = () => requestAnimationFrame(document.querySelector(".days .day") ? painted : look);
  look();
})"""


def measure(location: str, server: Server, engine: str) -> Iterator[Row]:
    """Add the last 30 days to the catalog, and time what an operator asks for."""
    _bring_up_to_now(location)
    listing = "/api/v1/status?limit=10000"
    if json.loads(fetch(server, "/api/v1/status?state=current&limit=1"))["total"] < 9_000:
        raise SystemExit("the status lacks current channels")
    for name, target in (("Status", listing), ("Metrics", "/metrics")):
        seconds = median_of(partial(timed, server, target), 5)
        yield Row(f"{name} of its 10,000 channels, {engine}", f"{seconds:.2f} s", "", "", "under 1 s", seconds < 1)
    if not (chromium := shutil.which("chromium")) or not find_spec("playwright"):
        say("skipped: the front page needs Playwright, and chromium on the search path")
        return
    for moment, seconds in zip(("first paint", "up to the grid"), _paint_times(chromium, server), strict=True):
        work = f"Its front page in Chromium, {moment}, {engine}"
        yield Row(work, f"{seconds:.2f} s", "", "", "under 1 s", seconds < 1)


def _bring_up_to_now(location: str) -> None:
    """Give each described channel a span a day, with a gap after each. One in a hundred stopped nine days ago."""
    now = time.time_ns()
    length = DAY - 60 * SECOND
    with Catalog(location, write=True) as catalog:
        with catalog.writing() as db:
            for day in range(_DAYS, 0, -1):
                start, file_id = now - day * DAY, 3000 + day
                running = "station LIKE 'M%%'" + (" AND id - id / 100 * 100 > 0" if day <= 9 else "")
                db.exec_driver_sql(
                    f"""INSERT INTO files (id, archive_id, path, size, modified, indexed, kind, checksum)
                        VALUES ({file_id}, 1, 'recent/{day}', 0, {now}, {now}, 'miniseed', '')"""
                )
                db.exec_driver_sql(
                    f"""INSERT INTO spans (id, stream_id, file_id, start, "end", rate, quality, version, encoding,
                            record_length, little_endian, records, samples, size, first_offset, last_offset)
                        SELECT {file_id * 100_000} + id, id, {file_id}, {start}, {start + length}, 200, 2, 2, 11,
                            4096, false, 32, 17268001, 131072, 0, 126976
                        FROM streams WHERE {running}"""
                )
                db.exec_driver_sql(f"UPDATE streams SET latest = {start + length} WHERE {running}")
            stream_ids = db.exec_driver_sql("SELECT id FROM streams").scalars()
            note_changes(db, [(stream_id, now - _DAYS * DAY) for stream_id in stream_ids])
            if not catalog.is_sqlite:
                db.exec_driver_sql("ANALYZE")
        refresh_extents(catalog)


def _paint_times(chromium: str, server: Server) -> tuple[float, float]:
    """Return the median seconds until the browser first paints the page, and until it has drawn the grid."""
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=_OFFLINE) as browser,
    ):

        def visit() -> tuple[float, float]:
            with browser.new_context(viewport={"width": 1280, "height": 900}) as context:  # with an empty cache
                page = context.new_page()
                page.wait_for_timeout(1000)  # for the tab's own process to start, which is no work of the page's
                page.goto(f"http://127.0.0.1:{server.port}/", wait_until="commit")
                milliseconds = float(page.evaluate(_UNTIL_PAINTED))
                page.wait_for_load_state("networkidle")  # or the rest of the page would slow the next visit
                return float(page.evaluate(_FIRST_PAINT)) / 1000, milliseconds / 1000

        first_paints, grids = zip(*(visit() for _ in range(5)), strict=True)
        return median(first_paints), median(grids)
