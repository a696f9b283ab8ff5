"""Gaps with the longest first, on every interface."""

import seedloft
from archive_tools.listings import continuity
from tests.support.records import MIDNIGHT, SECOND, pack, series

STARTS = {"A": (0, 4, 30, 32), "B": (0, 11, 111)}  # of samples at 100 Hz that last a second


def test_gaps_sort_by_length_over_all_pages_and_channels(loft, monkeypatch):
    monkeypatch.setattr(continuity, "_SORTED_AT_ONCE", 2)
    for station, starts in STARTS.items():
        loft.add(station, *(pack(f"XX.{station}..HHZ", series(101, MIDNIGHT + each * SECOND)) for each in starts))
    loft.index()
    client = loft.client()
    assert [row["seconds"] for row in client.get("/api/v1/gaps").json()["items"]] == [3, 25, 1, 10, 99]
    pages = [client.get(f"/api/v1/gaps?sort=length&limit=2&offset={offset}").json() for offset in (0, 2, 4)]
    assert [[row["seconds"] for row in page["items"]] for page in pages] == [[99, 25], [10, 3], [1]]
    assert [(page["total"], page["next"]) for page in pages] == [(5, 2), (5, 4), (5, None)]
    assert "not one of channel, length" in client.get("/api/v1/gaps?sort=size").json()["detail"]
    with loft.inside():
        rows = seedloft.list_inventory("gaps", sort="LENGTH", channel="XX.A..HHZ,XX.B..HHZ")
    assert [row["seconds"] for row in rows] == [99, 25, 10, 3, 1]
