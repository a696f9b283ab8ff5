"""Reads and writes lengths of time as people type them."""

import re
from decimal import Decimal

from archive_tools.model.time import DAY, SECOND

_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), SECOND),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60 * SECOND),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600 * SECOND),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("w", "week", "weeks"), 7 * DAY),
}
_NUMBER = r"\d{1,12}(?:\.\d{1,9})?"
_PART = re.compile(rf"({_NUMBER}) *({'|'.join(sorted(_UNITS, key=len, reverse=True))}) *", re.ASCII)


def parse_duration(text: str) -> int:
    """Return the nanoseconds in `90s`, `1h30m` or `2 days`. A bare number is seconds. Raise ValueError otherwise."""
    words = text.strip().lower()
    if re.fullmatch(_NUMBER, words, re.ASCII):
        words += "s"
    total = sum(int(Decimal(number) * _UNITS[unit]) for number, unit in _PART.findall(words))
    if not total or _PART.sub("", words):
        raise ValueError(f"{text[:80]!r} is not a length of time above zero; write it like 90s, 15m, 1h30m or 2d")
    return total


def duration_text(length: int) -> str:
    """Write nanoseconds roughly, in the largest unit of which there are two or more: `9 d`, `90 min`."""
    unit = next((unit for unit in ("d", "h", "min") if length >= 2 * _UNITS[unit]), "s")
    return f"{length // _UNITS[unit]} {unit}"
