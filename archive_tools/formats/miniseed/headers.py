"""Defines the fixed headers of data records, and a table of many records.

This module holds the one definition of a record's start and end: the indexer, the selector and the cutter all use it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import reduce
from operator import attrgetter, iadd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.miniseed.encodings import OPAQUE, TEXT
from archive_tools.formats.miniseed.leap_seconds import LEAP_SECONDS, leap_seconds_within
from archive_tools.model.spans import Integers
from archive_tools.model.time import DAY, LATEST, SECOND, TICK
from archive_tools.model.windows import Window

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

HEADER2 = np.dtype(
    [
        ("sequence", "S6"),
        ("quality", "u1"),
        ("reserved", "u1"),
        ("codes", "V12"),  # station, location, channel, network
        ("year", ">u2"),
        ("day", ">u2"),
        ("hour", "u1"),
        ("minute", "u1"),
        ("second", "u1"),
        ("unused", "u1"),
        ("ticks", ">u2"),
        ("samples", ">u2"),
        ("rate_factor", ">i2"),
        ("rate_multiplier", ">i2"),
        ("activity_flags", "u1"),
        ("io_flags", "u1"),
        ("quality_flags", "u1"),
        ("blockettes", "u1"),
        ("correction", ">i4"),
        ("data_offset", ">u2"),
        ("first_blockette", ">u2"),
    ]
)
HEADER3 = np.dtype(
    [
        ("signature", "S3"),
        ("flags", "u1"),
        ("nanosecond", "<u4"),
        ("year", "<u2"),
        ("day", "<u2"),
        ("hour", "u1"),
        ("minute", "u1"),
        ("second", "u1"),
        ("encoding", "u1"),
        ("rate", "<f8"),  # negative: a period in seconds
        ("samples", "<u4"),
        ("crc", "<u4"),
        ("quality", "u1"),
        ("identifier_length", "u1"),
        ("extra_length", "<u2"),
        ("payload_length", "<u4"),
    ]
)
CORRECTION_APPLIED = 0x02
SIGNATURE3 = b"MS\x03"
_SIGNATURE2 = re.compile(rb"[\d \0]{6}[DRQM][ \0]")
LONGEST_RECORD = 10 * 2**20

_FIRST_YEAR, _LAST_YEAR = 1700, 2250  # what 64-bit nanoseconds can hold
_YEARS = (np.arange(_FIRST_YEAR, _LAST_YEAR + 1) - 1970).astype("datetime64[Y]").astype("datetime64[s]")
_INVALID = -(2**50)


def _by_value(least: int, seconds: Integers) -> Integers:
    """Make a table that gives `seconds` for the values from `least` on, and `_INVALID` for those on either side."""
    return np.concatenate([np.full(least, _INVALID), seconds, [_INVALID]])


# The seconds that each value of a field adds. Second 60, a leap second, is second 0 of the next minute.
_SECONDS = {
    "year": _by_value(_FIRST_YEAR, _YEARS.astype(np.int64)),
    "day": _by_value(1, np.arange(366) * 86_400),
    "hour": _by_value(0, np.arange(24) * 3600),
    "minute": _by_value(0, np.arange(60) * 60),
    "second": _by_value(0, np.arange(61)),
}
_LONGEST_DURATION = 3650 * DAY  # a rate that makes one record last longer is no rate


@dataclass(slots=True)
class Records:
    """Holds many records as a table, with one array per column and one row per record."""

    offset: Integers
    length: Integers  # 0 until known, for a record without blockette 1000
    start: Integers
    end: Integers  # the time of the last sample
    samples: Integers
    rate: NDArray[np.float64]  # 0 for records that are selected by their start alone: logs, or no samples
    version: NDArray[np.uint8]
    quality: NDArray[np.uint8]  # publication version
    encoding: NDArray[np.int16]
    little_endian: Flags  # version 2 only: the header or the samples are
    beam: NDArray[np.uint16]  # blockette 400's key to the volume's dictionary, or 0
    stream: Integers  # set by the scan: see `stream_keys`

    def __len__(self) -> int:
        return len(self.offset)

    def __getitem__(self, rows: slice | Flags | Integers) -> "Records":
        return Records(*[column[rows] for column in _columns_of(self)])

    def repeat(self, count: int) -> "Records":
        return Records(*[column.repeat(count) for column in _columns_of(self)])

    @staticmethod
    def join(parts: Sequence["Records"]) -> "Records":
        if len(parts) == 1:
            return parts[0]
        return Records(*map(np.concatenate, zip(*map(_columns_of, parts), strict=True)))


_columns_of = attrgetter(*(field.name for field in fields(Records)))


def version_of(head: bytes) -> int | None:
    """Return the version of the record that these bytes start, judging by the first eight, or None if there is none."""
    return 3 if head.startswith(SIGNATURE3) else 2 if _SIGNATURE2.match(head) else None


def sample_time(start: int, rate: float, index: int) -> int:
    """Give the time of a record's sample. Like libmseed, this allows for a leap second: see `leap_seconds`."""
    if not rate:
        return start
    time = start + round(index * (SECOND / rate))
    if start < LEAP_SECONDS[-1] and leap_seconds_within(start, time - SECOND):
        return time - SECOND
    return time


def samples_within(start: int, rate: float, count: int, window: Window) -> range:
    """Give the numbers of a record's samples that lie in the window. Windows that adjoin share none and miss none."""
    last = sample_time(start, rate, count - 1)
    if window.start > last or window.end < start:
        return range(0)
    first = samples_before(start, rate, max(window.start, start))
    return range(first, count if window.end >= last else samples_before(start, rate, window.end + 1))


def samples_before(start: int, rate: float, time: int) -> int:
    """Count a record's samples before `time`, which is not before `start`. That is the number of the next sample."""
    index = max(int((time - start) * rate / SECOND) - 1, 0)
    while sample_time(start, rate, index) < time:
        index += 1
    return index


def gather(buffer: Bytes, offsets: Integers, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Copy one value from each offset."""
    width = dtype.itemsize
    everywhere = np.ndarray(max(len(buffer) - width + 1, 0), f"V{width}", buffer, strides=(1,))
    return everywhere[offsets].view(dtype)


def is_little_endian(head: NDArray[Any]) -> Flags:
    """Tell for each version 2 header whether it is little-endian.

    The date decides. Where it is valid both ways, the offset of the first blockette does.
    """
    year, day = head["year"].astype(np.uint16), head["day"].astype(np.uint16)
    little = _is_date(year.byteswap(), day.byteswap())
    if not little.any():
        return little
    link = np.where(head["first_blockette"], head["first_blockette"], head["data_offset"]).astype(np.uint16)
    return little & (~_is_date(year, day) | (link.byteswap() < link))


def start_times(head: NDArray[Any]) -> tuple[Integers, Flags]:
    """Return the start times of version 2 headers, and which are valid.

    They include the time correction, but not the microseconds of blockette 1001.
    """
    start, valid = whole_seconds(head)
    ticks = head["ticks"].astype(np.int64)
    if np.count_nonzero(head["correction"]):
        ticks += np.where(head["activity_flags"] & CORRECTION_APPLIED, 0, head["correction"])
    start += ticks * TICK
    return start, valid


def _is_date(year: NDArray[Any], day: NDArray[Any]) -> Flags:
    return (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (day >= 1) & (day <= 366)


def whole_seconds(head: NDArray[Any]) -> tuple[Integers, Flags]:
    """Return each header's time to the whole second, in nanoseconds, and whether all its fields are in range."""
    seconds = reduce(iadd, (table.take(head[name], mode="clip") for name, table in _SECONDS.items()))
    return seconds * SECOND, seconds > _INVALID // 2


def set_ends(records: Records) -> None:
    """Set the time of each record's last sample, as `sample_time` gives it.

    A record of text or opaque data, or with no samples or no usable rate, gets rate 0 and ends at its start.
    """
    timed = (records.rate > records.samples * (SECOND / _LONGEST_DURATION)) & (records.rate <= SECOND)
    timed &= (records.samples > 0) & (records.encoding != TEXT) & (records.encoding != OPAQUE)
    period = np.divide(SECOND, records.rate, out=np.zeros(len(records)), where=timed)
    records.rate = np.where(timed, records.rate, 0.0)
    records.end = records.start + np.rint((records.samples - 1) * period).astype(np.int64)
    if not len(records):
        return
    earliest = int(records.start.min())
    if earliest < LEAP_SECONDS[-1]:
        leaps = leap_seconds_within(earliest, int(records.end.max()) - SECOND)
        if leaps:
            following = np.array([*leaps, LATEST]).take(np.searchsorted(leaps, records.start, "right"))
            records.end[following <= records.end - SECOND] -= SECOND
