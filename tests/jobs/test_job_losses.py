"""A volume is never replaced by one that has less, unless the operator says so."""

import re

import numpy as np
import pytest

from tests.support.judges import obspy_inventory
from tests.support.nightly import CHANNELS, FURT, MANZ, assert_once, fill, job, of_day, on_disk, rewritten, run, volumes
from tests.support.records import MIDNIGHT, SECOND, pack, series, stationxml

DATALESS = "volumes/BW.dataless"


@pytest.fixture
def truth(loft):
    found = fill(loft)
    run(loft)
    return found


def kept(loft, status):
    """Index and run, which must leave every file as it is. Gives what was said."""
    before = on_disk(loft)
    loft.index()
    said = run(loft, status=status).stderr
    assert on_disk(loft) == before
    return said


@pytest.mark.slow
def test_broken_metadata_keep_the_full_seed_volume(any_loft):
    fill(any_loft)
    run(any_loft)
    any_loft.add("stations.xml", stationxml(*CHANNELS)[:900])
    said = kept(any_loft, 1)
    assert "BW.MANZ..EHZ loses its metadata" in said and "stations.xml has a problem" in said
    assert "`seedloft jobs run daily --date 2020-03-01 --accept-loss`" in said
    public = any_loft.client().get("/api/v1/jobs").text
    assert "loses its metadata" in public and "stations.xml" not in public
    any_loft.add("stations.xml", stationxml(*CHANNELS))
    assert "2 unchanged" in kept(any_loft, 0)


@pytest.mark.slow
def test_a_bad_record_keeps_the_volume_until_the_loss_is_accepted(loft, truth):
    name = CHANNELS[2]
    records = pack(name, truth[name])
    loft.add(name, records[:-2], b"\xff" * 512, records[-1])
    assert f"{name} loses samples" in kept(loft, 1)
    assert "would have less than before" in run(loft, "--accept-loss", "--dry-run").stderr
    loft.run("jobs", "run", status=1)
    assert f"{MANZ} has less than before" in loft.run("jobs", "run", "--accept-loss").stderr
    assert loft.get(station="MANZ", start="2020-03-01", format="seed") == (loft.home / MANZ).read_bytes()
    assert "2 unchanged" in kept(loft, 0)


@pytest.mark.slow
def test_a_file_of_which_nothing_can_be_read_fails_and_its_volume_is_never_deleted(loft, truth):
    loft.add(CHANNELS[2], b"\xff" * 5000)
    assert f"{CHANNELS[2]} has a problem" in kept(loft, 1)
    run(loft, "--accept-loss")
    assert "1 orphaned" in kept(loft, 0)
    assert volumes(loft) == [FURT, MANZ]


@pytest.mark.slow
@pytest.mark.parametrize("missing", [3000, 4000, 5999], ids=["first", "inner", "last"])
def test_one_deleted_sample_keeps_the_volume_with_a_warning(loft, truth, missing):
    name, rows = CHANNELS[2], truth[CHANNELS[2]]
    loft.add(name, *(pack(name, part) for part in (rows[:missing], rows[missing + 1 :]) if len(part)))
    assert f"Kept {MANZ}, although the catalog now has less for it" in kept(loft, 0)
    assert rewritten(loft, "--accept-loss") == {MANZ}
    assert_once(loft, [MANZ], of_day({name: np.delete(rows, missing, axis=0)}))


@pytest.mark.slow
def test_deleted_data_fail_a_volume_that_has_new_data_too(loft, truth):
    (loft.archive / CHANNELS[0]).unlink()
    loft.add("late", pack(CHANNELS[1], series(100, MIDNIGHT + 900 * SECOND)))
    assert f"{CHANNELS[0]} loses samples" in kept(loft, 1)
    (loft.home / FURT).unlink()
    assert f"{FURT} has less than before" in run(loft).stderr


@pytest.mark.slow
def test_the_same_samples_in_other_series_are_no_loss(loft, truth):
    name, rows = CHANNELS[2], truth[CHANNELS[2]]
    later = rows[4000:] + np.array([SECOND // 250, 0])  # a correction of less than half a period
    loft.add(name, pack(name, rows[:4000], length=256), pack(name, later, quality="M"))
    loft.index()
    said = run(loft)
    assert f"Wrote {MANZ}" in said.stdout and "less" not in said.stderr


@pytest.mark.slow
def test_what_the_job_no_longer_selects_goes_with_a_warning(loft, truth):
    loft.configure(job(select=["BW.*.*.EHZ"]))
    assert f"{FURT} has less than before: {CHANNELS[0]} loses samples" in run(loft).stderr


@pytest.mark.slow
def test_with_a_new_catalog_the_manifest_tells_what_would_be_lost(loft, truth):
    (loft.archive / CHANNELS[0]).unlink()
    for path in loft.home.glob("catalog.db*"):
        path.unlink()
    loft.index()
    before = on_disk(loft)[FURT]
    for _ in range(2):
        assert f"{CHANNELS[0]} loses samples" in run(loft, status=1).stderr
    assert on_disk(loft)[FURT] == before


@pytest.mark.slow
@pytest.mark.parametrize("fate", ["broken", "deleted", "closed"])
def test_the_current_dataless_loses_no_channel_unasked(loft, fate):
    fill(loft, format="dataless", split="network", output="volumes/{network}.dataless")
    other = loft.add("other.xml", stationxml("BW.OTHER..HHZ"))
    assert rewritten(loft) == {DATALESS}
    if fate == "closed":
        loft.add("other.xml", stationxml("BW.OTHER..HHZ", end="2024-01-01"))
        loft.index()
        assert "BW.OTHER..HHZ loses part of an epoch" in run(loft).stderr
        return
    other.unlink() if fate == "deleted" else other.write_bytes(other.read_bytes()[:900])
    assert "BW.OTHER..HHZ loses an epoch" in kept(loft, 1)
    assert rewritten(loft, "--accept-loss") == {DATALESS}
    assert sorted(obspy_inventory((loft.home / DATALESS).read_bytes()).get_contents()["channels"]) == list(CHANNELS)


@pytest.mark.slow
def test_a_channel_whose_response_is_gone_is_a_loss_where_the_format_needs_one(loft):
    fill(loft, format="sacpz")
    run(loft)
    loft.add("stations.xml", re.sub(rb"(?s)<Response>.*?</Response>", b"", stationxml(*CHANNELS), count=1))
    assert f"{CHANNELS[0]} loses an epoch" in kept(loft, 1)
