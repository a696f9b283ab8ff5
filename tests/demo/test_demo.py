"""The sample network, judged by ObsPy, and the command that serves it."""

import io
import re
import shlex
from pathlib import Path

import numpy as np
import obspy
import pytest
import requests
from obspy.geodetics import gps2dist_azimuth

from archive_tools.demo import folder
from archive_tools.demo.archive import DAMAGED_FILE
from archive_tools.demo.folder import make_demo
from archive_tools.model.errors import SeedloftError
from tests.support.live import Loft

ORIGIN = obspy.UTCDateTime("2024-03-14T23:59:32.4")


@pytest.fixture(scope="module")
def demo(tmp_path_factory, real_processes):
    """Run by a user whose own settings would stop it, were they read, in a folder whose name needs quoting."""
    loft = Loft(tmp_path_factory.mktemp("demo"))
    polite, theirs = dict(loft.env), loft.home / "theirs.toml"
    theirs.write_text("not TOML")
    loft.env |= {"SEEDLOFT_CONFIG": str(theirs), "SEEDLOFT_ENCODINGS": "not JSON"}
    loft.folder = loft.home / "it's a demo"
    with loft.serve("--folder", loft.folder.name, command="demo") as loft.url:
        loft.env, loft.greeting = polite, loft.server.log.read_text()
        yield loft


def fetch(demo, path):
    answer = requests.get(demo.url + path, timeout=60)
    assert answer.status_code == 200, answer.text
    return answer


def waveforms(demo, query):
    return obspy.read(io.BytesIO(fetch(demo, f"/fdsnws/dataselect/1/query?{query}").content))


@pytest.fixture(scope="module")
def everything(demo):
    """Waveforms and metadata, both from one full SEED volume."""
    volume = fetch(demo, "/fdsnws/dataselect/1/query?start=2024-01-01&end=2025-01-01&format=seed").content
    return obspy.read(io.BytesIO(volume)), obspy.read_inventory(io.BytesIO(volume), "SEED")


def velocity(everything, name, start, end, band=(0.5, 1, 8, 12)):
    stream, inventory = everything
    (trace,) = stream.select(id=name).slice(start, end).copy()
    return trace.remove_response(inventory, "VEL", water_level=None, pre_filt=band)


def test_every_suggested_url_answers(demo):
    paths = re.findall(re.escape(demo.url) + r"(/(?:fdsnws|api|docs)\S*)", demo.greeting)
    assert len(paths) == 7
    for path in paths:
        assert fetch(demo, path).content


def test_the_suggested_command_works_and_the_users_catalog_is_left_alone(demo):
    words = shlex.split(next(line for line in demo.greeting.splitlines() if " extract " in line))
    demo.run(*words[words.index("extract") :])
    assert len({trace.stats.station for trace in obspy.read(demo.home / words[-1])}) == 8
    assert not Path(demo.catalog).exists()


def test_the_daily_job_runs_as_the_configuration_says(demo):
    config = demo.folder / "seedloft.toml"
    words = re.search(r"seedloft (jobs run .*)", config.read_text())[1].split()
    demo.run(*words, "--config", config, "--catalog", demo.folder / "seedloft.db")
    volumes = (demo.folder / "volumes").rglob("*.seed")
    assert len({obspy.read(path)[0].stats.station for path in volumes}) == 8
    suggested = shlex.split(next(line for line in demo.greeting.splitlines() if " jobs run " in line))
    again = demo.run(*suggested[suggested.index("jobs") :], "--catalog", demo.folder / "seedloft.db")
    assert "8 unchanged" in again.stderr


def test_the_only_problem_is_the_deliberate_one(demo):
    listed = demo.run("inventory", "problems", "--catalog", demo.folder / "seedloft.db").stdout
    rows = [line for line in listed.splitlines() if demo.folder.name in line]
    assert len(rows) == 2
    assert all(DAMAGED_FILE in row for row in rows)
    assert f"{Path(DAMAGED_FILE).name} is deliberate" in demo.greeting


def test_the_archive_has_gaps_a_log_both_versions_and_an_event(demo, everything):
    stream, _ = everything
    assert {gap[1] for gap in stream.select(channel="??[ZNE]").get_gaps()} == {"ASHF", "EIDR", "LAVA"}
    assert b"change of sensor" in b"".join(trace.data.tobytes() for trace in stream.select(channel="LOG"))
    assert max(np.abs(trace.data).max() for trace in stream.select(channel="??[ZNE]")) < 2**23
    assert next(demo.folder.rglob("XX.TERN.00.BHZ.*")).read_bytes().startswith(b"MS\x03")
    events = demo.run("inventory", "events", "--catalog", demo.folder / "seedloft.db").stdout
    assert re.search(r"2024-03-14T23:59:32\.4.* Mw3\.8 .* 6 +Iceland", events)


def test_the_revision_takes_the_spikes_out_of_the_raw_data(demo):
    window = "sta=PUFN&cha=BHZ&start=2024-03-15T00:10&end=2024-03-15T00:50"
    raw, best = (waveforms(demo, f"{window}&quality={quality}").merge()[0].data for quality in "RB")
    assert 0 < np.count_nonzero(raw != best) < 10
    assert np.abs(best).max() < 10_000 < np.abs(raw).max()


def test_responses_are_normalised_and_reach_the_channels_rate(everything):
    channels = [channel for station in everything[1][0] for channel in station if channel.code != "LOG"]
    assert len(channels) == 33
    for channel in channels:
        response = channel.response
        overall, sensor, last = response.instrument_sensitivity, *response.response_stages[::4]
        s = 2j * np.pi * overall.frequency
        shape = np.prod(s - np.array(sensor.zeros, complex)) / np.prod(s - np.array(sensor.poles, complex))
        assert sensor.normalization_factor * abs(shape) == pytest.approx(1, rel=1e-5)
        gain = response.get_evalresp_response_for_frequencies([overall.frequency], "DEF")[0]
        assert abs(gain) == pytest.approx(overall.value, rel=1e-4)
        assert last.decimation_input_sample_rate / last.decimation_factor == channel.sample_rate


@pytest.mark.parametrize("names", [("XX.RAVN.00.BHN", "XX.RAVN.10.HNN"), ("XX.MOSS.00.SHZ", "XX.MOSS.10.HNZ")])
def test_sensors_at_one_site_agree_on_the_ground_motion(everything, names):
    weak, strong = (velocity(everything, name, ORIGIN - 22.4, ORIGIN + 100) for name in names)
    weak, strong = (trace.data[:: int(trace.stats.sampling_rate) // 10] for trace in (weak, strong))
    assert 1e-5 < np.abs(weak).max() < 1e-2
    assert np.abs(weak - strong).max() < 0.02 * np.abs(weak).max()


def test_the_microseisms_are_the_same_after_the_change_of_sensor(everything):
    starts = (obspy.UTCDateTime(f"2024-03-14T{time}") for time in ("22:30:00", "23:20:00"))
    before, after = (velocity(everything, "XX.LAVA.00.BHZ", t, t + 2000, (0.05, 0.1, 1, 2)).data.std() for t in starts)
    assert 1e-7 < before < 1e-5
    assert after == pytest.approx(before, rel=0.15)  # the gains differ by a factor of 1.9


def test_the_waves_arrive_later_and_weaker_with_distance(everything):
    stream, inventory = everything
    peaks = {}
    for name in {trace.id for trace in stream.select(channel="??Z")}:
        place = inventory.get_coordinates(name, ORIGIN)
        distance = np.hypot(gps2dist_azimuth(63.97, -20.56, place["latitude"], place["longitude"])[0] / 1e3, 7)
        trace = velocity(everything, name, ORIGIN - 20, ORIGIN + 100)
        peaks[distance] = np.abs(trace.data).max()
        onset = trace.times(reftime=ORIGIN)[np.argmax(np.abs(trace.data) > 0.2 * peaks[distance])]
        assert onset == pytest.approx(distance / 6.2, abs=0.3)
    assert peaks[min(peaks)] > 5 * peaks[max(peaks)]


def test_a_second_run_mends_its_own_files_and_changes_no_other(tmp_path, demo):
    made = make_demo(tmp_path / "new")
    files = sorted(path for path in made.archive.rglob("*") if path.is_file())
    deleted, spoiled, *others = files
    stamps = [path.stat().st_mtime_ns for path in others]
    deleted.unlink()
    spoiled.write_text("spoiled")
    for path in (made.config, made.archive / "mine"):
        path.write_text("# mine")
    assert make_demo(tmp_path / "new") == made
    assert [path.stat().st_mtime_ns for path in others] == stamps
    assert made.config.read_text() == (made.archive / "mine").read_text() == "# mine"
    for path in files:  # as another process made them
        assert path.read_bytes() == (demo.folder / "archive" / path.relative_to(made.archive)).read_bytes()


@pytest.mark.parametrize("name", [".", "seedloft.toml", "seedloft.toml/below"])
def test_what_it_did_not_make_is_refused(tmp_path, name):
    (tmp_path / "seedloft.toml").write_text("# mine")
    with pytest.raises(SeedloftError, match="choose another --folder"):
        make_demo(tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("seedloft.toml", "# mine")]


@pytest.mark.parametrize("name", ["archive", "archive/metadata", "seedloft.db"])
def test_it_does_not_write_through_a_link(tmp_path, monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setattr(folder, "archive_files", list)
        make_demo(tmp_path / "demo")
    (theirs := tmp_path / "theirs").mkdir()
    (tmp_path / "demo" / name).parent.mkdir(exist_ok=True)
    (tmp_path / "demo" / name).symlink_to(theirs)
    with pytest.raises(SeedloftError, match="leads through a link"):
        make_demo(tmp_path / "demo")
    assert not any(theirs.iterdir())
