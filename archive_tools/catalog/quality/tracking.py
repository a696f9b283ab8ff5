"""Lists the days that a stream has data for. From then on the stream is tracked, and `changes` keeps the list true."""

import time
from collections.abc import Sequence

import sqlalchemy as sa

from archive_tools.catalog.columns import insert
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.prepared import Prepared
from archive_tools.catalog.quality.tables import NOT_COMPUTED, new_token, quality_days, quality_streams
from archive_tools.catalog.tables import spans, streams
from archive_tools.catalog.waveforms import IN_RANGE, Stream, load_stream, ranges
from archive_tools.model.spans import quality_letter
from archive_tools.model.time import DAY
from archive_tools.model.windows import ALWAYS, Window, clip, union

_TURN_SECONDS = 0.5  # after which the indexer gets its turn to write


def _day_of(column: sa.ColumnElement[int]) -> sa.ColumnElement[int]:
    """Return the number of a time's day. SQL's division rounds towards zero, which is upwards before 1970."""
    day = sa.literal_column(str(DAY), sa.BigInteger)
    return column // day - sa.case((column % day < 0, 1), else_=0)


_DAYS_OF_SPANS = Prepared(
    sa.select(_day_of(spans.c.start), _day_of(spans.c.end), spans.c.quality)
    .where(*IN_RANGE, spans.c.rate > 0)
    .distinct()
)
_IS_UNTRACKED = ~sa.exists().where(quality_streams.c.stream_id == streams.c.id)


def day_numbers(windows: Sequence[Window]) -> list[Window]:
    """Return the days that the windows touch, as a set of ranges of their numbers."""
    return union(Window(start // DAY, end // DAY) for start, end in windows)


def days_with_spans(db: Transaction, stream: Stream, windows: Sequence[Window]) -> set[tuple[int, str]]:
    """Find the number and quality of each day that both a window and a span with a sample rate touch."""
    wanted = day_numbers(windows)
    whole_days = [Window(first * DAY, (last + 1) * DAY - 1) for first, last in wanted]
    found: set[tuple[int, str]] = set()
    for parameters in ranges(stream, whole_days):
        for first, last, version in _DAYS_OF_SPANS.rows(db, parameters):
            for start, end in clip(wanted, first, last):
                found.update((number, quality_letter(version)) for number in range(start, end + 1))
    return found


def untracked_streams(db: Transaction) -> set[int]:
    return set(db.scalars(sa.select(streams.c.id).where(_IS_UNTRACKED)))


def track_streams(catalog: Catalog, stream_ids: Sequence[int]) -> None:
    """List the days of those of these streams that are not yet tracked."""
    left = list(stream_ids)
    while left:
        with catalog.writing() as db:
            deadline = time.monotonic() + _TURN_SECONDS
            _track(db, left.pop())
            while left and time.monotonic() < deadline:
                _track(db, left.pop())


def _track(db: Transaction, stream_id: int) -> None:
    row = db.execute(streams.select().where(streams.c.id == stream_id, _IS_UNTRACKED)).first()
    if row is None:  # another process has been quicker, or the stream has gone
        return
    days = days_with_spans(db, load_stream(row), [ALWAYS])
    shared = {"stream_id": stream_id, "token": new_token(), **NOT_COMPUTED}
    insert(db, quality_streams, [{"stream_id": stream_id}])
    insert(db, quality_days, [{**shared, "day": number, "quality": letter} for number, letter in sorted(days)])
