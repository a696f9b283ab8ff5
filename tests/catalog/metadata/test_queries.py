# ruff: noqa: F811 (the imported fixture)
from contextlib import contextmanager
from dataclasses import replace

import pytest
import sqlalchemy as sa

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.metadata.queries import channel_epochs, find_stations
from archive_tools.catalog.metadata.statuses import find_closures
from archive_tools.model.files import Contents, Stamp
from archive_tools.model.inventory import Network
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.station_filters import Box, Ring, StationFilters
from archive_tools.model.time import DAY
from archive_tools.model.windows import ALWAYS, Window
from tests.support.metadata_files import Shelf, channel, file, lines, shelf, station, year  # noqa: F401


def day_of_data(name, start):
    layout = (1.0, 2, 2, 11, 512, False, 1, 86400, 512, 0, 0, None, bytes(8), None, None)
    return Span(Source(*name.split(".")), start, start + DAY, *layout)


def stock(shelf):
    shelf.put(
        xx=file(
            station(channel("XX.OLD..BHZ", 2000, 2005), at=(10.0, 179.0)),
            station(channel("XX.RUN..BHZ", 2000, 2010), channel("XX.RUN.00.HHZ", 2010), at=(10.0, -179.0)),
            station(channel("XX.SHUT..HHZ", 2015, 2599), at=(-10.0, 0.0), restricted="closed"),
            replace(station(channel("XX.BARE..HHZ", 2020), at=(0.0, 180.0)), channels=()),
            empty_networks=[Network("ZZ", start=year(2030))],
        ),
        resp=file(station(channel("YY.RESP..HHZ"), at=None)),
        data=Contents(
            Stamp(1, 1), "miniseed", spans=[day_of_data("XX.RUN.00.HHZ", year(n)) for n in (2008, 2012, 2018)]
        ),
    )


def outline(inventory):
    names = []
    for network, stations in inventory.networks():
        own = [f"{s.code}.{c.source.channel}" if c else s.code for s in stations for c in s.channels or [None]]
        names += own or [network.code]
    return " ".join(names)


CASES = [
    ("* * * *", "channel", {}, "BARE OLD.BHZ RUN.BHZ RUN.HHZ SHUT.HHZ RESP.HHZ ZZ"),
    ("* * * *", "station", {"placed_only": True}, "BARE OLD RUN SHUT ZZ"),
    ("XX * -- B*", "station", {}, "OLD RUN"),
    ("XX * 00 *", "channel", {}, "RUN.HHZ"),
    ("XX * * * 2007-01-01 2008-01-01", "channel", {}, "RUN.BHZ"),
    ("XX * * * 2010-01-01 2010-01-01", "channel", {}, "RUN.BHZ RUN.HHZ"),
    ("XX * * * 4000-01-01 *", "station", {}, "BARE RUN SHUT"),
    ("XX * * * 0001-01-01 1999-01-01", "station", {}, ""),
    ("XX OLD * * 2015-01-01 *\nXX RUN * * * 2001-01-01", "channel", {}, "RUN.BHZ"),
    ("XX BARE * *\n* * * BHZ 2007-01-01", "station", {}, "BARE RUN"),
    ("XX * * *", "channel", {"start_after": year(2000)}, "BARE RUN.HHZ SHUT.HHZ"),
    ("XX * * *", "station", {"start_after": year(2000)}, "BARE SHUT"),
    ("XX * * HHZ", "station", {"start_before": year(2015)}, "RUN"),
    ("XX * * *", "channel", {"end_before": year(2010)}, "OLD.BHZ"),
    ("XX * * *", "channel", {"end_before": year(2010) + 1}, "OLD.BHZ RUN.BHZ"),
    ("XX * * *", "channel", {"end_after": year(2010)}, "BARE RUN.HHZ SHUT.HHZ"),
    ("* * * *", "network", {"start_after": year(2025), "placed_only": True}, "ZZ"),
    ("* * * *", "station", {"box": Box(west=178, east=-179)}, "BARE OLD RUN"),
    ("* * * *", "station", {"box": Box(west=-180, east=-170)}, "BARE RUN"),
    ("* * * *", "channel", {"box": Box(-10, -10, 0, 0)}, "SHUT.HHZ"),
    ("* * * *", "station", {"ring": Ring(10, 180, max_radius=1)}, "OLD RUN"),
    ("* * * *", "station", {"ring": Ring(10, 180, 2, 10)}, "BARE"),
    ("* * * *", "station", {"ring": Ring(10, 180, min_radius=180)}, "SHUT"),
    ("XX * * *", "station", {"include_restricted": False}, "BARE OLD RUN"),
    (
        "XX * * *",
        "channel",
        {"include_restricted": False, "restricted": lines("* * * BHZ * 2006-01-01")},
        "RUN.BHZ RUN.HHZ",
    ),
    ("* * * *", "channel", {"match_timeseries": True}, "RUN.HHZ"),
    ("* * * * 2012-01-02 2013-01-01", "station", {"match_timeseries": True}, "RUN"),
    ("* * * * 2013-01-01 2017-01-01", "station", {"match_timeseries": True}, ""),
    ("* * * * 2008-01-01 2011-01-01", "station", {"match_timeseries": True}, ""),
]


def test_filters(shelf):
    stock(shelf)
    assert [(*case, outline(shelf.find(*case[:2], **case[2]))) for *case, _ in CASES] == CASES


def test_totals_count_what_is_held_and_what_was_selected(shelf):
    stock(shelf)
    assert shelf.find("XX RUN * HHZ").totals == ({"XX": 4}, {("XX", "RUN"): 2}, {"XX": 1})


def test_epochs_and_closures(shelf):
    stock(shelf)
    assert shelf.ask(channel_epochs, lines("* R* * * 2011-01-01")) == {
        ("XX", "RUN", "00", "HHZ"): [Window(year(2010), ALWAYS.end)]
    }
    closures = shelf.ask(find_closures, lines("* * * *"))
    assert closures.windows(("XX", "SHUT", "", "HHZ")) == [Window(year(2015), ALWAYS.end)]
    assert not shelf.ask(find_closures, lines("XX RUN * *"))


@contextmanager
def recording(db):
    statements = []

    def record(connection, cursor, statement, parameters, context, many):
        statements.append((statement, parameters))

    sa.event.listen(db, "before_cursor_execute", record)
    yield statements
    sa.event.remove(db, "before_cursor_execute", record)


@pytest.fixture
def db(tmp_path):
    with Catalog(tmp_path / "catalog.db", write=True) as catalog:
        stock(Shelf(catalog))
        with catalog.reading() as db:
            yield db


@pytest.mark.parametrize("level", ["network", "station", "channel", "response"])
def test_only_response_level_loads_stages(db, level):
    with recording(db) as statements:
        inventory = find_stations(db, lines("* * * *"), level=level)
    loaded = any("FROM responses" in statement for statement, _ in statements)
    assert loaded == any(c.response for s in inventory for c in s.channels) == (level == "response")


@pytest.mark.parametrize("text", ["XX SHUT * *", "XX * * HHZ", "* RUN 00 HHZ 2012-01-01 2012-01-02"])
def test_a_named_network_or_station_is_found_by_an_index(db, text):
    with recording(db) as statements:
        for query in (find_stations, channel_epochs, find_closures):
            query(db, lines(text))
        find_stations(db, lines(text), StationFilters(match_timeseries=True))
    metadata = [each for each in statements if "FROM streams" not in each[0]]
    steps = [row.detail for sql, values in metadata for row in db.exec_driver_sql(f"EXPLAIN QUERY PLAN {sql}", values)]
    assert steps and not [step for step in steps if step.startswith("SCAN")]
