"""Whoever indexes or asks for a doubtful response is told so, and one odd channel does not spoil a request."""

import json
from dataclasses import replace

import pytest

from archive_tools.model.response.stages import FIR, Coefficient, Gain, Polynomial, Response, Sensitivity, Units
from tests.support.live import Loft
from tests.support.sound import SENSITIVITY, STAGES, channel, station, stationxml

QUERY = "/fdsnws/station/1/query"
LINE = Polynomial((Coefficient(8e4), Coefficient(2)))
FLAT = Response((STAGES[0], STAGES[1]))
RIPPLING = Response((*FLAT.stages, replace(STAGES[2], filter=FIR("none", (0.05, 0.9, 0.05)))))  # by 3 % at 25 Hz
BAROMETER = Response((replace(STAGES[0], filter=LINE, input_units=Units("Pa"), gain=None), STAGES[1]))


@pytest.fixture(scope="module")
def indexed(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("responses"))
    channels = [
        channel("XX.ONE..HH1", response=FLAT, sensitivity=replace(SENSITIVITY, gain=Gain(0, 5))),
        channel("XX.ONE..HH2", response=FLAT, sensitivity=replace(SENSITIVITY, gain=Gain(6e7, 1))),
        channel("XX.ONE..HHE", response=RIPPLING),
        channel("XX.ONE..HHN"),  # its short FIR filter droops within the passband
        channel("XX.ONE..HHZ", response=FLAT),
        channel("XX.ONE..LDO", response=BAROMETER, sensitivity=Sensitivity(polynomial=LINE)),
    ]
    loft.add("station.xml", stationxml(station(*channels)))
    loft.said = loft.run("index", loft.archive).stderr
    return loft


def test_unusable_responses_are_problems_of_the_archive(indexed):
    listed = [each["cause"] for each in json.loads(indexed.run("inventory", "problems", "--json").stdout)["items"]]
    assert listed == [
        "the response of XX.ONE..HH1 from 2019-01-01T00:00:00Z: the sensitivity is 0",
        "the response of XX.ONE..HH2 from 2019-01-01T00:00:00Z: "
        "the stages give 6e+06 at 1 Hz, but the sensitivity is 6e+07",
    ]
    assert all(cause in indexed.said for cause in listed)


@pytest.mark.parametrize("format", ["stationxml", "dataless", "resp", "sacpz"])
def test_an_extract_notes_the_error_that_touches_it(indexed, format):
    said = indexed.run("extract", "--format", format, "--cha", "HH2,HHZ", "-o", format).stderr
    assert "XX.ONE..HH2" in said and "HH1" not in said and "HHZ" not in said


def test_an_http_client_learns_of_errors_caveats_and_omissions(indexed):
    answer = indexed.client().get(f"{QUERY}?format=sacpz")
    assert answer.text.count("CONSTANT") == 5 and answer.text.count("WARNING") == 1
    assert answer.headers["Seedloft-Omitted"] == "XX.ONE..LDO"
    assert answer.headers["Seedloft-Problems"] == "XX.ONE..HH1, XX.ONE..HH2, XX.ONE..HHN"


def test_the_usual_ripple_is_stated_in_sacpz_without_a_warning(indexed):
    said = indexed.run("extract", "--format", "sacpz", "--cha", "HHE,HHZ", "-o", "ripple").stderr
    assert "XX.ONE..HHE: SAC PZ leaves out the usual ripple" in said and "HHZ" not in said
    text = (indexed.home / "ripple").read_text()
    assert text.count("ACCURACY") == 1 and "off by up to 3.0%" in text and "WARNING" not in text


def test_a_barometer_is_left_out_of_sacpz_and_named(indexed):
    said = indexed.run("extract", "--format", "sacpz", "--cha", "HHN,LDO", "-o", "some").stderr
    assert "XX.ONE..LDO cannot be written as SAC PZ: stage 1 is a polynomial" in said
    assert "XX.ONE..HHN: the digital filters that SAC PZ leaves out" in said


@pytest.mark.parametrize(
    ("more", "status"), [("cha=LDO", 400), ("nometadata=error", 400), ("cha=LDO&nometadata=skip", 204)]
)
def test_it_is_refused_if_it_is_all_or_on_request(indexed, more, status):
    assert indexed.client().get(f"{QUERY}?format=sacpz&{more}").status_code == status
