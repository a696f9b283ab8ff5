import io
from dataclasses import replace

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.formats.files.detect import looks_like_stationxml
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.formats.stationxml.writer import check_stationxml, write_stationxml
from archive_tools.model.errors import CannotWriteError, NoDataError
from archive_tools.model.inventory import Comment, Position, Totals
from archive_tools.model.response.stages import (
    Coefficient,
    Corner,
    Decimation,
    Gain,
    GenericResponse,
    Polynomial,
    ResponseList,
    ResponsePoint,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.time import SECOND
from archive_tools.model.windows import Window
from tests.support.metadata_samples import (
    COUNTS,
    STAGES,
    START,
    STATION,
    VOLTS,
    assert_same_response,
    by_network,
    obspy_channels,
    station_with,
    station_with_stages,
    to_xml,
    valid,
)
from tests.support.shared import corpus

pytestmark = pytest.mark.corpus


def network_of(*stations, **options):
    return obspy.read_inventory(io.BytesIO(valid(to_xml(*stations, **options))), "STATIONXML")[0]


def channel_of(station):
    return network_of(station)[0][0]


@pytest.mark.parametrize("path", corpus("stationxml", needs="peer_reads_metadata"))
def test_public_files_come_back_as_obspy_reads_them(path):
    source = path.read_bytes()
    assert looks_like_stationxml(source[:65536])
    stations = read_stationxml(source).stations
    written = valid(to_xml(*stations))
    got = obspy_channels(written, "STATIONXML")
    read = obspy_channels(source, "STATIONXML")
    originals = {(*map(str.upper, codes), start): each for (*codes, start), each in read.items()}
    assert got.keys() == originals.keys()
    for key, expected in originals.items():
        for name in ("latitude", "longitude", "elevation", "depth", "azimuth", "dip", "sample_rate", "data_logger"):
            assert getattr(got[key], name) == getattr(expected, name), (key, name)
        if expected.response:
            assert_same_response(got[key].response, expected.response)
    assert to_xml(*read_stationxml(written).stations) == written


@pytest.mark.parametrize(("level", "depth"), [("network", 0), ("station", 1), ("channel", 3), ("response", 4)])
def test_a_level_stops_at_its_depth(level, depth):
    data = valid(to_xml(STATION, level=level))
    tags = (b"<Station ", b"<Channel ", b"<InstrumentSensitivity>", b"<Stage ")
    assert [tag for tag in tags if tag in data] == list(tags[:depth])


def test_totals_and_availability():
    windows = [Window(START, START + SECOND), Window(START + 5 * SECOND, START + 9 * SECOND)]
    network = network_of(
        STATION,
        totals=Totals({"XX": 7}, {("XX", "DEMO"): 12}, {"XX": 1}),
        availability=lambda source, start, end: windows if (source.channel, start, end) == ("HHZ", START, None) else [],
    )
    station = network[0]
    assert (network.total_number_of_stations, network.selected_number_of_stations) == (7, 1)
    assert (station.total_number_of_channels, station.selected_number_of_channels) == (12, 2)
    assert [(span.start.ns, span.end.ns) for span in station[0].data_availability.spans] == windows
    assert (station.data_availability.end.ns, station[1].data_availability) == (windows[1].end, None)


def test_stations_are_asked_for_as_they_are_written():
    stations = iter([STATION] * 3)
    chunks = write_stationxml([(STATION.network, stations)], level="response", created=0)
    next(chunk for chunk in chunks if b"<Station " in chunk)
    assert len(list(stations)) == 2


def test_no_network_is_no_data():
    with pytest.raises(NoDataError):
        next(write_stationxml(by_network([]), level="station", created=0))


@pytest.mark.parametrize(
    ("given", "written"),
    [((360, -90), (0, -90)), ((-90, 0), (270, 0)), ((-1e-20, 0), (0, 0)), ((10, 180), (190, 0)), ((0, 270), (0, -90))],
)
def test_a_direction_is_brought_into_range(given, written):
    channel = channel_of(station_with(azimuth=given[0], dip=given[1]))
    assert (channel.azimuth, channel.dip) == written


def test_what_seed_allows_is_made_valid():
    points = ResponseList((ResponsePoint(1, 2, 0, -725, 0),))
    stages = replace(STAGES[0], gain=None, input_units=Units("M/S")), Stage(2, points), Stage(3, gain=Gain(2, 1))
    channel = channel_of(station_with_stages(*stages, position=Position(90, 190, 0), clock_drift=-1e-4, flags="C?"))
    first, second, _ = channel.response.response_stages
    assert (channel.latitude, channel.longitude, channel.types) == (89.999999, -170, ["CONTINUOUS"])
    assert (first.input_units, first.stage_gain, first.stage_gain_frequency) == ("m/s", 4e8 / 2, 10)
    assert second.response_list_elements[0].phase == -5


def test_a_missing_sensitivity_is_the_product_of_gains_at_one_frequency():
    overall = channel_of(station_with(sensitivity=None)).response.instrument_sensitivity
    assert (overall.value, overall.frequency, overall.input_units, overall.output_units) == (4e8, 10, "m/s", "count")
    for gain in (None, Gain(1e6, 1)):
        station = station_with_stages(STAGES[0], replace(STAGES[1], gain=gain), sensitivity=None)
        assert channel_of(station).response.instrument_sensitivity is None


def test_a_gain_beside_a_polynomial_gets_its_own_stage():
    series = Polynomial((Coefficient(1), Coefficient(2)))
    first = Stage(1, series, Units("K"), VOLTS, Decimation(200, 1), Gain(2, 0))
    station = station_with_stages(first, STAGES[1], sensitivity=Sensitivity(None, series, Units("K"), COUNTS))
    response = channel_of(station).response
    stages = [(stage.stage_sequence_number, stage.stage_gain) for stage in response.response_stages]
    assert (stages, response.instrument_polynomial.coefficients) == ([(1, None), (2, 2), (3, 1e6)], [1, 2])


@pytest.mark.parametrize(
    ("station", "message", "passes_at"),
    [
        (station_with(position=None), r"XX\.DEMO\.\.HHZ has no position", "station"),
        (replace(STATION, position=None), r"XX\.DEMO has no position", "network"),
        (station_with(position=Position(-91, 0, 0)), "HHZ has latitude -91", "station"),
        (station_with_stages(Stage(4, GenericResponse((Corner(1, 20),)))), "HHZ stage 4 is a generic", "channel"),
        (station_with_stages(Stage(1, Polynomial(()))), "HHZ stage 1 is a polynomial with no", "channel"),
    ],
)
def test_what_it_cannot_hold_is_an_error(station, message, passes_at):
    with pytest.raises(CannotWriteError, match=message):
        check_stationxml(station, "response")
    with pytest.raises(CannotWriteError, match=message):
        to_xml(station)
    valid(to_xml(station, level=passes_at))


@given(st.text(st.characters(exclude_categories=())) | st.text("<&\"']]>\r\n\t\0\x1b\ud800\uffff é"))
def test_any_text_stays_text(text):
    station = station_with_stages(replace(STAGES[0], name=text), sensor=text, comments=(Comment(text),))
    channel = read_stationxml(valid(to_xml(replace(station, site=text)))).stations[0].channels[0]
    writable = "".join(
        c if c in "\t\n\r" or " " <= c < "\ud800" or "\udfff" < c not in "\ufffe\uffff" else " " for c in text
    )
    assert (channel.response.stages[0].name, channel.comments[0].text) == (writable, writable.strip())
