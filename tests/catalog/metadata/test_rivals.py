# ruff: noqa: F811 (the imported fixture)
"""Files that describe the same channel: copies, borrowed stages, and files that state no time."""

from dataclasses import replace
from itertools import permutations

import pytest

from archive_tools.catalog.tables import problems
from archive_tools.formats.seed.reader import VolumeReader
from archive_tools.formats.seed.writer import VolumeHeaders
from archive_tools.model.inventory import Comment, Network
from archive_tools.model.precedence.copies import retells
from archive_tools.model.precedence.metadata_files import MetadataFile, newest_first
from archive_tools.model.response.stages import Gain, Response, Sensitivity, Units
from tests.support.metadata_files import channel, file, shelf, station, year  # noqa: F401
from tests.support.metadata_samples import CHANNEL, STAGES

NAME, AT = "XX.A..HHZ", (46.123456789, 8.25)
LOGGER = "<DataLogger><SerialNumber>123</SerialNumber></DataLogger>"
EXTRAS = f'<Channel of=""><Azimuth plusError="2" of=""/>{LOGGER}</Channel>'
OPERATOR = "<Operator><Agency>Survey</Agency></Operator>"
NETWORK = Network("XX", "Réseau de démonstration, avec un nom bien plus long que ce que SEED peut garder")
RICH = station(
    channel(NAME, stationxml=EXTRAS),
    at=AT,
    network=NETWORK,
    site="Zürich",
    stationxml=f'<Station of=""><Latitude plusError="1" of=""/>{OPERATOR}</Station>',
)
LOUDER = Response((replace(STAGES[0], gain=Gain(800.0, 10.0)), *STAGES[1:]))


def seed(start=2010, end=None, at=AT, written=2021, **changes):
    """What is left of the station after a real trip through dataless SEED."""
    source = station(channel(NAME, start, end, **changes), at=at, network=NETWORK, site="Zürich")
    reader = VolumeReader()
    reader.feed(b"".join(VolumeHeaders([source], written=year(written)).chunks()), 0)
    return replace(file(*reader.metadata().stations, written=written), kind="dataless")


def resp(modified, **changes):
    return file(station(channel(NAME, **changes), at=None), written=None, modified=modified)


def served(shelf):
    [home] = shelf.find()
    return home, home.channels


def conflicts(shelf):
    return [row.message for row in shelf.rows(problems)]


@pytest.mark.parametrize("original", [file(RICH), seed(written=2020)], ids=["stationxml", "dataless"])
@pytest.mark.parametrize(
    "cut", [{}, {"start": 2012}, {"end": 2013}, {"start": 2012, "end": 2013, "sensor": "Reworded"}]
)
def test_a_newer_seed_copy_changes_nothing(shelf, original, cut):
    shelf.put(original=original)
    before = list(shelf.find())
    shelf.put(copy=seed(**cut))
    assert len(before) == 1
    assert list(shelf.find()) == before and not conflicts(shelf)


def test_a_copy_still_beats_a_file_between_it_and_its_original(shelf):
    between = file(station(channel(NAME, response=LOUDER)), written=2021)
    shelf.put(original=file(RICH), between=between, copy=seed(written=2022))
    home, [only] = served(shelf)
    assert only.response.stages[0].gain == STAGES[0].gain and home.position.latitude == pytest.approx(AT[0])


def test_a_corrected_angle_wins_and_costs_only_its_own_uncertainty(shelf):
    shelf.put(original=file(RICH), newer=seed(azimuth=12.0))
    _, [only] = served(shelf)
    assert (only.azimuth, only.position.latitude) == (12.0, AT[0])
    assert only.stationxml == f'<Channel of="">{LOGGER}</Channel>' and len(conflicts(shelf)) == 1


def test_a_moved_station_keeps_its_operator(shelf):
    shelf.put(original=file(RICH), newer=seed(at=(47.0, 8.25)))
    home, _ = served(shelf)
    assert (home.position.latitude, home.stationxml) == (47.0, f'<Station of="">{OPERATOR}</Station>')


def test_a_new_comment_wins_and_keeps_the_extras(shelf):
    shelf.put(original=file(RICH), newer=seed(comments=(Comment("Flooded"),)))
    _, [only] = served(shelf)
    assert ([comment.text for comment in only.comments], only.stationxml) == (["Flooded"], EXTRAS)


@pytest.mark.parametrize("change", [{"response": LOUDER}, {"sensor": "Another"}, {"sample_rate": 50.0}])
def test_another_instrument_is_lent_no_serial_numbers(shelf, change):
    shelf.put(original=file(RICH), newer=seed(**change))
    home, [only] = served(shelf)
    assert not only.stationxml and OPERATOR in home.stationxml


@pytest.mark.parametrize(
    ("copy", "original", "same"),
    [
        ("Zurich, Hoengg", "Zürich, Höngg", True),
        ("", "Anything", True),
        ("A text that is cut to its fiel", "A text that is cut to its field", True),
        ("STS-2", "STS-2.5", False),
        ("STS-2.5", "STS-2", False),
        ("Zurich West", "Zürich Ost", False),
        ("New", "", False),
    ],
)
def test_what_seed_leaves_of_a_text(copy, original, same):
    assert retells(copy, original) == same


ACCELERATION = Units("m/s**2")


@pytest.mark.slow
@pytest.mark.parametrize("at", [AT, None], ids=["placed", "resp"])
@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({}, None),
        ({"sensitivity": None, "signal_units": None, "sample_rate": None}, None),
        ({"sample_rate": 200.0}, "sample rate (200 and 100)"),
        ({"sensitivity": Sensitivity(Gain(9e8, 10.0))}, "sensitivity (9e+08 and"),
        ({"sensitivity": Sensitivity(CHANNEL.sensitivity.gain), "signal_units": ACCELERATION}, "input units (m/s**2"),
    ],
)
def test_stages_are_lent_only_where_they_fit(shelf, at, change, difference):
    newer = station(channel(NAME, response=None, **change), at=AT)
    shelf.put(old=file(station(channel(NAME), at=at)), new=file(newer, written=2021))
    _, [only] = served(shelf)
    assert only.response == (None if difference else CHANNEL.response)
    assert [difference in each and "new was written last" in each for each in conflicts(shelf)] == [True] * bool(
        difference
    )


def test_a_newer_resp_file_for_another_sample_rate_is_listed_and_not_served(shelf):
    shelf.put(xml=file(RICH), resp=resp(year(2025), response=LOUDER, sample_rate=50.0))
    [conflict] = conflicts(shelf)
    assert served(shelf)[1][0].response == CHANNEL.response
    assert "sample rate (100 and 50)" in conflict and "; xml wins" in conflict


@pytest.mark.parametrize(("saved", "winner", "response"), [(2026, "xml", CHANNEL.response), (2024, "resp", LOUDER)])
def test_against_a_file_with_no_time_of_its_own_the_one_saved_last_wins(shelf, saved, winner, response):
    other_epoch = file(station(channel(NAME, 2000, 2005), at=AT), written=2022, modified=year(2022))
    shelf.put(xml=file(RICH, modified=year(saved)), resp=resp(year(2025), response=LOUDER), other=other_epoch)
    [home] = shelf.find("* * * * 2020-01-01 2021-01-01")
    [conflict] = conflicts(shelf)
    assert home.channels[0].response == response and f"{winner} was saved last and wins" in conflict


def test_files_that_beat_each_other_in_a_circle_have_one_order():
    files = [
        MetadataFile(5, 5, "", "resp", dated=False),
        MetadataFile(2, 1, "", "newer"),
        MetadataFile(1, 9, "", "touched"),
    ]
    assert all(newest_first(order, lambda each: each) == files for order in permutations(files))
