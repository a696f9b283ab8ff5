"""Splits an event list into rows of cells, and tells its events from titles, headers and comments."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from archive_tools.formats.events.columns import FDSN_HEADER, STANDARD, Columns, column_name, read_header
from archive_tools.model.errors import FormatError

_DELIMITERS = ("|", "\t", ";", ",")
_FEWEST_COLUMNS = 3  # time, latitude and longitude
_MOST_LINES_IN_A_ROW = 20  # a quoted cell may hold line breaks
_ISC_END = "STOP"
_NUMERIC = re.compile(r"[#\s]*[-+\N{MINUS SIGN}]?\d")
_ADVICE = f"give QuakeML, CSV with a header, or FDSN event text: {FDSN_HEADER}"


class Row(NamedTuple):
    line: int
    columns: Columns
    cells: list[str]


class _Words(NamedTuple):
    """Holds a line that has several cells and no number."""

    delimiter: str
    cells: list[str]
    line: int


def event_rows(text: str, notes: set[str]) -> Iterator[Row]:
    """Yield the lines that are events. Above the header there may be titles, and below it only events and comments."""
    lines = text.split("\n")
    columns: Columns | None = None
    possible_header: _Words | None = None  # the last line of words; it is the header if events follow without one
    first_title = None
    last_line_read = 0  # a row with line breaks in a cell takes several lines
    for line, content in enumerate(lines, 1):
        if line <= last_line_read or not re.search(r'[^\s|;,"]', content):
            continue
        if columns and columns.has_magnitude_list and content.strip() == _ISC_END:
            return
        is_comment = content.lstrip(' \t"').startswith("#")
        cells: list[str] = []
        if columns and _is_event(content, columns):
            delimiter = columns.delimiter
        else:
            delimiter, cells = _best_split(content)
        is_words = len(cells) >= _FEWEST_COLUMNS and not any(map(_NUMERIC.match, cells))
        known = sum(bool(column_name(cell)) for cell in cells)
        # Prose has commas too, so it takes more to make a header of them.
        if is_words and known >= (1 if delimiter == "|" else _FEWEST_COLUMNS):
            columns = read_header(delimiter, cells, line, notes)
            continue
        if not columns and (is_comment or not _may_be_event(delimiter, cells)):
            if is_words and (delimiter == "|" or not is_comment):
                possible_header = _Words(delimiter, cells, line)
            if not is_comment:
                first_title = first_title or line
            continue
        if is_comment:
            continue
        if not columns:
            columns = read_header(*possible_header, notes) if possible_header else Columns(delimiter)
        cells, count = _cells(lines[line - 1 : line - 1 + _MOST_LINES_IN_A_ROW], columns.delimiter)
        last_line_read = line - 1 + count
        yield _checked(Row(line, columns, cells))
    if not columns and first_title:
        raise FormatError(f"the file has neither a header nor an event; {_ADVICE}", line=first_title)
    if not columns:
        raise FormatError(f"the file is empty or all comments; {_ADVICE}", line=1)


def _is_event(content: str, columns: Columns) -> bool:
    """Tell quickly that a line is no new header, since it has a number."""
    return any(map(_NUMERIC.match, content.replace('"', "").split(columns.delimiter)))


def _may_be_event(delimiter: str, cells: Sequence[str]) -> bool:
    """Tell whether a line has the numbers of an event: a time, a latitude and a longitude. A title has fewer."""
    numeric = sum(bool(_NUMERIC.match(cell)) for cell in cells)
    return numeric >= _FEWEST_COLUMNS or (delimiter == "|" and len(cells) >= _FEWEST_COLUMNS and numeric > 0)


def _best_split(content: str) -> tuple[str, list[str]]:
    """Take the first delimiter that gives a row. The comma comes last, since numbers and places have commas too."""
    for delimiter in _DELIMITERS:
        cells, _ = _cells([content], delimiter)
        if len(cells) >= _FEWEST_COLUMNS:
            break
    return delimiter, cells


def _cells(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """Split the first row of these lines, and say how many of them it takes up."""
    if delimiter == "|":
        lines = lines[:1]  # the FDSN's format has no quoting, so a stray quote must not swallow the next event
    reader = csv.reader(
        (line.rstrip(" ") + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        cells, count = next(reader), reader.line_num
    except csv.Error:
        cells, count = [re.sub(r'^\s*"([^"]*)"\s*$', r"\1", cell) for cell in lines[0].split(delimiter)], 1
    if len(cells) == 1 and delimiter == "|":  # a spreadsheet took the whole line for one cell, and quoted it
        cells = cells[0].split(delimiter)
    return [cell.replace("\n", " ").strip() for cell in cells], count


def _checked(row: Row) -> Row:
    """Return the row, or raise FormatError if it has too few or too many cells.

    A short line may have been cut off within a number, and in a long one the values may have moved along.
    """
    line, (delimiter, names, has_magnitude_list), cells = row
    is_fdsn = delimiter == "|"
    if len(cells) < (min(len(names), len(STANDARD)) if is_fdsn else len(names)):
        raise FormatError(f"an event needs {len(names)} columns, and this line has {len(cells)}; {_ADVICE}", line=line)
    if any(cells[len(names) :]) and not (is_fdsn or has_magnitude_list):
        cause = f"this line has {len(cells)} columns instead of {len(names)}"
        raise FormatError(f"{cause}; put quotes around any value that holds {delimiter!r}", line=line)
    return row
