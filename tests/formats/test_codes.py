"""A code means the same in records, metadata, requests and restrictions."""

import numpy as np
import pytest

from archive_tools.config.restricted import Restriction
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.selection import Codes
from archive_tools.model.source import Source, plain_code
from tests.support.judges import assert_samples, data_records, obspy_inventory
from tests.support.records import handmade, iso, pack, series, stationxml

ROWS = series(3000)


@pytest.mark.parametrize(
    ("code", "plain"),
    [("--", ""), ("- ", ""), ("  ", ""), ("\0\0", ""), (" a b\0x", "AB"), ("A-1", "A-1"), ("ÿ", "ÿ")],
)
def test_a_code_has_one_spelling(code, plain):
    assert plain_code(code) == plain


def test_a_request_is_spelled_plainly_too():
    assert Codes.parse("xx", "a?c*", "-,--,  ", "hhz") == Codes(("XX",), ("A?C*",), ("",), ("HHZ",))


@pytest.mark.parametrize("location", ["--", "", "-", "??", "-?", "?-", "-*", "*"])
def test_a_rule_that_named_a_location_of_dashes_still_hides_it(location):
    assert Restriction(select=(f"xx.alp.{location}.hhz",)).names(Source("XX", "ALP", "", "HHZ"))


def test_dashes_are_the_blank_location(loft):
    loft.add("dashes", pack("XX.ALP.--.HHZ", ROWS[:2000]))
    loft.add("blanks", pack("XX.ALP..HHZ", ROWS[2000:]))
    loft.add("station.xml", stationxml("XX.ALP.--.HHZ"))
    loft.index()
    for format in ("miniseed", "miniseed3", "seed"):
        data = loft.get(location="--", format=format, start=iso(ROWS[5, 0]))
        assert_samples(data, {"XX.ALP..HHZ": ROWS[5:]})


def test_a_volume_s_records_have_the_codes_of_its_headers_and_miniseed_keeps_its_case(loft):
    loft.add("lower", pack("xx.alp..hhz", ROWS))
    loft.add("padded", handmade([1, 2], codes=b" BE\0x\0\0HHZXX"))
    loft.add("station.xml", stationxml("XX.ALP..HHZ", "xx.be..hhz"))
    loft.index()
    volume = loft.get(format="seed", start=iso(ROWS[1, 0]))
    assert obspy_inventory(volume).get_contents()["channels"] == ["XX.ALP..HHZ", "XX.BE..HHZ"]
    assert {bytes(each.record)[8:20] for each in data_records(volume)} == {b"ALP    HHZXX", b"BE     HHZXX"}
    for format in ("miniseed", "miniseed3"):
        assert_samples(loft.get(station="ALP", format=format, start=iso(ROWS[5, 0])), {"xx.alp..hhz": ROWS[5:]})


def test_a_temporary_network_loses_its_year_only_in_seed(loft):
    loft.add("data", pack("XA2002.ALP..HHZ", ROWS, version=3))
    loft.add("station.xml", stationxml("XA2002.ALP..HHZ"))
    loft.index()
    assert_samples(loft.get(format="miniseed3"), {"XA2002.ALP..HHZ": ROWS})
    assert_samples(loft.get(), {"XA.ALP..HHZ": ROWS})
    volume = loft.get(format="seed")
    assert_samples(volume, {"XA.ALP..HHZ": ROWS})
    assert obspy_inventory(volume).get_contents()["channels"] == ["XA.ALP..HHZ"]
    assert not any(Source(code, "ALP", "", "HHZ").fits_seed for code in ("IU2002", "XA20", "XABCDE"))


def test_a_long_code_is_left_out_unless_it_is_all_that_was_asked_for(loft):
    loft.add("data", pack("XX.ALP..HHZ", ROWS), pack("XX.ALP..S_XYZ_Z", ROWS[:5], version=3))
    loft.index()
    answer = loft.client().get("/fdsnws/dataselect/1/query?sta=ALP&cha=*")
    assert "XX.ALP..S_XYZ_Z" in answer.headers["Seedloft-Omitted"]
    assert_samples(answer.content, {"XX.ALP..HHZ": ROWS})
    for request in ({"channel": "S*"}, {"nometadata": "error"}):
        with pytest.raises(CannotWriteError, match="too long for miniSEED 2"):
            loft.get(**request)


def test_bytes_that_are_no_letters_stay_in_a_code(loft):
    stored = handmade(np.arange(9), codes=b'RbAZ"14\xe9HZOz')
    loft.add("data", stored)
    loft.index()
    assert loft.get(network="OZ", station='rbaz"') == stored
