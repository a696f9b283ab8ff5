"""Which days a run takes, by the command and by the schedule."""

import json
from datetime import date, timedelta

import pytest
import requests

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger.runs import JobRun, add_run
from archive_tools.config.settings import load_settings
from archive_tools.jobs.schedule import next_run, run_if_due
from tests.support.live import eventually
from tests.support.nightly import DAY, FURT, days_ago, fill, fill_days, job, named, noon, on_disk, run, volumes
from tests.support.records import MIDNIGHT, SECOND

HOUR = 3600 * SECOND
MARCH = [date(2020, 3, 1) + timedelta(count) for count in range(12)]


def tick(loft, now, report=lambda result: None):
    with loft.inside(), Catalog(loft.catalog) as catalog:
        settings = load_settings()
        return run_if_due(catalog, settings, settings.jobs[0], now, report)


def test_by_default_yesterday_and_the_look_back_days(loft):
    fill_days(loft, map(days_ago, range(6)), lookback_days=2)
    loft.run("jobs", "run")
    assert volumes(loft) == named(map(days_ago, (1, 2, 3)))
    loft.run("jobs", "run", "--from", days_ago(4))
    assert volumes(loft) == named(map(days_ago, (1, 2, 3, 4)))


def test_a_night_by_a_clock_far_ahead_does_not_stop_the_real_ones(loft):
    fill_days(loft, MARCH[:3], lookback_days=0)
    night = date(2030, 1, 1)
    with Catalog(loft.catalog) as catalog, catalog.writing() as db:
        add_run(db, JobRun("daily", night, night, night, noon(night), noon(night), "succeeded"))
    assert tick(loft, noon(MARCH[2])).night == MARCH[2]
    assert tick(loft, noon(MARCH[2]) + HOUR) is None


def test_a_name_picks_one_job(loft):
    fill(loft)
    loft.configure(job() + job(name="other", split="none", output="other/{date}"))
    run(loft, "other", day="2020,061")
    assert (volumes(loft), volumes(loft, "other")) == ([], ["other/2020-03-01"])
    assert "the jobs are daily, other" in run(loft, "nightly", status=2).stderr


def test_output_is_relative_to_the_configuration(loft):
    fill(loft)
    (loft.home / "etc").mkdir()
    (loft.home / "seedloft.toml").rename(loft.home / "etc/jobs.toml")
    assert "no seedloft.toml" in run(loft, status=2).stderr
    run(loft, "--config", "etc/jobs.toml")
    assert f"etc/{FURT}" in volumes(loft, "etc")


@pytest.mark.slow
def test_a_dry_run_tells_the_truth_and_changes_nothing(loft):
    fill(loft)
    would = run(loft, "--dry-run").stdout
    assert not (loft.home / "volumes").exists()
    assert "never" in loft.run("jobs", "list").stdout
    assert would.replace("Would write", "Wrote") == run(loft).stdout != ""
    assert run(loft, "--dry-run").stdout == ""


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--date soon", "--date: 'soon' is not a time"),
        ("--date 2020-03-01T12:00", "not a whole UTC day"),
        ("--date 2020-03-01 --from 2020-03-01", "one or the other"),
        ("--to 2020-03-01", "--to needs --from"),
        ("--from 2020-03-02 --to 2020-03-01", "is after --to"),
    ],
)
def test_wrong_days(loft, words, message):
    loft.configure(job())
    assert message in loft.run("jobs", "run", *words.split(), status=2).stderr


def test_list_shows_the_last_result_and_the_next_run(loft):
    loft.configure(job(at="23:59:59"))
    assert "never" in loft.run("jobs", "list").stdout  # even before there is a catalog
    fill(loft, at="23:59:59")
    run(loft)
    line = loft.run("jobs", "list").stdout.splitlines()[1]
    assert f"{days_ago(0)}T23:59:59Z" in line and line.endswith("succeeded: 2 written")
    listed = json.loads(loft.run("jobs", "list", "--json").stdout)
    assert listed["items"][0]["runs"][0]["volumes"] == {"written": 2}
    assert listed == loft.client().get("/api/v1/jobs?runs=1").json()


def test_the_next_run(loft):
    loft.configure(job(at="02:00"))
    [daily] = load_settings(loft.home / "seedloft.toml").jobs
    assert next_run(daily, MIDNIGHT + 2 * HOUR - 1) == MIDNIGHT + 2 * HOUR
    assert next_run(daily, MIDNIGHT + 2 * HOUR) == MIDNIGHT + 2 * HOUR + DAY


def test_each_night_runs_once_and_missed_nights_are_made_up(any_loft):
    fill_days(any_loft, MARCH, lookback_days=0)
    assert tick(any_loft, MIDNIGHT + DAY + 2 * HOUR).counts == {"written": 1}
    assert tick(any_loft, MIDNIGHT + 2 * DAY + 2 * HOUR - 1) is None
    assert tick(any_loft, MIDNIGHT + 2 * DAY + 2 * HOUR).counts == {"written": 1}
    assert tick(any_loft, noon(MARCH[9])).counts == {"written": 7}
    assert volumes(any_loft) == named(MARCH[:9])


def test_another_servers_run_is_left_alone_until_it_falls_silent(any_loft):
    fill_days(any_loft, MARCH, lookback_days=0)
    now = noon(MARCH[5])
    with Catalog(any_loft.catalog) as catalog, catalog.writing() as db:
        add_run(db, JobRun("daily", MARCH[5], MARCH[2], MARCH[4], now, now))
    assert tick(any_loft, now + 60 * SECOND) is None
    assert tick(any_loft, now + 600 * SECOND).state == "succeeded"
    assert volumes(any_loft) == named(MARCH[2:5])


def test_a_run_that_was_stopped_is_taken_up_again_at_once(loft):
    fill_days(loft, MARCH, lookback_days=2)
    with pytest.raises(SystemExit):
        tick(loft, noon(MARCH[5]), report=lambda result: exit())
    assert tick(loft, noon(MARCH[5])).counts == {"unchanged": 1, "written": 2}


def test_nights_that_could_not_list_their_volumes_stay_owed(loft):
    fill_days(loft, MARCH, lookback_days=0, events="events.txt")
    assert "events.txt: the events cannot be read" in tick(loft, noon(MARCH[1])).error
    assert tick(loft, noon(MARCH[1]) + HOUR) is None
    assert tick(loft, noon(MARCH[2])).state == "failed"
    (loft.home / "events.txt").write_text("Time|Latitude|Longitude\n2020-03-01T12:00:00|48|11\n")
    assert tick(loft, noon(MARCH[3])).counts == {"written": 1}


@pytest.mark.slow
def test_servers_with_several_workers_run_the_schedule_once(loft):
    fill_days(loft, [days_ago(1)], at="00:00")
    with loft.serve("--workers", "2") as url, loft.serve():
        eventually(lambda: "Scheduled" in loft.server.log.read_text())

        def runs():
            found = requests.get(f"{url}/api/v1/jobs").json()["items"][0]["runs"]
            return found if found and found[0]["finished"] else None

        assert [(each["scheduled"], each["volumes"]) for each in eventually(runs)] == [(True, {"written": 1})]
    assert list(on_disk(loft)) == [f"volumes/{days_ago(1)}", f"volumes/{days_ago(1)}.json"]
