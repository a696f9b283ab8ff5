"""Problems grouped by kind and file, against the plain listing, and the two sides of a conflict."""

from collections import Counter

import pytest

from tests.support.live import Loft
from tests.support.records import MIDNIGHT, SECOND, pack, series, stationxml

JUNK = b"\x01" * 512


@pytest.fixture
def client(tmp_path, catalog_url):
    loft = Loft(tmp_path, catalog_url)
    parts = [pack("XX.ALP..HHZ", series(100, MIDNIGHT + number * 10 * SECOND)) for number in range(6)]
    loft.add("torn", parts[0], JUNK, parts[1])
    loft.add("torn.more", parts[2], JUNK, parts[3], JUNK, parts[4], JUNK, parts[5])
    loft.add("notes", b"not seismic data")
    loft.add("bare", *(pack(f"XX.{name}", series(100)) for name in ("ONE..HHZ", "TWO..HHZ", "TWO..HHN")))
    loft.add("ahead", pack("XX.ALP..HHZ", series(100, MIDNIGHT + 200 * 365 * 86_400 * SECOND)))
    described = stationxml("XX.ALP..HHZ", "XX.ALP..HHN")
    loft.add("old.xml", described)
    loft.add("new.xml", described.replace(b"2021-01-01", b"2022-01-01").replace(b">-90.0<", b">90.0<"))
    loft.index()
    return loft.client()


def get(client, route, **query):
    answer = client.get(f"/api/v1/{route}", params=query)
    assert answer.status_code == 200, answer.text
    return answer.json()


def test_the_worst_kind_and_the_largest_group_come_first_on_any_page(client):
    page = get(client, "problems/groups")
    assert [(row["kind"], row["path"] or row["station"], row["count"]) for row in page["items"]] == [
        ("damaged", "torn.more", 3),
        ("damaged", "torn", 1),
        ("conflict", "old.xml", 2),
        ("future", "ahead", 1),
        ("undescribed", "TWO", 2),
        ("undescribed", "ONE", 1),
        ("unrecognised", "notes", 1),
    ]
    listed = Counter(row["kind"] for row in get(client, "problems")["items"])
    assert {row["kind"]: row["count"] for row in page["kinds"]} == listed
    parts = [get(client, "problems/groups", offset=offset, limit=3) for offset in (0, 3, 6)]
    assert [row for part in parts for row in part["items"]] == page["items"]
    assert [(part["total"], part["next"]) for part in parts] == [(7, 3), (7, 6), (7, None)]

    of_one_kind = get(client, "problems/groups", kind="conflict")
    assert (of_one_kind["total"], of_one_kind["kinds"]) == (1, page["kinds"])
    assert [row["station"] for row in get(client, "problems/groups", sta="ONE")["items"]] == ["ONE"]


def test_a_group_opens_into_just_its_own_problems(client):
    groups = [row for row in get(client, "problems/groups")["items"] if row["path"]]
    for group in groups:
        rows = get(client, "problems/file", file=group["file"], kind=group["kind"])["items"]
        assert [row["path"] for row in rows] == [group["path"]] * group["count"]
    assert len(groups) == 5
    assert get(client, "problems/file", file=10**17)["items"] == []
    assert "file is required" in client.get("/api/v1/problems/file").json()["detail"]


def test_a_conflict_gives_both_files_their_values_and_why_one_is_served(client):
    (group,) = get(client, "problems/groups", kind="conflict")["items"]
    assert get(client, "problems/file", file=group["file"])["items"][0]["sides"] == {
        "subject": "XX.ALP..HHN",
        "start": "2019-01-01T00:00:00Z",
        "end": None,
        "served_path": "new.xml",
        "other_path": "old.xml",
        "both_served": False,
        "reason": "written later than old.xml",
        "differences": [{"name": "dip", "served": "90.0", "other": "-90.0"}],
    }
    assert get(client, "channels", sta="ALP", cha="HHN")["items"][0]["dip"] == 90
