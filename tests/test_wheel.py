"""The wheel does the main job away from the checkout, migrations and data files included."""

import os
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.judges import assert_samples
from tests.support.live import ROOT
from tests.support.records import pack, series, stationxml


@pytest.mark.slow
def test_the_wheel_indexes_and_extracts(loft):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(loft.home), versions=["standard"])
    with zipfile.ZipFile(wheel) as packed:
        packed.extractall(loft.home / "site")
        names = set(packed.namelist())
    sources = (path for package in ("app", "archive_tools", "seedloft") for path in (ROOT / package).rglob("*.*"))
    assert {str(path.relative_to(ROOT)) for path in sources if path.suffix != ".pyc"} <= names

    rows = series(500)
    loft.add("data", pack("XX.ALP..HHZ", rows))
    loft.add("metadata", stationxml("XX.ALP..HHZ"))
    script = (
        "import archive_tools; from archive_tools.catalog.revisions import MIGRATIONS; print(MIGRATIONS);"
        "import seedloft; seedloft.index('archive'); archive_tools.extract('out', format='seed')"
    )
    env = {**loft.env, "PYTHONPATH": str(loft.home / "site")}
    done = subprocess.run([sys.executable, "-c", script], cwd=loft.home, env=env, capture_output=True, text=True)
    assert done.stdout.startswith(os.fspath(loft.home / "site")), done.stderr
    assert_samples((loft.home / "out").read_bytes(), {"XX.ALP..HHZ": rows})
