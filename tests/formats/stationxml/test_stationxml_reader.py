import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.formats.files.detect import looks_like_stationxml
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.errors import FormatError
from archive_tools.model.inventory import Position
from tests.support.metadata_samples import CHANNEL, NORTH, SAVED_AS, START, STATION, line_with, to_xml
from tests.support.shared import corpus

SAMPLE = to_xml(STATION)
VERTICAL = SAMPLE.index(b"<Channel ")


def changed(old, new):
    """The sample, with the first `old` of its first channel replaced."""
    assert old in SAMPLE[VERTICAL:]
    return SAMPLE[:VERTICAL] + SAMPLE[VERTICAL:].replace(old, new, 1)


def channels(data):
    return read_stationxml(data).stations[0].channels


def test_the_model_comes_back_with_nothing_stored_beside_it():
    metadata = read_stationxml(SAMPLE)
    assert (metadata.stations, metadata.written, metadata.problems) == ([STATION], START, [])


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_it_is_read_however_it_was_saved(save):
    data = save(SAMPLE.decode())
    assert looks_like_stationxml(data[:301])
    assert read_stationxml(data).stations == [STATION]


def test_the_namespace_may_have_a_prefix_or_be_missing():
    prefixed = re.sub(rb"<(/?)(?=[A-Z])", rb"<\1s:", SAMPLE).replace(b"xmlns=", b"xmlns:s=")
    for data in (prefixed, re.sub(rb'xmlns="[^"]*"', b"", SAMPLE)):
        assert looks_like_stationxml(data)
        assert read_stationxml(data).stations == [STATION]


@pytest.mark.parametrize("other", [b"<xseed/>", b"<quakeml><!-- <FDSNStationXML> --></quakeml>"])
def test_other_xml_is_not_stationxml(other):
    assert not looks_like_stationxml(other)
    with pytest.raises(FormatError, match="root element"):
        read_stationxml(other)


@pytest.mark.parametrize("end", [b"null", b"", b"2599-12-31T23:59:59", b"2500-12-12T23:59:59Z", b"9999-01-01T00:00:00"])
def test_an_open_end_has_many_spellings(end):
    assert channels(changed(b" startDate=", b' endDate="%s" startDate=' % end)) == STATION.channels


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (b' startDate="2020-03-01T12:00:00Z"', b"", {"start": None}),
        (b"T12:00:00Z", b"T13:00:00.000000001+01:00", {"start": START + 1}),
        (b'locationCode=""', b'locationCode="--" restrictedStatus="Closed"', {"restricted": "closed"}),
        (b"<Depth>2.0", b'<Depth unit="km">0.5', {"depth": 500}),
        (b"<Longitude>8.25", b"<Longitude>351.75", {"position": Position(46.5, -8.25, 1200)}),
        (b"<Depth>", b'<StorageFormat>Steim2</StorageFormat><Depth unit="METERS">', {}),
    ],
)
def test_values_reach_the_model(old, new, expected):
    metadata = read_stationxml(changed(old, new))
    assert (metadata.stations[0].channels[0], metadata.problems) == (replace(CHANNEL, **expected), [])


def test_a_ratio_gives_a_missing_sample_rate():
    ratio = b"<SampleRateRatio><NumberSamples>1</NumberSamples><NumberSeconds>8</NumberSeconds></SampleRateRatio>"
    assert channels(changed(b"<SampleRate>100.0</SampleRate>", ratio))[0].sample_rate == 0.125


@pytest.mark.parametrize(
    ("old", "new", "cause", "kept"),
    [
        (b"46.5", b"north", "Latitude 'north' is not a number; its station's", {}),
        (b"46.5", b"146.5", "Latitude 146.5 is out of range; its station's", {}),
        (b"2020-03-01", b"2020-13-01", "startDate '2020-13-01T12:00:00Z' is not a time; the epoch starts at", {}),
        (b"<Azimuth>0.0", b"<Azimuth>NaN", "Azimuth 'NaN'", {"azimuth": None}),
        (b"GEOPHYSICAL", b"SEISMIC", "Type 'SEISMIC'", {"flags": "C"}),
        (b"400000000.0", b"INF", "Value 'INF'", {"sensitivity": None}),
        (b">ODD<", b">BOTH<", "stage 3: Symmetry 'BOTH'", {"response": None}),
        (b">0.25<", b">0.2.5<", "stage 3: NumeratorCoefficient", {"response": None}),
        (b"<Factor>2", b"<Factor>2.5", "stage 3: Factor 2.5", {"response": None}),
    ],
)
def test_a_fault_is_listed_with_its_line_and_the_rest_is_kept(old, new, cause, kept):
    metadata = read_stationxml(data := changed(old, new))
    [problem] = metadata.problems
    assert problem.message.startswith("XX.DEMO..HHZ") and cause in problem.message
    assert (problem.kind, problem.line) == ("metadata", line_with(data, new))
    assert metadata.stations[0].channels == (replace(CHANNEL, **kept), NORTH)


def test_lines_are_right_in_a_long_file():
    data = changed(b"<Latitude>46.5", b"\n" * 70_000 + b"<Latitude>north")
    assert [problem.line for problem in read_stationxml(data).problems] == [line_with(data, b"north")]


def test_repeated_stage_numbers_give_way_to_the_order():
    metadata = read_stationxml(changed(b'<Stage number="2"', b'<Stage number="1"'))
    assert metadata.stations == [STATION] and "stage numbers" in metadata.problems[0].message


def test_a_network_may_have_no_station():
    metadata = read_stationxml(to_xml(STATION, level="network"))
    assert (metadata.stations, metadata.empty_networks) == ([], [STATION.network])


@given(st.integers(0, len(SAMPLE)), st.integers(0, 30), st.binary(max_size=8))
def test_any_damage_gives_metadata_or_a_line(at, length, junk):
    try:
        metadata = read_stationxml(SAMPLE[:at] + junk + SAMPLE[at + length :])
    except FormatError as error:
        assert error.line >= 1
    else:
        assert all(problem.line for problem in metadata.problems)


@pytest.mark.parametrize("path", corpus("resp", "other"))
def test_no_other_public_file_is_taken_for_stationxml(path):
    assert not looks_like_stationxml(path.read_bytes()[:65536])
