import pytest

from archive_tools.model.errors import RequestError
from archive_tools.model.reference.channel_codes import (
    band_suits_rate,
    bands_for_rate,
    explain,
    suggest,
    suggest_for_sensor,
)
from archive_tools.model.reference.channel_letters import INSTRUMENTS

RATES = (1000, 250, 100, 40, 5, 1, 0.1, 0.01)
BANDS = {5000: "J", 4990: "FG", 1000: "FG", 500: "CD", 250: "CD", 200: "HE", 80: "HE", 79.9998: "HE", 75: "BS"}
BANDS |= {10: "BS", 8: "M", 1.25: "M", 1: "L", 0.99999: "L", 0.5: "V", 0.1: "V", 1 / 60: "U", 0.01: "U"}
BANDS |= {1 / 600: "W", 1 / 3600: "R", 1 / 86400: "P", 1e-6: "T", 1e-7: "Q"}


@pytest.mark.parametrize(("rate", "bands"), BANDS.items())
def test_bands(rate, bands):
    assert bands_for_rate(rate) == bands
    assert all(band_suits_rate(letter, rate) for letter in bands)


@pytest.mark.parametrize(("letter", "rate"), [("B", 100), ("B", 80), ("H", 40), ("L", 5), ("M", 1), ("V", 1), ("Z", 1)])
def test_a_band_that_does_not_suit(letter, rate):
    assert not band_suits_rate(letter, rate)


@pytest.mark.parametrize(("letter", "rate"), [("A", 3), ("O", 0), ("L", 0), ("L", 1.25), ("V", 1 / 12)])
def test_bands_that_allow_more(letter, rate):
    assert band_suits_rate(letter, rate)


def test_explanations():
    found = explain("b_h_z")
    assert (found.code, found.band, found.instrument) == ("BHZ", "broadband", "high-gain seismometer")
    assert (found.sample_rates, found.corner_period) == ("10 to below 80 per second", "10 s or more")
    assert (found.orientation, found.standard) == ("vertical", True)
    assert (explain("BDF").orientation, explain("BDF").units) == ("infrasound", ("Pa",))
    assert explain("MHZ").sample_rates == "above 1 and below 10 per second"
    assert explain("QHZ").sample_rates == "below 0.000001 per second"
    assert (explain("LOG").reserved, explain("LOG").instrument) == ("console log, as text", None)
    assert all(explain(code).standard for code in ("AE1", "VKX", "BC", "HH?", "VE9"))


@pytest.mark.parametrize(
    ("code", "note"), [("XHZ", "X is not a band"), ("B1Z", "1 is not an"), ("BHQ", "orientations")]
)
def test_letters_outside_the_standard_are_pointed_out(code, note):
    assert not explain(code).standard
    assert note in explain(code).notes[0]


@pytest.mark.parametrize(
    ("rate", "kind", "corner", "codes"),
    [
        (100, "seismometer", 120, "HHZ HHN HHE"),
        (100, "seismometer", 10, "HHZ HHN HHE"),
        (100, "Low gain seismometer", 1, "ELZ ELN ELE"),
        (1, "seismometer", None, "LHZ LHN LHE"),
        (200, "accelerometer", 0.02, "HNZ HNN HNE"),
        (500, "geophone", None, "DPZ DPN DPE"),
        (0.1, "rainfall", None, "VR?"),
    ],
)
def test_suggestions(rate, kind, corner, codes):
    assert suggest(rate, kind=kind, corner_period=corner).codes == tuple(codes.split())


@pytest.mark.parametrize("instrument", INSTRUMENTS.values(), ids=lambda instrument: instrument.kind)
def test_every_suggestion_is_standard(instrument):
    codes = [code for rate in RATES for code in suggest(rate, kind=instrument.kind, corner_period=30).codes]
    assert {(explain(code).standard, explain(code).instrument) for code in codes} == {(True, instrument.name)}


@pytest.mark.parametrize(
    ("sensor", "row"),
    [
        ("trillium 120", "FH CH HH BH MH LH VH UH"),
        ("TR-240", "FH CH HH BH MH LH VH UH"),
        ("cmg40t 1s", "GH DH EH SH MH LH VH UH"),
        ("L-28", "GL DL EL SL ML LL VL UL"),
        ("FBA ES-T", "FN CN HN BN MN LN VN UN"),
    ],
)
def test_passcal_rows(sensor, row):
    assert [suggest_for_sensor(sensor, rate).codes[0][:2] for rate in RATES] == row.split()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: explain("BHZZ"), "not a channel code"),
        (lambda: suggest(100), "give the corner period"),
        (lambda: suggest(float("nan")), "sample rate must be above 0"),
        (lambda: suggest(1, corner_period=-1), "corner period must be above 0"),
        (lambda: suggest(1, kind="camera"), "choose from seismometer"),
        (lambda: suggest_for_sensor("CMG-40T", 1), "choose from CMG-40T 30s, CMG-40T 1s, or"),
    ],
)
def test_bad_requests(call, cause):
    with pytest.raises(RequestError, match=cause):
        call()
