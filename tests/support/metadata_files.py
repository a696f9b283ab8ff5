"""Generated metadata, and a catalog that takes it as if from files."""

from dataclasses import replace

import pytest
import sqlalchemy as sa

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.catalog.store import replace_files
from archive_tools.catalog.tables import archives
from archive_tools.model.epochs import window_of
from archive_tools.model.files import Contents, Metadata, Stamp
from archive_tools.model.inventory import Network, Position
from archive_tools.model.selection import parse_selection
from archive_tools.model.source import Source
from archive_tools.model.station_filters import StationFilters
from archive_tools.model.statuses import ListedEpoch, statuses_of
from archive_tools.model.time import parse_time
from tests.support.metadata_samples import CHANNEL, STATION


def year(number):
    return number and parse_time(f"{number}-01-01")


def channel(name, start=2010, end=None, **changes):
    return replace(CHANNEL, source=Source(*name.split(".")), start=year(start), end=year(end), **changes)


def station(*channels, network=None, at=(46.5, 8.25), **changes):
    """Lasts as long as its channels. `at=None` makes it what a RESP file gives."""
    source, position = channels[0].source, at and Position(*at, 1200.0)
    ends = [each.end for each in channels]
    whole = replace(
        STATION,
        network=network or Network(source.network),
        code=source.station,
        start=min(each.start for each in channels),
        end=None if None in ends else max(ends),
        position=position,
        channels=tuple(replace(each, position=position) for each in channels),
    )
    return replace(whole, **changes)


def parts(metadata):
    def part(codes, epoch, parent=None):
        return ListedEpoch(codes, window_of(epoch), epoch.restricted, parent)

    yield from (part((network.code,), network) for network in metadata.empty_networks)
    for each in metadata.stations:
        network = part((each.network.code,), each.network)
        site = part((each.network.code, each.code), each, network)
        yield from (network, site, *(part(child.source, child, site) for child in each.channels))


def file(*stations, written=2020, modified=0, checksum="", **more):
    metadata = Metadata(list(stations), written=year(written), **more)
    metadata.statuses = statuses_of(parts(metadata))
    return Contents(Stamp(1, modified), "stationxml", checksum, metadata=metadata)


def lines(text):
    return parse_selection(text)[1]


class Shelf:
    def __init__(self, catalog):
        self.catalog = catalog
        with catalog.writing() as db:
            db.execute(archives.insert(), {"id": 1, "root": "/archive"})

    def put(self, **files):
        with self.catalog.writing() as db:
            replace_files(db, Archive(1, "/archive"), files)

    def ask(self, query, *arguments, **options):
        with self.catalog.reading() as db:
            return query(db, *arguments, **options)

    def find(self, text="* * * *", level="response", **filters):
        return self.ask(find_stations, lines(text), StationFilters(**filters), level=level)

    def rows(self, table):
        return self.ask(lambda db: db.execute(sa.select(table)).all())


@pytest.fixture
def shelf(catalog_url):
    with Catalog(catalog_url, write=True) as catalog:
        yield Shelf(catalog)
