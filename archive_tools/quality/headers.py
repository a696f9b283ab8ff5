"""Sums up what the headers of a day's records say: flags, timing quality, encodings and lengths.

A record covers the time from its first sample to one period after its last. Time that several cover goes to the one
that ends last, and a tear of less than half a period to the record before it. So records from 0 to 60 s and from 40 to
100 s count for 40 s and 60 s, and one from 50 to 70 s beside them counts for nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.miniseed.encodings import NAMES
from archive_tools.formats.miniseed.flags import HEADER_FLAGS, NO_TIMING_QUALITY, header_flags
from archive_tools.model.quality import FLAG_GROUPS, FLAGS, TimingQuality
from archive_tools.model.spans import Integers
from archive_tools.model.time import DAY, LATEST, SECOND
from archive_tools.quality.records import Portion

_ROW = np.dtype([("start", "i8"), ("end", "i8"), ("period", "f4"), ("header", HEADER_FLAGS)])
_AT_ONCE = 2**16  # rows; a day can have millions
_OBSPY_NAMES = {"geoscope16-3": "GEOSCOPE16_3", "geoscope16-4": "GEOSCOPE16_4"}


class HeaderFigures(NamedTuple):
    """Holds the fields of `DayFigures` that come from the headers."""

    num_records: int
    record_length: tuple[int, ...]
    encoding: tuple[str, ...]
    flags: dict[str, float]
    timing_correction: float
    timing_quality: TimingQuality | None


class HeaderTally:
    """Keeps a short row for each record that covers some of the day."""

    def __init__(self, midnight: int) -> None:
        self._midnight = midnight
        self._rows = bytearray()
        self._lengths: set[int] = set()
        self._encodings: set[int] = set()

    def add(self, portion: Portion) -> None:
        """Keep a row for each of the portion's records, cut to the day."""
        records = portion.records
        rows = np.empty(len(records), _ROW)
        periods = SECOND / records.rate
        rows["start"] = np.maximum(records.start, self._midnight)
        rows["end"] = np.minimum(records.end + np.rint(periods).astype(np.int64), self._midnight + DAY)
        rows["period"] = periods
        rows["header"] = header_flags(portion.data, records)
        self._rows += rows[rows["start"] < rows["end"]].tobytes()
        has_samples = portion.stop > portion.first
        self._lengths.update(records.length[has_samples].tolist())
        self._encodings.update(records.encoding[has_samples].tolist())

    def figures(self) -> HeaderFigures:
        """Sum up the rows, of which there must be at least one."""
        every = np.frombuffer(self._rows, _ROW)
        flagged = dict.fromkeys(FLAGS, 0)
        corrected = 0
        qualities = []
        for durations, headers in _own_durations(every):
            for group, names in FLAG_GROUPS.items():
                bits = headers[group].copy()
                for bit, name in enumerate(names):
                    flagged[name] += int(durations[bits & (1 << bit) != 0].sum())
            corrected += int(durations[headers["has_correction"]].sum())
            qualities.append(headers["timing_quality"].copy())
        return HeaderFigures(
            num_records=len(every),
            record_length=tuple(sorted(self._lengths)),
            encoding=tuple(sorted(map(_encoding_name, self._encodings))),
            flags={name: 100 * duration / DAY for name, duration in flagged.items()},
            timing_correction=100 * corrected / DAY,
            timing_quality=_timing_quality(np.concatenate(qualities)),
        )


def _own_durations(every: NDArray[np.void]) -> Iterator[tuple[Integers, NDArray[np.void]]]:
    """Yield, in batches, the time that each record counts for and its header. Those that count for none are left out.

    The records are taken from the last end backwards, and each counts up to where those already taken begin.
    """
    order = every["end"].argsort(kind="stable")[::-1]
    covered_from = LATEST
    for at in range(0, len(order), _AT_ONCE):
        rows = every[order[at : at + _AT_ONCE]]
        earliest_starts = np.minimum.accumulate(np.append(covered_from, rows["start"]))
        covered_from = earliest_starts[-1]
        limits = earliest_starts[:-1]
        reaches_limit = rows["end"] + (rows["period"] / 2).astype(np.int64) > limits
        durations = np.where(reaches_limit, limits, rows["end"]) - rows["start"]
        counts = durations > 0
        yield durations[counts], rows["header"][counts]


def _encoding_name(encoding: int) -> str:
    name = NAMES.get(encoding, f"unknown_{encoding}")
    return _OBSPY_NAMES.get(name, name.upper())


def _timing_quality(stated: NDArray[np.int16]) -> TimingQuality | None:
    """Return the statistics of the timing qualities, or None if a record states none."""
    if (stated == NO_TIMING_QUALITY).any():
        return None
    least, lower, median, upper, most = np.percentile(stated, [0, 25, 50, 75, 100]).tolist()
    return TimingQuality(least, most, float(stated.mean()), median, lower, upper)
