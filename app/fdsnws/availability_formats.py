"""Writes the four formats of the availability service, from one table of columns."""

import json
import re
import time
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from archive_tools.listings.availability import Available
from archive_tools.model.availability import Merge
from archive_tools.model.problems import printable
from archive_tools.model.selection import written_pattern
from archive_tools.model.source import Source
from archive_tools.model.time import MICROSECOND, format_time


class TableFormat(NamedTuple):
    """Holds the choices of a request that decide which columns it gets."""

    merge: Merge
    is_extent: bool
    shows_update: bool


class Column(NamedTuple):
    title: str
    key: str  # in JSON
    type: str  # in GeoCSV, as is the unit
    unit: str
    value: Callable[[Available], object]


# Times are rounded outwards, so that a request made from them misses no sample.
def _earliest(row: Available) -> str:
    return format_time(row.start, decimals=6)


def _latest(row: Available) -> str:
    return format_time(row.end + MICROSECOND - 1, decimals=6)


def _updated(row: Available) -> str:
    return format_time(row.updated, decimals=0)


_CODES = [code.title() for code in Source._fields]
_QUALITY = Column("Quality", "quality", "string", "unitless", lambda row: row.quality)
_RATE = Column("SampleRate", "samplerate", "float", "hertz", lambda row: row.rate)
_EARLIEST = Column("Earliest", "earliest", "datetime", "ISO_8601", _earliest)
_LATEST = Column("Latest", "latest", "datetime", "ISO_8601", _latest)
_UPDATED = Column("Updated", "updated", "datetime", "ISO_8601", _updated)
_COUNT = Column("TimeSpans", "timespanCount", "integer", "unitless", lambda row: row.series)
_RESTRICTION = Column("Restriction", "restriction", "string", "unitless", lambda row: row.restriction)


def _columns(layout: TableFormat) -> list[Column]:
    """List the columns that follow the four codes."""
    shown = {
        _QUALITY: not layout.merge.quality,
        _RATE: not layout.merge.rate,
        _EARLIEST: True,
        _LATEST: True,
        _UPDATED: layout.shows_update,
        _COUNT: layout.is_extent,
        _RESTRICTION: layout.is_extent,
    }
    return [column for column, is_shown in shown.items() if is_shown]


def _text(rows: Sequence[Available], layout: TableFormat) -> Iterator[str]:
    columns = _columns(layout)
    yield "#" + " ".join([*_CODES, *(column.title for column in columns)]) + "\n"
    for row in rows:
        yield " ".join([_patterns(row.source), *[str(column.value(row)) for column in columns]]) + "\n"


def _request(rows: Sequence[Available], layout: TableFormat) -> Iterator[str]:
    for row in rows:
        yield f"{_patterns(row.source)} {_earliest(row)} {_latest(row)}\n"


def _geocsv(rows: Sequence[Available], layout: TableFormat) -> Iterator[str]:
    columns = _columns(layout)
    yield "#dataset: GeoCSV 2.0\n#delimiter: |\n"
    yield "#field_unit: " + "|".join(["unitless"] * 4 + [column.unit for column in columns]) + "\n"
    yield "#field_type: " + "|".join(["string"] * 4 + [column.type for column in columns]) + "\n"
    yield "|".join([*_CODES, *(column.title for column in columns)]) + "\n"
    for row in rows:
        yield "|".join([*map(_csv_field, row.source), *[str(column.value(row)) for column in columns]]) + "\n"


def _json(rows: Sequence[Available], layout: TableFormat) -> Iterator[str]:
    yield f'{{"created": "{format_time(time.time_ns(), decimals=0)}", "version": 1.0, "datasources": ['
    for index, source in enumerate(_datasources(rows, layout)):
        yield (",\n" if index else "\n") + json.dumps(source)
    yield "\n]}\n"


def _datasources(rows: Sequence[Available], layout: TableFormat) -> Iterator[dict[str, object]]:
    """Yield the items of the JSON format. For `query`, each gathers the spans of one channel, quality and rate."""
    columns = _columns(layout)
    if layout.is_extent:
        for row in rows:
            yield row.source._asdict() | {column.key: column.value(row) for column in columns}
        return
    columns = [column for column in columns if column not in (_EARLIEST, _LATEST)]
    for source, neighbours in groupby(rows, key=lambda row: row.source):
        groups: dict[tuple[object, ...], list[Available]] = {}
        for row in neighbours:
            groups.setdefault((row.quality, row.rate), []).append(row)
        for group in groups.values():
            newest = max(group, key=lambda row: row.updated)
            spans = {"timespans": [[_earliest(row), _latest(row)] for row in group]}
            yield source._asdict() | {column.key: column.value(newest) for column in columns} | spans


@lru_cache(maxsize=16)
def _patterns(source: Source) -> str:
    """Spell the codes as a selection line takes them."""
    return " ".join(code if code.isalnum() else written_pattern(code.replace("*", "?")) for code in source)


def _csv_field(code: str) -> str:
    code = printable(code)
    return '"' + code.replace('"', '""') + '"' if re.search(r'[|"#]', code) else code


FORMATS: dict[str, tuple[str, Callable[[Sequence[Available], TableFormat], Iterator[str]]]] = {
    "text": ("text/plain", _text),
    "geocsv": ("text/csv", _geocsv),
    "json": ("application/json", _json),
    "request": ("text/plain", _request),
}
