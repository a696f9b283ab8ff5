"""An extract notes the conflicts and metadata errors that touch what it holds."""

import warnings

import pytest

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.flaws import with_flaws
from archive_tools.model.selection import Selector
from tests.support import handmade as h
from tests.support.live import Loft
from tests.support.records import pack, series


def epoch(code, start="2019,001", end="", gain=2000):
    return h.b052(code, start, end, rate=100), h.b053(), h.b058(1, gain), h.b054(2), h.b057(2, 100), h.b058(2, 1)


@pytest.fixture(scope="module")
def flawed(tmp_path_factory):
    """HHZ has two epochs from February to April 2020, HHN refers to a comment that is missing, and HHE is sound."""
    loft = Loft(tmp_path_factory.mktemp("flawed"))
    channels = (*epoch("HHZ"), *epoch("HHZ", "2020,032", "2020,100", gain=800), *epoch("HHE"), *epoch("HHN"))
    loft.add("ANMO.dataless", bytes(h.dataless(h.b050(), *channels, h.b051(99, number=59))))
    loft.add("data", pack("IU.ANMO..HHZ", series(100)))
    loft.index()
    return loft


@pytest.mark.parametrize(
    ("request_", "noted"),
    [
        ({"format": "resp"}, ["HHN", "HHZ"]),
        ({"format": "stationxml", "cha": "HHE"}, []),
        ({"format": "sacpz", "cha": "HHZ", "start": "2020-03-01"}, ["HHZ"]),
        ({"format": "dataless", "cha": "HHZ", "start": "2021-01-01"}, []),
        ({"format": "seed"}, ["HHZ"]),  # the only channel with data
        ({"format": "miniseed"}, []),
    ],
)
def test_only_what_touches_the_extract_is_noted(flawed, request_, noted):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        flawed.get(**request_)
    texts = [str(each.message) for each in caught if "ANMO.dataless" in str(each.message)]
    assert [code for code in ("HHE", "HHN", "HHZ") if any(f"IU.ANMO..{code}" in text for text in texts)] == noted


def test_the_command_prints_the_note(flawed):
    said = flawed.run("extract", "--format", "resp", "--cha", "HHZ", "-o", "out.resp").stderr
    assert "Note: IU.ANMO..HHZ from 2020-02-01T00:00:00Z to 2020-04-09T00:00:00Z: ANMO.dataless has two epochs" in said


def test_a_header_names_the_channels(flawed):
    client = flawed.client()
    answer = client.get("/fdsnws/station/1/query?level=response&minlat=30")
    assert answer.headers["Seedloft-Problems"] == "IU.ANMO..HHN, IU.ANMO..HHZ"
    assert client.get("/fdsnws/dataselect/1/query?sta=ANMO&format=seed").headers["Seedloft-Problems"] == "IU.ANMO..HHZ"
    assert "Seedloft-Problems" not in client.get("/fdsnws/station/1/query?cha=HHE").headers


def test_miniseed_does_not_consult_the_catalog():
    assert not with_flaws(None, [Selector()], Answer("miniseed", lambda: iter([]))).notes
