"""Lays the rows of a listing out as text: whole for a pipe, fitted for a terminal, or as CSV."""

import csv
import io
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from archive_tools.formats.miniseed.encodings import encoding_name
from archive_tools.model.durations import duration_text
from archive_tools.model.problems import printable
from archive_tools.model.time import SECOND
from archive_tools.runners.messages import size_text

Row = Mapping[str, Any]

_NOT_COLUMNS = ("archive", "advice", "accelerators")  # the path is whole, and the other two are printed below
_LAST_COLUMNS = ("sensor", "site", "region", "path", "cause", "file", "reason")  # long text would part the figures
_CODES = ("network", "station", "location", "channel")
_TIMES = ("start", "end", "earliest", "latest", "time")
_FILE_TIMES = ("modified", "updated")
_ALWAYS_SHOWN = ("path", "cause")  # without which a row says little, so they go below it if they do not fit
# A narrow terminal gets these columns first, then the others from the left, then the least needed from the last.
_MOST_NEEDED = ("kind", "state", "age", "start", "end", "size", "encoding")
_LEAST_NEEDED = (
    *("reason", "file", "checksum", "last_offset", "first_offset", "record_length", "version", "updated", "author"),
    *("sensitivity_frequency", "has_metadata", "length", "offset", "line", "records", "units", "sensitivity"),
    *("depth", "elevation", "dip", "azimuth", "samples", "latest", "earliest", "modified", "phases"),
)
_FORMULA_SIGNS = ("=", "+", "-", "@")
_GAP = "  "
_INDENT = "    "


class _Column(NamedTuple):
    name: str
    cells: list[str]
    is_number: bool = False

    @property
    def width(self) -> int:
        return max(len(self.name), *map(len, self.cells))

    def aligned(self) -> list[str]:
        """Return the title and the cells, each padded to the column's width."""
        layout = f"{'>' if self.is_number else '<'}{self.width}"
        return [format(text, layout) for text in (self.name, *self.cells)]


def table_lines(rows: Sequence[Row], width: int | None) -> Iterator[str]:
    """Lay the rows out as aligned text. With no `width`, every column is there and every figure is exact."""
    names = [name for name in rows[0] if name not in _NOT_COLUMNS + _LAST_COLUMNS]
    names += [name for name in _LAST_COLUMNS if name in rows[0]]
    columns = [_column(name, [row[name] for row in rows], in_words=width is not None) for name in names]
    below: list[_Column] = []
    left_out: list[str] = []
    if width is not None:
        columns, below, left_out = _fitted(_compact(columns, rows), width)
    title, *lines = (_GAP.join(cells).rstrip() for cells in zip(*(each.aligned() for each in columns), strict=True))
    yield title
    for number, (row, line) in enumerate(zip(rows, lines, strict=True)):
        yield line
        for column in below:
            yield from _wrapped(column.cells[number], width, _INDENT)
        for accelerator in row.get("accelerators") or ():
            yield f"{_INDENT}{accelerator['time']}  {accelerator['offset']}"
    remarks = list(dict.fromkeys(f"{row['kind']}: {row['advice']}" for row in rows if "advice" in row))
    if left_out:
        remarks.append(f"No room for {', '.join(left_out)}; --csv or a pipe gives all columns.")
    if remarks:
        yield ""
    for remark in remarks:
        yield from _wrapped(remark, width)


def figure_lines(figures: Row, width: int | None) -> Iterator[str]:
    """Give each figure a line, after its name."""
    for name, value in figures.items():
        text = _cell(value) if width is None else _in_words(name, value)
        yield from _wrapped(f"{name:<20}{text}", width)


def csv_lines(names: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """Write a title and the rows as CSV, with the names and values that JSON has."""
    names = [name for name in names if name != "accelerators"]
    yield _csv_line(names)
    for row in rows:
        yield _csv_line(_csv_cell(row[name]) for name in names)


def _csv_line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()


def _csv_cell(value: object) -> str:
    if value in (None, "", [], {}):
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    text = _cell(value)
    if not isinstance(value, int | float) and text.lstrip().startswith(_FORMULA_SIGNS):
        return f"'{text}"  # or a spreadsheet would run it as a formula
    return text


def _column(name: str, values: Sequence[Any], *, in_words: bool) -> _Column:
    if name == "completeness":
        cells = ["-" if value is None else f"{value:.5f}" for value in values]  # all digits, so that shares line up
    else:
        cells = [_in_words(name, value) if in_words else _cell(value) for value in values]
    return _Column(name, cells, any(type(value) in (int, float) for value in values))


def _compact(columns: list[_Column], rows: Sequence[Row]) -> list[_Column]:
    """Join the codes into one column, as `BW.FURT..EHZ`, and drop the columns in which no row has a value."""
    codes = [name for name in _CODES if name in rows[0]]
    others = [each for each in columns if each.name not in codes and any(cell != "-" for cell in each.cells)]
    if not codes:
        return others
    return [_Column(codes[-1], [printable(".".join(row[name] for name in codes)) for row in rows]), *others]


def _fitted(columns: list[_Column], width: int) -> tuple[list[_Column], list[_Column], list[str]]:
    """Return the columns that fit, those to print below each row, and the names of those left out."""
    widths = {each.name: each.width + len(_GAP) for each in columns}
    first, *others = widths
    last = (*reversed(_LEAST_NEEDED), *_ALWAYS_SHOWN)
    order = (*_MOST_NEEDED, *(name for name in others if name not in _MOST_NEEDED + last), *last)
    kept = {first}
    for name in order:
        if name in others and sum(widths[each] for each in (*kept, name)) - len(_GAP) <= width:
            kept.add(name)
    below = [each for each in columns if each.name in _ALWAYS_SHOWN and each.name not in kept]
    left_out = [name for name in widths if name not in kept and name not in _ALWAYS_SHOWN]
    return [each for each in columns if each.name in kept], below, left_out


def _wrapped(text: str, width: int | None, indent: str = "") -> list[str]:
    """Break text between words. A path stays in one piece, so that it can be copied."""
    if width is None:
        return [text]
    return textwrap.wrap(
        text, width, initial_indent=indent, subsequent_indent=_INDENT, break_long_words=False, break_on_hyphens=False
    )


def _in_words(name: str, value: Any) -> str:
    """Write a value for the eye: a size with its unit, an encoding by name, and a time without trailing zeros."""
    if value is None or (name == "reason" and not value):
        return "-"
    if name == "size":
        return size_text(value)
    if name == "age":
        return duration_text(value * SECOND)
    if name == "encoding":
        return encoding_name(value)
    if name in _FILE_TIMES:
        return str(value).removesuffix("Z").partition(".")[0]
    if name in _TIMES:
        time: str = value.removesuffix("Z")
        return time.rstrip("0") if "." in time else time.removesuffix("T00:00:00")
    return _cell(value)


def _cell(value: object) -> str:
    """Write a value exactly. It is never empty, so that the columns before the free text can be split on spaces."""
    if isinstance(value, str):
        return printable(value) or "--"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{Decimal(str(value)):f}"  # never with an exponent
    if isinstance(value, dict):
        return ", ".join(f"{name} {_cell(each)}" for name, each in value.items()) or "-"
    if isinstance(value, list):  # of magnitudes
        return ",".join(printable(f"{each['type']}{each['value']}") for each in value) or "-"
    return "-" if value is None else str(value)
