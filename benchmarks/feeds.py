"""Makes archives of plain 512-byte records, numbered in time, which are quick to write and to append to."""

import os
import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.archives import SECOND, START, generated, write_stationxml
from benchmarks.client import waveforms

LENGTH = 512
RECORD_SECONDS = 4  # 100 samples at 25 Hz
PER_DAY = 86_400 // RECORD_SECONDS

_HEADER = struct.pack(">HHBBBxHHhhBBBBiHH", 2020, 1, 0, 0, 0, 0, 100, 25, 1, 0, 0, 0, 1, 0, 64, 48)
_BLOCKETTE = struct.pack(">HHBBBx", 1000, 0, 3, 1, 9)
_TIME = np.dtype(
    {
        "names": ["day", "hour", "minute", "second", "ticks"],
        "formats": [">u2", "u1", "u1", "u1", ">u2"],
        "offsets": [22, 24, 25, 26, 28],
        "itemsize": LENGTH,
    }
)


def records(station: str, first: int, count: int = 1, *, torn: bool = False) -> bytes:
    """Make a channel's records from number `first` on. A torn clock dates every other one 0.03 s late."""
    head = b"000001D " + f"{station:5}  HHZXX".encode() + _HEADER + _BLOCKETTE
    data = bytearray((head.ljust(64, b"\0") + struct.pack(">100i", *range(100))).ljust(LENGTH, b"\0") * count)
    numbers, times = np.arange(first, first + count), np.frombuffer(data, _TIME)
    seconds = numbers * RECORD_SECONDS
    times["day"], times["hour"] = seconds // 86_400 + 1, seconds // 3600 % 24
    times["minute"], times["second"] = seconds // 60 % 60, seconds % 60
    times["ticks"] = numbers % 2 * 300 if torn else 0
    return bytes(data)


def time_of(number: int) -> int:
    return START + number * RECORD_SECONDS * SECOND


def minute_from(number: int, station: str) -> str:
    """Return the request for the 60 s that begin with this record."""
    return waveforms(station, "HHZ", time_of(number), time_of(number) + 60 * SECOND - 1000)


def append(folder: Path, stations: Iterable[str], number: int, *, torn: bool = False) -> None:
    for station in stations:
        with (folder / station).open("ab") as file:
            file.write(records(station, number, torn=torn))


def cut_back(folder: Path, count: int) -> list[str]:
    """Take off what an earlier run appended, and return the stations."""
    for path in folder.iterdir():
        os.truncate(path, count * LENGTH)
    return sorted(path.name for path in folder.iterdir())


@generated
def live_files(folder: Path, channels: int, count: int, torn: int) -> None:
    """Write a file of `count` records for each channel."""
    for number in range(channels):
        (folder / f"S{number}").write_bytes(records(f"S{number}", 0, count, torn=bool(torn)))


def _write_days(folder: Path, station: str, days: int, *, torn: bool = False) -> None:
    folder.mkdir(exist_ok=True)
    for day in range(days):
        (folder / f"{station}.{day}").write_bytes(records(station, day * PER_DAY, PER_DAY, torn=torn))


@generated
def torn_days(folder: Path, days: int) -> None:
    _write_days(folder, "TORN", days, torn=True)
    _write_days(folder, "TIDY", 1)
    write_stationxml(folder / "stations.xml", ["TORN", "TIDY"], ("HHZ",))


@generated
def mirrored(folder: Path, days: int) -> None:
    _write_days(folder, "ONCE", days)
    _write_days(folder, "TWICE", days)
    _write_days(folder / "mirror", "TWICE", days)


@generated
def one_record_files(folder: Path, count: int) -> None:
    for number in range(count):
        station = f"S{number // 250}"
        (folder / station).mkdir(exist_ok=True)
        (folder / station / str(number)).write_bytes(records(station, number % 250 * PER_DAY))
