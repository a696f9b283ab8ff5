"""`seedloft quality` computes what is due, prints what was asked for, and survives bad days and signals."""

import csv
import io
import json
import os
import signal
import time

import pytest

from archive_tools.quality import updating
from tests.support.live import eventually
from tests.support.obspy_figures import DAY
from tests.support.records import MIDNIGHT, SECOND, log_record, pack, series
from tests.support.workers import broker_of, wait_for


@pytest.fixture
def one_process(monkeypatch):
    monkeypatch.setattr("archive_tools.runners.quality.cores", lambda: 1)


def fill(loft):
    """Two stations with 864 s around one midnight, and so four days."""
    for station in "AB":
        loft.add(station, pack(f"XX.{station}..LHZ", series(864, MIDNIGHT - 216 * SECOND, 1, station), rate=1))
    loft.index()


def rows_of(loft, *words, status=0):
    listing = json.loads(loft.run("quality", "--json", *words, status=status).stdout)
    assert (listing["total"], listing["next"]) == (len(listing["items"]), None)
    return listing["items"]


def test_only_missing_and_stale_days_are_computed(any_loft, one_process):
    fill(any_loft)
    assert "Computed 1 day " in any_loft.run("quality", "XX.A..LHZ", "--date", "2020-03-01").stderr
    assert "Computed 3 days " in any_loft.run("quality", "--quiet").stderr
    assert any_loft.run("quality", "--quiet").stderr == ""
    any_loft.add("late", pack("XX.B..LHZ", series(864, MIDNIGHT + DAY // 2, 1), rate=1))
    any_loft.index()
    assert "Computed 1 day " in any_loft.run("quality", "--quiet").stderr
    assert [(row["station"], row["date"], row["percent_availability"]) for row in rows_of(any_loft)] == [
        *(("A", "2020-02-29", 0.25), ("A", "2020-03-01", 0.75), ("B", "2020-02-29", 0.25), ("B", "2020-03-01", 1.75))
    ]


def test_table_csv_and_json_hold_the_same_figures(loft, one_process):
    fill(loft)
    row, *_ = rows_of(loft)
    line, *_ = csv.DictReader(io.StringIO(loft.run("quality", "--csv").stdout))
    assert list(line) == list(row)
    assert (float(line["sample_rms"]), line["encoding"], line["max_overlap"]) == (row["sample_rms"], "STEIM2", "")
    assert row["sample_max"] == series(216, seed="A")[:, 1].max()
    titles, cells, *others = map(str.split, loft.run("quality").stdout.splitlines())
    shown = dict(zip(titles, cells, strict=True))
    assert (len(others), shown["date"], shown["available"], shown["gaps"]) == (3, "2020-02-29", "0.25", "1")
    assert float(shown["stdev"]) == pytest.approx(row["sample_stdev"], rel=1e-3)
    assert loft.run("quality", "--quiet").stdout == ""
    assert "only one of" in loft.run("quality", "--json", "--csv", status=2).stderr


def test_it_says_why_nothing_matches(loft, one_process):
    loft.add("log", log_record("XX.A..LOG", MIDNIGHT, "Hello"))
    fill(loft)
    assert "NOPE" in loft.run("quality", "--sta", "NOPE", status=3).stderr
    assert "logs and other records" in loft.run("quality", "--cha", "LOG", status=3).stderr
    assert rows_of(loft, "--quality", "Q", status=3) == []
    assert "--quality" in loft.run("quality", "--quality", "X", status=2).stderr


def test_an_unreadable_day_is_named_and_does_not_stop_the_others(loft, one_process):
    fill(loft)
    os.rename(loft.archive / "A", loft.home / "A")
    run = loft.run("quality", "--json", status=1)
    assert [row["station"] for row in json.loads(run.stdout)["items"]] == ["B", "B"]
    assert f"XX.A..LHZ, quality D, 2020-03-01: {loft.archive / 'A'}" in run.stderr
    assert "2 days could not be computed" in run.stderr
    os.rename(loft.home / "A", loft.archive / "A")
    assert len(rows_of(loft)) == 4


def test_days_of_a_changed_file_are_left_out_until_it_is_indexed(any_loft, one_process):
    loft = any_loft
    fill(loft)
    of_b = [row for row in rows_of(loft) if row["station"] == "B"]
    loft.add("A", pack("XX.A..LHZ", series(432, MIDNIGHT - 216 * SECOND, 1, "other"), rate=1))
    run = loft.run("quality", "--json")
    assert json.loads(run.stdout)["items"] == of_b
    assert "for 2 days whose files have changed" in run.stderr and "run `seedloft index" in run.stderr
    loft.add("noon", pack("XX.A..LHZ", series(10, MIDNIGHT + DAY // 2, 1), rate=1))
    loft.index()
    assert [row["num_samples"] for row in rows_of(loft, "--sta", "A")] == [216, 226]
    os.remove(loft.archive / "A")
    run = loft.run("quality", "--sta", "A", "--start", "2020-03-01T12:00:00", "--duration", "5", status=3)
    assert run.stdout == "" and "for 1 day whose files have changed or gone" in run.stderr


def test_an_unexpected_fault_fails_only_its_day(loft, one_process, monkeypatch):
    fill(loft)
    compute = updating.compute_day
    monkeypatch.setattr(updating, "compute_day", lambda db, day: compute(db, day) if day.start == MIDNIGHT else 1 / 0)
    assert [row["date"] for row in rows_of(loft, status=1)] == ["2020-03-01"] * 2


@pytest.mark.parametrize("step", ["compute_day", "update_day"])
def test_a_day_that_grows_meanwhile_is_printed_but_stays_due(loft, one_process, monkeypatch, step):
    rows = series(200, time.time_ns() // DAY * DAY + 2 * DAY)
    loft.add("first", pack("XX.A..HHZ", rows[:100]))
    loft.index()
    original = getattr(updating, step)

    def then_grow(*arguments):
        result = original(*arguments)
        loft.add("second", pack("XX.A..HHZ", rows[100:]))
        loft.index()
        return result

    monkeypatch.setattr(updating, step, then_grow)
    assert [[row["num_samples"] for row in rows_of(loft)] for _ in range(2)] == [[100], [200]]


_HANGS_AT_B = """
import signal, time
from archive_tools.quality import updating
from archive_tools.runners import quality
signal.signal(signal.SIGINT, signal.default_int_handler)
quality.cores, compute = lambda: 2, updating.compute_day
def hanging(catalog, day):
    if day.source.station == "B":
        print("hanging", flush=True)
        time.sleep(600)
    return compute(catalog, day)
updating.compute_day = hanging
"""


@pytest.mark.slow
def test_forked_processes_share_the_days_and_a_run_resumes_after_ctrl_c(any_loft):
    fill(any_loft)
    with any_loft.start("quality", prelude=_HANGS_AT_B) as process:
        eventually(lambda: process.log.read_text().count("hanging") == 2)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    assert "Traceback" not in process.log.read_text()
    with any_loft.start("quality", "--quiet") as process:
        assert process.wait(60) == 0
    assert process.log.read_text().startswith("Computed 2 days ")


@pytest.mark.bucket
def test_a_bucket_gives_the_figures_of_a_disk(loft, bucket, one_process):
    fill(loft)
    expected = rows_of(loft)
    bucket.upload(loft.archive, "data/")
    loft.env |= bucket.env | {"SEEDLOFT_CATALOG": str(loft.home / "bucket.db")}
    loft.run("index", bucket.url("data"))
    with loft.start("quality", "--quiet") as process:
        assert process.wait(60) == 0, process.log.read_text()
    assert "Computed 4 days" in process.log.read_text()
    assert rows_of(loft) == expected


@pytest.mark.cluster
def test_with_a_broker_the_workers_compute_for_the_command_and_the_server(any_loft, monkeypatch):
    loft = any_loft
    fill(loft)
    os.remove(loft.archive / "B")
    monkeypatch.setattr(updating, "compute_day", None)  # this process must not do the work
    with broker_of(loft), loft.start("worker", "--processes", "1") as worker:
        wait_for(worker, "Working for")
        run = loft.run("quality", "--date", "2020-03-01", "--json", status=1)
        assert [(row["station"], row["num_samples"]) for row in json.loads(run.stdout)["items"]] == [("A", 648)]
        assert f"XX.B..LHZ, quality D, 2020-03-01: {loft.archive / 'B'}" in run.stderr
        loft.configure("quality_seconds = 600")
        with loft.serve():
            wait_for(loft.server, "1 computed, 1 failed")
        assert loft.run("quality", "--sta", "A", "--quiet").stderr == ""
