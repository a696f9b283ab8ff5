import io
from dataclasses import replace

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.formats.station_text import write_station_text
from archive_tools.model.errors import CannotWriteError, RequestError
from archive_tools.model.inventory import Totals
from archive_tools.model.time import parse_time
from tests.support.metadata_samples import START, STATION, by_network, station_with


def text(station, level, totals=None):
    return b"".join(write_station_text(by_network([station]), level=level, totals=totals)).decode("ascii")


def inventory(written):
    return obspy.read_inventory(io.BytesIO(written.encode()), "STATIONTXT")


@pytest.mark.parametrize(
    ("level", "row"),
    [
        ("network", "XX|Demo network|2020-03-01T12:00:00||7"),
        ("station", "XX|DEMO|46.5|8.25|1200.0|Zurich|2020-03-01T12:00:00|"),
        (
            "channel",
            "XX|DEMO||HHZ|46.5|8.25|1200.0|2.0|0.0|-90.0|Geophone|400000000.0|10.0|m/s|100.0|2020-03-01T12:00:00|",
        ),
    ],
)
def test_each_level(level, row):
    written = text(station_with(), level, Totals({"XX": 7}))
    assert written.splitlines()[1:] == [row]
    assert inventory(written)[0].code == "XX"


def test_stations_are_counted_without_totals():
    assert text(STATION, "network").endswith("|1\n")


@pytest.mark.parametrize(
    ("station_start", "start", "end", "written"),
    [
        (START, None, parse_time("2599-12-31"), "2020-03-01T12:00:00|"),
        (None, None, START + 1_500, "1900-01-01T00:00:00|2020-03-01T12:00:00.000001"),
    ],
)
def test_a_start_is_never_empty(station_start, start, end, written):
    assert text(replace(station_with(start=start, end=end), start=station_start), "channel").endswith(f"|{written}\n")


def test_obspy_reads_a_channel_of_which_little_is_known():
    bare = station_with(sensitivity=None, signal_units=None, azimuth=None, dip=None, sample_rate=None, sensor="")
    channel = inventory(text(bare, "channel"))[0][0][0]
    assert (channel.code, channel.azimuth, channel.response) == ("HHZ", None, None)


@pytest.mark.slow
@given(st.text() | st.text('"|\n\r“｜ é\x85\u2028\ud800'))  # noqa: RUF001
def test_any_text_stays_in_its_field(sensor):
    written = text(station_with(sensor=sensor), "channel")
    assert [line.count("|") for line in written.splitlines()] == [16, 16]
    assert inventory(written)[0][0][0].sample_rate == 100


def test_errors():
    with pytest.raises(CannotWriteError, match="HHZ has no position"):
        text(station_with(position=None), "channel")
    with pytest.raises(RequestError, match="level=response"):
        text(STATION, "response")
