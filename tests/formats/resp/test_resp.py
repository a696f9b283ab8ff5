import re
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.formats.files.detect import looks_like_resp
from archive_tools.formats.resp.reader import read_resp
from archive_tools.formats.resp.writer import check_resp, has_resp, write_resp
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.errors import CannotWriteError, FormatError
from archive_tools.model.response.stages import (
    FIR,
    Calibration,
    Coefficient,
    Corner,
    Decimation,
    Gain,
    GenericResponse,
    PolesZeros,
    Polynomial,
    ResponseList,
    ResponsePoint,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.source import Source
from archive_tools.model.time import TICK
from tests.support.metadata_samples import (
    CHANNEL,
    SAVED_AS,
    STAGES,
    START,
    STATION,
    VOLTS,
    assert_same_response,
    line_with,
    obspy_channels,
    station_with,
    station_with_stages,
    to_xml,
)
from tests.support.shared import corpus


def to_resp(*stations):
    return b"".join(write_resp(stations))


def channels(data):
    return [channel for station in read_resp(data).stations for channel in station.channels]


SAMPLE = to_resp(STATION)


@pytest.mark.parametrize("path", corpus("resp", needs="peer_reads_metadata"))
def test_public_files_come_back_as_obspy_reads_them(path):
    source = path.read_bytes()
    assert looks_like_resp(source[:65536])
    stations = read_resp(source).stations
    got = obspy_channels(written := to_resp(*stations), "RESP")
    originals = obspy_channels(source, "RESP")
    assert originals
    for key, expected in originals.items():
        if expected.response:
            assert_same_response(got[key].response, expected.response)
        assert key in got
    assert to_resp(*read_resp(written).stations) == written


@pytest.mark.parametrize("path", corpus("stationxml", needs="peer_reads_metadata")[::3])
def test_public_stationxml_becomes_resp(path):
    stations = read_stationxml(path.read_bytes()).stations
    originals = [channel for station in stations for channel in station.channels if has_resp(channel)]
    if not originals:
        assert to_resp(*stations) == b""
        return
    copies = channels(to_resp(*stations))

    def shaping(filter):
        """A plain gain may get an empty filter of factor 1, to carry its units."""
        is_empty = isinstance(filter, PolesZeros) and not filter.zeros and not filter.poles
        return None if is_empty and filter.normalization_factor == 1 else filter

    def filters(found):
        return Counter((c.source, *(shaping(s.filter) for s in c.stages)) for c in found)

    assert filters(copies) == filters(originals)


def test_obspy_computes_the_same_response_from_resp_as_from_stationxml():
    got = obspy_channels(SAMPLE, "RESP")
    for key, expected in obspy_channels(to_xml(STATION), "STATIONXML").items():
        curves_were_compared = assert_same_response(got[key].response, expected.response)
        assert curves_were_compared
    assert len(got) == 2


def test_a_response_is_read_and_no_position_is_invented():
    [station] = read_resp(SAMPLE).stations
    channel = station.channels[0]
    assert (station.position, channel.position, channel.depth, channel.azimuth, channel.dip) == (None,) * 5
    assert (channel.source, channel.start, channel.end, channel.sample_rate) == (CHANNEL.source, START, None, 100)
    assert [(s.filter, s.decimation, s.gain) for s in channel.response.stages] == [
        (s.filter, s.decimation, s.gain) for s in STAGES
    ]
    velocity = Units("M/S", "Vitesse mesuree")
    assert channel.sensitivity == Sensitivity(Gain(4e8, 10), None, velocity, Units("COUNTS"))


def test_every_kind_of_stage_comes_back():
    series = Polynomial((Coefficient(1 / 3, 0.1), Coefficient(-2e-300)), 0, 1, -5, 5, 0.1)
    stages = (
        Stage(1, series, Units("K", "Kelvin - absolute"), VOLTS),
        Stage(2, GenericResponse((Corner(1, 20),)), VOLTS, VOLTS, gain=Gain(2, 1, (Calibration(2.1, 1, START),))),
        Stage(3, ResponseList((ResponsePoint(1, 2, 0.1, -3, 0.2),) * 2), VOLTS, VOLTS, gain=Gain(1, 1)),
        Stage(4, gain=Gain(123456789.125, 0)),
        Stage(5, FIR("even", (0.001,) * 1000), VOLTS, VOLTS, Decimation(1 / 3, 2, 1, 0.5, 0.25), Gain(1, 0)),
    )
    overall = Sensitivity(None, series, Units("K"), VOLTS)
    [channel] = channels(to_resp(station_with_stages(*stages, sensitivity=overall, end=START + TICK)))
    assert (channel.response.stages, channel.sensitivity, channel.end) == (stages, overall, START + TICK)


def test_obspy_reads_a_calibration_history():
    gain = Gain(400, 10, (Calibration(399, 10, START), Calibration(401, 10, None)))
    [channel] = obspy_channels(to_resp(station_with_stages(replace(STAGES[0], gain=gain))), "RESP").values()
    assert channel.response.response_stages[0].stage_gain == 400


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_it_is_read_however_it_was_saved(save):
    text = SAMPLE.decode().replace("mesuree", "mesurée")
    assert looks_like_resp(save(text))
    assert read_resp(save(text)) == read_resp(text.encode())
    assert channels(save(text))[0].signal_units.description == "Vitesse mesurée"


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [(rb"(?m)^#.*\n", b""), (rb"  +", b"\t"), (rb"(?m)^B", b"  B"), (rb"(?<=\d)E", b"D"), (rb"#=+\n", b"\xef\xbb\xbf")],
)
def test_layout_does_not_matter(pattern, replacement):
    assert read_resp(re.sub(pattern, replacement, SAMPLE)) == read_resp(SAMPLE)


def test_the_parts_of_a_long_filter_may_each_count_the_whole():
    whole = re.search(rb"(B061F03.*?)(B061F09.*?\n)(B061F09.*?\n)", SAMPLE, re.DOTALL)
    assert read_resp(SAMPLE.replace(whole[0], whole[1] + whole[2] + whole[1] + whole[3])) == read_resp(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"+4.00000E+02", b"+4,00000E+02", "stage 1: '+4,00000E+02' is not a number"),
        (b"+2.50000E-01", b"NaN", "stage 3: 'NaN' is not a number"),
        (b"poles:                       2", b"poles: 3", "stage 1: 3 poles are announced and 2 listed"),
        (b"  +1.00000E-01  +2.00000E-01", b"  +1.11111E-01", "a row should have an index and 4 values"),
    ],
)
def test_a_fault_is_listed_with_its_line_and_the_rest_is_kept(old, new, cause):
    metadata = read_resp(data := SAMPLE.replace(old, new, 1))
    [problem] = metadata.problems
    assert problem.message.startswith("XX.DEMO..HHZ: ") and cause in problem.message
    assert problem.line == line_with(data, new)
    *damaged, north = metadata.stations[0].channels
    assert north == channels(SAMPLE)[1]
    assert [(channel.response, channel.sensitivity) for channel in damaged] == [(None, None)]


def test_stages_that_lost_their_header_do_not_join_the_channel_before():
    first, second = write_resp([STATION])
    metadata = read_resp(first + re.sub(rb"B052.*\n", b"", second))
    assert metadata.stations[0].channels == (channels(SAMPLE)[0],)
    assert "B052F04 is missing" in metadata.problems[0].message


def test_a_channel_with_no_response_is_passed_over():
    bare = station_with(response=None, sensitivity=None)
    assert (has_resp(bare.channels[0]), has_resp(CHANNEL), to_resp(bare)) == (False, True, b"")


def test_a_code_that_would_break_its_line_is_refused():
    for attempt in (to_resp, check_resp):
        with pytest.raises(CannotWriteError, match="codes"):
            attempt(station_with(source=Source("XX", "A\nB", "", "HHZ")))


def test_other_text_is_not_resp():
    assert not looks_like_resp(b"A line of a manual.\n" * 20 + SAMPLE)
    with pytest.raises(FormatError, match="not a RESP file"):
        read_resp(b"# only a comment\n")


@pytest.mark.parametrize("path", corpus("dataless", "other")[::4])
def test_no_other_public_file_is_taken_for_resp(path):
    assert not looks_like_resp(path.read_bytes()[:65536])


@given(
    st.integers(0, len(SAMPLE)), st.integers(0, 200), st.binary(max_size=8) | st.from_regex(rb"\nB0[3-6]\dF0\d a: 1\n")
)
def test_any_damage_leaves_something_that_can_be_written(at, length, junk):
    metadata = read_resp(SAMPLE[:at] + junk + SAMPLE[at + length :])
    assert metadata.stations or metadata.problems
    assert all(problem.line for problem in metadata.problems)
    stations = [replace(s, channels=[replace(c, source=CHANNEL.source) for c in s.channels]) for s in metadata.stations]
    assert to_resp(*stations).isascii()
