from dataclasses import replace

import pytest

from archive_tools.model.inventory import Position
from archive_tools.model.precedence.differences import channel_differences, response_differences
from archive_tools.model.response.stages import (
    FIR,
    Coefficient,
    Coefficients,
    Decimation,
    Gain,
    Polynomial,
    Response,
    Root,
    Stage,
    Units,
)
from tests.support.metadata_samples import CHANNEL, SENSOR, STAGES


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({"position": Position(46.5000004, 368.25, 1200.04), "sample_rate": 100.001, "azimuth": 360.0}, []),
        ({"dip": None, "sensitivity": None, "sensor": "Geophone"}, []),
        ({"position": None, "sample_rate": 1.0}, []),
        ({"position": Position(46.5001, 8.25, 1200.0)}, ["latitude (46.5 and 46.5001)"]),
        ({"dip": 90.0, "sample_rate": 50.0}, ["dip (-90.0 and 90.0)", "sample rate (100 and 50)"]),
    ],
)
def test_channels(changes, found):
    assert list(map(str, channel_differences(CHANNEL, replace(CHANNEL, **changes)))) == found


@pytest.mark.parametrize(
    ("number", "changes", "found"),
    [
        (1, {"input_units": Units("M/S"), "gain": Gain(400.001, 10.0)}, None),
        (1, {"filter": replace(SENSOR, poles=SENSOR.poles[::-1])}, None),
        (2, {"filter": None}, None),
        (3, {"filter": Coefficients("digital", tuple(map(Coefficient, (0.25, 0.5, 0.25))))}, None),
        (1, {"input_units": Units("m/s**2")}, "input units"),
        (1, {"gain": Gain(401.0, 10.0)}, "gain"),
        (1, {"filter": replace(SENSOR, zeros=(Root(0, 0),))}, "filter"),
        (1, {"filter": replace(SENSOR, domain="hertz")}, "filter"),
        (3, {"filter": FIR("even", (0.25, 0.5))}, "filter"),
        (3, {"decimation": Decimation(200.0, 2, 0, 0.005, 0.0)}, "decimation"),
    ],
)
def test_responses(number, changes, found):
    changed = tuple(replace(stage, **changes) if stage.number == number else stage for stage in STAGES)
    assert list(map(str, response_differences(Response(STAGES), Response(changed)))) == (
        [f"stage {number} {found}"] if found else []
    )


def test_a_polynomial_and_its_gain_may_be_one_stage_or_two():
    polynomial, gain = Polynomial((Coefficient(0.0), Coefficient(2.0))), Gain(3.0, 0.0)
    apart = Response((Stage(1, polynomial), Stage(2, gain=gain)))
    assert response_differences(Response((Stage(1, polynomial, gain=gain),)), apart) == []
    (found,) = response_differences(Response((Stage(1, polynomial, gain=Gain(4.0, 0.0)),)), apart)
    assert (str(found), found.one, found.other) == ("stage 1 gain", "4 at 0 Hz", "3 at 0 Hz")
    alone = Response((Stage(1, polynomial),))
    assert response_differences(Response((Stage(1, polynomial, gain=Gain(1.0, 0.0)),)), alone) == []
    (found,) = response_differences(Response((Stage(1, polynomial, gain=gain),)), alone)
    assert (found.one, found.other) == ("2", "1")


def test_two_filters_are_told_apart_by_their_first_difference():
    def values(one, other):
        (found,) = response_differences(Response((Stage(1, one),)), Response((Stage(1, other),)))
        return found.one, found.other

    one_pole = replace(SENSOR, poles=(Root(-1, 2),))
    assert values(one_pole, replace(SENSOR, poles=(Root(-1, 3),))) == ("a pole at -1, 2", "a pole at -1, 3")
    assert values(FIR("none", (0.5, 0.5)), FIR("none", (0.5, 0.4))) == ("number 2 is 0.5", "number 2 is 0.4")
    assert values(FIR("even", (0.25, 0.25)), None) == ("weights: 4 numbers", "no filter")
