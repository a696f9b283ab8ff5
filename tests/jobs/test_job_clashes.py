"""Two jobs whose volumes or manifests get one path. The first keeps it, and the second fails."""

from pathlib import Path

import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import load_settings
from archive_tools.jobs import build
from tests.support.nightly import fill, job, manifest, on_disk, run

DAY = "2020-03-01"


def plain(name, output, **keys):
    return job(**{"name": name, "format": "miniseed", "split": "none", "output": output} | keys)


def forget_catalog(loft):
    for path in Path(loft.catalog).parent.glob(f"{Path(loft.catalog).name}*"):
        path.unlink()
    loft.index()


@pytest.mark.parametrize(
    ("select", "other"),
    [
        ("*", {"output": "v/{date}.BW"}),
        ("B?", {"output": "./v/{year}-{month}-{day}.BW"}),
        ("GR,B*", {"output": "v/{date}.BW"}),
        ("B?", {"output": "v/{date}.{network}", "split": "network", "select": "*W.F*.*.EHZ"}),
    ],
)
def test_a_volume_of_another_job_is_not_overwritten(loft, select, other):
    fill(loft)
    loft.configure(plain("a", "v/{date}.{network}", split="network", select=f"{select}.*.*.*") + plain("b", **other))
    run(loft, "a")
    before = on_disk(loft, "v")
    assert "also a volume of the job a" in run(loft, "b", status=1).stderr
    assert on_disk(loft, "v") == before


def test_the_manifest_protects_a_volume_that_the_ledger_has_lost(loft):
    fill(loft)
    loft.configure(plain("a", "v/{date}.{network}", split="network") + plain("b", "v/{date}.BW"))
    run(loft, "a")
    before = on_disk(loft, "v")
    forget_catalog(loft)
    assert "also a manifest of the job a" in run(loft, "b", status=1).stderr
    assert on_disk(loft, "v") == before


def test_a_job_that_is_overtaken_leaves_the_volume_alone(loft, monkeypatch):
    fill(loft)
    loft.configure(plain("a", "v/{date}.{network}", split="network") + plain("b", "v/{date}.BW", manifests="m"))
    settings, plan_outputs = load_settings(loft.home / "seedloft.toml"), build.plan_outputs

    def let_a_overtake(catalog, job, *more):
        if job.name == "b":
            assert build.build_volume(catalog, settings, "a", DAY, ["BW"]).outcome == "written"
        return plan_outputs(catalog, job, *more)

    monkeypatch.setattr(build, "plan_outputs", let_a_overtake)
    with Catalog(str(loft.catalog)) as catalog:
        assert "also a volume of the job a" in build.build_volume(catalog, settings, "b", DAY, []).message
    assert manifest(loft, f"v/{DAY}.BW")["job"] == "a"


@pytest.mark.parametrize("had_manifest_beside", [False, True], ids=["written", "moved"])
def test_a_manifest_of_another_job_is_not_overwritten(loft, tmp_path_factory, had_manifest_beside):
    # A volume outside the configuration's folder is named without its own folder, so these two manifests meet.
    first, second = (f"{tmp_path_factory.mktemp(name)}/{{date}}" for name in "ab")
    fill(loft)
    if had_manifest_beside:
        loft.configure(plain("b", second))
        run(loft)
    loft.configure(plain("a", first, manifests="shared") + plain("b", second, manifests="shared"))
    run(loft, "a")
    before = on_disk(loft, "shared")
    assert "also a manifest of the job a" in run(loft, "b", status=1).stderr
    assert on_disk(loft, "shared") == before
    assert manifest(loft, f"shared/{DAY}")["job"] == "a"


def test_a_job_may_take_over_the_place_that_another_has_left(loft):
    fill(loft)
    loft.configure(plain("a", "v/{date}"))
    run(loft)
    loft.configure(plain("a", "w/{date}") + plain("b", "v/{date}"))
    run(loft)
    assert manifest(loft, f"v/{DAY}")["job"] == "b"
