from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.model.epochs import window_of
from archive_tools.model.inventory import Channel, Network, Position, Station
from archive_tools.model.precedence.channels import Claim, resolve_channels
from archive_tools.model.precedence.metadata_files import MetadataFile
from archive_tools.model.precedence.networks import NetworkClaim, resolve_networks
from archive_tools.model.precedence.stations import resolve_stations
from archive_tools.model.response.stages import Gain, Sensitivity
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND, parse_time
from archive_tools.model.windows import Window

HERE = Position(46.5, 8.25, 1200.0)
OLD, MIDDLE, NEW = (MetadataFile(n, 0, "", name) for n, name in enumerate(["old", "middle", "new"]))


def days(number):
    return None if number is None else round(number * DAY)


def station(start=None, end=None, position=HERE, **more):
    return Station(Network("XX"), "DEMO", days(start), days(end), position, **more)


def claim(file, start, end, response="r", position=HERE, code="HHZ", home=None, **more):
    channel = Channel(Source("XX", "DEMO", "", code), days(start), days(end), position, sensor=file.path, **more)
    return Claim(file, channel, response, home or station(position=position))


def resp(file, start, end, response="resp", **more):
    return claim(file, start, end, response, position=None, **more)


def resolve(*claims):
    return resolve_channels(claims, lambda one, other: [] if one.lower() == other.lower() else ["stage 1 gain"])


def dates(epoch):
    return tuple(None if time is None else time / DAY for time in (epoch.start, epoch.end))


def outline(*claims):
    served = sorted(resolve(*claims)[0], key=lambda each: (window_of(each.channel), each.file))
    return [(*dates(each.channel), each.file.path, each.response) for each in served]


@pytest.mark.parametrize(
    ("claims", "served"),
    [
        ([claim(OLD, 0, None), claim(NEW, 0, None)], [(0, None, "new", "r")]),
        (
            [claim(OLD, None, None), claim(NEW, 2, 4)],
            [(None, 2, "old", "r"), (2, 4, "new", "r"), (4, None, "old", "r")],
        ),
        ([claim(OLD, 0, 2), claim(NEW, 2, 4)], [(0, 2, "old", "r"), (2, 4, "new", "r")]),
        ([claim(NEW, 0, None), claim(NEW, 1, None)], [(0, None, "new", "r"), (1, None, "new", "r")]),
        ([claim(NEW, 0, None), claim(NEW, 0, None)], [(0, None, "new", "r")]),
        ([claim(OLD, 0, 2), claim(NEW, 0, 4, None)], [(0, 2, "new", "r"), (2, 4, "new", None)]),
        ([claim(OLD, 0, 4), resp(NEW, 2, 6)], [(0, 2, "old", "r"), (2, 4, "old", "resp"), (4, 6, "new", "resp")]),
        ([resp(OLD, 0, 4), claim(NEW, 0, 4)], [(0, 4, "new", "r")]),
        ([resp(OLD, 0, 4), claim(NEW, 0, 4, None)], [(0, 4, "new", "resp")]),
        ([claim(OLD, 0, 4), resp(NEW, 1, 2, "R")], [(0, 4, "old", "r")]),
        ([claim(OLD, 0, 4), resp(MIDDLE, 0, 4), resp(NEW, 0, 4, "R")], [(0, 4, "old", "r")]),
        ([claim(OLD, 0, 4), claim(NEW, 2, 2)], [(0, 4, "old", "r"), (2, 2, "new", "r")]),
        ([claim(OLD, 2, 2), claim(NEW, 2, 2)], [(2, 2, "new", "r")]),
        ([claim(OLD, 3, 1), claim(NEW, 5, 6)], [(3, 1, "old", "r"), (5, 6, "new", "r")]),
    ],
)
def test_the_file_written_last_wins_and_the_rest_is_kept(claims, served):
    assert outline(*claims) == outline(*reversed(claims)) == served


def test_the_second_before_midnight_makes_no_epoch():
    before_midnight = 2 - SECOND / DAY
    served, conflicts = resolve(claim(OLD, 0, 2, dip=0.0), claim(NEW, 0, before_midnight, dip=0.0), claim(NEW, 2, 4))
    assert [each.file for each in served] == [NEW, NEW] and not conflicts
    assert outline(claim(OLD, 0, 2), resp(NEW, 0, before_midnight)) == [(0, 2, "old", "resp")]


def test_2599_is_an_open_end_and_is_kept_as_written():
    end = parse_time("2599-12-31")
    [served], _ = resolve(claim(OLD, 0, None), claim(NEW, 0, end / DAY))
    assert served.file == NEW and served.channel.end == pytest.approx(end)


def test_a_file_that_says_nothing_of_restriction_does_not_lift_one():
    served, _ = resolve(claim(OLD, 0, 4, restricted="closed"), claim(MIDDLE, 3, 4, restricted="open"), claim(NEW, 2, 6))
    statuses = sorted((*dates(each.channel), each.channel.restricted) for each in served)
    assert statuses == [(0, 2, "closed"), (2, 3, "closed"), (3, 4, "open"), (4, 6, "")]


@pytest.mark.parametrize("newer", [Sensitivity(Gain(2, 1)), None])
def test_a_newer_response_brings_its_sensitivity(newer):
    [served], _ = resolve(claim(OLD, 0, 1, sensitivity=Sensitivity(Gain(1, 1))), resp(NEW, 0, 1, sensitivity=newer))
    assert (served.channel.sensitivity, served.channel.position) == (newer, HERE)


def test_a_conflict_names_channel_time_files_difference_and_winner():
    [conflict] = resolve(claim(OLD, 0, 4, "s", azimuth=10.0), claim(NEW, 2, None, azimuth=0.0))[1]
    assert (conflict.file, conflict.message, conflict.subject, conflict.window) == (
        OLD,
        "XX.DEMO..HHZ from 1970-01-03T00:00:00Z to 1970-01-05T00:00:00Z: new and old differ in "
        "azimuth (0.0 and 10.0), stage 1 gain; new was written last and wins; remove or correct the other",
        "XX.DEMO..HHZ",
        Window(days(2), days(4)),
    )


def test_copies_are_no_conflict_but_overlaps_in_one_file_are():
    assert not resolve(
        claim(OLD, 0, 4, "R", azimuth=359.96), claim(NEW, 2, None, azimuth=0.0), resp(MIDDLE, 0, 9, "R")
    )[1]
    [conflict] = resolve(claim(NEW, 0, None), claim(NEW, 1, None))[1]
    assert "from 1970-01-02T00:00:00Z on: new has two epochs" in conflict.message


@st.composite
def files(draw):
    """Up to four files, whose own epochs do not overlap."""
    claims = []
    for number in range(draw(st.integers(1, 4))):
        file, position = MetadataFile(number, 0, "", str(number)), draw(st.sampled_from([HERE, HERE, None]))
        for start, end in pairwise(sorted(draw(st.sets(st.integers(0, 8), min_size=2, max_size=5)))):
            if draw(st.integers(0, 3)):
                response = draw(st.sampled_from([None, "a", "b"]))
                status = draw(st.sampled_from(["", "open", "closed"]))
                home = station(start, end, position)
                claims.append(claim(file, start, end, response, position, home=home, restricted=status))
    return draw(st.permutations(claims))


def at(day, epochs):
    return [each for each in epochs if each.channel.start <= (day + 0.5) * DAY < each.channel.end]


@given(files())
def test_each_day_is_what_the_rule_says_for_that_day(claims):
    stations, _ = resolve_stations([(each.file, each.station) for each in claims], resolve(*claims)[0])
    served = [each for home in stations for each in home.channels]
    for day in range(8):
        newest_first = sorted(at(day, claims), key=lambda each: each.file, reverse=True)
        expected = []
        if newest_first:
            winner = next((each for each in newest_first if each.channel.position), newest_first[0])
            response = next((each.response for each in newest_first if each.response), None)
            status = next((each.channel.restricted for each in [winner, *newest_first] if each.channel.restricted), "")
            expected = [(winner.file, winner.channel.position, response, status)]
        got = [(each.file, each.channel.position, each.response, each.channel.restricted) for each in at(day, served)]
        assert got == expected
    for home in stations:
        for each in home.channels:
            assert home.station.start <= each.channel.start < each.channel.end <= home.station.end
            assert each.channel.position == home.station.position
    placed = [home.station for home in stations if home.station.position]
    assert all(one.end <= other.start for one, other in pairwise(placed))


def stations_of(*claims):
    served, conflicts = resolve_stations([(each.file, each.station) for each in claims], resolve(*claims)[0])
    listed = [(*dates(s.station), s.station.site, [c.channel.source.channel for c in s.channels]) for s in served]
    return listed, conflicts


def test_three_files_of_one_channel_make_one_station():
    claims = [
        claim(file, start, end, code=code, home=station(start, end, site=file.path))
        for file, start, end, code in [(OLD, 0, 5, "HHZ"), (MIDDLE, 3, None, "HHN"), (NEW, 2, 4, "HHE")]
    ]
    assert stations_of(*claims) == ([(0, None, "new", ["HHE", "HHN", "HHZ"])], [])


def test_a_channel_is_shared_among_the_station_epochs_that_it_outlasts():
    first, second = (claim(NEW, start, end, home=station(start, end)) for start, end in [(1, 2), (4, 6)])
    listed, _ = stations_of(first, second, claim(OLD, 0, 9, code="LOG", home=station(0, 9)))
    assert listed == [(0, 4, "", ["HHZ", "LOG"]), (4, 9, "", ["HHZ", "LOG"])]


def test_a_resp_file_changes_nothing_of_a_station():
    listed, _ = stations_of(claim(OLD, 2, 4, home=station(2, 4, site="placed")), resp(NEW, 0, 9, code="HHN"))
    assert listed == [(None, None, "", ["HHN"]), (2, 4, "placed", ["HHZ"])]


def test_a_station_in_two_places_is_a_conflict():
    moved = station(0, 9, replace(HERE, latitude=46.6))
    _, [conflict] = stations_of(claim(OLD, 0, 9, home=moved), claim(NEW, 0, 9, code="HHN"))
    assert conflict.file == OLD and "XX.DEMO from" in conflict.message and "(46.5 and 46.6)" in conflict.message


def network(file, start, end, stations, **more):
    return NetworkClaim(file, Network("XA", file.path, days(start), days(end), **more), Window(*map(days, stations)))


@pytest.mark.parametrize(
    ("claims", "served"),
    [
        ([network(OLD, 0, 5, (1, 2)), network(NEW, 2, 6, (3, 4))], [(1, 6, "new")]),
        ([network(OLD, 0, 2, (0, 2)), network(NEW, 5, 6, (5, 6))], [(0, 2, "old"), (5, 6, "new")]),
        ([network(OLD, 0, 5, (0, 2)), network(NEW, None, None, (1, 3))], [(0, 5, "new")]),
        ([network(OLD, None, None, (0, 2)), network(NEW, None, None, (5, 6))], [(None, None, "new")]),
        ([network(OLD, 0, 2, (0, 2)), network(NEW, None, None, (5, 6))], [(0, 2, "old"), (None, None, "new")]),
    ],
)
def test_networks_that_overlap_become_one(claims, served):
    assert [(*dates(each.network), each.network.description) for each in resolve_networks(claims)] == served
