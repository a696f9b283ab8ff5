# ruff: noqa: F811 (the imported fixture)
"""An edit stores only the stations that it changes, and leaves the catalog as a first reading would."""

from dataclasses import replace

import pytest

from archive_tools.catalog.metadata import tables
from archive_tools.catalog.tables import problems
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.inventory import Network
from archive_tools.model.response.stages import Gain, Response
from tests.support.metadata_files import channel, file, shelf, station, year  # noqa: F401
from tests.support.metadata_samples import STAGES, STATION, to_xml

OTHER = Response((replace(STAGES[0], gain=Gain(800.0, 10.0)), *STAGES[1:]))
EARLY, LATE = station(channel("XX.A..HHZ", 2000, 2005)), station(channel("XX.A..HHZ", 2005))
OVERLAPPING = station(channel("XX.B..HHZ", 2000), channel("XX.B..HHZ", 2005, dip=90.0), restricted="closed")
THIRD = station(channel("XX.C..HHZ", response=OTHER))
FIRST = EARLY, OVERLAPPING, LATE, THIRD
EDITS = {
    "nothing": FIRST,
    "a station goes, with its response": FIRST[:3],
    "a first epoch changes": (replace(EARLY, site="moved"), *FIRST[1:]),
    "a last epoch goes": (EARLY, OVERLAPPING, THIRD),
    "a response changes": (*FIRST[:3], station(channel("XX.C..HHZ"))),
    "a status changes": (EARLY, replace(OVERLAPPING, restricted="open"), LATE, THIRD),
}


def held(shelf):
    """Every row, without what depends on when it was written."""
    kept = [problems, tables.networks, tables.stations, tables.channels, tables.statuses, tables.responses]
    kept += [tables.described_networks, tables.described_stations, tables.described_responses]
    passing = ("id", "station_id", "updated")
    return {
        table.name: sorted(
            repr([value for name, value in row._asdict().items() if name not in passing]) for row in shelf.rows(table)
        )
        for table in kept
    }


@pytest.mark.slow
@pytest.mark.parametrize("written", [2022, None])
def test_an_edit_gives_what_a_first_reading_does(shelf, written):
    shelf.put(rival=file(replace(LATE, site="rival"), written=2021, modified=year(2021)))
    for name, stations in EDITS.items():
        edited = file(*stations, written=written, modified=year(2023))
        shelf.put(large=file(*FIRST))
        shelf.put(large=edited)
        found = held(shelf)
        shelf.put(large=None)
        shelf.put(large=edited)
        assert found == held(shelf), name


def test_unchanged_stations_keep_their_rows(shelf):
    def ids():
        return [
            {row.station: row.id for row in shelf.rows(table)} for table in (tables.described_stations, tables.stations)
        ]

    shelf.put(large=file(EARLY, OVERLAPPING, THIRD))
    shelf.put(other=file(station(channel("XX.D..HHZ"))))  # so that no id is used again
    before = ids()
    shelf.put(large=file(EARLY, OVERLAPPING, replace(THIRD, site="moved"), written=2021))
    for old, new in zip(before, ids(), strict=True):
        assert [code for code in "ABC" if old[code] != new[code]] == ["C"]


def test_a_long_file_keeps_its_stations_and_their_networks():
    networks = Network("XX", "First"), Network("YY", "Second")
    given = [replace(STATION, network=networks[n // 400], code=f"S{n}", channels=()) for n in range(700)]
    read = read_stationxml(to_xml(*given)).stations
    assert read == given and (read[-1], read[399], len(read)) == (given[-1], given[399], 700)
