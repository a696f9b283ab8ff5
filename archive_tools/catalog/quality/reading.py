"""Reads the stored figures. Only current ones ever leave this module."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.prepared import Prepared
from archive_tools.catalog.quality.tables import IS_CURRENT, quality_days, quality_segments, quality_streams
from archive_tools.catalog.quality.tracking import day_numbers, days_with_spans
from archive_tools.catalog.quality.values import load_figures, load_segments
from archive_tools.catalog.waveforms import Stream, selected_streams
from archive_tools.model.deadline import check_time
from archive_tools.model.quality import ChannelDay, DayFigures, Segment
from archive_tools.model.selection import Selection
from archive_tools.model.time import DAY
from archive_tools.model.windows import Window, clip

DayState = Literal["current", "missing", "stale", "failed"]

_STATE = sa.case(
    (IS_CURRENT, "current"),
    (quality_days.c.figures.is_not(None), "stale"),
    (quality_days.c.failure.is_not(None) & (quality_days.c.drift == 0), "failed"),
    else_="missing",
)
_DAYS = Prepared(
    sa.select(
        *quality_days.c["id", "day", "quality", "computed"], _STATE, sa.case((IS_CURRENT, quality_days.c.figures))
    )
    .where(quality_days.c.stream_id == sa.bindparam("stream"))
    .where(quality_days.c.day.between(sa.bindparam("first"), sa.bindparam("last")))
    .order_by(*quality_days.c["day", "quality"])
)
_TRACKED = Prepared(quality_streams.select().where(quality_streams.c.stream_id == sa.bindparam("stream")))
_SEGMENTS = Prepared(sa.select(quality_segments.c.segments).where(quality_segments.c.day_id == sa.bindparam("day")))


class StoredDay(NamedTuple):
    """Holds a day that has data, with its figures if they are current."""

    day: ChannelDay
    state: DayState
    figures: DayFigures | None = None  # without their segments
    computed: int | None = None
    id: int | None = None


def stored_days(db: Transaction, stream: Stream, windows: Sequence[Window]) -> Iterator[StoredDay]:
    """Yield the stream's days with data that the windows touch, by day and quality."""
    for first, last in day_numbers(clip(windows, stream.earliest, stream.latest)):
        check_time()
        rows = _DAYS.rows(db, {"stream": stream.id, "first": first, "last": last})
        for day_id, number, letter, computed, state, text in rows:
            day = ChannelDay(stream.source, letter, number * DAY)
            if text:
                yield StoredDay(day, state, load_figures(day, text), computed, day_id)
            elif state != "current":  # otherwise a span touches the day, but none of its samples does
                yield StoredDay(day, state)
        if not rows and not _TRACKED.rows(db, {"stream": stream.id}):
            for number, letter in sorted(days_with_spans(db, stream, [Window(first * DAY, last * DAY)])):
                yield StoredDay(ChannelDay(stream.source, letter, number * DAY), "missing")


def segments_of(db: Transaction, stored: StoredDay) -> list[Segment]:
    """Return the segments of a day whose figures were read in this transaction."""
    [(text,)] = _SEGMENTS.rows(db, {"day": stored.id})
    return load_segments(text)


def current_figures(catalog: Catalog, selection: Selection) -> Iterator[DayFigures]:
    """Yield the current figures of the days that the selection touches, in order and without their segments."""
    with catalog.reading() as db:
        selected = selected_streams(db, selection)
    for stream, windows in selected:
        with catalog.reading() as db:
            found = [each.figures for each in stored_days(db, stream, windows) if each.figures]
        yield from found
