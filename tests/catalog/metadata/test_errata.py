# ruff: noqa: F811 (the imported fixture)
"""Update records (flag U), in the volume that they correct or in a later one."""

import io
import os
from dataclasses import replace
from itertools import permutations

import obspy
import pytest

from archive_tools.catalog.metadata.tables import responses
from archive_tools.catalog.tables import problems
from archive_tools.listings.epochs import list_channels
from archive_tools.model.inventory import Network
from archive_tools.model.selection import Selector
from archive_tools.model.time import DAY, parse_time
from tests.support import handmade as h
from tests.support.metadata_files import file, shelf  # noqa: F401

FIR = (h.b054(3, (0.5, 0.5)).replace("002003", "003003", 1), h.b057(3), h.b058(3, 1))
BASE = (h.b050(), h.b052(), *h.RESPONSE, *FIR)
LOUDER = (h.b058(1, 4000), h.b058(0, 1_600_000))


def update(start=10, end=20, **fields):
    return h.b052("BHZ", f"1989,{start:03}", f"1989,{end:03}" if end else "", update="U", **fields)


def moved(start="1989,010", end="1989,020"):
    return h.b050(start=start, end=end, update="U").replace("+34.946200", "+35.500000")


def volume(*blockettes, written=2000, modified=0):
    stations = h.read(h.dataless(*blockettes)).metadata().stations
    return replace(file(*stations, written=written, modified=modified), kind="dataless")


def errata(*blockettes, written=2001, **more):
    return volume(h.b050(update="U"), *blockettes, written=written, **more)


def days(epoch):
    return tuple(time and (time - parse_time("1988-12-31")) // DAY for time in (epoch.start, epoch.end))


def channels(shelf):
    return [channel for station in shelf.find() for channel in station.channels]


def gains(shelf):
    return [(*days(channel), [stage.gain.value for stage in channel.stages]) for channel in channels(shelf)]


def conflicts(shelf):
    return [row.message for row in shelf.rows(problems)]


CORRECTED = [(1, 10, [2000, 400, 1]), (10, 20, [4000, 400, 1]), (20, None, [2000, 400, 1])]


@pytest.mark.parametrize("order", list(permutations(["base", "errata"])))
@pytest.mark.parametrize("written", [(2000, 2001), (None, None), (2000, None), (2000, 2000)])
def test_errata_change_their_stages_and_dates_whenever_the_files_were_saved(shelf, order, written):
    files = {
        "base": volume(*BASE, written=written[0], modified=9),
        "errata": errata(update(), *LOUDER, written=written[1], modified=1),
    }
    for name in order:
        shelf.put(**{name: files[name]})
    assert gains(shelf) == CORRECTED and not conflicts(shelf)
    before, during, _ = channels(shelf)
    assert [stage.filter for stage in during.stages] == [stage.filter for stage in before.stages]
    assert during.sensitivity == replace(before.sensitivity, gain=replace(before.sensitivity.gain, value=1.6e6))
    assert [days(station) for station in shelf.find()] == [(1, None)]


def test_obspy_evaluates_the_corrected_response(loft):
    loft.add("base", bytes(h.dataless(*BASE)))
    os.utime(loft.add("errata", bytes(h.dataless(h.b050(update="U"), update(), *LOUDER))), (1, 1))
    loft.index()
    [[station]] = obspy.read_inventory(io.BytesIO(loft.get(format="stationxml")))
    before, during, after = (each.response.get_evalresp_response_for_frequencies([0.1, 2]) for each in station)
    assert during == pytest.approx(2 * before) and after == pytest.approx(before)


@pytest.mark.parametrize("together", [True, False], ids=["one file", "two files"])
@pytest.mark.parametrize(
    ("stages", "expected"),
    [
        ((h.b053(poles=(-2,)), *LOUDER), [4000, 400, 1]),  # another sensor before the same digitiser
        ((h.b058(2, 100), h.b058(0, 200_000)), [2000, 100, 1]),
        ((h.b058(0, 5),), [2000, 400, 1]),
        (h.RESPONSE, [2000, 400]),  # a whole response, which has no third stage
    ],
)
def test_the_stages_that_an_update_does_not_give_carry_over(shelf, together, stages, expected):
    if together:
        shelf.put(both=volume(*BASE, update(), *stages))
    else:
        shelf.put(base=volume(*BASE), errata=errata(update(), *stages))
    assert gains(shelf)[1] == (10, 20, expected)


@pytest.mark.parametrize("together", [True, False], ids=["one file", "two files"])
def test_an_update_is_completed_from_each_epoch_that_it_meets(shelf, together):
    second = (h.b052(start="1989,015", end="1989,018"), *h.RESPONSE[:4], h.b058(2, 7))
    base = (h.b050(), h.b052(end="1989,015"), *h.RESPONSE, *second)
    if together:
        shelf.put(both=volume(*base, update(), h.b058(1, 3)))
    else:
        shelf.put(base=volume(*base), errata=errata(update(), h.b058(1, 3)))
    assert gains(shelf) == [(1, 10, [2000, 400]), (10, 15, [3, 400]), (15, 18, [3, 7]), (18, 20, [3, 7])]


def test_errata_add_up_and_leave_nothing_behind(shelf):
    shelf.put(second=errata(update(15, None), h.b058(2, 5), written=2002), first=errata(update(), *LOUDER))
    shelf.put(base=volume(*BASE))
    assert gains(shelf) == [CORRECTED[0], (10, 15, [4000, 400, 1]), (15, 20, [4000, 5, 1]), (20, None, [2000, 5, 1])]
    shelf.put(first=None, second=None)
    assert gains(shelf) == [(1, None, [2000, 400, 1])] and len(shelf.rows(responses)) == 1


def test_errata_without_their_original_are_a_problem(shelf):
    shelf.put(errata=errata(update(), *LOUDER))
    [message] = conflicts(shelf)
    assert message.startswith("IU.ANMO..BHZ from 1989-01-10") and "no file gives the others" in message


def test_an_update_lapses_when_its_original_is_replaced(shelf):
    shelf.put(errata=errata(update(), *LOUDER), later=volume(h.b050(), h.b052(dip=90), *BASE[2:], written=2010))
    assert gains(shelf) == CORRECTED and any("; errata wins" in message for message in conflicts(shelf))
    shelf.put(base=volume(*BASE))
    assert gains(shelf) == [(1, None, [2000, 400, 1])]
    assert any("the update errata" in message and "; later wins" in message for message in conflicts(shelf))


def test_an_update_keeps_what_only_stationxml_says(shelf):
    [home] = h.read(h.dataless(*BASE)).metadata().stations
    logger = "<Channel><DataLogger><SerialNumber>1</SerialNumber></DataLogger></Channel>"
    rich = replace(home.channels[0], restricted="closed", stationxml=logger)
    base = file(replace(home, network=Network("IU"), restricted="closed", channels=(rich,)), written=2000)
    shelf.put(base=base, errata=volume(moved(), update(), *LOUDER, written=2001))
    assert gains(shelf) == CORRECTED
    assert {(each.restricted, each.stationxml) for each in channels(shelf)} == {("closed", logger)}
    assert [station.restricted for station in shelf.find()] == ["closed"] * 3


@pytest.mark.parametrize("together", [True, False], ids=["one file", "two files"])
def test_a_station_update_holds_for_its_dates_and_the_channel_is_in_each_epoch(shelf, together):
    if together:
        shelf.put(both=volume(BASE[0], moved(), *BASE[1:]))
    else:
        shelf.put(base=volume(*BASE, written=None, modified=9), errata=volume(moved(), written=None))
    found = [(days(each), each.position.latitude, [*map(days, each.channels)]) for each in shelf.find()]
    periods = [((1, 10), 34.9462), ((10, 20), 35.5), ((20, None), 34.9462)]
    assert found == [(period, latitude, [period]) for period, latitude in periods] and not conflicts(shelf)


def test_verify_warns_that_an_update_moved_the_station_without_its_channel(loft):
    path = loft.add("both", bytes(h.dataless(BASE[0], moved(), *BASE[1:])))
    said = loft.run("verify", path, status=None).stdout
    assert "epoch-outside" not in said and said.count("warning [channel-distance]") == 1


def test_the_listing_says_which_file_won_and_why(shelf):
    def reasons():
        return [(row.file, row.reason) for row in shelf.ask(list_channels, Selector()).items]

    shelf.put(base=volume(*BASE), errata=errata(update(end=None), *LOUDER))
    assert reasons() == [("base", "no other file differs"), ("errata", "an update of base")]
    shelf.put(errata=None, cut=volume(h.b050(), h.b052(start="1989,010"), *BASE[2:], written=2001))
    assert reasons() == [("base", "the newer cut only repeats it")]
    shelf.put(cut=None, turned=volume(h.b050(), h.b052(dip=90), written=2001))
    assert reasons() == [("turned", "written later than base; the response is from base")]
