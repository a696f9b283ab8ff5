from dataclasses import replace

import numpy as np
import pytest

from archive_tools.model.errors import RequestError
from archive_tools.model.response.evaluation import evaluate, plot_frequencies, response_units
from archive_tools.model.response.stages import (
    FIR,
    Coefficient,
    Coefficients,
    Decimation,
    Gain,
    GenericResponse,
    PolesZeros,
    Polynomial,
    Response,
    ResponseList,
    ResponsePoint,
    Root,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.response.transfer import transfer_function


def terms(*values):
    return tuple(map(Coefficient, values))


# The worked example of Appendix C.
V, COUNTS = Units("V"), Units("COUNTS")
SEISMOMETER = PolesZeros("radians", 8.7964, 1, (Root(0, 0),), (Root(-4.3982, 4.4871), Root(-4.3982, -4.4871)))
AVERAGE = Coefficients("digital", terms(0.50155, 0.50155))
SENSOR = Stage(1, SEISMOMETER, Units("M/S**2"), V, gain=Gain(150, 1))
DIGITISER = Stage(2, Coefficients("digital"), V, COUNTS, Decimation(40, 1), Gain(4.19430e5, 1))
EXAMPLE = Response(
    (SENSOR, DIGITISER, Stage(3, AVERAGE, COUNTS, COUNTS, Decimation(40, 2, 0, 0.0125, 0.0125), Gain(1.9938, 1)))
)
HERTZ = np.array([0.01, 0.3, 1, 7])
LISTED = ResponseList((ResponsePoint(100, 100, 0, -170, 0), ResponsePoint(1, 1, 0, 170, 0)))


def alone(filter, **more):
    return Response((Stage(1, filter, **{"gain": Gain(1, 0), "decimation": Decimation(40, 1)} | more),))


def test_the_manuals_example():
    a0 = 1 / abs(transfer_function(replace(SEISMOMETER, normalization_factor=1), 1))
    assert a0 == pytest.approx(8.7964, abs=5e-5)
    assert transfer_function(AVERAGE, 1, 40) == pytest.approx(0.996925 - 0.07846j, abs=1e-5)
    assert evaluate(EXAMPLE, [1])[0] == pytest.approx(1.25439e8, rel=2e-5)


def test_stage_ranges_multiply_to_the_whole():
    parts = evaluate(EXAMPLE, HERTZ, last_stage=1) * evaluate(EXAMPLE, HERTZ, first_stage=2)
    assert parts == pytest.approx(evaluate(EXAMPLE, HERTZ))
    assert response_units(EXAMPLE, last_stage=1) == "V per M/S**2"
    assert response_units(EXAMPLE, output="velocity") == "COUNTS per m/s"


@pytest.mark.parametrize(
    ("units", "output", "power", "scale"),
    [
        ("M/S**2", "displacement", 2, 1),
        ("m/s", "acceleration", -1, 1),
        ("NM", "velocity", -1, 1e9),
        ("µm/sec", "velocity", 0, 1e6),
        ("CM/(S**2)", "velocity", 1, 100),
        ("nm/s", "native", 0, 1),
    ],
)
def test_outputs(units, output, power, scale):
    response = Response((replace(SENSOR, input_units=Units(units)),))
    expected = evaluate(EXAMPLE, HERTZ, last_stage=1) * (2j * np.pi * HERTZ) ** power * scale
    assert evaluate(response, [0, *HERTZ], output=output) == pytest.approx([0, *expected])


def test_one_filter_in_three_spellings():
    poles = tuple(Root(pole.real / 2 / np.pi, pole.imaginary / 2 / np.pi) for pole in SEISMOMETER.poles)
    in_hertz = PolesZeros("hertz", 8.7964 / 2 / np.pi, 1, SEISMOMETER.zeros, poles)
    ratio = Coefficients("radians", terms(0, 8.7964), terms(4.3982**2 + 4.4871**2, 2 * 4.3982, 1))
    for filter in (in_hertz, ratio):
        assert transfer_function(filter, HERTZ) == pytest.approx(transfer_function(SEISMOMETER, HERTZ))


def test_a_recursive_filter_matches_its_impulse_response():
    expected = np.fft.rfft(0.5 ** np.arange(1, 81))
    for filter in (
        Coefficients("digital", terms(0.5), terms(1, -0.5)),
        PolesZeros("digital", 0.5, 0, (Root(0, 0),), (Root(0.5, 0),)),
    ):
        assert evaluate(alone(filter), np.fft.rfftfreq(80, 1 / 40)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("half", "whole"),
    [(FIR("odd", (0.25, 0.5)), (0.25, 0.5, 0.25)), (FIR("even", (0.1, 0.4)), (0.1, 0.4, 0.4, 0.1))],
)
def test_symmetric_filters_have_zero_phase(half, whole):
    expected = abs(transfer_function(FIR("none", whole), HERTZ, 40))
    assert evaluate(alone(half), HERTZ) == pytest.approx(expected)
    assert evaluate(alone(FIR("none", whole)), HERTZ) == pytest.approx(expected)


def test_the_correction_applied_takes_out_a_delay():
    late = FIR("none", (0, 0, 1))
    assert evaluate(alone(late), HERTZ) == pytest.approx(np.exp(-2j * np.pi * HERTZ * 0.05))
    assert evaluate(alone(late, decimation=Decimation(40, 1, 0, 9, 0.05)), HERTZ) == pytest.approx(np.ones(4))


def test_weights_that_are_not_normalised():
    assert evaluate(alone(FIR("none", (3, 1))), [0]) == pytest.approx([1])
    assert evaluate(alone(FIR("none", (0.5, -0.5)), gain=Gain(1, 20)), [20]) == pytest.approx([1])


def test_a_stage_quoted_at_another_frequency_has_its_gain_there_and_keeps_its_polarity():
    response = Response((replace(SENSOR, filter=replace(SEISMOMETER, normalization_factor=-3)),))
    assert evaluate(response, [1], sensitivity=Sensitivity(Gain(9, 5))) == pytest.approx([-150], rel=1e-4)
    assert evaluate(response, [1]) == pytest.approx([-150 * 3 / 8.7964], rel=1e-4)


def test_a_response_list_is_interpolated_across_the_wrap_of_its_phase():
    response = alone(LISTED, gain=None)
    assert evaluate(response, [10], sensitivity=Sensitivity(Gain(2, 1))) == pytest.approx([-20])
    assert plot_frequencies(response, 1000, 3) == pytest.approx([1, 10, 100])


def test_a_polynomial_gives_its_slope():
    assert evaluate(alone(Polynomial(terms(600, 0.25, 3)), gain=None), HERTZ) == pytest.approx(np.full(4, 4))


@pytest.mark.parametrize(
    ("response", "options", "cause"),
    [
        (Response(()), {}, "no stages"),
        (EXAMPLE, {"last_stage": 4}, "no stage 4; choose from 1 to 3"),
        (EXAMPLE, {"first_stage": 3, "last_stage": 2}, "comes after"),
        (EXAMPLE, {"first_stage": 2, "output": "velocity"}, "stage 2 takes V"),
        (EXAMPLE, {"output": "jerk"}, "not an output"),
        (EXAMPLE, {"frequencies": [np.nan]}, "must be finite"),
        (Response((SENSOR, SENSOR)), {}, "stage 1 .* more than one"),
        (Response((SENSOR, replace(DIGITISER, gain=Gain(0, 1)))), {}, "stage 2 .* no gain"),
        (alone(AVERAGE, decimation=None), {}, "stage 1 .* input sample rate"),
        (alone(SEISMOMETER), {}, "stage 1 .* is 0 at its gain frequency"),
        (alone(LISTED), {}, "stage 1 .* only 1 to 100 Hz"),
        (alone(GenericResponse(())), {}, "stage 1 .* corner frequencies"),
        (alone(Polynomial(terms(1))), {}, "stage 1 .* no linear term"),
        (alone(PolesZeros("hertz", 1, 0, (), (Root(0, 1),))), {}, "stage 1 .* not finite at 1 Hz"),
    ],
)
def test_what_cannot_be_evaluated(response, options, cause):
    with pytest.raises(RequestError, match=cause):
        evaluate(response, **{"frequencies": HERTZ} | options)
