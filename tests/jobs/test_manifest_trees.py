"""`manifests` keeps everything but the volumes out of a job's output folder."""

import errno
import os
import shutil
from pathlib import Path

import pytest
from obspy.clients.filesystem import sds

from archive_tools.jobs import staging
from tests.support import nightly
from tests.support.nightly import CHANNELS, FURT, MANZ, days_ago, fill, fill_days, job, on_disk, run
from tests.support.releases import release, released_loft  # noqa: F401

MANIFESTS = [f"manifests/{FURT}.json", f"manifests/{MANZ}.json"]


def volume_stamps(loft):
    return {name: stamp for name, stamp in on_disk(loft).items() if not name.endswith(".json")}


def served_manifests(loft):
    with loft.client() as client:
        rows = client.get("/api/v1/volumes").json()["items"]
        assert all(client.get("/api/v1/volumes/download", params={"id": row["id"]}).is_success for row in rows)
        return [client.get("/api/v1/volumes/manifest", params={"id": row["id"]}).content for row in rows]


def forget_catalog(loft):
    for path in Path(loft.catalog).parent.glob(f"{Path(loft.catalog).name}*"):
        path.unlink()


def test_an_sds_tree_holds_only_data_even_while_it_is_written(loft, monkeypatch):
    truth = fill(loft, format="miniseed", split="channel", output="sds/{sds}", manifests="manifests")
    seen, publish = set(), staging.StagingArea.publish
    monkeypatch.setattr(staging.StagingArea, "publish", lambda area: (seen.update(on_disk(loft, "sds")), publish(area)))
    run(loft)
    names = list(on_disk(loft, "sds"))
    assert seen < set(names)
    assert sorted(map(".".join, sds.Client(str(loft.home / "sds")).get_all_nslc())) == list(CHANNELS)
    nightly.assert_once(loft, names, nightly.of_day(truth))
    assert list(on_disk(loft, "manifests")) == [f"manifests/{name}.json" for name in names]


@pytest.mark.slow
def test_setting_changing_and_removing_it_moves_the_manifests_of_other_days_too(loft):
    fill(loft)
    run(loft)
    stamps, texts = volume_stamps(loft), served_manifests(loft)
    loft.configure(job(manifests="manifests"))
    assert f"Would move the manifest of {FURT}" in run(loft, "--dry-run").stdout
    assert not (loft.home / "manifests").exists()
    for tree in ("manifests", "manifests/deeper", ".", None):
        loft.configure(job(manifests=tree) if tree else job())
        assert f"Moved the manifest of {FURT}" in run(loft, day="2019-01-01").stdout
        found = {name for folder in ("manifests", "volumes") for name in on_disk(loft, folder)} - stamps.keys()
        assert found == {os.path.normpath(f"{tree or '.'}/{name}.json") for name in stamps}
        assert served_manifests(loft) == texts
        assert run(loft).stderr.endswith(": 2 unchanged.\n")
    assert volume_stamps(loft) == stamps


def test_a_tree_that_was_moved_by_hand_is_taken_over_and_a_strangers_file_is_kept(loft):
    fill(loft, manifests="old")
    run(loft)
    stamps = volume_stamps(loft)
    shutil.copytree(loft.home / "old", loft.home / "manifests")
    (loft.home / f"old/{FURT}.json").unlink()
    (loft.home / MANIFESTS[1]).write_text("someone's notes")
    loft.configure(job(manifests="manifests"))
    done = run(loft, status=1)
    assert done.stdout == f"Moved the manifest of {FURT}\n" and "no job wrote" in done.stderr
    assert (loft.home / MANIFESTS[1]).read_text() == "someone's notes"
    assert list(on_disk(loft, "old")) == [f"old/{MANZ}.json"] and volume_stamps(loft) == stamps


def test_retention_removes_manifests_from_the_tree_that_they_are_in(loft):
    days = [days_ago(3), days_ago(1)]
    fill_days(loft, days, manifests="old")
    loft.run("jobs", "run")
    loft.configure(job(format="miniseed", split="none", output="volumes/{date}", manifests="new", keep_days=1))
    loft.run("jobs", "run")
    left = [name for folder in ("old", "new", "volumes") for name in on_disk(loft, folder)]
    assert left == [f"new/volumes/{days[1]}.json", f"volumes/{days[1]}"]


@pytest.mark.slow
@pytest.mark.parametrize("at_first", [{}, {"manifests": "manifests"}], ids=["beside", "in the tree"])
def test_a_new_catalog_finds_the_manifests_and_notices_a_loss(loft, at_first):
    fill(loft, **at_first)
    run(loft)
    stamp = on_disk(loft)[FURT]
    forget_catalog(loft)
    (loft.archive / CHANNELS[0]).unlink()
    loft.configure(job(manifests="manifests"))
    loft.index()
    assert f"{CHANNELS[0]} loses samples" in run(loft, status=1).stderr
    assert on_disk(loft)[FURT] == stamp
    run(loft, "--accept-loss")
    assert (list(on_disk(loft)), list(on_disk(loft, "manifests"))) == ([FURT, MANZ], MANIFESTS)


@pytest.mark.slow
def test_output_within_the_archive_is_not_indexed_unless_someone_replaced_it(loft):
    def indexed():
        loft.index()
        with loft.client() as client:
            return {Path(row["path"]).name for row in client.get("/api/v1/files").json()["items"]}

    settings = job(format="miniseed", split="channel", output="archive/sds/{sds}", manifests="archive/manifests")
    fill(loft)
    own = indexed()
    loft.configure(settings)
    run(loft)
    assert indexed() == own
    forget_catalog(loft)
    loft.configure("")
    assert len(indexed() - own) == 6
    loft.configure(settings)
    assert indexed() == own
    replaced = loft.home / next(iter(on_disk(loft, "archive/sds")))
    replaced.write_bytes(replaced.read_bytes() * 2)
    assert "never overwritten" in run(loft, status=1).stderr
    assert indexed() == own | {replaced.name}


@pytest.mark.slow
@pytest.mark.parametrize("is_known_apart", [True, False], ids=["two disks", "two mounts of one"])
def test_the_trees_may_be_on_different_mounts(loft, monkeypatch, is_known_apart):
    def mount_of(path):
        return Path(path).relative_to(loft.home.resolve()).parts[0]

    def replace(source, target):
        if mount_of(source) != mount_of(target):
            assert not is_known_apart
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        os.rename(source, target)

    truth = fill(loft, manifests="manifests")
    monkeypatch.setattr(os, "replace", replace)
    if is_known_apart:
        monkeypatch.setattr(staging, "_device_of", mount_of)
    run(loft)
    assert (list(on_disk(loft)), list(on_disk(loft, "manifests"))) == ([FURT, MANZ], MANIFESTS)
    nightly.assert_once(loft, [FURT, MANZ], nightly.of_day(truth))
    assert run(loft).stderr.endswith(": 2 unchanged.\n")


def test_a_wrong_setting_is_refused(loft):
    loft.configure(job(manifests="manifests/{year}"))
    assert "is not a folder" in loft.run("jobs", "list", status=2).stderr


@pytest.mark.release
def test_a_released_ledger_takes_the_setting_without_a_volume_being_written(released_loft):  # noqa: F811
    fill(released_loft)
    run(released_loft)
    loft = released_loft.today()
    stamps = volume_stamps(loft)
    texts = [(loft.home / f"{name}.json").read_bytes() for name in stamps]
    loft.configure(job(manifests="manifests"))
    assert run(loft).stderr.endswith(": 2 unchanged.\n")
    assert on_disk(loft) == stamps and list(on_disk(loft, "manifests")) == MANIFESTS
    assert served_manifests(loft) == texts
