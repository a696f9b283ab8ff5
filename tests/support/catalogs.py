"""Catalogs filled with made-up spans and epochs, with no files behind them."""

import numpy as np
from fastapi.testclient import TestClient

from app.main import create_app
from archive_tools.catalog.archives import Archive
from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.store import replace_files
from archive_tools.catalog.tables import archives, files
from archive_tools.catalog.tables import spans as span_rows
from archive_tools.config.settings import Settings
from archive_tools.model.events import Citation, Event, Magnitude, Phase
from archive_tools.model.files import UNREAD, Contents, Metadata, Stamp
from archive_tools.model.inventory import Channel, Network, Position, Station
from archive_tools.model.problems import Problem
from archive_tools.model.response.stages import Gain, PolesZeros, Response, Root, Sensitivity, Stage, Units
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.time import SECOND, format_time, parse_time

ROOT = "/srv/secret"
MIDNIGHT = parse_time("2020-03-01")
DAY = 86_400
PLACE = Position(48.0, 11.0, 500.0)


def at(seconds):
    return MIDNIGHT + round(seconds * SECOND)


def iso(seconds):
    return format_time(at(seconds))


def span(codes, first, last, rate=1.0, quality=2, **more):
    """`first` and `last` are in seconds from `MIDNIGHT`."""
    source = Source(*codes.split(".")) if isinstance(codes, str) else codes
    record = {"version": 2, "encoding": 11, "record_length": 512, "little_endian": False, "coding": None}
    counts = {"records": 1, "size": 512, "samples": round((last - first) * rate) + 1}
    places = {"first_offset": 0, "last_offset": 0, "offsets": None, "lengths": None}
    values = record | counts | places | {"accelerators": np.array([at(first)], "<i8").tobytes()} | more
    return Span(source, at(first), at(last), rate, quality, **values)


def waveforms(*spans, problems=()):
    return Contents(Stamp(512, MIDNIGHT), "miniseed", f"{hash(spans) % 2**64:016x}", list(spans), problems=problems)


def described(*stations, events=()):
    return Contents(Stamp(4096, MIDNIGHT), "dataless", "0" * 16, metadata=Metadata(list(stations), events=list(events)))


def station(code, *channels, start=-DAY, position=PLACE):
    return Station(Network("XX"), code, at(start), None, position, f"[bold]{code}[/bold] <Hill>", channels=channels)


def channel(codes, start=-DAY, end=None, gain=400.0, position=PLACE):
    """A first-order low-pass at 1 Hz, and a digitiser."""
    velocity, volts = Units("M/S"), Units("V")
    low_pass = PolesZeros("hertz", 1.0, 0.0, (), (Root(-1.0, 0.0),))
    stages = Stage(1, low_pass, velocity, volts, gain=Gain(2.0, 0.0)), Stage(2, gain=Gain(gain / 2, 0.0))
    times = at(start), None if end is None else at(end)
    overall = Sensitivity(Gain(gain, 0.0), None, velocity, volts)
    source = Source(*codes.split("."))
    return Channel(source, *times, position, sample_rate=1.0, sensitivity=overall, response=Response(stages))


def store(catalog, changes, *, indexed=None, refresh=True):
    with catalog.writing() as db:
        if not db.execute(archives.select()).first():
            db.execute(archives.insert().values(id=1, root=ROOT))
        replace_files(db, Archive(1, ROOT), changes)
        if indexed is not None:
            db.execute(files.update().where(files.c.path.in_(changes)).values(indexed=at(indexed)))
            stored = files.select().with_only_columns(files.c.id).where(files.c.path.in_(changes))
            db.execute(span_rows.update().where(span_rows.c.file_id.in_(stored)).values(indexed=at(indexed)))
    if refresh:
        refresh_extents(catalog)


def fill(location):
    """A small archive with one of each trouble."""
    times = np.array([at(0), at(32)], "<i8").tobytes()
    offsets = (np.arange(40, dtype="<u4")[::-1] * 512).tobytes()
    shuffled = {"records": 40, "first_offset": 4096, "accelerators": times, "offsets": offsets}
    pick = Phase(Source("XX", "GAP", "", "BHZ"), at(70), "P")
    quake = Event(at(60), 47.0, 10.0, 8.0, (Magnitude(3.1, "ML"),), "Alps", citation=Citation("XX"), phases=(pick,))
    older = {
        "gap/day060": waveforms(span("XX.GAP..BHZ", -100, -51), span("XX.GAP..BHZ", -40, 9)),
        "gap/log": waveforms(span("XX.GAP..LOG", 5, 6, 0.0), span("XX.GAP..LOG", 900, 950, 0.0)),
        "gap/flags": waveforms(span("XX.GAP..BHZ", -45, -45, 0.0), span("XX.GAP..BHZ", 5000, 5000, 0.0)),
        "copy/first": waveforms(span("XX.COPY.00.BHZ", 0, 99, **shuffled)),
        "copy/second": waveforms(span("XX.COPY.00.BHZ", 100, 199, 1.00005, version=3, record_length=4096)),
        "copy/part": waveforms(span("XX.COPY.00.BHZ", 50, 99)),
        "mix/raw": waveforms(span("XX.MIX..BHZ", 0, 99, quality=1), span("XX.MIX..BHZ", 200, 299.5, 2.0, 3)),
        "mix/caf\udce9": waveforms(
            span("XX.MIX..BHZ", 100, 199, quality=3), problems=[Problem("damaged", "not a record", None, 512, 64)]
        ),
        "gap.dataless": described(
            station("GAP", channel("XX.GAP..BHZ", end=-45), channel("XX.GAP..BHZ", -45, gain=800.0)),
            station("COPY", channel("XX.COPY.00.BHZ", end=150), channel("XX.COPY.00.BHN")),
            events=[quake],
        ),
        "Locked": Contents(UNREAD, problems=[Problem("unreadable", f"cannot open {ROOT}/Locked")]),
    }
    with Catalog(location, write=True) as catalog:
        store(catalog, older, indexed=DAY)
        store(catalog, {"gap/day061": waveforms(span("XX.GAP..BHZ", 10, 99, encoding=3))}, indexed=2 * DAY)


def client_of(location):
    return TestClient(create_app(Settings(catalog=str(location))))
