"""A server keeps the figures current, and does no work twice or in vain."""

import os
import time
from functools import partial

import pytest
import requests

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.lease import take_lease
from archive_tools.catalog.quality.reading import current_figures
from archive_tools.model.selection import EVERYTHING
from archive_tools.model.vitals import Vitals
from archive_tools.quality import background
from archive_tools.quality.updating import update_days
from tests.support.live import eventually
from tests.support.obspy_figures import DAY
from tests.support.records import MIDNIGHT, SECOND, pack, series

NOW = MIDNIGHT + 100 * DAY + DAY // 2
HOUR = 3600 * SECOND


@pytest.fixture
def clock(monkeypatch):
    """Set `clock.now` to move the time of day."""

    def read():
        return read.now

    read.now = NOW
    monkeypatch.setattr(time, "time_ns", read)
    return read


def add_days(loft, *ages):
    for age in ages:
        loft.add(str(age), pack("XX.A..HHZ", series(100, NOW - age * DAY)))
    loft.index()


def one_round(loft, meanwhile=lambda: None):
    """Return the ages of the days that a new server's round takes up, in days, and whether it was cut short."""
    ages = []

    def noted(tasks):
        for task in tasks:
            ages.append((NOW - task.day.start) // DAY)
            meanwhile()
            yield task

    with Catalog(loft.catalog) as catalog:
        update = partial(update_days, catalog, 1)
        return ages, background.Rounds(catalog, lambda tasks: update(noted(tasks))).run()


def test_recent_days_go_first_and_today_waits_until_it_has_ended(loft, clock):
    add_days(loft, 30, 8, 7, 1, 0, -500)
    assert one_round(loft) == ([7, 1, 30, 8], False)
    assert one_round(loft) == ([], False)
    clock.now += DAY // 2
    assert one_round(loft) == ([0], False)


def test_a_long_backlog_gives_way_to_recent_days(loft, clock):
    def take_long():
        clock.now += HOUR

    add_days(loft, 30, 20)
    assert one_round(loft, take_long) == ([30], True)
    add_days(loft, 1)
    assert one_round(loft) == ([1, 20], False)


def test_a_failed_day_waits_for_hours_or_for_new_data(loft, clock, caplog):
    add_days(loft, 3, 2)
    os.remove(loft.archive / "3")
    assert [one_round(loft)[0] for _ in range(2)] == [[3, 2], []]
    assert caplog.text.count(str(loft.archive / "3")) == 1
    clock.now += 7 * HOUR
    assert [one_round(loft)[0] for _ in range(2)] == [[3], []]
    loft.add("again", pack("XX.A..HHZ", series(50, NOW - 3 * DAY)))
    loft.index()
    assert one_round(loft)[0] == [3]


def test_one_server_computes_at_a_time(any_loft, clock):
    add_days(any_loft, 3, 2)
    others = []
    assert one_round(any_loft, lambda: others.append(one_round(any_loft)[0]))[0] == [3, 2]
    assert others == [[], []]
    add_days(any_loft, 4)
    assert one_round(any_loft)[0] == [4]


@pytest.mark.parametrize("later", [301 * SECOND, -DAY])
def test_the_turn_of_a_killed_server_runs_out(loft, clock, later):
    add_days(loft, 3)
    with Catalog(loft.catalog) as catalog, catalog.writing() as db:
        assert take_lease(db, "killed", NOW, HOUR)
    assert one_round(loft)[0] == []
    clock.now += later
    assert one_round(loft)[0] == [3]


def test_a_failing_quality_process_leaves_the_server_healthy(loft):
    add_days(loft, 3)
    vitals = Vitals()
    vitals.quality.is_expected, vitals.quality.recent_deaths = True, 3
    answer = loft.client(vitals).get("/health")
    assert (answer.status_code, answer.json()["quality"]) == (200, "keeps dying")


@pytest.mark.slow
def test_a_server_with_several_workers_computes_late_data_once(loft):
    def counts():
        with Catalog(loft.catalog) as catalog:
            return [figures.num_samples for figures in current_figures(catalog, EVERYTHING)]

    rows = series(300, MIDNIGHT)
    loft.add("first", pack("XX.A..HHZ", rows[:100]))
    loft.configure("quality_seconds = 0.1")
    with loft.serve(loft.archive, "--workers", "2") as url:
        eventually(lambda: counts() == [100])
        os.rename(loft.add("../second", pack("XX.A..HHZ", rows[100:])), loft.archive / "second")
        eventually(lambda: counts() == [300])
        eventually(lambda: loft.server.log.read_text().count("1 computed, 0 failed") == 2)
        assert requests.get(f"{url}/health").json()["quality"] == "running"
        loft.server.terminate()
        assert loft.server.wait(60) == 0
    assert "Traceback" not in loft.server.log.read_text()
