"""Writes GeoCSV 2.0 time series, with EarthScope's keys in EarthScope's order.

Each continuous series is a block: lines of `# key: value`, the names of the columns, and a row for each sample.
"""

import re
from typing import Literal, NamedTuple

import numpy as np

from archive_tools.formats.miniseed.codec import Samples
from archive_tools.model.inventory import Channel
from archive_tools.model.source import Source
from archive_tools.model.spans import Integers
from archive_tools.model.time import MICROSECOND, format_time

_POWERS_OF_TEN = 10 ** np.arange(1, 19)
# Where a spreadsheet would begin a cell that it takes for a formula, or for quoted text that runs over lines.
_ACTIVE_CELL = re.compile(r'([,;] *)(?=[-+=@"])')


class Layout(NamedTuple):
    """Says how one block is written."""

    has_times: bool
    has_nanoseconds: bool
    is_float: bool

    @property
    def time_width(self) -> int:
        """Count the bytes that a row has before its value."""
        return len(f"{self.time_text(0)}, ") if self.has_times else 0

    def time_text(self, time: int) -> str:
        if self.has_nanoseconds:
            return format_time(time, decimals=9)
        return format_time(time + MICROSECOND // 2, decimals=6)


def geocsv_header(
    source: Source, start: int, rate: float, count: int, channel: Channel | None, layout: Layout
) -> bytes:
    """Write a block's keys and the names of its columns. Without a channel, the keys of metadata are left out."""
    kind = "FLOAT" if layout.is_float else "INTEGER"
    keys = {
        "dataset": "GeoCSV 2.0",
        "delimiter": ",",
        "SID": _as_text("_".join(source)),
        "sample_count": count,
        "sample_rate_hz": repr(float(rate)).removesuffix(".0"),
        "start_time": layout.time_text(start),
        **(_channel_keys(channel) if channel else {}),
        "field_unit": "UTC, Counts" if layout.has_times else "Counts",
        "field_type": f"datetime, {kind}" if layout.has_times else kind,
    }
    lines = [f"# {key}: {'' if value is None else value}\n" for key, value in keys.items()]
    return "".join([*lines, "Time, Sample\n" if layout.has_times else "Sample\n"]).encode()


def geocsv_values(samples: Samples) -> bytes:
    """Write a row for each sample. A float has the fewest digits that give it back exactly, as a float64 too."""
    return ("\n".join(map(repr, samples.tolist())) + "\n").encode()


def geocsv_pairs(times: Integers, samples: Samples, layout: Layout) -> bytes:
    """Write a row with the time and value of each sample."""
    unit: Literal["ns", "us"] = "ns" if layout.has_nanoseconds else "us"
    rounded = times if layout.has_nanoseconds else times + MICROSECOND // 2
    texts = np.datetime_as_string(rounded.view("datetime64[ns]"), unit)
    return "".join(map("{}Z, {!r}\n".format, texts.tolist(), samples.tolist())).encode()


def size_of_values(samples: Samples) -> int:
    """Return the length of `geocsv_values`.

    For integers it counts digits, which is 20 times as fast as writing them.
    """
    if samples.dtype.kind == "f":
        return sum(len(repr(float(value))) + 1 for value in samples)
    further_digits = _POWERS_OF_TEN.searchsorted(np.abs(samples.astype(np.int64)), "right")
    minus_signs = int(np.count_nonzero(samples < 0))
    return 2 * len(samples) + int(further_digits.sum()) + minus_signs  # each row has a first digit and a line feed


def _channel_keys(channel: Channel) -> dict[str, object]:
    """Give every key, with None for what is not known, since some readers find the keys by their line numbers."""
    position, sensitivity = channel.position, channel.sensitivity
    gain = sensitivity.gain if sensitivity else None
    units = (sensitivity.input_units if sensitivity else None) or channel.signal_units
    return {
        "latitude_deg": position.latitude if position else None,
        "longitude_deg": position.longitude if position else None,
        "elevation_m": position.elevation if position else None,
        "depth_m": channel.depth,
        "azimuth_deg": channel.azimuth,
        "dip_deg": channel.dip,
        "instrument": _as_text(channel.sensor),
        "scale_factor": gain.value if gain else None,
        "scale_frequency_hz": gain.frequency if gain else None,
        "scale_units": _as_text(units.name) if units else None,
    }


def _as_text(text: str) -> str:
    """Keep text from a file on its line, and from being run by a spreadsheet."""
    line = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    return _ACTIVE_CELL.sub(r"\1'", line)
