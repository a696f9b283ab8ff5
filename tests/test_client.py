"""`seedloft.Client`, which stands in for ObsPy's FDSN client."""

import gzip
import inspect
import io
import sys

import numpy as np
import obspy
import pytest
from obspy.clients import fdsn
from obspy.clients.fdsn.header import FDSNNoDataException

import archive_tools
import seedloft
from tests.support.live import Loft
from tests.support.records import pack, series, stationxml

ROWS, START = series(3000), obspy.UTCDateTime("2020-03-01")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("client"))
    loft.add("day", pack("XX.ALP..HHZ", ROWS[:1000]), pack("XX.ALP..HHZ", ROWS[2000:]), pack("XX.BAY.00.HHZ", ROWS))
    loft.add("stations", stationxml("XX.ALP..HHZ", "XX.BAY.00.HHZ"))
    loft.index()
    (loft.home / "quakes").write_text("time,lat,lon,depth,mag\n2020-03-01T00:00:05,1.5,2.5,7,3.8")
    loft.run("extract", "--events", "quakes", "-o", loft.archive / "quake.seed")
    loft.index()
    return seedloft.Client(loft.catalog)


def test_both_packages_have_the_same_names():
    assert [getattr(seedloft, name) for name in dir(seedloft)] == [
        getattr(archive_tools, n) for n in dir(archive_tools)
    ]


@pytest.mark.parametrize("method", ["get_waveforms", "get_waveforms_bulk", "get_stations"])
def test_the_arguments_are_obspys(method):
    ours, theirs = (
        [
            (p.name, p.default)
            for p in inspect.signature(getattr(each, method)).parameters.values()
            if p.kind != p.VAR_KEYWORD
        ]
        for each in (seedloft.Client, fdsn.Client)
    )
    assert ours == theirs


def test_waveforms(client, tmp_path):
    (trace,) = client.get_waveforms("XX", "*", "", "HH?", START + 1, START + 2, attach_response=True)
    assert (trace.id, trace.stats.starttime) == ("XX.ALP..HHZ", START + 1) and trace.stats.response.response_stages
    np.testing.assert_array_equal(trace.data, ROWS[100:201, 1])
    assert client.get_waveforms("XX", "ALP", "--", "HHZ", START + 1, START + 2, filename=tmp_path / "out") is None
    np.testing.assert_array_equal(obspy.read(str(tmp_path / "out"))[0].data, trace.data)


def test_bulk_as_a_list_text_or_file(client):
    text = f"XX BAY 00 HHZ {START} {START + 1}"
    for bulk in ([("XX", "BAY", "00", "HHZ", START, START + 1)], text, io.StringIO(text)):
        np.testing.assert_array_equal(client.get_waveforms_bulk(bulk)[0].data, ROWS[:101, 1])


def test_stations(client):
    assert [len(station) for station in client.get_stations()[0]] == [0, 0]
    found = client.get_stations(sta="BAY", level="channel", format="text", latitude=48, longitude=11, maxradius=1)
    assert found.get_contents()["channels"] == ["XX.BAY.00.HHZ"]
    with pytest.raises(FDSNNoDataException):
        client.get_stations(minlatitude=50)


def test_availability_and_events(client):
    times = [(start - START, end - START) for *_, start, end in client.get_availability(station="ALP")]
    assert times == [(0, 9.99), (20, 29.99)]
    (event,) = client.get_events(minmagnitude=3)
    assert (event.preferred_origin().time, event.origins[0].depth, event.magnitudes[0].mag) == (START + 5, 7000, 3.8)
    with pytest.raises(seedloft.NoDataError):
        client.get_events(maxmagnitude=3)


def test_what_cannot_be_honoured_is_refused(client, monkeypatch):
    with pytest.raises(FDSNNoDataException, match="ALP"):
        client.get_waveforms("XX", "ALB", "", "HHZ", START, START + 1)
    with pytest.raises(seedloft.RequestError, match="unknown parameter 'sensor'"):
        client.get_stations(sensor="STS-2")
    with pytest.raises(seedloft.RequestError, match="the client gives miniSEED"):
        client.get_waveforms_bulk("format=seed\nXX ALP -- HHZ")
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(seedloft.SeedloftError, match="add the `obspy` extra"):
        seedloft.Client()


def test_convert_has_the_client_s_settings_and_warns_its_caller(client, tmp_path):
    (tmp_path / "day.gz").write_bytes(gzip.compress(b"".join(pack("XX.COL..HHZ", ROWS))))
    with pytest.warns(UserWarning, match="no metadata") as warned:
        size = client.convert(tmp_path / "day.gz", output=f"{tmp_path}/sac/", format="sac")
    (path,) = (tmp_path / "sac").iterdir()
    assert (size, warned[0].filename) == (path.stat().st_size, __file__)
    np.testing.assert_array_equal(obspy.read(path)[0].data, ROWS[:, 1])
    (tmp_path / "small.toml").write_text("unpacked_bytes = 1000")
    strict = seedloft.Client(client._catalog, config=tmp_path / "small.toml")
    with pytest.raises(seedloft.SeedloftError, match="1,000 unpacked bytes"):
        strict.convert(tmp_path / "day.gz", output=tmp_path / "out")
