"""Other people's programs, unchanged, get every sample once from a live server."""

import io
import json
import socket
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.clients.fdsn.routing.eidaws_routing_client import EIDAWSRoutingClient

from tests.support.judges import samples
from tests.support.records import MIDNIGHT, SECOND, cut, stationxml

START, END = MIDNIGHT - 70 * SECOND, MIDNIGHT + 60 * SECOND  # with the gap, the copy and the revised stretch
TIMES = "2020-02-29T23:58:50", "2020-03-01T00:01:00"


def assert_each_sample_once(found, expected):
    assert found.keys() == expected.keys()
    for name, rows in found.items():
        np.testing.assert_array_equal(rows[np.argsort(rows[:, 0], kind="stable")], expected[name], err_msg=name)


def samples_in(paths):
    return samples(b"".join(path.read_bytes() for path in sorted(paths)))


def through_routing(site):
    """The flags of the fdsnws scripts, whose one URL is that of the routing service."""
    return "-u", f"{site.url}/eidaws/routing/1/", "-r", "0", "-w", "0", "-s", TIMES[0], "-e", TIMES[1]


def test_a_program_cannot_reach_another_address(run):
    with socket.create_server(("127.0.0.1", 0)) as other:
        call = f"import socket; socket.create_connection({other.getsockname()})"
        with pytest.raises(AssertionError, match="tried to reach another address"):
            run("python", "-c", call)
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()


def test_fdsnws_fetch(run, site, tmp_path):
    done = run("fdsnws_fetch", *through_routing(site), "-N", "XX", "-S", "ALP,BAY,COL", "-C", "HH?", "-o", "out")
    assert_each_sample_once(samples_in([tmp_path / "out"]), cut(site.truth, START, END))
    assert "did not receive" not in done.stderr and "failed" not in done.stderr


def test_fdsnws2sds(run, site, tmp_path):
    """One east component has records of 8192 bytes, at which this program gives up."""
    run("fdsnws2sds", *through_routing(site), "-N", "XX", "-C", "HHN,HHZ", "-o", "sds")
    expected = {name: rows for name, rows in cut(site.truth, START, END).items() if not name.endswith("E")}
    assert_each_sample_once(samples_in(tmp_path.glob("sds/2020/XX/*/*/*")), expected)


def test_fdsnws2seed(run, site, tmp_path):
    run("fdsnws2seed", *through_routing(site), "-N", "XX", "-S", "BAY", "-o", "out.seed")
    expected = {name: rows for name, rows in cut(site.truth, START, END).items() if ".BAY." in name}
    found = {trace.id: trace.data.tolist() for trace in obspy.read(tmp_path / "out.seed")}
    assert found == {name: rows[:, 1].tolist() for name, rows in expected.items()}
    assert sorted(obspy.read_inventory(tmp_path / "out.seed").get_contents()["channels"]) == sorted(expected)


def test_rover(run, site, tmp_path):
    services = "station", "availability", "dataselect"
    settings = [f"{name}-url={site.url}/fdsnws/{name}/1/query" for name in services]
    settings += ["email=", "download-workers=2"]
    settings += ["http-bind-address=127.0.0.1", "http-port=0"]  # its status page, which it starts even with --no-web
    (tmp_path / "rover.config").write_text("\n".join(settings))
    (tmp_path / "request").write_text(f"XX * * * {TIMES[0]} {TIMES[1]}\n")
    run("rover", "retrieve", "request")
    assert_each_sample_once(samples_in(tmp_path.glob("data/XX/2020/*/*")), cut(site.truth, START, END))


def test_pyrocko(run, site):
    frequencies = [0.1, 1.0, 10.0]
    numbers = map(str, [START // SECOND, END // SECOND, *frequencies])
    found = json.loads(run("python", Path(__file__).with_name("with_pyrocko.py"), site.url, *numbers).stdout)

    parts = {}
    for name, start, period, values in found["traces"]:
        times = round(start * 1e6) * 1000 + np.arange(len(values)) * round(period * SECOND)
        parts.setdefault(name, []).append(np.column_stack([times, values]))
    assert_each_sample_once({name: np.concatenate(rows) for name, rows in parts.items()}, cut(site.truth, START, END))
    assert found["availability"] == "XX BAY -- HHZ 2020-02-29T23:58:20.000037Z 2020-03-01T00:01:39.990037Z\n"

    assert found["sacpz_epoch"] == ["XX", "BAY", "", "HHZ", obspy.UTCDateTime("2019-01-01").timestamp]
    source = obspy.read_inventory(io.BytesIO(stationxml("XX.BAY..HHZ")))[0][0][0].response
    for format, unit in (("stationxml", "VEL"), ("sacpz", "DISP")):
        expected = source.get_evalresp_response_for_frequencies(frequencies, unit)
        np.testing.assert_allclose([complex(*pair) for pair in found[format]], expected, rtol=0.01, err_msg=format)


def test_obspys_routing_client(site):
    client = EIDAWSRoutingClient(url=f"{site.url}/eidaws/routing/1")
    start, end = map(obspy.UTCDateTime, TIMES)
    stream = client.get_waveforms(network="XX", station="BAY,COL", channel="HHZ", starttime=start, endtime=end)
    expected = cut({name: site.truth[name] for name in ("XX.BAY..HHZ", "XX.COL..HHZ")}, START, END)
    assert {trace.id: trace.data.tolist() for trace in stream} == {k: v[:, 1].tolist() for k, v in expected.items()}
    assert sorted(client.get_stations(level="channel").get_contents()["channels"]) == sorted(site.truth)
