"""Generated metadata for the tests of the text formats, and what ObsPy makes of a file."""

import codecs
import contextlib
import io
from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np
import obspy
import pytest
from lxml import etree

from archive_tools.formats.stationxml.writer import write_stationxml
from archive_tools.model.inventory import Channel, Comment, Network, Position, Station
from archive_tools.model.response.stages import (
    FIR,
    Coefficient,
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
from tests.support.markers import require_marker
from tests.support.shared import SCHEMAS

START = parse_time("2020-03-01T12:00:00")
VELOCITY, VOLTS, COUNTS = Units("m/s", "Vitesse mesurée"), Units("V"), Units("count")
SENSOR = PolesZeros("radians", 1.0, 10.0, (Root(0, 0), Root(0, 0)), (Root(-4.4, 4.4, 0.1, 0.2), Root(-4.4, -4.4)))
STAGES = (
    Stage(1, SENSOR, VELOCITY, VOLTS, gain=Gain(400.0, 10.0)),
    Stage(2, Coefficients("digital", (Coefficient(1.0),)), VOLTS, COUNTS, Decimation(200.0, 1), Gain(1e6, 0.0)),
    Stage(3, FIR("odd", (0.25, 0.5)), COUNTS, COUNTS, Decimation(200.0, 2, 0, 0.005, 0.005), Gain(1.0, 0.0)),
)
CHANNEL = Channel(
    Source("XX", "DEMO", "", "HHZ"),
    START,
    position=Position(46.5, 8.25, 1200.0),
    depth=2.0,
    azimuth=0.0,
    dip=-90.0,
    sample_rate=100.0,
    sensor="Géophone",
    flags="CG",
    signal_units=VELOCITY,
    sensitivity=Sensitivity(Gain(4e8, 10.0), None, VELOCITY, COUNTS),
    response=Response(STAGES),
    comments=(Comment("Levelled", START),),
)
NORTH = replace(CHANNEL, source=CHANNEL.source._replace(channel="HHN"), dip=0.0)
STATION = Station(Network("XX", "Demo network"), "DEMO", START, None, CHANNEL.position, "Zürich", (), (CHANNEL, NORTH))

SAVED_AS = {
    "utf-8 with a mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n \n" + text.replace("\n", "\n\n")).encode(),
}


def station_with(**changes):
    return replace(STATION, channels=(replace(CHANNEL, **changes),))


def station_with_stages(*stages, **changes):
    return station_with(response=Response(stages), **changes)


def by_network(stations):
    return [(network, list(group)) for network, group in groupby(stations, lambda station: station.network)]


def to_xml(*stations, level="response", **options):
    return b"".join(write_stationxml(by_network(stations), level=level, created=START, **options))


@cache
def _schema():
    return etree.XMLSchema(etree.parse(SCHEMAS / "fdsn-station-1.2.xsd"))


def valid(data):
    require_marker("corpus")
    _schema().assertValid(etree.fromstring(data))
    return data


def line_with(data, text):
    return data[: data.index(text)].count(b"\n") + 1


def obspy_channels(data, format):
    inventory = obspy.read_inventory(io.BytesIO(data), format)
    return {
        (network.code, station.code, channel.location_code.strip(), channel.code, str(channel.start_date)[:19]): channel
        for network in inventory
        for station in network
        for channel in station
    }


def assert_same_response(got, expected):
    """Check that ObsPy finds in `got` whatever it finds in `expected`. Return whether it could compare the curves."""
    if (overall := expected.instrument_sensitivity) and overall.value is not None:
        assert got.instrument_sensitivity.value == pytest.approx(overall.value)
    assert len(got.response_stages) >= len(expected.response_stages)
    values = None
    with contextlib.suppress(Exception):
        values = expected.get_evalresp_response_for_frequencies([0.002, 0.03], output="DEF")
    if values is None or not np.isfinite(values).all():
        return False
    assert got.get_evalresp_response_for_frequencies([0.002, 0.03], output="DEF") == pytest.approx(values, rel=1e-4)
    return True
