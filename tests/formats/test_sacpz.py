import math
import re
from dataclasses import replace

import numpy as np
import pytest

from archive_tools.formats.sacpz import check_sacpz, has_sacpz, write_sacpz
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.response.stages import (
    FIR,
    Coefficient,
    Decimation,
    Gain,
    GenericResponse,
    PolesZeros,
    Polynomial,
    ResponseList,
    Root,
    Stage,
    Units,
)
from tests.support.metadata_samples import (
    SENSOR,
    STAGES,
    START,
    VOLTS,
    obspy_channels,
    station_with,
    station_with_stages,
    to_xml,
)
from tests.support.responses import sacpz_numbers as numbers
from tests.support.shared import CORPUS


def text(station):
    return b"".join(write_sacpz([station])).decode("ascii")


def header(station):
    return dict(re.findall(r"^\* (\w[^:]*?) *: (.*)", text(station), re.MULTILINE))


def test_velocity_becomes_displacement():
    assert numbers(text(station_with())) == ([0, 0, 0], [-4.4 + 4.4j, -4.4 - 4.4j], 4e8)
    assert "ZEROS 3\n" in text(station_with())
    expected = {"DIP": "0.0", "INPUT UNIT": "M", "SENSITIVITY": "4.000000e+08 (M/S)", "DESCRIPTION": "Zurich"}
    assert expected.items() <= header(station_with()).items()


@pytest.mark.corpus
@pytest.mark.parametrize("name", ["IU_ANMO_BH.xml", "BW_RJOB.xml", "SL_BOJS_LHZ.xml"])
def test_it_agrees_with_obspy(name):
    source = (CORPUS / "obspy/core" / name).read_bytes()
    channels = [(station, channel) for station in read_stationxml(source).stations for channel in station.channels]
    for (station, channel), peer in zip(channels, obspy_channels(source, "STATIONXML").values(), strict=True):
        stage = peer.response.get_paz()
        stage.to_radians_per_second()
        zeros, poles, constant = numbers(text(replace(station, channels=(channel,))))
        assert [*zeros, *poles] == pytest.approx([0, *stage.zeros, *stage.poles], rel=1e-6)
        # The constant follows the evaluated stages, which in two of these files are not what the sensitivity says.
        hertz = channel.sample_rate / 200
        [expected] = peer.response.get_evalresp_response_for_frequencies([hertz], "DISP")
        s = 2j * np.pi * hertz
        found = constant * np.prod(s - np.array(zeros)) / np.prod(s - np.array(poles))
        assert abs(found) == pytest.approx(abs(expected), rel=0.01)


def test_all_analogue_stages_are_combined_as_evalresp_does():
    low_pass = PolesZeros("hertz", math.hypot(30, 10), 10, (), (Root(-30, 0),))
    station = station_with_stages(STAGES[0], Stage(2, low_pass, VOLTS, VOLTS, gain=Gain(1e6, 10)))
    [peer] = obspy_channels(to_xml(station), "STATIONXML").values()
    zeros, poles, constant = numbers(text(station))
    s = 2j * np.pi * np.array([0.1, 1, 20])
    expected = peer.response.get_evalresp_response_for_frequencies([0.1, 1, 20], output="DISP")
    assert constant * np.polyval(np.poly(zeros), s) / np.polyval(np.poly(poles), s) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("units", "added", "scale", "written"),
    [("M", 0, 1, "M"), ("m/s^2", 2, 1, "M"), ("M/SEC", 1, 1, "M"), ("nm/s", 1, 1e9, "M"), ("Pa", 0, 1, "PA")],
)
def test_input_units(units, added, scale, written):
    station = station_with_stages(replace(STAGES[0], input_units=Units(units)), STAGES[1], sensitivity=None)
    zeros, _, constant = numbers(text(station))
    assert (len(zeros), constant, header(station)["INPUT UNIT"]) == (
        2 + added,
        pytest.approx(4e8 * scale, rel=1e-3),
        written,
    )


def test_neither_a_position_nor_a_sensitivity_is_needed():
    station = station_with(position=None, depth=None, dip=None, sensitivity=None)
    assert numbers(text(station))[2] == pytest.approx(4e8, rel=0.03)
    assert not {"LATITUDE", "DEPTH", "DIP"} & header(station).keys()


def test_a_wrong_a0_counts_as_it_does_for_evalresp():
    wrong = replace(STAGES[0], filter=replace(SENSOR, normalization_factor=2))
    assert numbers(text(station_with_stages(wrong, STAGES[1])))[2] == 8e8


def test_the_header_warns_where_the_digital_filters_matter():
    assert "WARNING" not in header(station_with_stages(*STAGES[:2]))
    assert re.search(
        r"off by up to 17\.\d% and 0\.0 degrees between 6\.\d+ and 25 Hz", header(station_with())["WARNING"]
    )


def test_pyrocko_and_seisplotjs_find_whole_seconds_and_no_tabs():
    station = station_with(start=START + 600_000_000, end=START + 1_999_900_000)
    assert (header(station)["START"], header(station)["END"]) == ("2020-03-01T12:00:00", "2020-03-01T12:00:01")
    assert "\t" not in text(station)


def test_a_channel_with_no_stages_is_passed_over():
    station = station_with(response=None)
    assert (has_sacpz(station.channels[0]), text(station)) == (False, "")


@pytest.mark.parametrize(
    ("unfit", "cause"),
    [
        (Polynomial((Coefficient(1),)), "a polynomial"),
        (ResponseList(()), "a response list"),
        (GenericResponse(()), "a generic response"),
        (PolesZeros("radians", 0, 10), "its filter is 0"),
        (FIR("even", (0.05,) * 10), "change the amplitude by"),
    ],
)
def test_a_stage_that_it_cannot_hold_is_an_error(unfit, cause):
    stage = Stage(2, unfit, decimation=Decimation(100, 1), gain=Gain(1, 0 if isinstance(unfit, FIR) else 10))
    for attempt in (text, check_sacpz):
        with pytest.raises(CannotWriteError, match=rf"XX\.DEMO\.\.HHZ .*{cause}"):
            attempt(station_with_stages(STAGES[0], stage))
