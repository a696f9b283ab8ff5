"""Finds the streams and spans that a selection touches."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from typing import Any, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.files import FILE_COLUMNS, load_file
from archive_tools.catalog.patterns import may_match
from archive_tools.catalog.prepared import Prepared
from archive_tools.catalog.tables import archives, files, record_offsets, spans, streams
from archive_tools.model.deadline import check_time
from archive_tools.model.files import IndexedFile
from archive_tools.model.inventory import DataFormat
from archive_tools.model.selection import Selection, has_wildcard, windows_by_source
from archive_tools.model.source import Source
from archive_tools.model.spans import BeamComponent, Coding, Span
from archive_tools.model.time import LATEST, clamp
from archive_tools.model.windows import Window, clip, touching, union

_ROWS_AT_ONCE = 512
_LAST_SPANS = 4


class Stream(NamedTuple):
    """Holds a stream's row: its codes, its extent, and the duration of its longest span."""

    id: int
    source: Source
    earliest: int
    latest: int
    longest: int


class StoredSpan(NamedTuple):
    file: IndexedFile
    span: Span


def selected_streams(db: Transaction, selection: Selection, *, growth: int = 0) -> list[tuple[Stream, list[Window]]]:
    """List the streams whose codes match and whose extent a window touches, in order, with those windows.

    `growth` is how far beyond its last indexed sample a stream is taken to reach.
    """
    found = {}
    for row in _candidate_streams(db, selection):
        stream = load_stream(row)
        found[stream.source] = stream
    chosen = []
    for source, windows in windows_by_source(selection, found).items():
        stream = found[source]
        if windows := list(touching(windows, stream.earliest, stream.latest + growth)):
            chosen.append((stream, windows))
    return chosen


def load_stream(row: Sequence[Any]) -> Stream:
    """Make a stream from its whole row of `streams`."""
    stream_id, network, station, location, channel, earliest, latest, longest = row
    return Stream(stream_id, Source(network, station, location, channel), earliest, latest, longest)


_STREAMS_OF_STATION = Prepared(sa.select(streams).where(streams.c.station == sa.bindparam("station")))


def _candidate_streams(db: Transaction, selection: Selection) -> Sequence[Sequence[Any]]:
    """Return the rows of the streams whose codes match, and perhaps of others."""
    stations = {pattern for line in selection for pattern in line.codes.station}
    if len(stations) == 1 and not any(map(has_wildcard, stations)):
        # The usual request. Building a statement for it would take longer than running this one.
        return _STREAMS_OF_STATION.rows(db, {"station": stations.pop()})
    return db.execute(sa.select(streams).where(*may_match(streams, selection))).all()


# A span that reaches `from` starts no earlier than `floor`, which makes this one range scan of the index.
IN_RANGE = (
    spans.c.stream_id == sa.bindparam("stream"),
    spans.c.start.between(sa.bindparam("floor"), sa.bindparam("until")),
    spans.c.end >= sa.bindparam("from"),
)


def ranges(stream: Stream, windows: Sequence[Window]) -> list[dict[str, int]]:
    """Return sets of parameters for `IN_RANGE` that cover the windows.

    Windows that one span could reach across share a range, so no span is in two ranges, and some may miss every window.
    If the longest span lasts 10, the windows 100-110, 115-120 and 200-210 become 100-120 and 200-210, whose spans are
    looked for from 90 and from 190.
    """
    reach = stream.longest if stream.longest < LATEST else 2 * LATEST  # the column stops at LATEST, and a span may not
    return [
        {"stream": stream.id, "floor": max(start - reach, stream.earliest), "from": start, "until": end}
        for start, end in union(clip(windows, stream.earliest, stream.latest), bridge=reach + 1)
    ]


_SPAN_FIELDS = [field.name for field in fields(Span) if field.name != "source"]
_CODING = _SPAN_FIELDS.index("coding")
SPAN_COLUMNS = [spans.c[name] if name in spans.c else record_offsets.c[name] for name in _SPAN_FIELDS]
_SPANS = sa.select(archives.c.root, *FILE_COLUMNS, *SPAN_COLUMNS).select_from(
    spans.join(record_offsets).join(files).join(archives)
)
_OF_STREAM_STARTING = (
    spans.c.stream_id == sa.bindparam("stream"),
    spans.c.start.between(sa.bindparam("floor"), sa.bindparam("until")),
)
SPANS_IN_RANGE = Prepared(
    _SPANS.where(*IN_RANGE)
    .order_by(*spans.c["start", "end", "id"])
    .limit(sa.bindparam("rows", _ROWS_AT_ONCE))
    .offset(sa.bindparam("skip", 0))
)
_LAST_SPANS_BEFORE = Prepared(_SPANS.where(*_OF_STREAM_STARTING).order_by(spans.c.start.desc()).limit(_LAST_SPANS))
_SPAN_AFTER_SO_MANY = Prepared(
    sa.select(spans.c.start).where(*_OF_STREAM_STARTING).limit(1).offset(sa.bindparam("skip", 0))
)
_EXTENTS = (
    sa.select(spans.c.file_id, sa.func.min(spans.c.start).label("first"), sa.func.max(spans.c.end).label("last"))
    .where(*IN_RANGE)
    .group_by(spans.c.file_id)
    .subquery()
)
_FILE_EXTENTS = Prepared(
    sa.select(*_EXTENTS.c["first", "last"], archives.c.root, *FILE_COLUMNS).select_from(
        _EXTENTS.join(files, files.c.id == _EXTENTS.c.file_id).join(archives)
    )
)
_SIZE_WITHIN = Prepared(
    sa.select(sa.func.sum(spans.c.size)).where(*_OF_STREAM_STARTING, spans.c.end <= sa.bindparam("until"))
)


def spans_in(db: Transaction, stream: Stream, windows: Sequence[Window]) -> Iterator[StoredSpan]:
    """Yield the stream's spans that touch a window, with their record offsets, in the order of their starts.

    They are fetched a page at a time, since there may be millions.
    """
    for parameters in ranges(stream, windows):
        floor = parameters["floor"]
        skip = 0  # the next page begins after so many of the spans that start at `floor`
        while True:
            check_time()
            page = {**parameters, "floor": floor, "skip": skip, "rows": _ROWS_AT_ONCE}
            found = _load(stream.source, SPANS_IN_RANGE.rows(db, page))
            yield from (each for each in found if touching(windows, each.span.start, each.span.end))
            if len(found) < _ROWS_AT_ONCE:
                break
            last_start = found[-1].span.start
            if last_start > floor:
                floor = last_start
                skip = 0
            skip += sum(each.span.start == floor for each in found)


def file_extents(db: Transaction, stream: Stream, windows: Sequence[Window]) -> Iterator[tuple[IndexedFile, Window]]:
    """Yield each file that has spans of the stream in or between the windows, with the extent of those spans."""
    for parameters in ranges(stream, windows):
        for first, last, root, *values in _FILE_EXTENTS.rows(db, parameters):
            yield load_file(root, values), Window(first, last)


def last_spans_in(db: Transaction, stream: Stream, window: Window) -> list[StoredSpan]:
    """List the last few of the stream's spans that start in the window."""
    return _load(stream.source, _LAST_SPANS_BEFORE.rows(db, _starting_in(stream, window)))


def has_more_spans(db: Transaction, stream: Stream, window: Window, than: int) -> bool:
    """Tell whether more than so many spans start in the window, without looking at any beyond that."""
    return bool(_SPAN_AFTER_SO_MANY.rows(db, {**_starting_in(stream, window), "skip": than}))


def size_within(db: Transaction, stream: Stream, window: Window) -> int:
    """Add up the bytes of the spans that lie wholly in the window, without loading them."""
    [(size,)] = _SIZE_WITHIN.rows(db, _starting_in(stream, window))
    return int(size or 0)


def _starting_in(stream: Stream, window: Window) -> dict[str, int]:
    return {"stream": stream.id, "floor": clamp(window.start), "until": clamp(window.end)}


def _load(source: Source, rows: Sequence[Sequence[Any]]) -> list[StoredSpan]:
    """Make spans from rows of `_SPANS`. Those of one file share one value for it."""
    found = []
    files_by_path: dict[tuple[str, str], IndexedFile] = {}
    for root, *values in rows:
        path = values[0]
        if (root, path) not in files_by_path:
            files_by_path[root, path] = load_file(root, values[: len(FILE_COLUMNS)])
        found.append(StoredSpan(files_by_path[root, path], load_span(source, values[len(FILE_COLUMNS) :])))
    return found


def load_span(source: Source, values: list[Any]) -> Span:
    """Make a span from the values of `SPAN_COLUMNS`."""
    values[_CODING] = load_coding(values[_CODING])
    return Span(source, *values)


def dump_coding(coding: Coding | None) -> str | None:
    return json.dumps(asdict(coding)) if coding else None


def load_coding(text: str | None) -> Coding | None:
    if text is None:
        return None
    values = json.loads(text)
    if described := values["data_format"]:
        values["data_format"] = DataFormat(described["name"], described["family"], tuple(described["keys"]))
    values["beam"] = tuple(BeamComponent(*component) for component in values.get("beam", ()))
    return Coding(**values)
