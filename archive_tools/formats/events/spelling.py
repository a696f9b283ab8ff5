"""Turns dates, numbers and text as spreadsheets save them into the standard's spelling.

What one value leaves open, the rest of its file may settle: 03/04/2024 is in March if the file also has 03/14/2024.
What the whole file leaves open is refused.
"""

import re
from collections.abc import Iterable

from archive_tools.formats.events.values import Cell
from archive_tools.model.errors import FormatError

_YEAR_LAST = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4})(?!\d),?", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})\.(\d\d?)\.(\d\d?)(?!\d)", re.ASCII)
_DAY_THEN_WORD = re.compile(r"(?P<day>\d\d?)[ -](?P<month>[A-Za-z]{3,9})\.?[ -](?P<year>\d{4}),?", re.ASCII)
_WORD_THEN_DAY = re.compile(r"(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4}),?", re.ASCII)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TWELVE_HOURS = re.compile(r" (1[0-2]|0?[1-9])(:[\d:.,]+) ?([AP])M\b", re.ASCII | re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?", re.ASCII)
_NO_VALUE = ("-", "na", "n/a", "#n/a", "null", "none")
# Western words have an accent here and there. In another alphabet every letter is beyond ASCII.
_OTHER_ALPHABET = re.compile(r"[^\x00-\x7f]{4}")
_PLAIN_SPACE = {ord("\N{NO-BREAK SPACE}"): " "}
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


class Spelling:
    """Reads cells by the habits of one file.

    `times` are all its dates and times, and `is_unicode` tells how it was decoded.
    """

    def __init__(self, times: Iterable[str], is_unicode: bool, notes: set[str]) -> None:
        dates = [match.groups() for text in times if (match := _YEAR_LAST.match(text))]
        self._has_day_first = any(int(first) > 12 for first, _mark, _second, _year in dates)
        self._has_month_first = any(int(second) > 12 for _first, _mark, second, _year in dates)
        self._is_unicode = is_unicode
        self._notes = notes
        self._first_decimal: Cell | None = None

    def time(self, cell: Cell) -> int:
        """Read a time whose year may come last, whose month may be a word, and whose clock may have AM and PM."""
        text = " ".join(cell.text.split())
        if match := _YEAR_LAST.match(text):
            text = self._iso_date(match, cell) + text[match.end() :]
        elif match := _YEAR_FIRST.match(text):
            text = "-".join(match.groups()) + text[match.end() :]
        elif match := _DAY_THEN_WORD.match(text) or _WORD_THEN_DAY.match(text):
            for number, month in enumerate(_MONTHS, 1):
                if month.startswith(match["month"].lower()):
                    text = f"{match['year']}-{number}-{match['day']}{text[match.end() :]}"
        return cell._replace(text=_TWELVE_HOURS.sub(_in_24_hours, text)).time()

    def number(self, cell: Cell) -> Cell:
        """Return the cell with its number in the standard's spelling, or empty if it says that there is none.

        No number of an event reaches a thousand, so a comma is a decimal mark, unless the file has points too.
        """
        text = cell.text.replace("\N{MINUS SIGN}", "-")
        if match := _DECIMAL.fullmatch(text):
            first = self._first_decimal = self._first_decimal or cell
            if match[1] not in first.text:
                other = f"{first.text[:40]!r} in line {first.line}"
                message = f"{cell.name}: {text[:40]!r} has another decimal mark than {other}; use one throughout"
                raise FormatError(message, line=cell.line)
            text = text.replace(",", ".")
        return cell._replace(text="" if text.lower() in _NO_VALUE else text)

    def text(self, cell: Cell) -> str:
        """Return a cell's text. If the file is not Unicode, read it as Windows-1252, but refuse other alphabets."""
        if self._is_unicode or cell.text.isascii():
            return cell.text.translate(_PLAIN_SPACE)
        if _OTHER_ALPHABET.search(cell.text):
            cause = "is not UTF-8, and the file does not say which code page it is in"
            raise FormatError(f"{cell.name} {cause}; save the file as UTF-8", line=cell.line)
        self._notes.add(
            "the event list is not UTF-8, and is read in the Western code page (Windows-1252); "
            "if it is in another, save it as UTF-8"
        )
        return cell.text.translate(_WINDOWS_1252 | _PLAIN_SPACE)

    def _iso_date(self, date: re.Match[str], cell: Cell) -> str:
        """Rewrite a date whose year comes last as year-month-day, or raise FormatError if its order is ambiguous."""
        first, mark, second, year = date.groups()
        if int(first) > 12 or int(first) == int(second):
            is_day_first = True
        elif int(second) > 12:
            is_day_first = False
        elif self._has_day_first != self._has_month_first:
            is_day_first = self._has_day_first
        elif mark == "." and not self._has_month_first:  # no country writes the month first with points
            is_day_first = True
        else:
            readings = f"{year}-{int(second):02}-{int(first):02} or {year}-{int(first):02}-{int(second):02}"
            message = (
                f"{cell.name}: {date[0]!r} is ambiguous, as day and month may be in either order; write {readings}"
            )
            raise FormatError(message, line=cell.line)
        return f"{year}-{second}-{first}" if is_day_first else f"{year}-{first}-{second}"


def _in_24_hours(clock: re.Match[str]) -> str:
    hour, rest, half = clock.groups()
    return f" {int(hour) % 12 + (12 if half.upper() == 'P' else 0)}{rest}"
