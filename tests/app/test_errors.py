"""An error names its way out, as the caller would write it."""

import pickle
import re

import pytest

from archive_tools import SeedloftError
from tests.support.records import pack, series, stationxml

DEEP = b'<Depth unit="METERS">123456789.0</Depth>'


@pytest.fixture
def awkward(loft):
    """Beside ALP: BAY has no metadata, DEEP has a depth that SEED cannot hold, and TOOLONG such a code."""
    loft.add("fit.xml", stationxml("XX.ALP..HHZ", "XX.TOOLONG..HHZ"))
    loft.add("deep.xml", re.sub(rb"<Depth.*</Depth>", DEEP, stationxml("XX.DEEP..HHZ")))
    loft.add("data", *(pack(f"XX.{code}..HHZ", series(9), version=3) for code in ("ALP", "BAY", "DEEP", "TOOLONG")))
    loft.index()
    return loft


@pytest.mark.parametrize(
    ("service", "format", "code"),
    [
        ("dataselect", "seed", "BAY"),
        ("dataselect", "seed", "DEEP"),
        ("dataselect", "miniseed", "TOOLONG"),
        ("station", "dataless", "TOOLONG"),
        ("station", "dataless", "DEEP"),
    ],
)
def test_each_interface_spells_the_way_out(awkward, service, format, code):
    client, url = awkward.client(), f"/fdsnws/{service}/1/query?format={format}&sta=ALP,{code}"
    refused = client.get(f"{url}&nometadata=error")
    assert refused.status_code == 400 and f"XX.{code}" in refused.text and "pass nometadata=skip\n" in refused.text
    assert client.get(f"{url}&nometadata=skip").headers["Seedloft-Omitted"] == f"XX.{code}..HHZ"

    for command in (["extract"], ["convert", "archive"]):
        flags = "--format", format, "--sta", f"ALP,{code}", "--nometadata", "error"
        said = awkward.run(*command, "-o", "out", *flags, status=1).stderr
        assert said.endswith("pass --nometadata skip\n") and said.count("nometadata") == 1

    with pytest.raises(SeedloftError, match=r'pass nometadata="skip"$') as raised:
        awkward.get(format=format, station=["ALP", code], nometadata="error")
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_what_the_user_typed_is_not_respelled(loft):
    assert "nometadata=skip cannot be indexed" in loft.run("index", "nometadata=skip", status=1).stderr


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [("GET", "/api/v1/station", 404), ("POST", "/api/v1/stations", 405), ("GET", "/fdsnws/event/1/query", 404)],
)
def test_a_wrong_route_points_to_the_list_of_routes(loft, method, path, status):
    loft.index()
    answer = loft.client().request(method, path)
    assert answer.status_code == status and "/docs lists" in answer.text
