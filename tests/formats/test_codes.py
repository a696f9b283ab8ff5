"""A code means the same in records, metadata, requests and restrictions."""

import io

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.core import event as quake

from archive_tools.config.restricted import Restriction
from archive_tools.formats.events.reader import read_events
from archive_tools.formats.resp.writer import write_resp
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.selection import Codes
from archive_tools.model.source import Source, plain_code
from tests.support import handmade as h
from tests.support import sound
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


IN_LOWER_CASE = {
    "stationxml": lambda: stationxml("iu.anmo..bhz"),
    "dataless": lambda: bytes(h.dataless(h.b050("anmo", network="iu"), h.b052("bhz"), *h.RESPONSE)),
    "resp": lambda: b"".join(write_resp([sound.station(sound.channel("iu.anmo..bhz"))])),
}


@pytest.mark.parametrize("format", IN_LOWER_CASE)
def test_verify_names_the_codes_of_metadata_that_are_respelled(loft, format):
    said = loft.run("verify", loft.add("file", IN_LOWER_CASE[format]()), status=1).stdout
    assert "[network-code] IU: the code 'iu' has lower-case letters or blanks, and is read as 'IU'" in said
    assert "[station-code] IU.ANMO: the code 'anmo'" in said and "[channel-code] IU.ANMO..BHZ: the code 'bhz'" in said
    assert said.count("is read as") == 3


def test_stacked_station_headers_share_their_channels_in_lower_case_too():
    stacked = h.b050("anmo", end="1990,001"), h.b050("anmo", start="1990,001")
    channels = h.b052(end="1990,001"), h.b052(start="1990,001")
    stations = h.read(bytes(h.dataless(*stacked, *channels))).metadata().stations
    assert [[channel.start for channel in each.channels] for each in stations] == [[each.start] for each in stations]


def test_a_pick_names_its_channel_plainly():
    pick = quake.Pick(time=UTCDateTime(9), waveform_id=quake.WaveformStreamID("iu", "anmo", "--", "bhz"))
    origin = quake.Origin(time=UTCDateTime(0), latitude=1, longitude=2)
    quake.Catalog([quake.Event(origins=[origin], picks=[pick])]).write(file := io.BytesIO(), "QUAKEML")
    [event] = read_events(file.getvalue())
    assert [phase.source for phase in event.phases] == [Source("IU", "ANMO", "", "BHZ")]
