"""Record sections, and the listing of a posted event file."""

import pytest
from obspy import UTCDateTime
from obspy.geodetics import gps2dist_azimuth

from tests.support import quakes
from tests.support.growing import flip
from tests.support.live import Loft
from tests.support.records import MIDNIGHT, SECOND

LINE = "Time|Latitude|Longitude\n2020-03-01T00:00:05|48.5|11"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("sections"))
    truth = quakes.build(loft)
    return loft.client(), truth


@pytest.fixture
def post(archive):
    def post(route="section", body=LINE, status=200, **parameters):
        response = archive[0].post(f"/api/v1/events/{route}", content=body, params=parameters)
        assert response.status_code == status, response.text
        return response.json()

    return post


def names(section):
    return [f"{each['station']}.{each['channel']}" for each in section["channels"]]


def test_each_station_gives_its_seismometer_in_order_of_distance(post):
    section = post()
    assert names(section) == ["NEAR.BHZ", "MID.BHZ", "AJAR.BHZ", "FAR.BHZ"]
    for each in section["channels"]:
        metres, azimuth, _ = gps2dist_azimuth(*quakes.EPICENTRE, quakes.LATITUDES[each["station"]], 11)
        assert (each["distance_km"], each["azimuth"]) == pytest.approx((metres / 1000, azimuth))
    assert (section["before"], section["after"]) == (20, 160)  # 278 km at 2.5 km/s, and 40 s
    assert section["channel_codes"] == ["BHN", "BHZ", "BNZ"]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"component": "n"}, ["NEAR.BHN"]),
        ({"cha": "BHN"}, ["NEAR.BHN"]),
        ({"cha": "BN?"}, ["NEAR.BNZ"]),
        ({"radius": 1.5}, ["NEAR.BHZ", "MID.BHZ"]),
        ({"stations": 2}, ["NEAR.BHZ", "FAR.BHZ"]),
        ({"component": "E"}, []),
    ],
)
def test_the_channels_can_be_chosen(post, parameters, expected):
    assert names(post(**parameters)) == expected


def test_a_part_of_the_section_has_the_very_samples(post, archive):
    section = post(start="2020-03-01T00:00:10", end="2020-03-01T00:00:12")
    rows = archive[1]["XX.MID..BHZ"]
    rows = rows[(rows[:, 0] >= MIDNIGHT + 10 * SECOND) & (rows[:, 0] <= MIDNIGHT + 12 * SECOND)]
    (trace,) = section["channels"][1]["traces"]
    assert trace["maxima"] == rows[:, 1].tolist()
    assert trace["offsets"] == pytest.approx([index / 20 for index in range(41)])
    assert section["channels"][2]["traces"] == []  # restricted at that time, and still in its place


def test_restricted_samples_are_left_out_and_named(post):
    section = post()
    assert [(each["station"], each["reason"]) for each in section["omitted"]] == [
        ("BARE", "has no position"),
        ("SHUT", "is restricted"),
    ]
    (partly,) = (each for each in section["channels"] if each["restricted"])
    first = UTCDateTime(section["start"]) + partly["traces"][0]["offsets"][0] + partly["step"]
    assert (partly["station"], first > UTCDateTime("2020-03-01T00:00:30")) == ("AJAR", True)


def test_an_event_of_a_file_is_named_by_its_id_and_brings_its_picks(post):
    body = quakes.quakeml()
    first, later = post("list", body)["items"]
    assert (first["magnitudes"], first["phases"]) == ([{"value": 4.2, "type": "ML"}], 1)
    near, *others = post(body=body, event=first["id"])["channels"]
    assert near["picks"] == [{"phase": "Pg", "time": "2020-03-01T00:00:13.250000Z"}]
    assert not any(each["picks"] for each in others)
    assert post(body=body, event=later["id"])["channels"] == []
    assert "one event, not 2" in post(body=body, status=400)["detail"]
    assert "has no event 'x'" in post(body=body, event="x", status=404)["detail"]


def test_what_cannot_be_shown_is_refused_with_its_cause(post, archive, monkeypatch):
    assert "line 2" in post(body=LINE.replace("48.5", "95"), status=400)["detail"]
    assert "outside the section" in post(start="2021-01-01", status=400)["detail"]
    assert "event is required" in archive[0].get("/api/v1/events/section").json()["detail"]
    monkeypatch.setattr("app.api.record_sections._MOST_SAMPLES", 5000)
    assert "5,000 samples at most" in post(status=413)["detail"]


def test_a_damaged_file_costs_one_station_and_only_the_operator_learns_its_path(loft, caplog):
    quakes.build(loft)
    (path,) = loft.home.rglob("XX.MID..BHZ")
    flip(path, path.stat().st_size // 2 + 100)
    client = loft.client()
    response = client.post("/api/v1/events/section", content=LINE)
    assert names(response.json()) == ["NEAR.BHZ", "AJAR.BHZ", "FAR.BHZ"]
    assert ("MID", "could not be read") in [(each["station"], each["reason"]) for each in response.json()["omitted"]]
    assert str(path) in caplog.text
    assert str(loft.home) not in response.text
    assert "seedloft_rot_failures_total 1.0" in client.get("/metrics").text
