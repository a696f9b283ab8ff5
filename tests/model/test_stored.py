"""Hashes that a catalog keeps stay as release 390ddb0 made them, whatever becomes of the classes."""

from dataclasses import dataclass, replace
from enum import StrEnum

import pytest
import xxhash

from archive_tools.catalog.events import public_id
from archive_tools.catalog.metadata.values import dump_response, load
from archive_tools.model import stored
from archive_tools.model.events import Citation, Event, Magnitude, Phase
from archive_tools.model.inventory import Channel, Comment, DataFormat, Network, Position, Station
from archive_tools.model.request import EventSpan, Request
from archive_tools.model.response import stages as s
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.stored import stable_text
from archive_tools.model.windows import Window

SOURCE = Source("XX", "A*", "", "HHZ")
EVENT = Event(10**18, 47.5, 10, 8.0, (Magnitude(3.1, "ML", Citation("XX")),), phases=(Phase(SOURCE, 5, "P"),))
REQUEST = Request([Selector.exactly(SOURCE)], "seed", event_spans=(EventSpan(Window(0, 9), (EVENT,)),))
GAIN = s.Gain(2, 1e-7, (s.Calibration(2.0, 1.0, None),))
FILTERS = (
    s.PolesZeros("hertz", 1.0, 0.0, (), (s.Root(-1.0, 0),)),
    s.Coefficients("digital", (s.Coefficient(0.5),)),
    s.FIR("odd", (0.25, 1e22)),
    s.ResponseList((s.ResponsePoint(1.0, 2.0, 0.0, 90.0, 0.0),)),
    s.GenericResponse((s.Corner(1.0, 20.0),)),
    s.Polynomial((s.Coefficient(1.5),)),
)
RESPONSE = s.Response(
    tuple(s.Stage(1, each, s.Units("µm"), None, s.Decimation(100.0, 2), GAIN) for each in (*FILTERS, None))
)
CHANNEL = Channel(SOURCE, sensitivity=s.Sensitivity(GAIN), response=RESPONSE, data_format=DataFormat("Steim", 50))
STATION = Station(Network("XX"), "A", 0, None, Position(1.0, 2.0, 3.0), "Zürich", (Comment("It's"),), (CHANNEL,))


@dataclass(frozen=True)
class LaterUnits:
    """`Units` as a later release might have it: renamed, reordered, and with one more field."""

    scale: float = 1.0
    description: str = ""
    name: str = ""


@pytest.fixture
def later_units(monkeypatch):
    monkeypatch.setitem(stored._SPELLINGS, LaterUnits, stored._SPELLINGS[s.Units])


def key_with(units):
    return dump_response(s.Response((s.Stage(1, input_units=units),)))[0]


def test_the_hashes_are_those_of_the_release():
    assert xxhash.xxh3_64_hexdigest(stable_text(REQUEST).encode()) == "7abcd418a925a042"
    assert xxhash.xxh3_64_hexdigest(stable_text(STATION).encode()) == "7476dbc39df11910"
    assert dump_response(RESPONSE)[0] == "9878d99f89de3c5e9a82a7a621ed9fd5"
    assert public_id(EVENT) == "20010909T014640-01fcec"


def test_a_stored_response_reads_back():
    assert load(s.Response, dump_response(RESPONSE)[1]) == RESPONSE


def test_a_new_name_order_or_field_changes_no_hash(later_units):
    assert stable_text(LaterUnits(name="V")) == stable_text(s.Units("V")) == "Units(name='V', description='')"
    assert key_with(LaterUnits(name="V")) == key_with(s.Units("V"))


def test_a_new_field_counts_once_it_is_set(later_units):
    assert stable_text(LaterUnits(2.0, name="V")) == "Units(name='V', description='', scale=2.0)"
    assert key_with(LaterUnits(2.0, name="V")) != key_with(s.Units("V"))


def test_a_member_of_an_enumeration_counts_as_its_value():
    assert stable_text(replace(REQUEST, quality=StrEnum("Quality", {"BEST": "B"}).BEST)) == stable_text(REQUEST)


def test_a_value_with_no_fixed_order_is_refused():
    with pytest.raises(TypeError, match="no stable spelling"):
        stable_text({"a", "b"})
