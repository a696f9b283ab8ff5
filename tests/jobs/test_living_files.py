"""Volumes whose files grow, come to rest and rot."""

import time
from unittest import mock

import pytest

from archive_tools.jobs import build
from tests.support.growing import append, flip, stored
from tests.support.nightly import assert_once, job, on_disk, rewritten, run
from tests.support.records import INT32, pack, series
from tests.support.releases import release, released_loft  # noqa: F401

NAME, VOLUME = "XX.STA..HHZ", "volumes/2020-03-01"
ROWS = series(10_200)
OTHER_ROWS = series(10_200, seed=99)  # at the same times


def records(rows=ROWS, **kind):
    return [b"".join(pack(NAME, part, encoding=INT32, **kind)) for part in rows.reshape(-1, 100, 2)]


RECORDS = records()


def start(loft, *files):
    """Add the files, write the day's volume, and give the first file's path."""
    paths = [loft.add(f"file{number}", each) for number, each in enumerate(files)]
    loft.configure(job(format="miniseed", split="none", output="volumes/{date}"))
    loft.index()
    run(loft)
    return paths[0]


def assert_not_due(loft):
    with mock.patch.object(build, "plan_outputs", side_effect=AssertionError("the volume was planned")):
        assert "1 unchanged" in run(loft).stderr


def rot(loft, path):
    flip(path, 40 * 512 + 200)
    loft.run("verify", status=1)


def test_appends_are_noticed_and_coming_to_rest_is_not(any_loft):
    path = start(any_loft, RECORDS[:100])
    for record in RECORDS[100:]:
        append(path, record)
        assert rewritten(any_loft) == {VOLUME}
    assert_once(any_loft, [VOLUME], {NAME: ROWS})
    assert not stored(any_loft, path.name)[0].file.checksum
    with mock.patch.object(time, "time_ns", return_value=time.time_ns() + 3600 * 10**9):
        any_loft.index()
    assert stored(any_loft, path.name)[0].file.checksum
    assert_not_due(any_loft)


@pytest.mark.slow
def test_other_samples_at_the_same_times_are_noticed_in_a_growing_file(loft):
    path = start(loft, RECORDS[:100])
    append(path, RECORDS[100])
    assert rewritten(loft) == {VOLUME}
    corrected = OTHER_ROWS[:10_100]
    loft.add("new", records(corrected)[:100]).replace(path)
    loft.index()
    append(path, records(corrected)[100])
    assert rewritten(loft) == {VOLUME}
    assert_once(loft, [VOLUME], {NAME: corrected})


@pytest.mark.parametrize("is_growing", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_rot_fails_the_volume_and_keeps_the_earlier_one(loft, is_growing):
    path = start(loft, RECORDS[:100])
    if is_growing:
        append(path, RECORDS[100])
        assert rewritten(loft) == {VOLUME}
    before = on_disk(loft)
    rot(loft, path)
    said = run(loft, status=1).stderr
    assert f"{NAME} loses samples" in said and f"{path.name} has a problem: the records of" in said
    flip(path, 40 * 512 + 200)
    loft.run("verify")
    assert "1 unchanged" in run(loft).stderr and on_disk(loft) == before


@pytest.mark.slow
def test_a_worse_copy_takes_the_place_of_rot_only_when_asked(any_loft):
    path = start(any_loft, records(ROWS[:10_000], quality="Q"), records(OTHER_ROWS[:10_000], quality="R"))
    before = on_disk(any_loft)
    rot(any_loft, path)
    assert f"{NAME} may lose samples that have rotted" in run(any_loft, status=1).stderr
    assert on_disk(any_loft) == before
    assert rewritten(any_loft, "--accept-loss") == {VOLUME}
    append(path, records(ROWS[10_000:], quality="Q"))
    assert rewritten(any_loft) == {VOLUME}  # the same rot is not asked about twice


def test_a_sound_copy_leaves_the_volume_unchanged(loft):
    path = start(loft, RECORDS, RECORDS)
    rot(loft, path)
    assert rewritten(loft) == set()


@pytest.mark.release
def test_a_released_volume_stays_when_its_file_gains_checksums_or_rots(released_loft):  # noqa: F811
    path = start(released_loft, RECORDS)
    loft = released_loft.today()
    before = on_disk(loft)
    assert_not_due(loft)
    loft.run("verify")
    assert all(span.checksums for span in stored(loft, path.name)[1].values())
    assert_not_due(loft)
    rot(loft, path)
    assert f"{path.name} has a problem" in run(loft, status=1).stderr
    assert on_disk(loft) == before
