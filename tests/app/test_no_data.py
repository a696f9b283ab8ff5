"""A 404 for no data gives its reason, and a 204 looks for none."""

import pytest

from app import no_data
from tests.support.live import Loft
from tests.support.records import pack, series, stationxml


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("no-data"))
    loft.add("data", pack("XX.ALP..HHZ", series(100)), pack("XX.BAY..HHZ", series(100)))
    loft.add("metadata.xml", stationxml("XX.ALP..HHZ"))
    loft.configure('[[restricted]]\nselect = ["XX.BAY.*.*"]\n')
    loft.index()
    return loft.client()


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("dataselect/1/query?sta=ALB", "no station ALB; did you mean ALP?"),
        ("dataselect/1/query?sta=BAX", "no station BAX; there is only ALP"),
        ("dataselect/1/query?sta=B*&end=2019-01-01", "no station B*; there is only ALP"),
        ("dataselect/1/query?start=2021-01-01", "XX.ALP..HHZ has data from 2020-03-01T00:00:00Z"),
        ("station/1/query?cha=Z&format=text", "no channel Z; did you mean HHZ?"),
        ("station/1/query?minlat=89", "the codes and times match, so look at minlatitude\n"),
        ("availability/1/extent?net=YY", "no network YY; there is only XX"),
    ],
)
def test_only_a_404_is_explained(client, monkeypatch, query, reason):
    answer = client.get(f"/fdsnws/{query}&nodata=404")
    assert answer.status_code == 404 and reason in answer.text and "BAY" not in answer.text
    monkeypatch.delattr(no_data, "Reasons")
    assert client.get(f"/fdsnws/{query}").status_code == 204
