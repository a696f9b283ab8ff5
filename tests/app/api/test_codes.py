"""What codes match, and what is offered when they match nothing."""

import math
from types import SimpleNamespace

import pytest

from archive_tools.model.near_misses import unmatched_codes
from tests.support.live import Loft
from tests.support.records import pack, series, stationxml


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("codes"))
    loft.add("data", *(pack(name, series(100)) for name in ("BW.FURT..EHZ", "BW.FURT..EHN", "BW.MANZ.00.EHZ")))
    loft.add("metadata", stationxml("GR.FUR..BHZ"))
    loft.index()
    return loft.client()


@pytest.mark.parametrize(
    ("query", "matches", "suggestions", "reasons"),
    [
        ("sta=fur*&level=station", ["BW.FURT", "GR.FUR"], [], []),
        ("loc=--&cha=??z", ["BW.FURT..EHZ", "GR.FUR..BHZ"], [], []),
        ("net=BW&sta=MANS&level=station", [], ["BW.MANZ"], ["no station MANS in BW; did you mean MANZ?"]),
        ("net=GR&sta=MANZ", [], ["BW.MANZ.00.EHZ"], ["no station MANZ in GR; it is in the network BW"]),
        ("sta=MANZ&loc=--&cha=EHZ", [], ["BW.MANZ.00.EHZ"], ["no location -- in BW.MANZ; there is only 00"]),
    ],
)
def test_codes_give_their_matches_or_the_nearest(client, query, matches, suggestions, reasons):
    found = client.get(f"/api/v1/codes?{query}").json()
    assert [".".join(row.values()) for row in found["matches"]] == matches
    assert [".".join(row.values()) for row in found["suggestions"]] == suggestions
    assert (found["total"], found["reasons"]) == (len(matches), reasons)


def test_the_search_for_what_each_pattern_lacks_ends_at_the_time_limit(client, monkeypatch):
    def once_time_is_up(codes, sources):
        monkeypatch.setattr("archive_tools.model.deadline.time", SimpleNamespace(monotonic=lambda: math.inf))
        return unmatched_codes(codes, sources)

    monkeypatch.setattr("app.api.codes.unmatched_codes", once_time_is_up)
    response = client.get("/api/v1/codes?sta=A*,B*")
    assert response.status_code == 503
    assert "query_seconds" in response.json()["detail"]
