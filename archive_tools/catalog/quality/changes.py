"""Marks as stale the days whose data change. `change_spans` calls it, and nothing else writes spans.

A span has a **weight** in each day that it covers: a hash of its kind, of the part of the day that it covers, and of
the checksums of its blocks there. A day's **drift** gains the weights of added spans and loses those of removed ones,
and its figures are current while that is 0. So a file of three days that is written again with other samples in the
second leaves the first and third as they were. A renamed file is added and then removed, which brings the drift back.
"""

import secrets
from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import sqlalchemy as sa
from xxhash import xxh3_64_intdigest

from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.quality.tables import IS_THE_DAY, NOT_COMPUTED, new_token, quality_days, quality_streams
from archive_tools.catalog.quality.tracking import days_with_spans
from archive_tools.catalog.tables import record_offsets, spans, streams
from archive_tools.catalog.waveforms import Stream, load_stream
from archive_tools.model.spans import quality_letter
from archive_tools.model.time import DAY, SECOND, clamp
from archive_tools.model.windows import Window

_MODULUS = 2**62  # the sum of two drifts fits 64 bits
_CHECKSUM_BYTES = 8
_SPANS = (
    sa.select(
        *spans.c["stream_id", "file_id", "start", "end", "rate", "quality"],
        *record_offsets.c["accelerators", "checksums"],
        *spans.c["version", "encoding", "little_endian", "coding"],  # how its bytes are read
    )
    .join_from(spans, record_offsets)
    .where(spans.c.rate > 0, sa.exists().where(quality_streams.c.stream_id == spans.c.stream_id))
)

# The day itself, the sample period before it and the two after it, which can decide a gap at its edge.
_Part = Literal["day", "previous", "next"]
_DEPENDS_ON: dict[_Part, sa.ColumnElement[bool]] = {
    "day": sa.true(),
    "previous": quality_days.c.needs_previous,
    "next": quality_days.c.needs_next,
}


class _Day(NamedTuple):
    """Names one day and quality of a stream. The fields are the parameters of `IS_THE_DAY`."""

    stream: int
    number: int
    letter: str


class DayChanges:
    """Collects what one change of spans does to the days of tracked streams.

    `intact` holds the ids of files in which records were only added or left out, as after an append or rot. There the
    times alone tell what changed. That is more exact, since a block may cross midnight and a gap shifts all later ones.
    """

    def __init__(self, intact: Container[int]) -> None:
        self._intact = intact
        # Times alone must never bring a drift back to 0 in a later change, since the samples may be others by then.
        self._salt = secrets.token_bytes(8)
        self._drifts: dict[_Part, Counter[_Day]] = {part: Counter() for part in _DEPENDS_ON}
        self._gained: set[_Day] = set()
        self._lost: set[_Day] = set()

    def weigh(self, db: Transaction, added: range, removed: Iterable[int]) -> None:
        """Take in the spans of these ids, while the catalog has both the added and the removed."""
        self._weigh(db, spans.c.id.between(added.start, added.stop - 1), +1, self._gained)
        for ids in batches(removed):
            self._weigh(db, spans.c.id.in_(ids), -1, self._lost)

    def store(self, db: Transaction) -> None:
        """Bring the days' rows in line, once the removed spans have gone."""
        token = new_token()
        drifted = (quality_days.c.drift + sa.bindparam("change", type_=sa.BigInteger)) % _MODULUS
        for part, drifts in self._drifts.items():
            if rows := [{**day._asdict(), "change": total % _MODULUS} for day, total in drifts.items() if total]:
                # The token changes in any case, since figures that are being computed may come to need the margin.
                drift = sa.case((_DEPENDS_ON[part], drifted), else_=quality_days.c.drift)
                db.execute(quality_days.update().where(*IS_THE_DAY).values(drift=drift, token=token), rows)
        _add_days(db, self._gained - self._lost, token)
        _drop_empty_days(db, self._lost - self._gained)

    def _weigh(self, db: Transaction, chosen: sa.ColumnElement[bool], sign: int, touched: set[_Day]) -> None:
        """Add the chosen spans' weights to the drifts, or take them off, and note the days that they touch.

        No `Span` is made of a row, since a torn file has a span for each record.
        """
        for row in db.execute(_SPANS.where(chosen)):
            stream_id, file_id, start, end, rate, version, accelerators, checksums, *layout = row
            letter = quality_letter(version)
            kind = xxh3_64_intdigest(repr((rate, version, layout)).encode())
            for number, part, (first, last) in _covered_parts(start, end, rate):
                day = _Day(stream_id, number, letter)
                if part == "day" and first <= end:  # rather than only the period after its last sample
                    touched.add(day)
                content = self._salt if file_id in self._intact else _checksums_in(accelerators, checksums, first, last)
                self._drifts[part][day] += sign * xxh3_64_intdigest(b"%d %d %b" % (first, last, content), kind)


def is_any_tracked(db: Transaction, stream_ids: Iterable[int]) -> bool:
    query = sa.select(quality_streams.c.stream_id).limit(1)
    return any(db.scalar(query.where(quality_streams.c.stream_id.in_(ids))) for ids in batches(stream_ids))


def _covered_parts(start: int, end: int, rate: float) -> Iterator[tuple[int, _Part, tuple[int, int]]]:
    """Yield each day's number, a part of it, and the first and last time of that part which a span covers.

    A span covers one sample period beyond its last sample. So one at 1 Hz whose last sample is at 23:59:59 covers the
    end of its own "day", and the "previous" margin of the day after.
    """
    period = max(round(min(SECOND / rate, DAY)), 1)
    stop = end + period - 1
    for number in range((start - 2 * period - 1) // DAY, (stop + period) // DAY + 1):
        midnight, next_midnight = number * DAY, (number + 1) * DAY
        parts: tuple[tuple[_Part, int, int], ...] = (
            ("previous", midnight - period, midnight - 1),
            ("day", midnight, next_midnight - 1),
            ("next", next_midnight, next_midnight + 2 * period),
        )
        for part, first, last in parts:
            if start <= last and first <= stop:
                yield number, part, (max(start, first), min(stop, last))


def _checksums_in(accelerators: bytes, checksums: bytes | None, first: int, last: int) -> bytes:
    """Return the checksums of a span's blocks that reach into this time. `Span` describes the packing."""
    if not checksums or len(checksums) == _CHECKSUM_BYTES:
        return checksums or b""
    block_starts = np.frombuffer(accelerators, "<i8")
    first_block, last_block = block_starts.searchsorted([clamp(first), clamp(last)], "right") - 1
    return checksums[first_block * _CHECKSUM_BYTES : (last_block + 1) * _CHECKSUM_BYTES]


def _add_days(db: Transaction, days: Collection[_Day], token: int) -> None:
    """Give a row to each of these days that has none."""
    if not days:
        return
    values: dict[str, sa.ColumnElement[Any]] = {
        "stream_id": sa.bindparam("stream", type_=sa.BigInteger),
        "day": sa.bindparam("number", type_=sa.Integer),
        "quality": sa.bindparam("letter", type_=sa.Text),
        **{name: sa.literal(value) for name, value in {"token": token, **NOT_COMPUTED}.items()},
    }
    lacking = sa.select(*values.values()).where(~sa.exists().where(*IS_THE_DAY))
    db.execute(quality_days.insert().from_select(list(values), lacking), [day._asdict() for day in days])


def _drop_empty_days(db: Transaction, days: Collection[_Day]) -> None:
    """Delete those of these days that no span touches any more, with their figures."""
    by_stream: dict[int, list[_Day]] = {}
    for day in sorted(days):
        by_stream.setdefault(day.stream, []).append(day)
    for ids in batches(by_stream):  # a stream that has lost all its spans has gone, and its days with it
        for row in db.execute(streams.select().where(streams.c.id.in_(ids))).all():
            _drop_of_stream(db, load_stream(row), by_stream[row.id])


def _drop_of_stream(db: Transaction, stream: Stream, days: Sequence[_Day]) -> None:
    windows = [Window(number * DAY, (number + 1) * DAY - 1) for number in sorted({day.number for day in days})]
    left = days_with_spans(db, stream, windows)
    if empty := [day._asdict() for day in days if (day.number, day.letter) not in left]:
        db.execute(quality_days.delete().where(*IS_THE_DAY), empty)
