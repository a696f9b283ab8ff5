"""A volume is rebuilt when its own data or metadata change, and only then."""

import json
import os
import shutil

import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import load_settings
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.jobs.build import build_volume
from archive_tools.jobs.due import survey
from tests.support.live import Loft
from tests.support.nightly import (
    CHANNELS,
    DAY,
    FURT,
    MANZ,
    assert_once,
    fill,
    job,
    of_day,
    on_disk,
    path_of,
    rewritten,
    run,
    volumes,
)
from tests.support.records import MIDNIGHT, SECOND, pack, series, stationxml


def due_volumes(catalog, settings):
    return [key for key, is_due in survey(catalog, settings, "daily", "2020-03-01") if is_due]


@pytest.fixture
def truth(loft):
    found = fill(loft)
    run(loft)
    return found


@pytest.fixture
def no_reading(monkeypatch):
    return lambda: monkeypatch.setattr(ArchiveFile, "read", lambda *_: pytest.fail("data were read"))


@pytest.mark.slow
def test_late_data_and_a_missing_file_on_both_engines(any_loft):
    fill(any_loft)
    assert rewritten(any_loft) == {FURT, MANZ}
    assert rewritten(any_loft) == set()
    any_loft.add("late", pack("BW.MANZ..EHZ", series(100, MIDNIGHT + 900 * SECOND)))
    assert rewritten(any_loft) == {MANZ}
    (any_loft.home / FURT).unlink()
    assert rewritten(any_loft) == {FURT}


@pytest.mark.slow
def test_a_run_with_nothing_changed_reads_no_data(loft, truth, no_reading):
    no_reading()
    assert "2 unchanged" in run(loft).stderr


@pytest.mark.slow
def test_touched_and_renamed_files_change_nothing(loft, truth, no_reading):
    os.utime(loft.archive / CHANNELS[0], (1, 1))
    (loft.archive / CHANNELS[2]).rename(loft.archive / "renamed")
    loft.index()
    no_reading()
    assert "2 unchanged" in run(loft).stderr


@pytest.mark.slow
def test_a_file_that_grew_on_another_day_changes_nothing_and_is_compared_once(loft, truth, no_reading):
    with (loft.archive / CHANNELS[0]).open("ab") as file:
        file.writelines(pack(CHANNELS[0], series(900, MIDNIGHT + DAY)))
    assert rewritten(loft) == set()
    no_reading()
    assert "2 unchanged" in run(loft).stderr


@pytest.mark.slow
def test_in_a_multiplexed_file_only_the_changed_station_counts(loft, truth):
    for name in CHANNELS:
        (loft.archive / name).unlink()
    records = [pack(name, truth[name]) for name in CHANNELS]
    loft.add("all", *records)
    assert rewritten(loft) == set()
    truth[CHANNELS[2]][4000, 1] += 1  # the same times, and nearly the same bytes
    loft.add("all", pack(CHANNELS[2], truth[CHANNELS[2]]), *records[:2])
    assert rewritten(loft) == {MANZ}
    assert_once(loft, volumes(loft), of_day(truth))


@pytest.mark.slow
@pytest.mark.parametrize("format", ["seed", "dataless", "stationxml", "resp", "sacpz"])
def test_metadata_counts_by_content_not_by_date(loft, format):
    fill(loft, format=format)
    run(loft)
    saved_again = stationxml(*CHANNELS, "BW.OTHER..EHZ").replace(b"2021-01-01", b"2022-02-02")
    loft.add("stations.xml", saved_again)
    # The new station has no data, so it gets no full SEED volume.
    assert rewritten(loft) == (set() if format == "seed" else {"volumes/BW.OTHER.2020.061.seed"})
    head, tail = saved_again.split(b'code="MANZ"')
    loft.add("stations.xml", head, b'code="MANZ"', tail.replace(b"-4.44", b"-5.55", 1))
    assert rewritten(loft) == {MANZ}


@pytest.mark.slow
def test_a_new_volume_time_alone_rewrites_nothing_when_a_file_grew_too(loft, truth):
    loft.add("stations.xml", stationxml(*CHANNELS).replace(b"2021-01-01", b"2022-02-02"))
    loft.add(CHANNELS[0], pack(CHANNELS[0], truth[CHANNELS[0]]), pack(CHANNELS[0], series(900, MIDNIGHT + DAY)))
    assert rewritten(loft) == set()


@pytest.mark.slow
def test_settings_rebuild_the_volumes_that_they_change(loft, truth):
    loft.configure(job(at="03:00", lookback_days=1))
    assert rewritten(loft) == set()
    loft.configure(job(select=["BW.*.*.EHZ"]))
    assert rewritten(loft) == {FURT}
    loft.configure(job(format="miniseed"))
    assert rewritten(loft) == {FURT, MANZ}
    loft.configure(job(format="miniseed", name="renamed"))
    assert rewritten(loft) == {FURT, MANZ}


@pytest.mark.slow
def test_a_damaged_volume_or_a_lost_manifest_is_written_again_and_a_touched_one_is_not(loft, truth):
    good = (loft.home / FURT).read_bytes()
    (loft.home / FURT).write_bytes(good[:-1] + b"!")
    os.utime(loft.home / MANZ, (1, 1))
    assert rewritten(loft) == {FURT}
    assert (loft.home / FURT).read_bytes() == good
    (loft.home / f"{MANZ}.json").unlink()
    assert rewritten(loft) == {MANZ}
    text = (loft.home / f"{MANZ}.json").read_bytes()
    for damaged in (b"", text.replace(b"3000", b"3001")):
        (loft.home / f"{MANZ}.json").write_bytes(damaged)
        assert rewritten(loft) == {MANZ}
        assert (loft.home / f"{MANZ}.json").read_bytes() == text


@pytest.mark.slow
def test_metadata_that_come_after_the_look_back_still_reach_their_volume(any_loft):
    any_loft.add("data", pack(CHANNELS[0], series(500)))
    any_loft.configure(job())
    assert rewritten(any_loft) == {f"{FURT}.rest.mseed"}
    assert "nothing matches" in any_loft.run("jobs", "run").stderr
    any_loft.add("stations.xml", stationxml(CHANNELS[0]))
    any_loft.index()
    any_loft.run("jobs", "run")
    assert volumes(any_loft) == [FURT]


@pytest.mark.slow
def test_the_same_inputs_give_the_same_bytes(loft, truth, tmp_path):
    other = Loft(tmp_path / "elsewhere")
    for number, path in enumerate(sorted(loft.archive.iterdir(), reverse=True)):
        shutil.copy(path, other.archive / str(number))
    other.configure(job())
    rewritten(other)
    assert len(on_disk(loft)) == 4
    assert all((loft.home / name).read_bytes() == (other.home / name).read_bytes() for name in on_disk(loft))


@pytest.mark.slow
def test_a_volume_whose_data_vanished_is_kept_and_reported(loft, truth):
    before, data = on_disk(loft), (loft.archive / CHANNELS[2]).read_bytes()
    (loft.archive / CHANNELS[2]).unlink()
    loft.index()
    assert f"Kept {MANZ}, although the catalog no longer has anything for it" in run(loft).stderr
    assert [path_of(row) for row in loft.client().get("/api/v1/volumes?state=orphaned").json()["items"]] == [MANZ]
    loft.add(CHANNELS[2], data)
    loft.index()
    assert "2 unchanged" in run(loft).stderr
    assert on_disk(loft) == before


def test_listing_and_building_are_separate_repeatable_steps(loft):
    fill(loft)
    with loft.inside(), Catalog(loft.catalog) as catalog:
        settings = load_settings()
        due = json.loads(json.dumps(due_volumes(catalog, settings)))
        assert due == [["daily", "2020-03-01", ["BW", station]] for station in ("FURT", "MANZ")]
        assert [build_volume(catalog, settings, *due[1]).outcome for _ in range(2)] == ["written", "unchanged"]
        assert due_volumes(catalog, settings) == [("daily", "2020-03-01", ("BW", "FURT"))]
