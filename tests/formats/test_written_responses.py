"""Whatever format a response is written in, independent readers evaluate it as its source, or the channel is named."""

import contextlib
import random
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from archive_tools.checks.responses import check_response
from archive_tools.formats.resp.reader import read_resp
from archive_tools.formats.resp.writer import resp_caveats
from archive_tools.formats.sacpz import sacpz_caveats, sacpz_remarks
from archive_tools.formats.seed.response_form import blockette_form
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.response import completion
from archive_tools.model.response.analogue import analogue
from archive_tools.model.response.comparison import output_rate, recorded_band
from archive_tools.model.response.faults import response_faults
from archive_tools.model.response.stages import (
    FIR,
    Coefficient,
    Coefficients,
    Decimation,
    Gain,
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
from archive_tools.model.response.units import ground_motion, to_seed
from tests.support.metadata_samples import CHANNEL, COUNTS, VELOCITY, VOLTS
from tests.support.responses import (
    WRITERS,
    by_evalresp,
    by_obspy,
    evaluations,
    is_same,
    public_responses,
    read_seed,
    written,
)

RATE = 100.0
HERTZ = np.geomspace(0.001, 0.4 * RATE, 30)
PASSBAND = HERTZ <= 0.25 * RATE
ACCELERATION = Units("m/s**2")
DIGITISER = Stage(2, Coefficients("digital"), VOLTS, COUNTS, Decimation(RATE, 1), Gain(4e5, 1))


def sensor(corner=1 / 120, frequency=1.0, domain="radians"):
    """Make a seismometer that is normalised at this frequency."""
    scale = 2 * np.pi if domain == "radians" else 1
    pole, s = corner * scale * complex(-0.707, 0.707), 1j * frequency * scale
    a0 = abs((s - pole) * (s - pole.conjugate()) / s**2)
    poles = (Root(pole.real, pole.imag), Root(pole.real, -pole.imag))
    return Stage(
        1, PolesZeros(domain, a0, frequency, (Root(0, 0),) * 2, poles), VELOCITY, VOLTS, gain=Gain(1500, frequency)
    )


def recursive(numerators, denominators):
    terms = (tuple(Coefficient(float(term)) for term in side) for side in (numerators, denominators))
    return Stage(3, Coefficients("digital", *terms), COUNTS, COUNTS, Decimation(RATE, 1), Gain(1, 1))


def high_pass(order, corner):
    return recursive(*signal.butter(order, corner, "highpass", fs=RATE))


def described(*stages, value=6e8, frequency=1.0, units=VELOCITY):
    numbered = tuple(replace(stage, number=number) for number, stage in enumerate(stages, 1))
    overall = Sensitivity(Gain(value, frequency), None, units, COUNTS)
    response = Response(numbered) if stages else None
    return replace(
        CHANNEL, response=response, sensitivity=overall, signal_units=numbered[0].input_units if stages else units
    )


def truth(channel, hertz=HERTZ):
    """Have ObsPy evaluate a response that lacks nothing. StationXML holds such a one digit for digit."""
    data = written(channel, "STATIONXML")
    assert read_stationxml(data).stations[0].channels[0].stages == channel.stages
    return by_obspy(data, "STATIONXML", hertz)


def assert_written_as(channel, expected, formats=WRITERS):
    for format in formats:
        band = PASSBAND if format == "SACPZ" else slice(None)
        for found in evaluations(channel, format, HERTZ[band]):
            assert is_same(found, expected[band]), format


def generated(seed):
    """Make a sound response, and the same with something left unsaid or said in another way."""
    choose = random.Random(seed)
    normalised, quoted = choose.choice([1.0, 5.0, 20.0]), choose.choice([0.2, 1.0, 5.0])
    first = sensor(choose.choice([1 / 360, 1 / 30, 1, 4.5]), normalised, choose.choice(["radians", "hertz"]))
    stages = [replace(first, gain=Gain(choose.choice([1, -1]) * choose.uniform(10, 2000), normalised))]
    if choose.random() < 0.5:
        stages.append(Stage(0, gain=Gain(choose.uniform(0.1, 30), quoted)))
    stages.append(replace(DIGITISER, decimation=Decimation(2 * RATE, 1)))
    weights = signal.firwin(choose.choice([81, 120]), 0.47)
    fir = choose.choice(
        [FIR("none", tuple(weights.tolist())), Coefficients("digital", tuple(map(Coefficient, weights.tolist())))]
    )
    delay = (len(weights) - 1) / 4 / RATE
    stages.append(Stage(0, fir, COUNTS, COUNTS, Decimation(2 * RATE, 2, 0, delay, delay), Gain(1, 0)))
    if choose.random() < 0.7:
        stages.append(high_pass(choose.choice([1, 2]), 10 ** choose.uniform(-3, -1)))
    [level] = np.abs(truth(described(*stages, frequency=quoted), [quoted])) / (2 * np.pi * quoted)
    value = float(level * np.sign(stages[0].gain.value))
    sound = described(*stages, value=value, frequency=quoted)

    which = choose.randrange(len(stages))
    lack = choose.choice([{"gain": None}, {"input_units": None}, {"input_units": None, "output_units": None}, {}])
    if not stages[which].filter:
        lack = {}
    elif stages[which].decimation and stages[which].decimation.factor == 1 and choose.random() < 0.5:
        lack = {"decimation": None}
    stages[which] = replace(stages[which], **lack)
    if which and choose.random() < 0.3:
        return sound, described(*stages, value=value / 1e9, frequency=quoted, units=Units("nm/s"))
    return sound, described(*stages, value=value, frequency=quoted)


@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 100))])
def test_a_generated_response_survives_every_format(seed):
    sound, lacking = generated(seed)
    assert not response_faults(sound)
    assert_written_as(lacking, truth(sound))


@pytest.mark.corpus
@pytest.mark.parametrize(("kind", "least"), [("stationxml", 60), ("resp", 40), ("dataless", 100), ("full-seed", 10)])
def test_a_public_response_survives_every_format_or_is_named(kind, least):
    distinct = {form_of(each): (name, each, peer) for name, each, peer in public_responses(kind)}
    wrong, compared = [], 0
    for name, channel, peer in distinct.values():
        lowest, highest = recorded_band(channel.stages, channel.sample_rate)
        hertz = np.geomspace(lowest, highest, 15)
        for listed in (stage.filter for stage in channel.stages if isinstance(stage.filter, ResponseList)):
            hertz = np.array([point.frequency for point in listed.points])
        moves = ground_motion(peer.response_stages[0].input_units or "") if peer and peer.response_stages else None
        output = "DISP" if moves else "DEF"
        try:
            expected = peer.get_evalresp_response_for_frequencies(hertz, output)
        except Exception:  # ObsPy has no response for this channel, or refuses it in one of many ways
            continue
        compared += 1
        for format in WRITERS:
            if not survives(channel, format, hertz, expected, output):
                wrong.append((name, format))
    assert wrong == []
    assert compared >= least


def form_of(channel):
    """Tell responses apart by all but the size of their gains."""
    return tuple(
        replace(each, gain=each.gain and (each.gain.value > 0, each.gain.frequency)) for each in channel.stages
    )


def survives(channel, format, hertz, expected, output):
    if format != "SACPZ":
        data = written(channel, format)
        curves = [by_obspy(data, format, hertz, output)]
        # evalresp's reader knows few units beside ground motion, and takes neither polynomials nor lists in a cascade.
        is_plain = not any(isinstance(stage.filter, Polynomial | ResponseList) for stage in channel.stages)
        is_plain &= all(
            to_seed(each.output_units.name) in ("V", "COUNTS") for each in channel.stages if each.output_units
        )
        if format == "RESP" and output == "DISP" and is_plain:
            curves.append(by_evalresp(data, hertz))
        return all(is_same(found, expected) for found in curves)
    with contextlib.suppress(CannotWriteError):
        [found] = evaluations(channel, format, hertz)
        rate = output_rate(channel.stages, channel.sample_rate)
        if list(sacpz_caveats(channel)):
            return bool(np.all(np.abs(np.abs(found / expected) - 1)[hertz <= rate / 20] < 0.05))
        if list(sacpz_remarks(channel)):
            ratio = (found / expected)[hertz <= rate / 4]
            return bool(np.all(np.abs(np.abs(ratio) - 1) < 0.05) and np.all(np.abs(np.angle(ratio, deg=True)) < 10))
        return is_same(found[hertz <= rate / 4], expected[hertz <= rate / 4])
    return True


def test_a_sensor_given_as_a_plain_gain_keeps_its_units():
    channel = described(Stage(1, gain=Gain(0.5, 1)), DIGITISER, value=2e5, units=ACCELERATION)
    assert_written_as(channel, 2e5 * (2j * np.pi * HERTZ) ** 2)


def test_a_sensitivity_alone_keeps_its_units_in_resp_and_is_named():
    channel = described(value=2e5, units=ACCELERATION)
    assert_written_as(channel, 2e5 * (2j * np.pi * HERTZ) ** 2, ["RESP"])
    assert "flat response" in next(resp_caveats(channel))


@pytest.mark.parametrize("spelling", ["m/s/s", "m/s^2", "m/s²", "M/S2", "m/(sec**2)", "meters/second/second"])
def test_no_spelling_of_acceleration_becomes_velocity(spelling):
    units = Units(spelling)
    channel = described(Stage(1, PolesZeros("radians", 1, 1), units, VOLTS, gain=Gain(0.5, 1)), DIGITISER, units=units)
    assert_written_as(channel, 2e5 * (2j * np.pi * HERTZ) ** 2, ["RESP", "SEED", "SACPZ"])


def test_a_digitiser_given_as_a_plain_gain_with_a_decimation_gets_a_filter():
    channel = described(sensor(), replace(DIGITISER, filter=None, input_units=None, output_units=None))
    assert_written_as(channel, truth(described(sensor(), DIGITISER)), ["RESP", "SEED", "SACPZ"])


def test_a_lone_stage_without_a_gain_takes_the_sensitivity():
    whole = replace(sensor(), output_units=COUNTS, gain=Gain(6e8, 1))
    channel = described(replace(whole, gain=None))
    assert_written_as(channel, truth(described(whole)))
    assert not response_faults(channel)


def test_a_gain_that_nothing_gives_is_not_made_up():
    channel = replace(described(replace(sensor(), gain=None), DIGITISER), sensitivity=None)
    assert response_faults(channel) == ("stage 1 cannot be evaluated: it has no gain",)
    assert written(channel, "RESP").count(b"B058F04") == 1
    with pytest.raises(CannotWriteError, match="stage 1 cannot be evaluated"):
        written(channel, "SACPZ")


@pytest.mark.parametrize(("order", "corner"), [(2, 0.01), (1, 0.001), (2, 0.0005), (3, 0.05)])
def test_a_recursive_filter_survives_seed_and_sacpz(order, corner):
    channel = described(sensor(), DIGITISER, high_pass(order, corner))
    hertz = HERTZ[(corner / 10 <= HERTZ) & PASSBAND]
    for format in ("SEED", "SACPZ"):
        assert is_same(*evaluations(channel, format, hertz), truth(channel, hertz)), format


def test_a_filter_that_six_digits_keep_is_written_as_it_is():
    channel = described(sensor(), DIGITISER, recursive([0.5, -0.5], [1, -0.25]))
    assert read_seed(written(channel, "SEED")).stations[0].channels[0].stages[2].filter == channel.stages[2].filter


def test_a_filter_that_no_form_keeps_is_refused_by_seed():
    hertz = recorded_band([sensor()], RATE).frequencies[
        -4
    ]  # a notch so narrow that rounding moves it off this frequency
    channel = described(sensor(), DIGITISER, recursive(*signal.iirnotch(hertz * 1.000001, 2e5, RATE)))
    with pytest.raises(CannotWriteError, match=r"XX\.DEMO\.\.HHZ .*stage 3 would be another filter"):
        written(channel, "SEED")


def test_sacpz_is_right_when_a0_and_the_sensitivity_have_different_frequencies():
    geophone = sensor(4.5, 20)
    [level] = np.abs(truth(described(geophone, DIGITISER), [1.0])) / (2 * np.pi)
    channel = described(geophone, DIGITISER, value=float(level))
    assert_written_as(channel, truth(channel))
    assert not response_faults(channel)


def test_a_sensitivity_of_0_is_worked_out_for_evalresp_and_kept_in_seed():
    channel = described(sensor(), DIGITISER, value=0)
    assert_written_as(channel, truth(described(sensor(), DIGITISER)), ["RESP", "SACPZ"])
    assert read_seed(written(channel, "SEED")).stations[0].channels[0].sensitivity.gain.value == 0
    assert response_faults(channel) == ("the sensitivity is 0",)


def test_resp_works_no_sensitivity_out_of_a_gain_that_was_guessed():
    no_gain = Stage(3, FIR("none", ()), COUNTS, COUNTS, Decimation(RATE, 1), Gain(0, 0))
    channel = described(sensor(), DIGITISER, no_gain, value=0)
    assert read_resp(written(channel, "RESP")).stations[0].channels[0].sensitivity.gain.value == 0
    assert ["evalresp will refuse" in caveat for caveat in resp_caveats(channel)] == [True]
    assert not list(resp_caveats(described(sensor(), DIGITISER, value=0)))


@pytest.mark.parametrize("value", [0.6, 6e8], ids=["per nm/s", "per m/s and mislabelled"])
@pytest.mark.parametrize(("format", "read"), [("SEED", read_seed), ("RESP", read_resp)])
def test_stage_0_is_written_in_the_units_of_the_first_stage(value, format, read):
    channel = described(sensor(), DIGITISER, value=value, units=Units("nm/s"))
    overall = read(written(channel, format)).stations[0].channels[0].sensitivity
    assert (overall.gain.value, overall.input_units.name) == (pytest.approx(6e8), "M/S")


@pytest.mark.parametrize(("format", "read"), [("SEED", read_seed), ("RESP", read_resp)])
def test_a_response_list_is_kept_beside_poles_and_zeros(format, read):
    listed = ResponseList((ResponsePoint(0.1, 1, 0, 10, 0), ResponsePoint(1, 1, 0, 0, 0)))
    channel = described(replace(sensor(), listed=listed), DIGITISER)
    metadata = read(written(channel, format))
    stage = metadata.stations[0].channels[0].stages[0]
    assert (stage.listed, type(stage.filter), metadata.problems) == (listed, PolesZeros, [])
    assert_written_as(channel, truth(described(sensor(), DIGITISER)), ["STATIONXML", "SACPZ"])


@pytest.mark.parametrize(
    ("stated", "flawed"),
    [
        (b"<NormalizationFrequency>1.0</NormalizationFrequency>", b""),
        (b"<Delay>0.0</Delay>", b"<Delay>NaN</Delay>"),
        (b"<Offset>0</Offset>", b"<Offset/>"),
        (b"<Value>1500.0</Value>", b"<Value>NaN</Value>"),
    ],
)
def test_a_flaw_in_a_minor_field_does_not_cost_the_stages(stated, flawed):
    sound = described(sensor(), DIGITISER)
    data = written(sound, "STATIONXML")
    assert stated in data
    [station] = read_stationxml(data.replace(stated, flawed)).stations
    assert_written_as(station.channels[0], truth(sound), ["RESP"])


def absurd(choose):
    """Make a response of random stages, with numbers from the whole range of a double."""

    def number():
        return choose.choice([0.0, 1.0, 1.0, -1.0, 0.5, 100.0, 5e-324, 1e-200, 1e200, 1.7e308, -1.7e308])

    def rows(kind, width):
        return tuple(kind(*(number() for _ in range(width))) for _ in range(choose.randrange(4)))

    def maybe(value):
        return value if choose.random() < 0.85 else None

    def stage():
        domain = choose.choice(["radians", "hertz", "digital"])
        filters = [
            None,
            PolesZeros(domain, number(), number(), rows(Root, 2), rows(Root, 2)),
            Coefficients(domain, rows(Coefficient, 1), rows(Coefficient, 1)),
            FIR(choose.choice(["none", "odd"]), rows(float, 1)),
            ResponseList(rows(ResponsePoint, 5)),
        ]
        decimation = Decimation(number(), choose.choice([0, 1, 2]), 0, number(), number())
        parts = VELOCITY, COUNTS, decimation, Gain(number(), number())
        return Stage(0, choose.choice(filters), *map(maybe, parts))

    units = Units(choose.choice(["m/s", "nm", "m/s**2", ""]))
    channel = described(
        *(stage() for _ in range(choose.randint(1, 3))), value=number(), frequency=number(), units=units
    )
    return replace(channel, sample_rate=maybe(number()))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_an_absurd_response_is_judged_and_written_or_refused(count):
    choose = random.Random(count)
    for _ in range(count):
        channel = absurd(choose)
        response_faults(channel)
        list(check_response(channel, si_case=True))
        for format in WRITERS:
            with contextlib.suppress(CannotWriteError):
                assert not re.search(rb"[-+ >](nan|inf)\b", written(channel, format), re.IGNORECASE), (format, channel)


@pytest.mark.parametrize("format", WRITERS)
def test_the_sign_of_a_zero_changes_no_byte(format):
    """The writers' caches take 0.0 and -0.0 for the same, so the bytes would depend on which had been seen first."""

    def with_zero(zero):
        first = sensor(1, 1.0, "radians")
        first = replace(first, filter=replace(first.filter, zeros=(Root(zero, zero),) * 2))
        for cache in (completion._complete, blockette_form, analogue):
            cache.cache_clear()
        return written(described(first, DIGITISER), format)

    assert with_zero(-0.0) == with_zero(0.0)
