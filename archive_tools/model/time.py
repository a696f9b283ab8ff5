"""Reads, writes and converts times.

Times are integer nanoseconds since 1970 in UTC, with no leap seconds: second 60 is the next minute's second 0.

Python's integers hold any date. Waveform times must also fit 64 bits (1677 to 2262), hence `clamp`.
"""

import re
from datetime import date, datetime, timedelta
from time import time_ns

from archive_tools.model.errors import RequestError

MICROSECOND = 1_000
TICK = 100_000  # SEED's resolution, 0.0001 s
SECOND = 1_000_000_000
DAY = 86_400 * SECOND
EARLIEST, LATEST = -(2**63) + 1, 2**63 - 1

_EPOCH = datetime(1970, 1, 1)
_TIME = re.compile(
    r"""(?P<year>\d{4}) (?: [-/](?P<month>\d\d?)[-/](?P<day>\d\d?) | [,.-](?P<doy>\d{3}) | ,(?P<short_doy>\d\d?) )
    (?: [T\ ,] (?P<hour>\d\d?) (?: :(?P<minute>\d\d?) (?: :(?P<second>\d\d?) (?: [.,](?P<fraction>\d*) )? )? )? )?
    (?: \ ?(?:Z|UTC) | (?P<sign>[-+\ ])(?P<zone_hour>[01]\d|2[0-3]) (?: :?(?P<zone_minute>[0-5]\d) )? )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_COMPACT_DATE = re.compile(r"\A(\d{4})(\d\d)(\d\d)(?!\d)", re.ASCII)
_COMPACT_CLOCK = re.compile(r"(?<=\dT)(\d\d)(\d\d)(\d\d)?(?![\d:])", re.IGNORECASE | re.ASCII)
_RELATIVE_DAY = re.compile(r"\A\s*(today|yesterday)", re.IGNORECASE | re.ASCII)


def from_day_of_year(year: int, day: int, hour: int = 0, minute: int = 0, second: int = 0, nanosecond: int = 0) -> int:
    days = date(year, 1, 1).toordinal() - _EPOCH.toordinal() + day - 1
    return days * DAY + (hour * 3600 + minute * 60 + second) * SECOND + nanosecond


def day_of_year(day: date) -> int:
    return day.toordinal() - date(day.year, 1, 1).toordinal() + 1


def to_datetime(time: int) -> datetime:
    """Return the naive UTC datetime at or just before `time`."""
    return _EPOCH + timedelta(0, 0, time // MICROSECOND)


def from_datetime(moment: datetime) -> int:
    """Return the time of a datetime. A naive one is taken as UTC."""
    elapsed = moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or timedelta())
    return elapsed // timedelta(microseconds=1) * MICROSECOND


_YEAR_1, _YEAR_9999 = from_datetime(datetime.min), from_datetime(datetime.max)


def _match_time(text: str) -> re.Match[str] | None:
    """Match a time, after giving one such as `20200301T120000` its separators."""
    if match := _TIME.fullmatch(text.strip()):
        return match
    dated = _COMPACT_DATE.sub(r"\1-\2-\3", text.strip())
    return _TIME.fullmatch(_COMPACT_CLOCK.sub(lambda clock: ":".join(clock.groups("00")), dated))


def parse_time(text: str) -> int:
    """Read ISO 8601, compact or not, or SEED's `2020,061,12:00`. Omitted parts are zero, and no zone means UTC."""
    if not (match := _match_time(text)):
        raise RequestError(f"{text!r} is not a time; write it like 2020-03-01T12:00:00 or 2020,061,12:00:00")
    *numbers, fraction, sign, zone_hour, zone_minute = match.groups("0")
    year, month, day, long_day, short_day, hour, minute, second = map(int, numbers)
    try:
        if match["month"]:
            day = day_of_year(date(year, month, day))
        else:
            day = long_day or short_day
            if not 1 <= day <= day_of_year(date(year, 12, 31)):
                raise ValueError(f"{year} has no day {day}")
        if hour > 23 or minute > 59 or second > 60:
            raise ValueError("the time of day is out of range")
    except ValueError as error:
        raise RequestError(f"{text!r} is not a time: {error}") from None
    nanosecond = int(fraction[:9].ljust(9, "0"))
    # A space stands for `+`, which is what an unescaped plus in a URL becomes.
    zone = (int(zone_hour) * 60 + int(zone_minute)) * (-1 if sign == "-" else 1)
    time = from_day_of_year(year, day, hour, minute - zone, second, nanosecond)
    return max(_YEAR_1, min(time, _YEAR_9999))


def is_bare_date(text: str) -> bool:
    """Say whether this is a date that `parse_time` reads, with no time of day."""
    match = _match_time(text)
    return match is not None and match["hour"] is None


def parse_typed_time(text: str) -> int:
    """Read a time in which `today` or `yesterday`, in UTC, may stand for the date.

    Settings and data files go through `parse_time`, since their meaning must not change from day to day.
    """

    def as_date(word: re.Match[str]) -> str:
        days_ago = 1 if word[1].lower() == "yesterday" else 0
        return to_datetime(time_ns() - days_ago * DAY).date().isoformat()

    return parse_time(_RELATIVE_DAY.sub(as_date, text))


def read_time(name: str, text: str | None) -> int | None:
    """Read the time of a flag or argument, which an error names. Return None if it was not given."""
    try:
        return None if text is None else parse_typed_time(text)
    except RequestError as error:
        raise RequestError(f"{name}: {error}") from None


def read_day(name: str, text: str) -> int:
    """Read the UTC day of a flag or argument, which an error names, and return its first instant."""
    midnight = read_time(name, text) or 0
    if midnight % DAY:
        raise RequestError(f"{name}: {text!r} is not a whole UTC day; write it like 2020-03-01 or 2020,061")
    return midnight


def format_time(time: int, *, decimals: int | None = None, zone: str = "Z") -> str:
    """Write a time in ISO 8601, cut to `decimals`, or by default with as few of 0, 6 or 9 as keep it exact."""
    nanosecond = time % SECOND
    if decimals is None and nanosecond:
        decimals = 9 if nanosecond % MICROSECOND else 6
    fraction = f".{nanosecond:09d}"[: decimals + 1] if decimals else ""
    return (_EPOCH + timedelta(0, time // SECOND)).isoformat() + fraction + zone


def clamp(time: int) -> int:
    """Return the nearest time that fits 64 bits."""
    if EARLIEST <= time <= LATEST:  # a rescan asks this of every file, and `min` and `max` take twice as long
        return time
    return max(EARLIEST, min(time, LATEST))
