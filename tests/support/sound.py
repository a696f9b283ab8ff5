"""Metadata and data that break no rule, to be spoiled one thing at a time."""

from dataclasses import replace

from archive_tools.formats.stationxml.writer import write_stationxml
from archive_tools.model.inventory import Channel, Network, Position, Station
from archive_tools.model.response.stages import (
    FIR,
    Coefficients,
    Decimation,
    Gain,
    PolesZeros,
    Response,
    Root,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.source import Source
from archive_tools.model.time import parse_time
from tests.support.records import pack, series

START = parse_time("2019-01-01")
VELOCITY, VOLTS, COUNTS = Units("m/s"), Units("V"), Units("count")
SENSOR = PolesZeros("radians", 1, 5, (Root(0, 0), Root(0, 0)), (Root(-0.037, 0.037), Root(-0.037, -0.037)))
STAGES = (
    Stage(1, SENSOR, VELOCITY, VOLTS, gain=Gain(1500, 5)),
    Stage(2, Coefficients("digital"), VOLTS, COUNTS, Decimation(200, 1), Gain(4000, 5)),
    Stage(3, FIR("none", (0.25, 0.5, 0.25)), COUNTS, COUNTS, Decimation(200, 2), Gain(1, 5)),
)
SENSITIVITY = Sensitivity(Gain(6e6, 5), None, VELOCITY, COUNTS)
PLACE = Position(48, 11, 500)
NAMES = ("XX.ONE..HHZ", "XX.ONE.10.HHZ", "XX.TWO..HHZ")


def channel(name=NAMES[0], **changes):
    sound = Channel(Source(*name.split(".")), START, None, PLACE, 0, 0, -90, 100, sensor="Seismometer", flags="CG")
    return replace(sound, **{"sensitivity": SENSITIVITY, "response": Response(STAGES)} | changes)


def station(*channels, **changes):
    channels = channels or (channel(),)
    network, code = channels[0].source[:2]
    return replace(Station(Network(network), code, START, None, PLACE, "Somewhere", (), channels), **changes)


def stationxml(*stations):
    stations = stations or (station(channel(NAMES[0]), channel(NAMES[1])), station(channel(NAMES[2])))
    return b"".join(write_stationxml([(stations[0].network, stations)], level="response", created=START))


def waveforms(count=6000, **packing):
    """The true samples of each channel, and their records."""
    truth = {name: series(count, seed=name) for name in NAMES}
    return truth, b"".join(record for name, rows in truth.items() for record in pack(name, rows, **packing))
