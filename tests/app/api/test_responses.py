from math import pi, sqrt

import pytest
from lxml import etree

from tests.support.catalogs import client_of, fill, iso

URL = "/api/v1/response?sta=GAP&cha=BHZ"


@pytest.fixture
def client(catalog_url):
    fill(catalog_url)
    with client_of(catalog_url) as opened:
        yield opened


def test_a_low_pass_at_its_corner(client):
    expected = {
        "": (800 / sqrt(2), -45, "V per M/S"),
        f"&end={iso(-50)}": (400 / sqrt(2), -45, "V per M/S"),
        "&last_stage=1": (2 / sqrt(2), -45, "V per M/S"),
        "&first_stage=2": (400, 0, "V per V"),
        "&output=displacement": (800 / sqrt(2) * 2 * pi, 45, "V per m"),
        "&output=acceleration": (800 / sqrt(2) / 2 / pi, -135, "V per m/s**2"),
    }
    for query, (amplitude, phase, units) in expected.items():
        curve = client.get(f"{URL}&min_frequency=1&max_frequency=1{query}").json()
        assert (curve["frequencies"], curve["units"], curve["stages"]) == ([1], units, [1, 2])
        assert curve["amplitudes"] + curve["phases"] == pytest.approx([amplitude, phase])


def test_frequencies_end_at_the_nyquist_frequency_by_default(client):
    assert client.get(f"{URL}&points=6").json()["frequencies"] == pytest.approx([5e-6, 5e-5, 5e-4, 5e-3, 0.05, 0.5])


def test_the_plot_names_its_channel(client):
    answer = client.get(URL.replace("?", ".svg?"))
    assert answer.headers["content-type"] == "image/svg+xml"
    assert "XX.GAP..BHZ" in "".join(etree.fromstring(answer.content).itertext())


def test_refusals(client):
    expected = {
        "/api/v1/response?sta=COPY": (400, "2 channels match"),
        "/api/v1/response?sta=MIX": (404, "no channel"),
        f"{URL}&first_stage={10**30}": (400, "no stage"),
        f"{URL}&first_stage=2&output=velocity": (400, "XX.GAP..BHZ: stage 2"),
        f"{URL}&min_frequency=2&max_frequency=1": (400, "swap"),
        f"{URL}&min_frequency=0": (400, "min_frequency: '0'"),
    }
    for url, (status, words) in expected.items():
        answer = client.get(url)
        assert answer.status_code == status and words in answer.json()["detail"], url
