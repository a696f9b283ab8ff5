"""Reads the times of a stream's spans in order, a page at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
    """The spans can be gone through once. Their kinds are known beforehand, since they decide which rates are one."""

    kinds: Counter[SpanKind]
    spans: Iterable[SpanTimes]

    @classmethod
    def of(cls, listed: Iterable[SpanTimes]) -> "OrderedSpans":
        ordered = sorted(listed)
        return cls(kinds_of(ordered), ordered)

    def only(self, kinds: Iterable[SpanKind]) -> "OrderedSpans":
        kept = Counter({kind: self.kinds[kind] for kind in kinds})
        if len(kept) == len(self.kinds):
            return self
        return OrderedSpans(kept, (span for span in self.spans if span[2:4] in kept))


def read_in_order(db: Transaction, ranges: Sequence[Mapping[str, int]]) -> OrderedSpans:
    """Read the spans in ranges, which are parameters for `IN_RANGE` in the order of their times."""
    kinds: Counter[SpanKind] = Counter()
    parts: list[Iterable[SpanTimes]] = []
    room = _PAGE
    for parameters in ranges:
        rows = db.execute(_FIRST_IN_RANGE, {**parameters, "page": room}).all() if room else ()
        if len(rows) < room:
            room -= len(rows)
            listed = OrderedSpans.of(_plain(rows))
            kinds += listed.kinds
            parts.append(listed.spans)
        else:
            room = 0
            kinds.update({(row[0], row[1]): row[2] for row in db.execute(_KINDS, parameters)})
            parts.append(_pages(db, parameters))
    return OrderedSpans(kinds, chain.from_iterable(parts))


def _pages(db: Transaction, parameters: Mapping[str, int]) -> Iterator[SpanTimes]:
    floor = parameters["floor"]
    while len(rows := db.execute(_FIRST_IN_RANGE, {**parameters, "floor": floor, "page": _PAGE}).all()) == _PAGE:
        check_time()
        last = rows[-1].start  # the page may end among spans that start together
        together = db.execute(_IN_RANGE, {**parameters, "floor": last, "until": last}).all()
        yield from sorted(_plain(chain((row for row in rows if row.start < last), together)))
        floor = last + 1
    yield from sorted(_plain(rows))


def _plain(rows: Iterable[Any]) -> Iterable[Any]:
    return map(tuple, rows)
