"""The list of restricted stations and channels, against what dataselect sends."""

import pytest

from tests.support.live import Loft
from tests.support.records import pack, series, stationxml

RULES = """
[[restricted]]
select = ["XX.SHUT.*.*", "XX.HALF.*.HHZ", "XX.PLAN.*.*"]
[[restricted]]
select = ["XX.AJAR.*.*"]
end = "2020-03-01T00:00:30"
[[restricted]]
select = ["XX.FREED.*.*"]
end = "2019-01-01T00:00:00"
"""
HELD = ("OPEN..HHZ", "SHUT..HHZ", "SHUT..HHN", "HALF..HHZ", "HALF..HHN", "AJAR..HHZ", "FREED..HHZ", "SAID..HHZ")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("restricted"))
    loft.add("data", *(pack(f"XX.{name}", series(6000)) for name in HELD))
    loft.add("planned", stationxml("XX.PLAN..HHZ"))
    loft.add("closed", stationxml("XX.SAID..HHZ").replace(b"<Channel ", b'<Channel restrictedStatus="closed" '))
    loft.configure(RULES)
    loft.index()
    return loft.client()


def shares(client, **query):
    rows = client.get("/api/v1/restricted", params=query).json()["items"]
    return {
        row["station"]: (row["restricted"], {c["channel"]: c["restricted"] for c in row["channels"]}) for row in rows
    }


def test_rules_and_metadata_restrict_all_or_part_of_a_station(client):
    assert shares(client) == {
        "AJAR": ("part", {"HHZ": "part"}),
        "HALF": ("part", {"HHZ": "all"}),
        "PLAN": ("all", {"HHZ": "all"}),
        "SAID": ("all", {"HHZ": "all"}),
        "SHUT": ("all", {"HHN": "all", "HHZ": "all"}),
    }


def test_dataselect_refuses_just_the_channels_that_are_all_restricted(client):
    listed = shares(client)
    for station, _, channel in (name.split(".") for name in HELD):
        answer = client.get("/fdsnws/dataselect/1/query", params={"sta": station, "cha": channel})
        _, channels = listed.get(station, (None, {}))
        assert answer.status_code == (403 if channels.get(channel) == "all" else 200), station


def test_codes_and_times_narrow_what_is_judged(client):
    assert shares(client, sta="HALF", cha="??Z") == {"HALF": ("all", {"HHZ": "all"})}
    assert shares(client, sta="AJAR", end="2020-03-01T00:00:10") == {"AJAR": ("all", {"HHZ": "all"})}
    assert shares(client, sta="AJAR", start="2020-03-01T00:00:40") == {}
