"""SAC and GeoCSV hold every sample at its time, with its channel's metadata, and say what they cannot hold."""

import io
import os
import subprocess
import zipfile
from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

from archive_tools.formats import sac
from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.geocsv import Layout, geocsv_header
from archive_tools.model.errors import RequestError
from archive_tools.model.events import Event, Magnitude, Phase
from archive_tools.model.inventory import Channel, Position
from archive_tools.model.source import Source
from tests.support import nightly
from tests.support.live import Loft
from tests.support.records import FLOAT32, FLOAT64, MIDNIGHT, SECOND, cut, iso, log_record, pack, series, stationxml
from tests.support.shared import corpus

QUERY = "/fdsnws/dataselect/1/query"
START = MIDNIGHT + 123_457_000
GAPPY, LARGE, BARE, BROKEN = (f"XX.{station}..HHZ" for station in ("GAP", "BIG", "BARE", "BAD"))
ROWS = series(3000, START)
RDSEED = os.environ.get("ACCEPTANCE_RDSEED")
# rdseed counts `o` from the first sample and not from the reference time, and takes 111.1 km for a degree.
RDSEED_FIELDS = {
    **{
        name: {"abs": 0} for name in ("nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec", "npts", "idep", "leven")
    },
    **{name: {"rel": 1e-6} for name in ("delta", "stla", "stlo", "stel", "stdp", "cmpaz", "cmpinc")},
    **{name: {"rel": 1e-6} for name in ("evla", "evlo", "evdp", "mag")},
    "b": {"abs": 1e-6},
    "e": {"abs": 0.002},
    "o": {"abs": 0.002},
    "gcarc": {"abs": 0.002},
    "az": {"abs": 0.2},
    "baz": {"abs": 0.2},
    "dist": {"rel": 0.003},
}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("exports"))
    loft.add("gap1", pack(GAPPY, ROWS[:1000]))
    loft.add("gap2", pack(GAPPY, ROWS[1200:2000], version=3))
    loft.add("gap3", pack(GAPPY, ROWS[2000:], length=4096))
    loft.add("big", pack(LARGE, ROWS + np.array([0, 2**25])))
    loft.add("bare", pack(BARE, ROWS))
    broken = pack(BROKEN, ROWS)
    broken[2] = broken[2][:128] + bytes(384)
    loft.add("bad", broken)
    loft.add("log", log_record("XX.GAP..LOG", START, b"hello"))
    loft.add("stations.xml", stationxml(GAPPY, LARGE, BROKEN))
    loft.index()
    return loft


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as bundle:
        return {name: SACTrace.read(io.BytesIO(bundle.read(name)), checksize=True) for name in bundle.namelist()}


def sac_rows(traces):
    """Rows of time and value, with the start to the microsecond."""
    starts = [each.reftime.ns + round(each.b * 1e6) * 1000 for each in traces]
    return np.concatenate(
        [
            np.column_stack([start + np.arange(each.npts) * SECOND // 100, each.data.astype(np.int64)])
            for start, each in zip(starts, traces, strict=True)
        ]
    )


def blocks_of(text):
    """The keys and the rows of each block."""
    for block in text.decode().split("# dataset: GeoCSV 2.0\n")[1:]:
        lines = block.splitlines()
        keys = dict(line[2:].split(": ", 1) for line in lines if line.startswith("#"))
        yield keys, [line.split(", ") for line in lines[len(keys) + 1 :]]


@pytest.mark.parametrize("window", [(0, 30), (1.005, 25.5)])
def test_each_series_has_its_samples_at_their_times(filled, window):
    start, end = (START + round(seconds * SECOND) for seconds in window)
    expected = cut({GAPPY: np.delete(ROWS, slice(1000, 1200), axis=0)}, start, end)[GAPPY]
    asked = {"sta": "GAP", "cha": "HHZ", "start": iso(start), "end": iso(end)}
    traces = unzipped(filled.get(format="sac.zip", **asked))
    assert list(traces)[1:] == ["XX.GAP..HHZ.D.2020.061.000012.SAC"]
    np.testing.assert_array_equal(sac_rows(list(traces.values())), expected)
    blocks = list(blocks_of(filled.get(format="geocsv", **asked)))
    assert [int(keys["sample_count"]) for keys, _ in blocks] == [len(rows) for _, rows in blocks]
    pairs = [(np.datetime64(time[:-1], "ns").astype(int), int(value)) for _, rows in blocks for time, value in rows]
    np.testing.assert_array_equal(pairs, expected)
    values = [int(value) for _, rows in blocks_of(filled.get(format="geocsv.slist", **asked)) for (value,) in rows]
    assert values == expected[:, 1].tolist()


def test_headers_describe_the_channel(filled):
    with pytest.warns(UserWarning, match="XX.BIG..HHZ: float32 cannot hold"):
        trace = SACTrace.read(io.BytesIO(filled.get(format="sac", sta="BIG")))
    assert (trace.stla, trace.stlo, trace.stel, trace.stdp, trace.cmpaz, trace.cmpinc) == (48, 11, 500, 0, 0, 0)
    assert trace.scale == pytest.approx(400, rel=0.01) and trace.o is None
    ((keys, _),) = blocks_of(filled.get(format="geocsv", sta="BIG"))
    assert " ".join(keys) == (
        "delimiter SID sample_count sample_rate_hz start_time latitude_deg longitude_deg elevation_m depth_m "
        "azimuth_deg dip_deg instrument scale_factor scale_frequency_hz scale_units field_unit field_type"
    )
    assert (keys["sample_rate_hz"], keys["start_time"], keys["dip_deg"]) == (
        "100",
        "2020-03-01T00:00:00.123457Z",
        "-90.0",
    )


def test_what_is_lacking_is_named_in_every_interface(filled):
    said = filled.run("extract", "--format", "sac", "-o", "all/").stderr
    for words in ("BIG..HHZ: float32", "BARE..HHZ: no metadata", "LOG holds text", "BAD..HHZ has records that cannot"):
        assert words in said
    response = filled.client().get(QUERY, params={"format": "sac.zip"})
    assert response.headers["Seedloft-Problems"] == f"{BARE}, {LARGE}"
    assert response.headers["Seedloft-Omitted"] == f"{BROKEN}, XX.GAP..LOG"
    assert int(response.headers["Content-Length"]) == len(response.content)
    with zipfile.ZipFile(io.BytesIO(response.content)) as bundle:
        sent = {name: bundle.read(name) for name in bundle.namelist()}
    assert sent == {path.name: path.read_bytes() for path in (filled.home / "all").iterdir()}

    around_damage = sac_rows([trace for name, trace in unzipped(response.content).items() if "BAD" in name])
    lost = obspy.read(io.BytesIO(pack(BROKEN, ROWS)[2]))[0].stats
    is_kept = (ROWS[:, 0] < lost.starttime.ns) | (ROWS[:, 0] > lost.endtime.ns)
    np.testing.assert_array_equal(around_damage, ROWS[is_kept])


def test_one_sac_file_is_not_given_several_series(filled):
    with pytest.raises(RequestError, match=r"there are 2; .* sac\.zip"):
        filled.get(format="sac", sta="GAP")


@pytest.mark.parametrize("format", ["sac.zip", "geocsv", "geocsv.slist"])
def test_limits_and_restrictions_bind(filled, format):
    def ask(settings):
        filled.configure(settings)
        try:
            return filled.client().get(QUERY, params={"format": format, "sta": "BARE"})
        finally:
            filled.configure("")

    with pytest.warns(UserWarning, match="no metadata"):
        size = len(filled.get(format=format, sta="BARE"))
    assert ask(f"[limits]\nresult_bytes = {size - 1}").status_code == 413
    rule = f'[[restricted]]\nselect = ["XX.BARE.*.*"]\nstart = "{iso(START + 10 * SECOND)[:26]}"\n'
    open_part = ask(f"{rule}[limits]\nresult_bytes = {size}").content
    if format == "sac.zip":
        assert [trace.npts for trace in unzipped(open_part).values()] == [1000]
    else:
        assert [len(rows) for _, rows in blocks_of(open_part)] == [1000]


@pytest.mark.filterwarnings("ignore:.*no metadata")
def test_floats_and_nanoseconds_survive_geocsv(loft):
    values = np.random.default_rng(1).normal(size=50) * 10.0 ** np.arange(-25, 25)
    rows = np.column_stack([np.full(50, START + 1, object), values.astype(object)])
    loft.add("single", pack("XX.A..HH1", rows, encoding=FLOAT32, rate=1 / 3, version=3))
    loft.add("double", pack("XX.A..HH2", rows, encoding=FLOAT64, rate=1 / 3, version=3))
    loft.index()
    text = loft.get(format="geocsv")
    for (keys, found), kind in zip(blocks_of(text), "fd", strict=True):
        assert [float(value) for _, value in found] == values.astype(kind).tolist()
        assert (float(keys["sample_rate_hz"]), keys["field_type"]) == (1 / 3, "datetime, FLOAT")
        assert found[1][0] == "2020-03-01T00:00:03.123457001Z"
    assert loft.client().get("/api/v1/size", params={"format": "geocsv"}).json()["size"] == len(text)


def test_a_drifting_clock_and_a_series_too_long_for_one_file(loft, monkeypatch):
    rows = series(1000, START)
    rows[:, 0] += np.arange(1000) // 100 * 4_000_000
    loft.add("drift", *(pack(GAPPY, part) for part in np.split(rows, 10)))
    loft.add("stations.xml", stationxml(GAPPY))
    loft.index()
    with pytest.warns(UserWarning, match="0.036 s later"):
        loft.get(format="sac")
    ((_, found),) = blocks_of(loft.get(format="geocsv"))
    assert [np.datetime64(time[:-1], "ns").astype(int) for time, _ in found] == rows[:, 0].tolist()

    loft.add("drift", pack(GAPPY, ROWS))
    loft.index()
    monkeypatch.setattr(sac, "MOST_SAMPLES", 2900)
    monkeypatch.setattr("archive_tools.assembly.waveforms.samples._PORTION_BYTES", 0)
    monkeypatch.setattr("archive_tools.assembly.waveforms.samples.ACCELERATOR_STEP", 2)
    with pytest.warns(UserWarning, match="a series has several"):
        traces = list(unzipped(loft.get(format="sac.zip")).values())
    assert len(traces) == 2
    np.testing.assert_array_equal(sac_rows(traces), ROWS)


@pytest.mark.parametrize("format", ["sac", "geocsv.slist"])
def test_a_clock_that_drifts_and_comes_back_is_noted(loft, format):
    rows = series(900, START)
    rows[:, 0] += np.repeat([0, 1, 2, 3, 4, 3, 2, 1, 0], 100) * 4_000_000
    loft.add("drift", *(pack(GAPPY, part) for part in np.split(rows, 9)))
    loft.add("stations.xml", stationxml(GAPPY))
    loft.index()
    with pytest.warns(UserWarning, match=r"sample of 2020-03-01T00:00:05\.129457Z 0\.016 s later"):
        loft.get(format=format)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*no metadata")
def test_both_engines_give_the_samples_and_a_volume_s_own_event(any_loft, filled):
    (filled.home / "quakes").write_text("time,lat,lon,depth,mag\n2020-03-01T00:00:05,1.5,2.5,7,3.8")
    filled.run("extract", "--sta", "BIG", "--events", "quakes", "-o", any_loft.archive / "quake.seed")
    any_loft.add("bare", pack(BARE, ROWS))
    any_loft.index()
    with pytest.warns(UserWarning, match="float32"):
        bare, large = unzipped(any_loft.get(format="sac.zip")).values()
    np.testing.assert_array_equal(sac_rows([bare]), ROWS)
    assert (bare.evla, large.evla, large.evdp, large.stla) == (None, 1.5, 7, 48)
    values = [int(value) for _, rows in blocks_of(any_loft.get(format="geocsv", sta="BIG")) for _, value in rows]
    assert values == (ROWS[:, 1] + 2**25).tolist()


def test_an_event_gives_origin_path_and_the_station_s_picks():
    source, origin = Source("IU", "INCN", "00", "BH1"), obspy.UTCDateTime("2017-10-24T10:47:47").ns
    picks = [(source._replace(channel="BHZ"), 440, "P"), (source, 800, "S"), (source._replace(station="X"), 1, "P")]
    phases = tuple(Phase(where, origin + seconds * SECOND, name) for where, seconds, name in picks)
    event = Event(origin, -7.2364, 123.0401, 549.19, (Magnitude(6.7, "Mww"),), "BANDA SEA", phases=phases)
    channel = Channel(source, position=Position(37.47768, 126.62436, 80), sensor="Güralp CMG-3T")
    header = sac.sac_header(source, origin + 385_019_538_000, 20, 3600, channel, event)
    trace = SACTrace.read(io.BytesIO(header), headonly=True)
    assert (trace.nzmsec, trace.b, trace.o, trace.mag) == pytest.approx((19, 0.000538, -385.019, 6.7))
    assert (trace.kt0, trace.kt1, trace.kt2, trace.t0 - trace.o) == ("P", "S", None, pytest.approx(440))
    assert (trace.kevnm, trace.kinst, trace.imagtyp) == ("BANDA SEA", "Guralp C", "imw")
    # The figures that rdseed gives for this event and station.
    distance, *angles = np.frombuffer(header, "<f4")[50:54]
    assert distance == pytest.approx(4955.79, rel=0.002) and angles == pytest.approx(
        [4.0613, 185.0673, 44.6066], abs=0.03
    )
    assert (
        sac.sac_header(source, 0, 1, 1, channel, replace(event, depth=1e300))[152:156] == np.float32(-12345).tobytes()
    )


def test_text_stays_text(loft):
    channel = Channel(Source("XX", "A", "", "HHZ"), sensor='x\n1, 2,=cmd(),"open')
    header = geocsv_header(channel.source, 0, 1, 1, channel, Layout(True, False, False)).decode()
    assert "# instrument: x 1, 2,'=cmd(),'\"open\n" in header
    loft.add("odd", pack(".-a/b..HHZ", ROWS, version=3))
    loft.index()
    loft.run("extract", "--format", "sac", "-o", "out/")
    assert [path.name.upper() for path in (loft.home / "out").iterdir()] == ["_.-A%2FB..HHZ.D.2020.061.000000.SAC"]


def test_a_job_writes_a_part_for_each_series(loft):
    loft.add("gap", pack(GAPPY, ROWS[:1000]), pack(GAPPY, ROWS[1200:]))
    loft.configure(nightly.job(format="sac", split="none", output="volumes/{date}.sac"))
    loft.index()
    nightly.run(loft)
    assert [SACTrace.read(str(loft.home / name)).npts for name in nightly.volumes(loft)] == [1000, 1800]
    assert not nightly.rewritten(loft)


@pytest.mark.skipif(not RDSEED, reason="ACCEPTANCE_RDSEED does not name an rdseed")
@pytest.mark.parametrize("path", corpus("full-seed"))
def test_headers_agree_with_rdseed_s(loft, tmp_path, path):
    metadata = read_contents(str(path)).metadata
    if not (metadata and metadata.events):
        pytest.skip("the volume has no event")
    subprocess.run([RDSEED, "-f", path, "-d", "-o", "1"], cwd=tmp_path, capture_output=True, timeout=60, check=False)
    loft.run("convert", path, "--format", "sac", "-o", "ours/")
    theirs, ours = (obspy.read(folder / "*.SAC").sort() for folder in (tmp_path, loft.home / "ours"))
    assert [trace.id for trace in ours] == [trace.id for trace in theirs]
    for own, other in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(own.data, other.data)
        for name, tolerance in RDSEED_FIELDS.items():
            assert own.stats.sac[name] == pytest.approx(other.stats.sac[name], **tolerance), f"{own.id} {name}"
