"""Which channels are current, late or ended, by the clock."""

import csv
import io
import json
import time
from dataclasses import replace

import pytest
from fastapi.testclient import TestClient

from app.main import create_app
from archive_tools import RequestError, list_inventory
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.model.durations import parse_duration
from archive_tools.model.inventory import Network
from archive_tools.model.time import SECOND, parse_time
from tests.support.catalogs import DAY, at, channel, described, iso, span, station, store, waveforms

HOUR = 3600
NOW = 100 * DAY + 12 * HOUR  # like every time here, in seconds from 2020-03-01


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(time, "time_ns", lambda: at(NOW))


def fill(location, stations=(), spans=(), refresh=True):
    with Catalog(str(location), write=True) as catalog:
        store(catalog, {"metadata": described(*stations), "data": waveforms(*spans)}, refresh=refresh)
    return str(location)


def get(location, url, **status):
    with TestClient(create_app(Settings(catalog=location, status=status))) as client:
        return client.get(url)


def rows_of(location, query="", **status):
    return get(location, f"/api/v1/status?{query}", **status).json()["items"]


def states(rows):
    return {f"{row['station']}.{row['channel']}": row["state"] for row in rows}


def live_network(location, refresh=True):
    names = ["XX.A..BHE", "XX.A..BHN", "XX.A..BHZ", "XX.A..VMZ"]
    stations = [station("A", *map(channel, names)), station("B", channel("XX.B..BHZ", end=10 * DAY))]
    stations.append(station("C", channel("XX.C..BHZ")))
    spans = [span("XX.A..BHE", 0, NOW - 121), span("XX.A..BHZ", 0, NOW - 9 * DAY), span("XX.B..BHZ", 0, 10 * DAY)]
    spans += [span("XX.A..BHN", 0, NOW - 12 * HOUR - 1), span("XX.A..BHN", NOW - 6 * HOUR, NOW)]
    return fill(location, stations, [*spans, span("XX.C..BHZ", 0, NOW - 6 * HOUR - 1)], refresh)


@pytest.mark.parametrize("refresh", [True, False], ids=["summarised", "summaries still to be made"])
def test_channels_are_listed_worst_first(catalog_url, refresh):
    rows = rows_of(live_network(catalog_url, refresh))
    assert [tuple(row[key] for key in ("station", "channel", "state", "age", "completeness")) for row in rows] == [
        ("A", "BHZ", "late", 9 * DAY, 0),
        ("C", "BHZ", "late", 6 * HOUR + 1, 0.75),
        ("A", "VMZ", "late", None, 0),
        ("A", "BHN", "current", 0, 0.75),
        ("A", "BHE", "current", 121, 1),
        ("B", "BHZ", "ended", NOW - 10 * DAY, None),
    ]
    assert rows[0]["latest"] == iso(NOW - 9 * DAY)


def one(*epochs, **changes):
    return [replace(station("A", *(channel("XX.A..BHZ", *epoch) for epoch in epochs)), **changes)]


def data(*times, rate=1.0):
    return [span("XX.A..BHZ", first, last, rate) for first, last in times]


OLD = data((0, DAY))
CASES = {
    "a closed channel": (one((0, DAY)), OLD, "ended"),
    "a closed channel that never had data": (one((0, DAY)), [], "ended"),
    "a channel that closed a minute ago": (one((0, NOW - 60)), data((0, NOW - 60)), "ended"),
    "a closed station": (one((0,), end=at(DAY)), OLD, "ended"),
    "a closed network": (one((0,), network=Network("XX", start=at(-DAY), end=at(DAY))), OLD, "ended"),
    "a network that closed before the channel began": (
        one((2 * DAY,), network=Network("XX", start=at(-DAY), end=at(DAY))),
        [],
        "late",
    ),
    "an end in 2599": (one((0, (parse_time("2599-12-31") - at(0)) // SECOND)), OLD, "late"),
    "an end next month": (one((0, NOW + 30 * DAY)), OLD, "late"),
    "an epoch still to come": (one((NOW + DAY,)), [], None),
    "a pause between epochs": (one((0, DAY), (NOW + DAY,)), OLD, "ended"),
    "a reopening a minute ago": (one((0, DAY), (NOW - 60,)), OLD, "current"),
    "a reopening yesterday": (one((0, DAY), (NOW - DAY,)), OLD, "late"),
    "a new epoch of a dead channel": (one((0, NOW - 61), (NOW - 60,)), OLD, "late"),
    "data that overran the end by hours": (one((0, NOW - 3 * DAY)), data((0, NOW - 3 * DAY + HOUR)), "ended"),
    "data that go on after the end": (one((0, DAY)), data((0, NOW - 60)), "current"),
    "data that went on after the end, and stopped": (one((0, DAY)), data((0, NOW - DAY)), "late"),
    "no metadata, and fresh data": ([], data((0, NOW - 60)), "current"),
    "no metadata, and nine silent days": ([], data((0, NOW - 9 * DAY)), "late"),
    "no metadata, and months of silence": ([], OLD, "ended"),
    "a silent log": (one((0,)), data((0, DAY), rate=0.0), "current"),
    "a log that never had data": ([station("A", replace(channel("XX.A..BHZ"), sample_rate=0.0))], [], "current"),
    "a slow channel that is filling a record": (one((0,)), data((0, NOW - 2 * HOUR), rate=0.1), "current"),
    "a slow channel that has stopped": (one((0,)), data((0, NOW - 4 * HOUR), rate=0.1), "late"),
    "a dead channel flagged as triggered": ([station("A", replace(channel("XX.A..BHZ"), flags="TG"))], OLD, "late"),
    "a dead channel with a record from the future": (one((0,)), data((0, DAY), (9 * NOW, 9 * NOW + 9)), "late"),
    "nothing but records from the future": ([], data((9 * NOW, 9 * NOW + 9)), "late"),
    "a dead channel with a later record of rate 0": (one((0,)), [*OLD, *data((NOW, NOW), rate=0.0)], "late"),
    "a clock that is a minute ahead": (one((0,)), data((0, NOW + 60)), "current"),
}


@pytest.mark.parametrize(("stations", "spans", "state"), CASES.values(), ids=CASES)
def test_the_state_of(tmp_path, stations, spans, state):
    rows = list_inventory("status", catalog=fill(tmp_path / "catalog.db", stations, spans))
    assert states(rows).get("A.BHZ") == state


def test_a_reused_network_code_closes_only_the_earlier_experiment(tmp_path):
    earlier = replace(station("A", channel("XX.A..BHZ")), network=Network("XX", start=at(-DAY), end=at(DAY)))
    later = station("B", channel("XX.B..BHZ", 50 * DAY), start=50 * DAY)
    location = fill(tmp_path / "catalog.db", [earlier, replace(later, network=Network("XX", start=at(50 * DAY)))])
    assert states(list_inventory("status", catalog=location)) == {"B.BHZ": "late", "A.BHZ": "ended"}


def test_the_settings_and_the_parameter_say_what_is_expected(tmp_path):
    location = live_network(tmp_path / "catalog.db")
    assert states(rows_of(location, "state=late", late_after="7 hours")).keys() == {"A.BHZ", "A.VMZ"}
    assert states(rows_of(location, "state=late&late_after=2w", late_after="7h")).keys() == {"A.VMZ"}
    rules = [{"select": "XX.C.*.*", "late_after": "1d"}, {"select": "*.*.*.??Z", "late_after": "never"}]
    rows = rows_of(location, "cha=??Z", ended=["*.*.*.VM?"], channels=rules)
    assert [(row["station"], row["state"], row["reason"]) for row in rows] == [
        ("C", "current", ""),
        ("A", "current", "not continuous"),
        ("B", "ended", "closed on 2020-03-11"),
        ("A", "ended", "ended by the settings"),
    ]


def test_stations_and_days_show_missing_time_apart_from_closed_time(catalog_url):
    location = live_network(catalog_url)
    rows = get(location, "/api/v1/station-status").json()["items"]
    assert [(row["station"], row["state"], row["current"], row["late"], row["stopped"]) for row in rows] == [
        ("A", "late", 2, 2, 1),
        ("C", "late", 0, 1, 1),
        ("B", "ended", 0, 0, 0),
    ]
    rows = get(location, f"/api/v1/daily-status?start={iso(NOW - DAY)}&end={iso(NOW + DAY)}").json()["items"]
    assert [row["completeness"] for row in rows] == [
        [1, 1, None],  # what a current channel has yet to send is not missing
        [1, 0.5, None],
        [0, 0, None],
        [0, 0, None],
        [None, None, None],
        [1, 0.5, None],
    ]


def test_a_slow_sample_from_the_day_before_counts_for_the_first_day(tmp_path):
    starts = [NOW - 12 * HOUR + day * DAY + HOUR // 2 for day in (-2, -1)]  # hourly, on the half hour
    spans = [span("XX.A..RKO", start, start + 23 * HOUR, rate=1 / HOUR) for start in starts]
    location = fill(tmp_path / "catalog.db", spans=spans)
    [row] = get(location, f"/api/v1/daily-status?start={iso(NOW - DAY)}&end={iso(NOW - DAY)}").json()["items"]
    assert row["completeness"] == [1]


@pytest.mark.slow
def test_odd_windows_are_answered_or_refused(tmp_path):
    location = live_network(tmp_path / "catalog.db")
    windows = {"start=0001-01-01&end=9999-12-31": 400, "end=0001-01-01": 400, "start=9999-12-31": 200}
    for query, of_days in windows.items():
        for route, expected in (("status", 200), ("station-status", 200), ("daily-status", of_days)):
            assert get(location, f"/api/v1/{route}?{query}").status_code == expected


def test_the_gauge_counts_each_networks_channels(tmp_path):
    lines = get(live_network(tmp_path / "catalog.db"), "/metrics", ended="XX.A.*.*").text.splitlines()
    assert [line for line in lines if line.startswith("seedloft_channels")] == [
        'seedloft_channels{network="XX",state="late"} 1.0',
        'seedloft_channels{network="XX",state="current"} 0.0',
        'seedloft_channels{network="XX",state="ended"} 5.0',
    ]


def test_check_is_silent_unless_a_channel_is_late(loft):
    live_network(loft.env["SEEDLOFT_CATALOG"])
    assert len(json.loads(loft.run("inventory", "status", "--json").stdout)["items"]) == 6
    late = loft.run("inventory", "status", "--check", "--csv", "XX.C.*.*", "XX.*.*.BHZ", status=4).stdout
    assert [row["station"] for row in csv.DictReader(io.StringIO(late))] == ["A", "C"]
    quiet = loft.run("inventory", "status", "--check", "--cha", "BH?", "--late-after", "10d")
    assert quiet.stdout + quiet.stderr == ""
    loft.run("inventory", "status", "--check", "--sta", "NONE", status=3)
    assert "--late-after: 'soon'" in loft.run("inventory", "status", "--late-after", "soon", status=2).stderr
    assert "nothing is coming in" in loft.run("inventory", "status", "--sta", "C").stderr


def test_records_from_the_future_make_no_gap_and_no_missing_days(tmp_path):
    spans = [*data((0, 9), (20, DAY), (9 * NOW, 9 * NOW + 9)), span("XX.B..BHZ", 9 * NOW, 9 * NOW + 9)]
    location = fill(tmp_path / "catalog.db", spans=spans)
    assert [row["seconds"] for row in list_inventory("gaps", catalog=location)] == [11]
    assert list_inventory("gaps", catalog=location, start=iso(2 * DAY), end=iso(3 * DAY)) == []
    assert [row["date"] for row in list_inventory("completeness", catalog=location)] == ["2020-03-01", "2020-03-02"]
    assert get(location, "/api/v1/summary").json()["gaps"] == 1


def test_durations_are_read_as_people_type_them(tmp_path):
    for text in ("5400", "90m", "90 min", "1.5h", "1h30m", "1 Hour 30 minutes"):
        assert parse_duration(text) == 5400 * SECOND
    for text in ("0", "-1h", "1 month", "1h30", "h", "1e3", "nan"):
        with pytest.raises(RequestError, match=r"late_after: .* write it like"):
            list_inventory("status", late_after=text, catalog=tmp_path / "catalog.db")
