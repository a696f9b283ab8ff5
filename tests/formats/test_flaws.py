"""A flaw in one field costs that field, in every reader, and all formats then give the same value."""

import io
import re
from dataclasses import replace

import obspy
import pytest

from archive_tools.formats.dates import parse_file_time
from archive_tools.formats.resp.reader import read_resp
from archive_tools.formats.resp.writer import write_resp
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.epochs import real_end
from archive_tools.model.inventory import Position
from archive_tools.model.time import parse_time
from tests.support import handmade as h
from tests.support.metadata_samples import CHANNEL, NORTH, START, STATION, to_xml

XML = to_xml(STATION)
LATER = parse_time("2023-01-01")


def in_channel(old, new, data=XML):
    at = data.index(b"<Channel ")
    assert old in data[at:]
    return data[:at] + data[at:].replace(old, new, 1)


def seed(*blockettes):
    return h.read(h.dataless(*blockettes)).metadata()


def causes(metadata):
    return " ".join(problem.message for problem in metadata.problems)


@pytest.mark.parametrize(
    ("text", "meant", "is_guess"),
    [
        ("2021-12-31T24:00:00Z", "2022-01-01", False),
        ("2021-06-30T24:00:00+02:00", "2021-06-30T22:00", False),
        ("2021,365,24:00:00.0000", "2022-01-01", False),
        ("2016,366,23:59:60", "2017-01-01", False),
        ("2021", "2021-01-01", False),
        ("2021,366,23:59:59", "2022-01-01", True),
        ("2021,999", "2022-01-01", True),
        ("2021,000", "2021-01-01", True),
        ("2021-02-30T12:00:00", "2021-03-01", True),
        ("2021-00-00", "2021-01-01", True),
        ("2021,001,99:99:99", "2021-01-02", True),
        ("2021,001,12:61:00", "2021-01-01T13:00", True),
    ],
)
def test_a_time_is_read_as_it_is_meant(text, meant, is_guess):
    assert parse_file_time(text) == (parse_time(meant), is_guess)


@pytest.mark.parametrize(
    "text", ["2599,366,23:59:59", "2599,999", "9999,999,99:99:99", "2999-99-99", "10000-01-01T00:00:00", "0000-00-00"]
)
def test_an_open_end_is_no_guess_however_it_is_spelled(text):
    time, is_guess = parse_file_time(text)
    assert (real_end(time), is_guess) == (None, False)


@pytest.mark.parametrize(
    ("iso", "ordinal", "end", "is_listed"),
    [
        ("2021-12-31T24:00:00Z", "2021,365,24:00:00.0000", parse_time("2022-01-01"), False),
        ("2599-12-32T00:00:00", "2599,999,23:59:59", None, False),
        ("2021-12-32T00:00:00", "2021,366,23:59:59", parse_time("2022-01-01"), True),
        ("present", "present", LATER, True),
    ],
)
def test_every_reader_makes_the_same_of_an_end(iso, ordinal, end, is_listed):
    station = replace(STATION, channels=(CHANNEL, replace(CHANNEL, start=LATER)))
    xml = in_channel(b" startDate=", f' endDate="{iso}" startDate='.encode(), to_xml(station))
    resp = re.sub(rb"(B052F23[^:]*:).*", rb"\1 " + ordinal.encode(), b"".join(write_resp([station])), count=1)
    volume = seed(h.b050(), h.b052(end=ordinal), *h.RESPONSE, h.b052(start="2023,001"), *h.RESPONSE)
    for metadata in (read_stationxml(xml), read_resp(resp), volume):
        first, second = metadata.stations[0].channels
        assert (real_end(first.end), second.start, len(metadata.problems)) == (end, LATER, is_listed)
        assert first.stages


@pytest.mark.parametrize(
    ("old", "new", "changes", "cause"),
    [
        (b"<Depth>2.0</Depth>", b"", {"depth": None}, "Channel has no Depth; it is served as 0"),
        (b"<Depth>2.0</Depth>", b"<Depth/>", {"depth": None}, "no Depth"),
        (b"<Depth>2.0", b"<Depth>NaN", {"depth": None}, "Depth 'NaN'"),
        (b"<Elevation>1200.0", b"<Elevation>NaN", {}, "its station's elevation"),
        (b"<Longitude>8.25</Longitude>", b"", {}, "its station's latitude and longitude"),
        (b"<Latitude>46.5", b"<Latitude>46,75", {"position": Position(46.75, 8.25, 1200)}, ""),
        (b"<Dip>-90.0", b"<Dip>240", {"azimuth": 180, "dip": -60}, "read as dip -60.0 at azimuth 180.0"),
        (b"<Azimuth>0.0", b"<Azimuth>-14", {"azimuth": 346}, ""),
        (b"<Azimuth>0.0", b"<Azimuth>360", {}, ""),
        (b"<Azimuth>0.0", b"<Azimuth>-12345", {"azimuth": None}, "out of range; it is left out"),
        (b" startDate=", b' endDate="0001-01-01T00:00:00" startDate=', {}, "left open"),
    ],
)
def test_a_flaw_in_a_channel_costs_its_field(old, new, changes, cause):
    metadata = read_stationxml(in_channel(old, new))
    assert metadata.stations[0].channels == (replace(CHANNEL, **changes), NORTH)
    assert len(metadata.problems) == bool(cause) and cause in causes(metadata)
    assert all(problem.subject == "XX.DEMO..HHZ" for problem in metadata.problems)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"<Elevation>1200.0", b"<Elevation>"), (b"46.5", b"NaN"), (b'startDate="2020', b'startDate="about 2020')],
)
def test_a_flaw_in_a_station_is_made_good_from_its_channels(old, new):
    metadata = read_stationxml(XML.replace(old, new, 1))
    assert metadata.stations == [STATION] and len(metadata.problems) == 1


def test_a_network_outlasts_its_dates():
    metadata = read_stationxml(XML.replace(b'<Network code="XX"', b'<Network code="XX" endDate="never"'))
    assert metadata.stations == [STATION] and "endDate 'never'" in causes(metadata)


def test_no_position_is_invented():
    metadata = read_stationxml(XML.replace(b"46.5", b"NaN"))
    [station] = metadata.stations
    assert [each.position for each in (station, *station.channels)] == [None] * 3
    assert station.channels[0].response == CHANNEL.response and "no coordinates" in causes(metadata)


def test_a_guessed_date_opens_nothing():
    closed = XML.replace(b"<Station ", b'<Station restrictedStatus="closed" ')
    opened = b' restrictedStatus="open" endDate="%s" startDate='
    for end, is_opened in ((b"2021-02-28T24:00:00", True), (b"2021-02-30", False)):
        statuses = read_stationxml(in_channel(b" startDate=", opened % end, closed)).statuses
        assert any(not status.closed for status in statuses) == is_opened


@pytest.mark.parametrize(
    ("old", "new", "changes", "cause"),
    [
        ("100.0000.0", "  NaN000.0", {"depth": None}, "Local depth (m) is '  NaN'; it is served as 0"),
        ("100.0000.0", "*****000.0", {"depth": None}, "served as 0"),
        ("100.0000.0", "     000.0", {"depth": None}, "is blank"),
        ("100.0000.0", "012,5000.0", {"depth": 12.5}, "read as 12.5"),
        ("+1740.0", "    nan", {"position": Position(34.9462, -106.4567, 1840)}, "its station's elevation"),
        ("+34.946200", "+99.999999", {}, "its station's latitude"),
        ("-106.456700", "+253.543300", {}, ""),
        ("000.0-90.0", "000.0240.0", {"azimuth": 180, "dip": -60}, "Dip 240.0"),
        ("000.0-90.0", "360.0-90.0", {"azimuth": 360}, ""),
        ("000.0-90.0", "  NaN-90.0", {"azimuth": None}, "Azimuth"),
        ("0.0000E+00", "       NaN", {}, "clock drift"),
    ],
)
def test_a_flaw_in_blockette_52_costs_its_field(old, new, changes, cause):
    [sound] = seed(h.b050(), h.b052(), *h.RESPONSE).stations[0].channels
    metadata = seed(h.b050(), h.b052().replace(old, new, 1), *h.RESPONSE)
    assert metadata.stations[0].channels == (replace(sound, **changes),)
    assert len(metadata.problems) == bool(cause) and cause in causes(metadata)


def test_fields_that_have_shifted_are_not_read():
    shifted = h.blockette(52, h.b052()[7:].replace("100.0000.0", "1000.0000.0"))
    metadata = seed(h.b050(), shifted, *h.RESPONSE)
    assert metadata.stations[0].channels == () and "cannot be read" in causes(metadata)


def test_a_calibration_time_does_not_cost_the_gain():
    gain = h.blockette(58, f"01{h.numbers(2000, 1)}01{h.numbers(1999, 1)}unknown~")
    metadata = seed(h.b050(), h.b052(), h.b053(), gain)
    assert metadata.stations[0].channels[0].stages[0].gain.value == 2000 and "'unknown'" in causes(metadata)


def test_all_formats_give_the_same_values(loft):
    data = in_channel(b"<Dip>-90.0", b"<Dip>240").replace(b"<Depth>2.0</Depth>", b"")
    data = data.replace(b"<Azimuth>0.0", b"<Azimuth>-14").replace(b"<Elevation>1200.0", b"<Elevation>NaN")
    loft.add("station.xml", data.replace(b" startDate=", b' endDate="2021-12-31T24:00:00Z" startDate='))
    loft.index()
    with loft.client() as client:
        for format, kind in (("xml", "STATIONXML"), ("dataless", "SEED"), ("text", "STATIONTXT")):
            level = "channel" if format == "text" else "response"
            body = client.get("/fdsnws/station/1/query", params={"format": format, "level": level}).content
            [[station]] = obspy.read_inventory(io.BytesIO(body), kind)
            found = {c.code: (c.azimuth, c.dip, c.depth, c.elevation, c.start_date.ns, c.end_date.ns) for c in station}
            rest = 0, 0, START, parse_time("2022-01-01")
            assert found == {"HHZ": (166, -60, *rest), "HHN": (346, 0, *rest)}, format
