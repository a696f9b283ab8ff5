# ruff: noqa: F811 (the imported fixture)
"""Experiments that share a temporary network code."""

from dataclasses import replace
from itertools import permutations

import pytest

from archive_tools.model.inventory import Network
from tests.support.metadata_files import channel, file, shelf, station, year  # noqa: F401


def experiment(name, doi, start, end, recorded):
    extras = f'<Network><Identifier type="DOI">{doi}</Identifier></Network>' if doi else ""
    network = Network("6A", name, year(start), year(end), stationxml=extras)
    return station(channel(f"6A.{name}..HHZ", recorded, recorded + 1), network=network)


OLD = experiment("OLD", "10.1/old", 2010, 2011, 2010)
LOOSE = experiment("LOOSE", "10.1/loose", 1980, None, 2019)


def networks(shelf):
    return sorted((network.description, [each.code for each in own]) for network, own in shelf.find().networks())


@pytest.mark.parametrize(
    "other",
    [
        OLD,
        experiment("OLD", "10.1/old", 1980, None, 2010),
        experiment("OLD", "10.1/old", 1980, None, 2019),
        experiment("OLD", None, 2010, 2011, 2010),
    ],
    ids=["dated", "the same placeholder", "at the same time", "no identifier"],
)
def test_each_station_stays_under_its_own_experiment(shelf, other):
    for one, two in permutations([other, LOOSE]):
        shelf.put(one=file(one, written=2020), two=file(two, written=2021))
        assert networks(shelf) == [("LOOSE", ["LOOSE"]), ("OLD", ["OLD"])]
    shelf.put(one=file(other, LOOSE), two=None)
    assert networks(shelf) == [("LOOSE", ["LOOSE"]), ("OLD", ["OLD"])]


def test_one_doi_is_one_network_however_it_is_spelled(shelf):
    again = experiment("AGAIN", "https://doi.org/10.1/LOOSE", 2018, None, 2018)
    shelf.put(one=file(LOOSE), two=file(again, written=2021))
    assert networks(shelf) == [("AGAIN", ["AGAIN", "LOOSE"])]


def test_a_dataless_joins_the_experiment_of_its_time_and_renames_no_other(shelf):
    added = station(channel("6A.ADDED..HHZ", 2010, 2011), network=Network("6A", "Renamed"))
    shelf.put(old=file(OLD), loose=file(LOOSE), seed=replace(file(added, written=2022), kind="dataless"))
    assert networks(shelf) == [("LOOSE", ["LOOSE"]), ("Renamed", ["ADDED", "OLD"])]
