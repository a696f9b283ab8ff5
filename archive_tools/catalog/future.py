"""Finds records that are dated in the future. Nothing of this is stored, since the future arrives."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.tables import archives, files, spans, streams
from archive_tools.model.problems import Problem, printable
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND, clamp, format_time
from archive_tools.model.windows import Window

_CLOCK_ERROR = 600 * SECOND  # by which this computer's clock may be behind a digitiser's


class FutureRecords(NamedTuple):
    """Describes the spans of one stream in one file that reach into the future."""

    archive_id: int
    root: str
    path: str
    source: Source
    window: Window
    offset: int
    file_id: int

    @property
    def problem(self) -> Problem:
        start, end = map(format_time, self.window)
        message = f"{self.source} has records dated in the future, in data from {start} to {end}"
        return Problem("future", printable(message), offset=self.offset)


def horizon() -> int:
    """Give the last time at which a sample can have been taken."""
    return time.time_ns() + _CLOCK_ERROR


def future_records(db: Transaction, of_files: Sequence[sa.ColumnElement[bool]] = ()) -> list[FutureRecords]:
    """List the data that are dated in the future, by file and channel.

    Only the streams whose extent passes the horizon are looked into.
    """
    limit = horizon()
    place = files.c.id, files.c.archive_id, archives.c.root, files.c.path
    figures = sa.func.min(spans.c.start), sa.func.max(spans.c.end), sa.func.min(spans.c.first_offset)
    query = sa.select(*place, *figures).select_from(spans.join(files).join(archives)).group_by(*place)
    found = []
    for stream in db.execute(sa.select(streams).where(streams.c.latest > limit)).all():
        source = Source(stream.network, stream.station, stream.location, stream.channel)
        beyond = spans.c.stream_id == stream.id, spans.c.start >= clamp(limit - stream.longest), spans.c.end > limit
        for file_id, archive_id, root, path, start, end, offset in db.execute(query.where(*beyond, *of_files)):
            found.append(FutureRecords(archive_id, root, path, source, Window(start, end), offset, file_id))
    return sorted(found)
