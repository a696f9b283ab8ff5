"""Event volumes from the command, over HTTP and from jobs."""

import json
import os
import subprocess

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.core import event as quake

from archive_tools.assembly.events import Reach, around_events
from archive_tools.model.events import Event
from archive_tools.model.request import Request
from tests.support.judges import samples
from tests.support.nightly import assert_once, job, manifest, rewritten, run
from tests.support.records import MIDNIGHT, SECOND, pack, series, stationxml

NEAR, FAR = "BW.NEAR..BHZ", "BW.FAR..BHZ"  # at 48 N and at 10 N, both 11 E
HEADER = "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|EventLocationName\n"  # noqa: E501
EVENTS = HEADER + (
    "c|2020-03-01T00:05:00|11|11|30|LMU||||mb|5.5|LMU|Somewhere south\n"
    "a|2020-03-01T00:00:05|48.5|11|7.5|LMU||||ML|2.1|LMU|543\n"
    "b|2020-03-01T00:00:25|10|12|10|LMU||||ML|3.2|LMU|\n"
)
REACH = ("--before", "10", "--after", "20")
WINDOWS = [(-5, 45), (290, 320)]  # seconds after midnight


@pytest.fixture
def truth(loft):
    found = {name: series(12_000, MIDNIGHT - 100 * SECOND, 20, name) for name in (NEAR, FAR)}
    for name, rows in found.items():
        loft.add(name, pack(name, rows, rate=20))
    loft.add("near.xml", stationxml(NEAR, rate=20))
    loft.add("far.xml", stationxml(FAR, rate=20).replace(b">48.0<", b">10.0<"))
    (loft.home / "events.txt").write_text(EVENTS)
    loft.index()
    return found


def within(rows, windows):
    seconds = (rows[:, 0] - MIDNIGHT) / SECOND
    return rows[np.any([(start <= seconds) & (seconds <= end) for start, end in windows], axis=0)]


def extract(loft, *words, events="events.txt", status=0):
    source = ("--events", events) if events else ()
    return loft.run("extract", "-o", "out.seed", "--format", "seed", *source, *words, status=status)


def headers(loft, name="out.seed"):
    """The text of each time span header."""
    data, found = (loft.home / name).read_bytes(), []
    for record in (data[at : at + 4096] for at in range(0, len(data), 4096)):
        found += [record[8:].decode()] if record[6:8] == b"T " else []
    return found


def index_events(loft):
    """Puts the volume in the archive, and gives its events as listed."""
    (loft.home / "out.seed").rename(loft.archive / "events.seed")
    loft.index()
    return json.loads(loft.run("inventory", "events", "--json").stdout)["items"]


def write_quakeml(loft, *channels):
    time = UTCDateTime("2020-03-01T00:00:05")
    streams = (quake.WaveformStreamID(seed_string=name) for name in channels)
    picks = [quake.Pick(time=time + 8.25, waveform_id=stream, phase_hint="Pg") for stream in streams]
    origin = quake.Origin(time=time, latitude=48.5, longitude=11, depth=7500)
    quake.Catalog([quake.Event(origins=[origin], picks=picks)]).write(loft.home / "events.xml", "QUAKEML")


def test_each_event_has_a_time_span_and_overlapping_ones_are_joined(loft, truth):
    extract(loft, *REACH)
    assert_once(loft, ["out.seed"], {name: within(rows, WINDOWS) for name, rows in truth.items()})
    first, second = headers(loft)
    assert first[7:].startswith("E2020,060,23:59:55.0000~2020,061,00:00:45.0000~")
    assert second[7:].startswith("E2020,061,00:04:50.0000~2020,061,00:05:20.0000~")
    assert "2020,061,00:00:05.0000~" in first and "2020,061,00:00:25.0000~" in first
    assert "Germany~" in first and "Somewhere south~" in second


@pytest.mark.parametrize("format", ["miniseed", "miniseed3"])
def test_miniseed_has_the_same_windows(loft, truth, format):
    extract(loft, *REACH, "--format", format, "--sta", "FAR")
    assert_once(loft, ["out.seed"], {FAR: within(truth[FAR], WINDOWS)})


def test_a_radius_holds_for_each_event_on_its_own(loft, truth):
    extract(loft, *REACH, "--radius", "2")
    expected = {NEAR: within(truth[NEAR], [(-5, 25)]), FAR: within(truth[FAR], [(15, 45), (290, 320)])}
    assert_once(loft, ["out.seed"], expected)
    assert "within 0.1 degrees" in extract(loft, "--radius", "0.1", status=3).stderr


def test_an_event_without_data_is_named(loft, truth):
    (loft.home / "events.txt").write_text(EVENTS + "d|2021-01-01T00:00:00|0|0|10||||||||\n")
    assert "no data are left out: 2021-01-01T00:00:00Z\n" in extract(loft, *REACH).stderr


@pytest.mark.slow
def test_picks_are_written_indexed_listed_and_written_again_by_name(loft, truth):
    write_quakeml(loft, NEAR, "BW.TOOLONG..BHZ")
    assert "picks at BW.TOOLONG..BHZ are left out" in extract(loft, *REACH, events="events.xml").stderr
    [written] = headers(loft)
    assert "NEAR   BHZ2020,061,00:00:13.2500~" in written and "Pg~" in written
    [listed] = index_events(loft)
    assert (listed["time"], listed["latitude"], listed["depth"]) == ("2020-03-01T00:00:05Z", 48.5, 7.5)
    assert listed["phases"] == 1
    assert loft.client().get("/api/v1/events").json()["items"] == [listed]
    extract(loft, "--event", listed["id"], "--before", "0", "--after", "90", events=None)
    assert "NEAR   BHZ2020,061,00:00:13.2500~" in headers(loft)[0]
    assert samples((loft.home / "out.seed").read_bytes())[FAR][:, 0].max() == MIDNIGHT + 95 * SECOND


def test_a_region_that_has_only_its_number_gets_its_name():
    request, _ = around_events(None, Request(), [Event(0, 48, 11, geographic_region=543)], Reach())
    assert [(each.region_name, each.seismic_region) for each in request.event_spans[0].events] == [("Germany", 36)]


@pytest.mark.slow
def test_http_gives_the_commands_bytes(loft, truth):
    extract(loft, *REACH, "--radius", "2", "--cha", "BH?")
    client, url = loft.client(), "/api/v1/events/volume?before=10&after=20&radius=2&cha=BH?"
    assert client.post(url, content=EVENTS).content == (loft.home / "out.seed").read_bytes()
    ids = ",".join(each["id"] for each in index_events(loft)[:2])
    extract(loft, *REACH, "--radius", "2", "--cha", "BH?", "--event", ids, events=None)
    assert client.get(f"{url}&event={ids}").content == (loft.home / "out.seed").read_bytes()
    assert {"get", "post"} == client.get("/openapi.json").json()["paths"]["/api/v1/events/volume"].keys()


@pytest.mark.parametrize("limit", ["selection_lines", "selection_matches"])
def test_the_limits_bind_http_and_not_the_command(loft, truth, limit):
    loft.configure(f"[limits]\n{limit} = 1\n")
    answer = loft.client().post("/api/v1/events/volume", content=EVENTS)
    assert (answer.status_code, f"the limit {limit}" in answer.text) == (413, True)
    assert "Wrote out.seed" in extract(loft).stderr


@pytest.mark.parametrize(
    ("query", "body", "status", "message"),
    [
        ("", None, 400, "event is required"),
        ("event=none", None, 404, "no event 'none'"),
        ("before=-1", EVENTS, 400, "before: '-1' is out of range"),
        ("volume=field", EVENTS, 400, "no place for events"),
        ("", EVENTS.replace("48.5", "north"), 400, "line 3: Latitude"),
        ("", "", 400, "empty"),
        ("", HEADER, 404, "no event"),
        ("net=XX", EVENTS, 404, "no data"),
        pytest.param("", " " * 10_000_001, 413, "split it", id="too large"),
    ],
)
def test_http_refusals(loft, truth, query, body, status, message):
    answer = loft.client().request("GET" if body is None else "POST", f"/api/v1/events/volume?{query}", content=body)
    assert (answer.status_code, message in answer.json()["detail"]) == (status, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--before 5", "--before needs events"),
        ("--events missing.txt", "missing.txt: the events cannot be read"),
        ("--events events.txt --volume field", "no place for events"),
        ("--events events.txt --event x", "one or the other"),
        ("--events events.txt --radius 500", "--radius: '500' is out of range; it must be from 0 to 180"),
        ("--events archive/near.xml", "archive/near.xml, line 2: the XML is <FDSNStationXML>"),
    ],
)
def test_wrong_usage(loft, truth, words, message):
    assert message in extract(loft, *words.split(), events=None, status=2).stderr


def test_the_command_writes_full_seed_by_default(loft, truth):
    def written(*words):
        return loft.run("extract", "-o", "-", "--events", "events.txt", *words).raw

    assert written() == written("--format", "seed") != written("--format", "miniseed")


@pytest.mark.slow
@pytest.mark.parametrize("before", [9, 8.9999, 8.991])
def test_a_window_that_moved_is_written_and_what_it_left_is_reported(loft, truth, before):
    loft.configure(job(events="events.txt", before=10, after=20))
    run(loft)
    loft.configure(job(events="events.txt", before=before, after=21))
    assert "has less than before" in run(loft).stderr


@pytest.mark.slow
def test_a_job_writes_the_events_of_its_day_from_a_file(loft, truth):
    loft.configure(job(events="events.txt", before=10, after=20, radius=2))
    near, far = "volumes/BW.NEAR.2020.061.seed", "volumes/BW.FAR.2020.061.seed"
    assert "nothing matches" in run(loft, day="2020-02-29").stderr
    assert rewritten(loft) == {near, far}
    assert_once(loft, [near], {NEAR: within(truth[NEAR], [(-5, 25)])})  # from before the day's midnight
    assert [each["time"] for each in manifest(loft, far)["events"]] == ["2020-03-01T00:00:25Z", "2020-03-01T00:05:00Z"]
    assert manifest(loft, far)["completeness"] == 1
    (loft.home / "events.txt").write_text(EVENTS.replace("5.5", "5.7") + "d|2020-03-02T00:00:00|48|11|1||||||||\n")
    assert rewritten(loft) == {far}
    (loft.home / "events.txt").write_text(EVENTS + "e|2020-03-01T20:00:00|48|11|1||||||||\n")
    rewritten(loft)
    assert manifest(loft, near)["notes"] == ["events with no data are left out: 2020-03-01T20:00:00Z"]


@pytest.mark.slow
def test_a_job_names_the_events_that_it_leaves_out_and_rewrites_nothing_for_them(loft, truth):
    def list_events(count):
        origin = quake.Origin(time=UTCDateTime(ns=MIDNIGHT + 5 * SECOND), latitude=48, longitude=11)
        false = [quake.Event(resource_id=f"smi:local/{n:02}", event_type="not existing") for n in range(count)]
        real = quake.Event(resource_id="smi:local/real", origins=[origin])
        quake.Catalog([real, *false]).write(loft.home / "events.xml", "QUAKEML")

    list_events(22)
    loft.configure(job(events="events.xml", split="none", output="volumes/{date}"))
    run(loft)
    notes = manifest(loft, "volumes/2020-03-01")["notes"]
    assert "events.xml: event 'smi:local/00' is left out: its type is 'not existing'" in notes
    assert len(notes) == 21 and "events.xml: 2 more notes, which `extract --events` prints" in notes
    list_events(1)
    assert rewritten(loft) == set()


def test_a_job_writes_the_catalogs_events(loft, truth):
    extract(loft, "--before", "1", "--after", "1")
    ids = [each["id"] for each in index_events(loft)]
    loft.configure(job(events="catalog", split="none", output="volumes/{date}"))
    run(loft)
    assert [each["id"] for each in manifest(loft, "volumes/2020-03-01")["events"]] == ids
    assert len(ids) == 3 and len(headers(loft, "volumes/2020-03-01")) == 1


@pytest.mark.slow
@pytest.mark.skipif("ACCEPTANCE_RDSEED" not in os.environ, reason="ACCEPTANCE_RDSEED does not name an rdseed")
def test_rdseed_lists_the_events(loft, truth):
    extract(loft, *REACH)
    subprocess.run([os.environ["ACCEPTANCE_RDSEED"], "-f", "out.seed", "-e"], cwd=loft.home, check=True, timeout=60)
    lines = [line.split(", ") for line in (loft.home / "rdseed.events").read_text().splitlines()]
    assert [(line[1][11:19], float(line[2]), float(line[-1])) for line in lines] == [
        ("00:00:05", 48.5, 2.1),
        ("00:00:25", 10, 3.2),
        ("00:05:00", 11, 5.5),
    ]
