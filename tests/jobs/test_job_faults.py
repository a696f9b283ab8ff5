"""Kills, full disks, rivals and failing volumes; and the files that a job must leave alone."""

import errno
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import load_settings
from archive_tools.jobs import outputs, writing
from archive_tools.jobs.build import build_volume
from tests.support.nightly import (
    CHANNELS,
    FURT,
    MANZ,
    days_ago,
    fill,
    fill_days,
    job,
    manifest,
    named,
    on_disk,
    rewritten,
    run,
    volumes,
)
from tests.support.records import MIDNIGHT, SECOND, pack, series

WHOLE = [FURT, f"{FURT}.json", MANZ, f"{MANZ}.json"]
KILLED_AT = """
import os, signal, sys
from archive_tools.cli.main import main
name, calls = sys.argv.pop(1), iter(range(int(sys.argv.pop(1))))
real = getattr(os, name)
setattr(os, name, lambda *args: os.kill(os.getpid(), signal.SIGKILL) if next(calls, None) is None else real(*args))
main()
"""


@pytest.fixture
def stale(loft):
    """Both volumes are written, and FURT's is out of date. Gives what is on the disk."""
    fill(loft)
    run(loft)
    loft.add("late", pack(CHANNELS[0], series(5000, MIDNIGHT + 900 * SECOND)))
    loft.index()
    return on_disk(loft)


def assert_sound(loft):
    assert list(on_disk(loft)) == WHOLE
    assert manifest(loft, FURT)["sha256"] == hashlib.sha256((loft.home / FURT).read_bytes()).hexdigest()
    assert manifest(loft, FURT)["channels"][0]["samples"] == 8000


@pytest.mark.slow
@pytest.mark.parametrize(("call", "survived"), [("fsync", 1), ("replace", 1)])
def test_a_kill_leaves_a_whole_volume_and_the_next_run_tidies_up(loft, stale, call, survived):
    command = [sys.executable, "-c", KILLED_AT, call, str(survived), "jobs", "run", "--date", "2020-03-01"]
    assert subprocess.run(command, cwd=loft.home, env=loft.env).returncode == -signal.SIGKILL
    left = on_disk(loft)
    assert [name for name in left if "/." not in name] == WHOLE != list(left)
    assert (left[FURT] == stale[FURT]) == (call == "fsync")
    seen = (loft.home / FURT).read_bytes()
    loft.run("jobs", "run")  # for whose look-back the day is much too old
    assert_sound(loft)
    assert (seen == (loft.home / FURT).read_bytes()) == (call == "replace")


@pytest.mark.slow
@pytest.mark.parametrize("survived", [0, 1], ids=["volume", "manifest"])
def test_a_full_disk_keeps_the_earlier_volume(loft, stale, monkeypatch, survived):
    calls = iter(range(survived))

    def fsync(descriptor):
        if next(calls, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert f"{FURT} cannot be written: No space left on device" in run(loft, status=1).stderr
    assert on_disk(loft) == stale
    run(loft)
    assert_sound(loft)


@pytest.mark.slow
def test_two_builds_of_one_volume_take_turns(any_loft, monkeypatch):
    fill(any_loft)
    inside, together, check = [], threading.Barrier(4), writing.check_file
    monkeypatch.setattr(writing, "check_file", lambda *args: inside.append(1) or check(*args))
    with any_loft.inside(), Catalog(any_loft.catalog) as catalog, ThreadPoolExecutor(4) as pool:
        settings = load_settings()

        def build(_):
            together.wait()
            return build_volume(catalog, settings, "daily", "2020-03-01", ["BW", "FURT"]).outcome

        assert sorted(pool.map(build, range(4))) == ["unchanged"] * 3 + ["written"]
    assert len(inside) == 1
    assert list(on_disk(any_loft)) == WHOLE[:2]


@pytest.mark.slow
def test_two_runs_at_once(loft, stale):
    words = ("jobs", "run", "--date", "2020-03-01")
    with loft.start(*words) as one, loft.start(*words) as other:
        assert (one.wait(), other.wait()) == (0, 0)
    assert (one.log.read_text() + other.log.read_text()).count("Wrote") == 1
    assert_sound(loft)


@pytest.mark.slow
def test_one_failure_stops_nothing_else_is_named_and_is_retried(any_loft):
    fill(any_loft)
    hidden = (any_loft.archive / CHANNELS[0]).rename(any_loft.home / "hidden")
    said = run(any_loft, status=1).stderr
    assert f"Failed {FURT}: " in said and "1 failed, 1 written" in said
    assert volumes(any_loft) == [MANZ]
    assert f"{FURT} failed: {any_loft.archive / CHANNELS[0]} cannot be read" in any_loft.run("jobs", "list").stdout
    hidden.rename(any_loft.archive / CHANNELS[0])
    any_loft.run("jobs", "run")
    assert volumes(any_loft) == [FURT, MANZ]
    assert "failed" not in any_loft.run("jobs", "list").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda data: data[:1024] + data[1536:], "samples, and 8000 were planned"),
        (lambda data: data[:1024] + data[512:], "samples, and 8000 were planned"),
        (lambda data: data[512:], "starts or ends at another time"),
        (lambda data: data[:1024] + b"x" * 512 + data[1536:], "failed its check"),
        (lambda data: data.replace(b"FURT   EHZ", b"FURT   EHN"), "failed its check"),
    ],
    ids=["lost", "twice", "first lost", "garbled", "renamed"],
)
def test_a_file_that_is_not_as_planned_is_not_kept(loft, stale, monkeypatch, damage, fault):
    def faulty(catalog, request, plan=outputs.plan):
        answer = plan(catalog, request)
        return replace(answer, size=None, chunks=lambda: iter([damage(b"".join(answer.chunks()))]))

    loft.configure(job(format="miniseed", select=["BW.FURT.*.*"]))
    monkeypatch.setattr(outputs, "plan", faulty)
    assert fault in run(loft, status=1).stderr
    assert on_disk(loft) == stale


@pytest.mark.slow
@pytest.mark.parametrize(("offset", "fault"), [(-2000, "other bytes"), (0, "were planned")])
def test_what_the_disk_gives_back_is_checked(loft, stale, monkeypatch, offset, fault):
    def spoil(descriptor):
        os.pwrite(descriptor, b"?", os.fstat(descriptor).st_size + offset)

    monkeypatch.setattr(os, "fsync", spoil)
    assert fault in run(loft, status=1).stderr
    assert on_disk(loft) == stale


def test_a_file_that_no_job_wrote_is_never_overwritten(loft):
    fill(loft)
    (loft.home / "volumes").mkdir()
    (loft.home / FURT).write_text("mine")
    assert "never overwritten" in run(loft, status=1).stderr
    assert (loft.home / FURT).read_text() == "mine"


def test_jobs_whose_names_meet_only_for_some_codes_do_not_overwrite_each_other(loft):
    loft.add("data", pack("BW.FU-T..EHZ", series(100)))
    loft.index()
    name, plain = FURT.replace("FURT", "FU-T"), {"format": "miniseed"}
    loft.configure(job(**plain) + job(**plain, name="other", split="none", output="volumes/BW.FU-T.{year}.{doy}.seed"))
    for _ in range(2):
        assert "also a volume of the job daily" in run(loft, status=1).stderr
        assert manifest(loft, name)["job"] == "daily"


def test_keep_days_removes_only_what_the_job_wrote(any_loft):
    loft, days = any_loft, [days_ago(count) for count in range(1, 6)]
    fill_days(loft, days)
    loft.run("jobs", "run")
    replaced, stranger = loft.home / f"volumes/{days[4]}", loft.home / f"volumes/{days_ago(9)}"
    replaced.write_text("put here since")
    stranger.write_text("never the job's")
    fill_days(loft, [], keep_days=2)
    before = on_disk(loft)
    assert f"Would remove volumes/{days[2]}" in loft.run("jobs", "run", "--dry-run").stdout
    assert on_disk(loft) == before
    assert f"Kept volumes/{days[4]}" in loft.run("jobs", "run").stderr
    kept = [*named([*days[:2], days[4], days_ago(9)]), *(f"{name}.json" for name in named(days[:2]))]
    assert sorted(on_disk(loft)) == sorted(kept)
    assert "2 unchanged." in loft.run("jobs", "run").stderr  # the look-back does not bring them back


def test_a_day_past_keep_days_that_is_asked_for_lasts_until_the_next_run(loft):
    fill(loft, keep_days=30)
    assert "past keep_days" in run(loft).stderr
    assert volumes(loft) == [FURT, MANZ]
    loft.run("jobs", "run")
    assert on_disk(loft) == {}


@pytest.mark.slow
@pytest.mark.parametrize("leaves_mount_point", [False, True])
def test_keep_days_forgets_nothing_while_the_folder_is_away(any_loft, leaves_mount_point):
    loft, days = any_loft, [days_ago(1), days_ago(5)]
    fill_days(loft, days)
    loft.run("jobs", "run")
    away = (loft.home / "volumes").rename(loft.home / "away")
    if leaves_mount_point:
        (loft.home / "volumes").mkdir()
    fill_days(loft, [], keep_days=2)
    for _ in range(2):  # the first makes the folder again, for yesterday's volume
        said = loft.run("jobs", "run", status=1)
        assert f"Failed volumes/{days[1]}: it cannot be removed" in said.stderr and "Removed" not in said.stdout
    shutil.rmtree(loft.home / "volumes")
    away.rename(loft.home / "volumes")
    assert f"Removed volumes/{days[1]}" in loft.run("jobs", "run").stdout
    assert volumes(loft) == named(days[:1])


@pytest.mark.slow
def test_volumes_that_are_gone_for_good_are_forgotten(loft):
    days = [days_ago(4), days_ago(5)]
    fill_days(loft, days)
    loft.run("jobs", "run")
    (loft.home / f"volumes/{days[1]}").unlink()
    fill_days(loft, [], keep_days=4)
    assert "1 removed" in loft.run("jobs", "run").stderr
    shutil.rmtree(loft.home / "volumes")
    fill_days(loft, [], keep_days=2)
    assert "--accept-loss" in loft.run("jobs", "run", status=1).stderr
    loft.run("jobs", "run", "--accept-loss")
    assert loft.client().get("/api/v1/volumes").json()["total"] == 0


@pytest.mark.slow
def test_a_renamed_job_expires_what_it_wrote_under_its_old_name(any_loft):
    loft, days = any_loft, [days_ago(count) for count in (1, 3, 5)]
    fill_days(loft, days)
    loft.run("jobs", "run")
    fill_days(loft, [], name="elsewhere", output="other/{date}", keep_days=1)
    loft.run("jobs", "run")
    assert volumes(loft) == named(days)
    fill_days(loft, [], name="renamed", keep_days=4, lookback_days=0)
    assert f"Would remove volumes/{days[2]}" in loft.run("jobs", "run", "--dry-run").stdout
    loft.run("jobs", "run")
    assert volumes(loft) == named(days[:2])
    assert loft.client().get("/api/v1/volumes?job=renamed").json()["total"] == 2


def indexed(loft):
    return sorted(row["path"] for row in loft.client().get("/api/v1/files").json()["items"])


@pytest.mark.slow
def test_output_under_an_indexed_root_is_not_indexed(loft):
    fill(loft, output="archive/out/{network}.{station}.{date}.seed")
    loft.add("bare", pack("BW.FURT..HHZ", series(100)))
    loft.index()
    own = indexed(loft)
    run(loft)
    assert len(on_disk(loft, "archive/out")) == 6
    (loft.archive / "latest").symlink_to("out/BW.FURT.2020-03-01.seed")
    loft.index()
    assert indexed(loft) == own

    configuration = (loft.home / "seedloft.toml").rename(loft.home / "away")
    loft.index()
    assert indexed(loft) == own  # by the ledger alone

    configuration.rename(loft.home / "seedloft.toml")
    for path in loft.home.glob("catalog.db*"):
        Path.unlink(path)
    loft.index()
    assert indexed(loft) == own  # by the pattern and the manifests alone
    assert "2 written" in run(loft).stderr


def test_real_data_that_matches_the_pattern_is_indexed_and_never_overwritten(loft):
    name = "2020/BW/FURT/EHZ.D/BW.FURT..EHZ.D.2020.061"
    real = loft.add(name, pack("BW.FURT..EHZ", series(900, MIDNIGHT - SECOND))).read_bytes()
    loft.configure(job(format="miniseed", split="channel", output="archive/{sds}"))
    loft.index()
    assert indexed(loft) == [name]
    assert "never overwritten" in run(loft, status=1).stderr
    assert (loft.archive / name).read_bytes() == real


@pytest.mark.slow
def test_a_folder_that_cannot_be_made_fails_its_volumes(loft):
    fill(loft)
    (loft.home / "volumes").write_text("a file")
    assert f"{FURT} cannot be written" in run(loft, status=1).stderr
    (loft.home / "volumes").unlink()
    assert rewritten(loft) == {FURT, MANZ}
