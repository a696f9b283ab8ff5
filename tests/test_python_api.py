"""The public functions."""

import re
import subprocess
import sys
from datetime import UTC, date, datetime

import numpy as np
import obspy
import pytest
import requests

import archive_tools
from tests.support.judges import assert_samples
from tests.support.live import eventually
from tests.support.records import pack, series, stationxml

ROWS = series(3000)
pytestmark = pytest.mark.filterwarnings("ignore:no station COL")  # the lists of codes have one that matches nothing


@pytest.fixture
def catalog(loft):
    loft.add("day", pack("XX.ALP..HHZ", ROWS), pack("XX.BAY..HHZ", ROWS))
    assert archive_tools.index(loft.archive, catalog=loft.catalog).new == 1
    return loft.catalog


@pytest.mark.parametrize(
    "end", ["2020-03-01T00:00:10", datetime(2020, 3, 1, 0, 0, 10, tzinfo=UTC), obspy.UTCDateTime(2020, 3, 1, 0, 0, 10)]
)
def test_times_and_codes_as_python_has_them(catalog, tmp_path, end):
    request = {"station": ["ALP", "COL"], "start": date(2020, 3, 1), "end": end, "catalog": catalog}
    data = archive_tools.read(**request)
    assert_samples(data, {"XX.ALP..HHZ": ROWS[:1001]})
    assert archive_tools.extract(tmp_path / "out", **request) == len(data)
    assert (tmp_path / "out").read_bytes() == data


def test_filters_have_the_names_of_the_web_services(catalog):
    data = archive_tools.read(sta="BAY", cha="HH?", starttime="2020-03-01", endtime="2020,061,0:0:1", catalog=catalog)
    assert_samples(data, {"XX.BAY..HHZ": ROWS[:101]})


def test_date_duration_split_and_label(catalog, loft, tmp_path):
    assert_samples(archive_tools.read(sta="ALP", date=date(2020, 3, 1), catalog=catalog), {"XX.ALP..HHZ": ROWS})
    with pytest.raises(archive_tools.NoDataError):
        archive_tools.read(date=date(2020, 2, 29), catalog=catalog)
    archive_tools.extract(tmp_path / "{station}", split="station", start="2020-03-01", duration=1.5, catalog=catalog)
    for station in ("ALP", "BAY"):
        assert_samples((tmp_path / station).read_bytes(), {f"XX.{station}..HHZ": ROWS[:151]})
    loft.add("stations.xml", stationxml("XX.ALP..HHZ"))
    loft.index()
    assert b"~Winter survey~" in archive_tools.read(format="dataless", label="Winter survey", catalog=catalog)[:200]


@pytest.mark.parametrize("collect", [list, tuple, set, iter, np.array])
def test_codes_come_in_any_collection_but_an_empty_one(catalog, collect):
    assert_samples(archive_tools.read(sta=collect(["BAY", "COL"]), catalog=catalog), {"XX.BAY..HHZ": ROWS})
    with pytest.raises(archive_tools.RequestError, match="sta is an empty list"):
        archive_tools.read(sta=collect([]), catalog=catalog)


def test_arguments_override_a_selections_options(catalog):
    assert archive_tools.read(selection="FORMAT=seed\nXX ALP * *", format="miniseed3", catalog=catalog)[:3] == b"MS\3"


def test_listings(catalog):
    (span,) = archive_tools.list_inventory("spans", station="BAY", catalog=catalog)
    assert (span["station"], span["samples"]) == ("BAY", 3000)
    assert archive_tools.list_inventory("Spans", station="NONE", catalog=catalog) == []


def test_mistakes(catalog):
    with pytest.raises(TypeError, match="unexpected argument 'stat'; choose from network, net, station"):
        archive_tools.read(stat="ALP", catalog=catalog)
    with pytest.raises(archive_tools.RequestError, match="station is given more than once"):
        archive_tools.read(sta="ALP", station="BAY", catalog=catalog)
    with pytest.raises(archive_tools.RequestError, match="'things' is not one of stations"):
        archive_tools.list_inventory("things", catalog=catalog)
    with pytest.raises(archive_tools.RequestError, match="endtime: 'soon' is not a time"):
        archive_tools.read(end="soon", catalog=catalog)
    with pytest.raises(archive_tools.NoDataError):
        archive_tools.read(station="NONE", catalog=catalog)


@pytest.mark.slow
def test_serve(loft, catalog):
    log = loft.home / "log"
    with log.open("w") as sink:
        script = "import archive_tools; archive_tools.serve(port=0)"
        server = subprocess.Popen([sys.executable, "-c", script], cwd=loft.home, env=loft.env, stderr=sink)
    try:
        url = eventually(lambda: re.search(r"http://\S+/", log.read_text()))[0]
        assert_samples(requests.get(f"{url}fdsnws/dataselect/1/query?sta=ALP").content, {"XX.ALP..HHZ": ROWS})
    finally:
        server.kill()
        server.wait()


def test_completion_offers_the_public_names():
    assert dir(archive_tools) == sorted(archive_tools.__all__)
