"""Reads the dates of metadata files, more leniently than those of requests.

24:00:00 is the next day's first instant. Any other part beyond its range stands for the end of the unit above it, so
day 366 of 2021 and 30 February are the first instants of 2022 and of March. Day 0 and month 0 are the first.
"""

import re
from calendar import isleap, monthrange
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from archive_tools.formats.flaws import Flaw, Report
from archive_tools.model.epochs import real_end
from archive_tools.model.time import SECOND, TICK, day_of_year, format_time, from_day_of_year

FIRST_TIME = from_day_of_year(1, 1)
LAST_TIME = from_day_of_year(9999, 365, 23, 59, 59, SECOND - TICK)

_TIME = re.compile(
    r"""(?P<year>\d{4}|[1-9]\d{4,5}(?=-))
    (?: (?: [-/](?P<month>\d\d?)[-/](?P<day>\d\d?) | [,.-](?P<doy>\d{3}) | ,(?P<short_doy>\d\d?) )
        (?: [T\ ,:] (?P<hour>\d\d?) (?: :(?P<minute>\d\d?) (?: :(?P<second>\d\d?) (?: [.,:](?P<fraction>\d*) )? )? )? )?
        (?: \ ?(?:Z|UTC) | (?P<sign>[-+\ ])(?P<zone_hour>[01]\d|2[0-3]) (?: :?(?P<zone_minute>[0-5]\d) )? Z? )?
    )? [,:]*""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_NO_TIME = re.compile(r"[-0,:. TZ]*|\(?null\)?|none|no end.*", re.IGNORECASE)


class FileTime(NamedTuple):
    """Holds a time read from a file, and whether a part of it was not on the calendar."""

    time: int | None  # None if the file says that there is none
    is_guess: bool = False


@lru_cache(maxsize=4096)
def parse_file_time(text: str) -> FileTime | None:
    """Read ISO 8601 or SEED's `2020,061,12:00`. Return None if the text is no time at all."""
    if _NO_TIME.fullmatch(text := text.strip()):
        return FileTime(None)
    if not (match := _TIME.fullmatch(text)):
        return None
    *numbers, fraction, sign, zone_hour, zone_minute = match.groups("0")
    year, month, day, long_day, short_day, hour, minute, second = map(int, numbers)
    if year > 9999:
        return FileTime(LAST_TIME)
    if year == 0:
        return None

    # Find the day of the year, and the last day that the stated month or year has.
    has_zero = False
    last_day = 366 if isleap(year) else 365
    if not match["month"]:
        day = long_day or short_day
        has_zero = not day and bool(match["doy"] or match["short_doy"])
        day = day or 1
    elif month <= 12:
        has_zero = not month or not day
        before = day_of_year(date(year, month or 1, 1)) - 1
        _, days_in_month = monthrange(year, month or 1)
        day = before + (day or 1)
        last_day = before + days_in_month
    elif year >= 2500:  # a date such as 9999-99-99 means "open"
        day = last_day + 1
    else:
        return None  # day and month may have changed places

    nanosecond = int(fraction[:9].ljust(9, "0"))
    stated = day, hour, minute, second, nanosecond
    parts = stated
    if day > last_day:
        parts = last_day + 1, 0, 0, 0, 0
    elif hour > 23:
        parts = day, 24, 0, 0, 0
    elif minute > 59:
        parts = day, hour, 60, 0, 0
    elif second > 60:
        parts = day, hour, minute, 60, 0
    zone = (int(zone_hour) * 60 + int(zone_minute)) * (-1 if sign == "-" else 1)
    time = from_day_of_year(year, *parts) - zone * 60 * SECOND
    if real_end(time) is None:
        # So late a date only means "open", and is no guess. Its parts are taken as stated, even past the year's end,
        # because the fingerprints of existing jobs hold that value.
        return FileTime(min(from_day_of_year(year, *stated) - zone * 60 * SECOND, LAST_TIME))
    return FileTime(max(FIRST_TIME, time), has_zero or day > last_day or parts != stated)


def time_meant(text: str, name: str, line: int | None, report: Report) -> int | Flaw | None:
    """Read the field called `name`, and report it if that takes a guess."""
    if (found := parse_file_time(text)) is None:
        return Flaw(f"{name} {text[:80]!r} is not a time", line)
    if found.is_guess and found.time is not None:
        report(Flaw(f"{name} {text[:80]!r} is not on the calendar", line), f"it is read as {format_time(found.time)}")
    return found.time


def end_meant(text: str, name: str, line: int | None, report: Report) -> int | Flaw | None:
    """Read the end of an epoch. Some programs write the first instant of year 1 for an open one."""
    end = time_meant(text, name, line, report)
    if end == FIRST_TIME:
        return Flaw(f"{name} {text[:80]!r} is before any epoch", line)
    return end if isinstance(end, Flaw) else real_end(end)
