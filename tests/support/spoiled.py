"""Metadata with one fault each, beside the rules that it breaks, and odd metadata that breaks none."""

from dataclasses import replace

from archive_tools.model.inventory import Network, Position
from archive_tools.model.response.stages import (
    FIR,
    Coefficient,
    Coefficients,
    Decimation,
    Gain,
    Polynomial,
    Response,
    ResponseList,
    ResponsePoint,
    Root,
    Sensitivity,
    Units,
)
from archive_tools.model.time import DAY, parse_time
from tests.support.sound import SENSITIVITY, SENSOR, STAGES, START, VOLTS, channel, station

LINE = Polynomial((Coefficient(0), Coefficient(2)))
RINGING = (Coefficient(2), Coefficient(1))
LIST = ResponseList((ResponsePoint(1, 1, 0, 0, 0), ResponsePoint(10, 1, 0, 0, 0)))


def having(name="XX.ONE..HHZ", **changes):
    return station(channel(name, **changes))


def staged(which, name="XX.ONE..HHZ", overall=SENSITIVITY, **changes):
    stages = tuple(replace(stage, **changes) if stage.number == which else stage for stage in STAGES)
    return having(name, response=Response(stages), sensitivity=overall)


def sensitive(value, frequency):
    return having(sensitivity=replace(SENSITIVITY, gain=Gain(value, frequency)))


ALL_LIST = replace(STAGES[0], filter=LIST, output_units=Units("count"), gain=Gain(6e6, 5))
SPOILED = [
    ("network-code", having("xx.ONE..HHZ")),
    ("network-code", having(".ONE..HHZ")),
    ("station-code", having("XX.TOOLONG..HHZ")),
    ("channel-code", having("XX.ONE..HH")),
    ("location-code", having("XX.ONE.--.HHZ")),
    ("channel-letters", having("XX.ONE..HHQ")),
    ("channel-band", having("XX.ONE..BHZ")),
    ("epoch-dates", having(start=None)),
    ("epoch-dates", having(end=START)),
    ("epoch-dates", station(start=None)),
    ("epoch-dates epoch-outside", station(network=Network("XX", start=START, end=START - DAY))),
    ("epoch-overlap", station(channel(), channel(start=START + DAY))),
    ("epoch-outside", having(start=START - 1)),
    ("epoch-outside", station(end=START + DAY)),
    ("epoch-outside", station(network=Network("XX", start=START + 1))),
    ("channel-distance", having(position=Position(48, 11.014, 500))),
    ("channel-elevation", having(position=Position(48, 11, -501))),
    ("sensor-description", having(sensor="")),
    ("no-orientation", having(azimuth=None)),
    ("no-orientation", having(dip=None)),
    ("seismometer-units sensitivity-units", staged(1, input_units=Units("Pa"))),
    ("orientation", having(dip=-84)),
    ("orientation", having("XX.ONE..HHN", dip=0, azimuth=6)),
    ("orientation", having("XX.ONE..HHE", dip=6, azimuth=90)),
    ("unknown-units", having(calibration_units=Units("furlong"))),
    ("unknown-units", having(calibration_units=Units("m2x"))),
    ("unknown-units sensitivity-units", staged(1, "XX.ONE..HDF", input_units=Units("psi"))),
    ("units-case", staged(1, input_units=Units("M/S"))),
    ("response-without-rate", having(sample_rate=0)),
    ("stage-numbers", staged(3, number=4)),
    ("stage-units", staged(2, input_units=Units("mV"))),
    ("digital-stage output-rate", staged(3, decimation=None)),
    ("digital-stage stage-gain", staged(3, gain=None)),
    ("response-list-alone no-decimation", having(response=Response((ALL_LIST,)))),
    ("last-stage-units decimation-units seismometer-units", staged(3, output_units=VOLTS)),
    ("sensitivity-value", sensitive(-6e6, 1)),
    ("sensitivity-frequency", sensitive(6e6, 50)),
    ("sensitivity-product", sensitive(6.4e6, 5)),
    ("stage-gain", staged(1, gain=Gain(0, 1))),
    ("zero-frequency", sensitive(6e6, 0)),
    ("zero-frequency", staged(1, gain=Gain(1500, 0))),
    ("no-polynomial", staged(1, filter=LINE)),
    ("no-sensitivity", having(sensitivity=None)),
    ("output-rate", having(sample_rate=100.1)),
    ("decimation-chain", staged(2, decimation=Decimation(400, 1))),
    ("decimation-chain", staged(2, decimation=Decimation(200, 0))),
    ("no-filter stage-units", staged(2, filter=None, input_units=None, output_units=None)),
    ("analogue-decimation decimation-units", staged(1, decimation=Decimation(200, 1))),
    ("normalisation sensitivity-response", staged(1, filter=replace(SENSOR, normalization_factor=1.06))),
    ("normalisation", staged(1, filter=replace(SENSOR, normalization_frequency=0))),
    ("sensitivity-response", sensitive(6e7, 1)),
    ("sensitivity-frequency sensitivity-response", sensitive(6e7, 80)),
    ("sensitivity-units", having(sensitivity=replace(SENSITIVITY, input_units=Units("m/s**2")))),
    ("unstable-poles", staged(1, filter=replace(SENSOR, poles=(Root(0.037, 0.037), Root(0.037, -0.037))))),
    ("unstable-poles", staged(3, filter=Coefficients("digital", RINGING, RINGING[::-1]))),
    ("unusable-response", staged(3, filter=FIR("none", (0, 0, 0)))),
]
SOUND = {
    "as it is": station(),
    "epochs that touch": station(channel(end=START + DAY), channel(start=START + DAY)),
    "an end that means none": station(end=parse_time("2599-12-31")),
    "reversed north": having("XX.ONE..HHN", dip=5, azimuth=184),
    "north by west": having("XX.ONE..HHN", dip=0, azimuth=356),
    "unaligned horizontal": having("XX.ONE..HH1", dip=0, azimuth=33),
    "under 1 km away": having(position=Position(48, 11.013, -500)),
    "gains within 5 %": sensitive(6.25e6, 5),
    "gains at other frequencies": sensitive(6e6, 1),
    "a sensitivity in the slope of the sensor": sensitive(6e6 / 2**0.5, 0.00833),
    "a rate rounded to five digits": having(
        "XX.ONE..CHZ",
        sample_rate=333.33,
        response=Response((STAGES[0], replace(STAGES[1], decimation=Decimation(1000, 3)))),
    ),
    "a polynomial": staged(1, overall=Sensitivity(polynomial=LINE), filter=LINE, gain=None),
    "a reserved code": having("XX.ONE..LOG", sample_rate=0, response=None, azimuth=None),
    "mass position": having("XX.ONE..VMZ", sample_rate=0.1, sensitivity=None, azimuth=None),
    "a health channel": having(flags="CH", sensitivity=None),
    "spelled-out units": having(calibration_units=Units("pascals")),
}
