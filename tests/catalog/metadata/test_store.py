# ruff: noqa: F811 (the imported fixture)
import time
from dataclasses import replace

import pytest

from archive_tools.catalog.columns import schema
from archive_tools.catalog.events import event_named, find_events
from archive_tools.catalog.metadata.statuses import find_closures
from archive_tools.catalog.metadata.tables import responses
from archive_tools.catalog.metadata.values import dump, dump_response, load
from archive_tools.catalog.tables import problems
from archive_tools.model.errors import NoDataError
from archive_tools.model.events import Event, Magnitude, Phase
from archive_tools.model.inventory import Channel, Comment, Network, Position
from archive_tools.model.response.stages import (
    FIR,
    Coefficients,
    Gain,
    PolesZeros,
    Response,
    Root,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.selection import EVERYTHING
from archive_tools.model.source import Source
from archive_tools.model.windows import ALWAYS, Window
from tests.support.metadata_files import channel, file, shelf, station, year  # noqa: F401
from tests.support.metadata_samples import STAGES

OTHER_RESPONSE = Response((replace(STAGES[0], gain=Gain(800.0, 10.0)), *STAGES[1:]))


def test_the_stored_format_stays_readable():
    stored = (
        '{"source":["XX","DEMO","","HHZ"],"start":0,"end":19880899200000000000,'
        '"position":{"latitude":1.5,"longitude":2.5,"elevation":3.0},"signal_units":{"name":"m/s"},'
        '"sensitivity":{"gain":{"value":4.0,"frequency":1.0}},"comments":[{"text":"Levelled"}]}'
    )
    expected = Channel(
        Source("XX", "DEMO", "", "HHZ"),
        0,
        year(2600),
        Position(1.5, 2.5, 3.0),
        signal_units=Units("m/s"),
        sensitivity=Sensitivity(Gain(4.0, 1.0)),
        comments=(Comment("Levelled"),),
    )
    assert load(Channel, stored) == expected and dump(expected) == stored
    stages = (
        '{"stages":[{"number":1,"filter":{"domain":"hertz","normalization_factor":2.0,"normalization_frequency":1.0,'
        '"zeros":[],"poles":[[-1.0,0.5,0.0,0.0]],"kind":"poles_zeros"}},'
        '{"number":2,"filter":{"domain":"digital","numerators":[],"denominators":[],"kind":"coefficients"}},'
        '{"number":3,"filter":{"symmetry":"even","coefficients":[0.5],"kind":"fir"}}]}'
    )
    filters = PolesZeros("hertz", 2.0, 1.0, (), (Root(-1.0, 0.5),)), Coefficients("digital"), FIR("even", (0.5,))
    response = Response(tuple(Stage(number, each) for number, each in enumerate(filters, start=1)))
    assert load(Response, stages) == load(Response, dump_response(response)[1]) == response


def test_a_station_comes_back_as_it_was_given(shelf):
    network = Network("XX", "Nul \0 and 'quotes'", year(1890), year(2599), "open", "<Network/>")
    given = station(channel("XX.DEMO..HHN", 1900, 2599), channel("XX.DEMO.\0.HHZ"), network=network, site="a\0b")
    shelf.put(one=file(given))
    inventory = shelf.find()
    assert list(inventory) == inventory[:] == [given] and inventory.written == year(2020)


def test_a_response_is_stored_once_and_for_as_long_as_a_file_has_it(shelf):
    shelf.put(
        one=file(station(channel("XX.A..HHZ"), channel("XX.A..HHN", response=OTHER_RESPONSE))),
        two=file(station(channel("XX.B..HHZ"))),
    )
    assert len(shelf.rows(responses)) == 2
    shelf.put(one=None)
    assert len(shelf.rows(responses)) == 1 and shelf.find()[0].channels[0].response == Response(STAGES)
    shelf.put(two=None)
    assert [table.name for table in schema.sorted_tables if shelf.rows(table)] == ["archives", "catalog_state"]


def test_what_a_file_hid_comes_back_when_it_goes(shelf):
    old = station(channel("XX.A..HHZ", 2000))
    shelf.put(new=file(station(channel("XX.A..HHZ", 2005, 2010, response=OTHER_RESPONSE)), written=2021))
    shelf.put(old=file(old, modified=year(2030)))
    [found] = shelf.find()
    assert [(each.start, each.end, each.response == OTHER_RESPONSE) for each in found.channels] == [
        (year(2000), year(2005), False),
        (year(2005), year(2010), True),
        (year(2010), None, False),
    ]
    [conflict] = shelf.rows(problems)
    assert (conflict.kind, conflict.station) == ("conflict", "XX.A")
    assert "new and old differ in stage 1 gain; new was written last" in conflict.message
    shelf.put(new=None)
    assert list(shelf.find()) == [old] and not shelf.rows(problems)


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        ({"written": 2020, "modified": year(2022)}, {"written": None, "modified": year(2021)}),
        ({"written": None, "modified": year(2019)}, {"written": 2020, "modified": year(2018)}),
        ({"modified": 2}, {"modified": 1, "checksum": "f"}),
        ({"checksum": "f"}, {"checksum": "0"}),
    ],
)
def test_ties_go_by_file_time_and_checksum(shelf, winner, loser):
    shelf.put(a=file(station(channel("XX.A..HHZ"), site="winner"), **winner))
    shelf.put(b=file(station(channel("XX.A..HHZ"), site="loser"), **loser))
    assert [each.site for each in shelf.find()] == ["winner"]


def test_overlapping_epochs_of_one_file_are_served_and_reported(shelf):
    shelf.put(one=file(station(channel("XX.A..HHZ", 2000), channel("XX.A..HHZ", 2005, dip=90.0))))
    assert [each.dip for each in shelf.find()[0].channels] == [-90.0, 90.0]
    [conflict] = shelf.rows(problems)
    assert "one has two epochs for this time, which differ in dip" in conflict.message


def test_a_reused_network_code_stays_two_networks(shelf):
    first, second = Network("XA", "Andes", year(2000), year(2002)), Network("XA", "Alps", year(2010), year(2012))
    shelf.put(a=file(station(channel("XA.Z..HHZ", 2000), network=first)))
    shelf.put(b=file(station(channel("XA.A..HHZ", 2010, 2011), network=second)))
    grouped = [(network, [each.code for each in stations]) for network, stations in shelf.find().networks()]
    assert grouped == [(first, ["Z"]), (second, ["A"])]


def test_closing_a_network_closes_the_stations_of_other_files(shelf):
    shelf.put(a=file(station(channel("XX.A..HHZ"), channel("XX.A..LHZ", restricted="open"))))
    assert not shelf.ask(find_closures, EVERYTHING)
    shelf.put(b=file(empty_networks=[Network("XX", restricted="closed")], written=2010))
    closures = shelf.ask(find_closures, EVERYTHING)
    assert closures.windows(("XX", "A", "", "HHZ")) == [ALWAYS]
    assert closures.windows(("XX", "A", "", "LHZ")) == [Window(ALWAYS.start, year(2010) - 1)]
    shelf.put(b=None)
    assert not shelf.ask(find_closures, EVERYTHING)


@pytest.mark.parametrize("closed_by", [{"restricted": "closed"}, {"network": Network("XX", restricted="closed")}])
def test_the_last_word_on_restriction_holds_at_whatever_level_it_is_said(shelf, closed_by):
    opened = Network("XX", start=year(2000), restricted="open")
    shelf.put(
        old=file(station(channel("XX.A..HHZ", restricted="open"), restricted="open", network=opened), written=2018),
        closing=file(station(channel("XX.A..HHZ"), **closed_by), written=2019),
        silent=file(station(channel("XX.A..HHZ", sensor="new"))),
    )
    assert shelf.ask(find_closures, EVERYTHING).windows(("XX", "A", "", "HHZ"))[-1].end == ALWAYS.end


def test_only_what_changed_counts_as_updated(shelf):
    same, before = channel("XX.A..HHZ"), channel("XX.A..HHN")
    shelf.put(a=file(station(same, before), station(channel("XX.B..HHZ"))))
    moment = time.time_ns()
    shelf.put(a=file(station(same, replace(before, response=OTHER_RESPONSE)), station(channel("XX.B..HHZ"))))
    assert [str(c.source) for s in shelf.find(updated_after=moment) for c in s.channels] == ["XX.A..HHN"]
    assert [each.code for each in shelf.find(level="station", updated_after=moment)] == ["A"]


def test_an_event_in_several_files_is_one_with_all_its_phases(shelf):
    first, second = (Phase(Source("XX", code, "", "HHZ"), year(2011) + 5, "P") for code in "AB")
    quake = Event(year(2011), 38.3, 142.4, 29.0, (Magnitude(8.9, "Mw"),), phases=(first,))
    revised = replace(quake, magnitudes=(Magnitude(9.1, "Mw"),), phases=(second,))
    early = Event(year(1600), 0.0, 0.0)
    shelf.put(a=file(events=[quake, early]), b=file(events=[revised], written=2021), c=file(events=[quake]))
    found = shelf.ask(find_events, ALWAYS)
    assert [event for _, event in found] == [early, replace(revised, phases=(second, first))]
    assert shelf.ask(find_events, Window(year(2011), year(2011))) == found[1:]
    assert shelf.ask(find_events, Window(year(2011) + 1, ALWAYS.end)) == []
    name = found[1][0]
    assert name == "20110101T000000-99c60e"  # users keep these ids
    shelf.put(b=None)
    assert shelf.ask(event_named, name) == quake
    with pytest.raises(NoDataError, match="there is no event"):
        shelf.ask(event_named, "no\0ne")
