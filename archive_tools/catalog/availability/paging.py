"""Reads the times of a stream's spans in order, a page at a time."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.tables import files, spans
from archive_tools.catalog.waveforms import IN_RANGE
from archive_tools.model.availability import SpanKind, kinds_of
from archive_tools.model.deadline import check_time
from archive_tools.model.joining import SpanTimes

_PAGE = 5000

_INDEXED = sa.func.coalesce(spans.c.indexed, files.c.indexed)
SPAN_TIMES = sa.select(*spans.c["start", "end", "rate", "quality"], _INDEXED).join_from(spans, files)
_IN_RANGE = SPAN_TIMES.where(*IN_RANGE)
_FIRST_IN_RANGE = _IN_RANGE.order_by(spans.c.start).limit(sa.bindparam("page"))
_KINDS = sa.select(*spans.c["rate", "quality"], sa.func.count()).where(*IN_RANGE).group_by(*spans.c["rate", "quality"])


class OrderedSpans(NamedTuple):
    """Holds spans in order, which can be gone through once, and how many there are of each kind.

    The kinds are known beforehand, since they decide which rates count as one.
    """

    kinds: Counter[SpanKind]
    spans: Iterable[SpanTimes]

    @classmethod
    def of(cls, listed: Iterable[SpanTimes]) -> "OrderedSpans":
        ordered = sorted(listed)
        return cls(kinds_of(ordered), ordered)

    def only(self, kinds: Iterable[SpanKind]) -> "OrderedSpans":
        """Keep the spans of these kinds."""
        kept = Counter({kind: self.kinds[kind] for kind in kinds})
        if len(kept) == len(self.kinds):
            return self
        return OrderedSpans(kept, _of_kinds(self.spans, kept))


def read_in_order(db: Transaction, ranges: Sequence[Mapping[str, int]]) -> OrderedSpans:
    """Read the spans in ranges, which are parameters for `IN_RANGE` in the order of their times."""
    kinds: Counter[SpanKind] = Counter()
    parts: list[Iterable[SpanTimes]] = []
    room = _PAGE  # for spans that are read at once. The others are only counted, and read when their turn comes
    for parameters in ranges:
        rows = db.execute(_FIRST_IN_RANGE, {**parameters, "page": room}).all() if room else ()
        if len(rows) < room:
            room -= len(rows)
            listed = OrderedSpans.of(_as_tuples(rows))
            kinds += listed.kinds
            parts.append(listed.spans)
        else:
            room = 0
            counts = _as_tuples(db.execute(_KINDS, parameters))
            kinds.update({(rate, version): count for rate, version, count in counts})
            parts.append(_pages(db, parameters))
    return OrderedSpans(kinds, chain.from_iterable(parts))


def _of_kinds(ordered: Iterable[SpanTimes], kinds: Container[SpanKind]) -> Iterator[SpanTimes]:
    for span in ordered:
        _, _, rate, version, _ = span
        if (rate, version) in kinds:
            yield span


def _pages(db: Transaction, parameters: Mapping[str, int]) -> Iterator[SpanTimes]:
    """Yield the spans of one range in order, and fetch them a page at a time."""
    floor = parameters["floor"]
    while True:
        rows = db.execute(_FIRST_IN_RANGE, {**parameters, "floor": floor, "page": _PAGE}).all()
        if len(rows) < _PAGE:
            yield from sorted(_as_tuples(rows))
            return
        check_time()
        last = rows[-1].start  # the page may end among spans that start together
        together = db.execute(_IN_RANGE, {**parameters, "floor": last, "until": last}).all()
        yield from sorted(_as_tuples(chain((row for row in rows if row.start < last), together)))
        floor = last + 1


def _as_tuples(rows: Iterable[Any]) -> Iterable[Any]:
    return map(tuple, rows)
