"""Finds what the catalog has to say about served metadata: why each epoch won, and what is wrong with it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.tables import channels, stations
from archive_tools.catalog.metadata.values import loaded_window
from archive_tools.catalog.tables import files, problems
from archive_tools.model.source import Source
from archive_tools.model.windows import Window

_SUBJECTS = sa.select(problems.c.subject).where(problems.c.subject.is_not(None)).distinct()


class Reason(NamedTuple):
    """Tells which file's description of a channel epoch is served, and why."""

    path: str  # of the file that won, within its archive
    text: str


class Flaw(NamedTuple):
    """A flaw is a conflict, or an error in a file's metadata."""

    subject: str  # `NET.STA` or `NET.STA.LOC.CHA`
    window: Window
    text: str  # names the files


def find_reasons(db: Transaction, station_codes: Iterable[str]) -> dict[tuple[Source, Window], Reason]:
    """Tell why each channel epoch of these stations is served."""
    columns = *stations.c["network", "station"], *channels.c["location", "channel", "start", "end", "reason"]
    query = (
        sa.select(*columns, files.c.path).join_from(stations, channels).join(files, files.c.id == channels.c.file_id)
    )
    return {
        (Source(*codes), loaded_window(start, end)): Reason(path, reason)
        for batch in batches(station_codes)
        for *codes, start, end, reason, path in db.execute(query.where(stations.c.station.in_(batch)))
    }


def find_flaws(db: Transaction, is_wanted: Callable[[str], bool]) -> list[Flaw]:
    """Find the flaws whose subjects pass the test."""
    query = sa.select(*problems.c["subject", "start", "end", "station", "message"], files.c.path)
    query = query.join_from(problems, files)
    found = []
    for subjects in batches(filter(is_wanted, db.scalars(_SUBJECTS).all())):
        for row in db.execute(query.where(problems.c.subject.in_(subjects))):
            text = row.message if row.station else f"{row.path}: {row.message}"  # a conflict names its files itself
            found.append(Flaw(row.subject, Window.of(row.start, row.end), text))
    return sorted(found)
