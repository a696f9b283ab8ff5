"""Finds the days whose figures are missing or stale, and stores what their computation gives."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.quality.tables import DEFINITIONS, IS_CURRENT, NOT_COMPUTED, quality_days, quality_segments
from archive_tools.catalog.quality.tracking import day_numbers, track_streams, untracked_streams
from archive_tools.catalog.quality.values import dump_figures, dump_segments
from archive_tools.catalog.tables import streams
from archive_tools.catalog.waveforms import Stream, selected_streams
from archive_tools.model.problems import printable
from archive_tools.model.quality import ChannelDay, DayFigures
from archive_tools.model.selection import Selection
from archive_tools.model.source import Source
from archive_tools.model.spans import RATE_TOLERANCE
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import Window, clip

_DAYS_AT_ONCE = 1000
# The opposite of `IS_CURRENT`, as three ranges of an index, so that it costs nothing while every day is current.
_STREAMS_WITH_DUE_DAYS = sa.union(
    *(
        sa.select(quality_days.c.stream_id).where(condition)
        for condition in (
            quality_days.c.definitions < DEFINITIONS,
            quality_days.c.definitions > DEFINITIONS,
            (quality_days.c.definitions == DEFINITIONS) & (quality_days.c.drift > 0),
        )
    )
)
_DAY_WITH_TOKEN = (
    sa.select(quality_days.c.id)
    .join_from(quality_days, streams)
    .where(*(streams.c[name] == sa.bindparam(name) for name in Source._fields))
    .where(*(quality_days.c[name] == sa.bindparam(name) for name in ("day", "quality", "token")))
)
_UPDATE_DAY = quality_days.update().where(quality_days.c.id == sa.bindparam("row"))
_DELETE_SEGMENTS = quality_segments.delete().where(quality_segments.c.day_id == sa.bindparam("row"))


class DueDay(NamedTuple):
    """A due day is one whose figures are missing or stale."""

    day: ChannelDay
    token: int  # stands for the day's data as they were when it was listed
    computed: int | None  # when its figures were last computed, or that last failed
    failure: str | None  # why it failed, if the data have not changed since


def due_days(catalog: Catalog, selection: Selection) -> Iterator[DueDay]:
    """Yield the days that the selection touches and whose figures are missing or stale, by channel, day and quality.

    They are fetched a page at a time, and no transaction is open in between. The first call for a stream writes.
    """
    with catalog.reading() as db:
        untracked = untracked_streams(db)
        due = untracked.union(db.scalars(_STREAMS_WITH_DUE_DAYS))
        if not due:
            return
        selected = [(stream, windows) for stream, windows in selected_streams(db, selection) if stream.id in due]
    track_streams(catalog, [stream.id for stream, _ in selected if stream.id in untracked])
    for stream, windows in selected:
        yield from _due_in_stream(catalog, stream, windows)


def store_figures(db: Transaction, day: ChannelDay, token: int, figures: DayFigures | None) -> bool:
    """Store a day's figures, or None if it has no samples. Return False instead if its data have changed meanwhile."""
    day_id = _clear_day(db, day, token)
    if day_id is None:
        return False
    values: dict[str, object] = {**NOT_COMPUTED, "definitions": DEFINITIONS, "failure": None, "figures": None}
    if figures:
        values |= {"figures": dump_figures(figures), **_needed_neighbours(figures)}
        db.execute(quality_segments.insert(), {"day_id": day_id, "segments": dump_segments(figures.segments)})
    db.execute(_UPDATE_DAY, {"row": day_id, "computed": time.time_ns(), **values})
    return True


def store_failure(db: Transaction, day: ChannelDay, token: int, message: str) -> bool:
    """Record why a day could not be computed. It stays due. Return False instead if its data have changed meanwhile."""
    day_id = _clear_day(db, day, token)
    if day_id is None:
        return False
    values = {**NOT_COMPUTED, "failure": printable(message), "figures": None}
    db.execute(_UPDATE_DAY, {"row": day_id, "computed": time.time_ns(), **values})
    return True


def _due_in_stream(catalog: Catalog, stream: Stream, windows: Sequence[Window]) -> Iterator[DueDay]:
    query = sa.select(*quality_days.c["day", "quality", "token", "computed", "failure", "drift"])
    query = query.where(quality_days.c.stream_id == stream.id, ~IS_CURRENT).order_by(*quality_days.c["day", "quality"])
    for first, last in day_numbers(clip(windows, stream.earliest, stream.latest)):
        for start in range(first, last + 1, _DAYS_AT_ONCE):
            page = quality_days.c.day.between(start, min(start + _DAYS_AT_ONCE - 1, last))
            with catalog.reading() as db:
                rows = db.execute(query.where(page)).all()
            for row in rows:
                day = ChannelDay(stream.source, row.quality, row.day * DAY)
                yield DueDay(day, row.token, row.computed, None if row.drift else row.failure)


def _clear_day(db: Transaction, day: ChannelDay, token: int) -> int | None:
    """If the day still has this token, delete its segments and return the id of its row."""
    key = {**day.source._asdict(), "day": day.start // DAY, "quality": day.quality, "token": token}
    day_id: int | None = db.scalar(_DAY_WITH_TOKEN, key)
    if day_id is not None:
        db.execute(_DELETE_SEGMENTS, {"row": day_id})
    return day_id


def _needed_neighbours(figures: DayFigures) -> dict[str, bool]:
    """Tell at which edges the day's own samples fall so little short that a neighbour's sample can close the gap.

    A segment's end is counted by its rate. Its records may put it later, by half a period each and by their rates.
    """
    period = SECOND / min(segment.sample_rate for segment in figures.segments)
    most_drift = figures.num_records * period / 2 + DAY * RATE_TOLERANCE
    late_start = figures.segments[0].start - figures.day.start
    early_end = figures.day.start + DAY - max(segment.end for segment in figures.segments)
    return {"needs_previous": 0 < late_start <= 2 * period, "needs_next": 0 < early_end <= 2 * period + most_drift}
