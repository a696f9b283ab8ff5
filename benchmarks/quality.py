"""Times the daily quality figures, against ObsPy's MSEEDMetadata."""

import json
import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymseed import MS3Record, nslc2sourceid

from benchmarks import archives
from benchmarks.archives import DAY, SECOND, START
from benchmarks.programs import Row, fresh, index, peak_memory_of_run, seedloft

_DAYS = 8
_MOST_BYTES = 250 * 10**6
_COMPARED = ("num_samples", "num_gaps", "sample_lower_quartile", "sample_median", "sample_min")
_OBSPY = f"""
import json, sys, time
from obspy.signal.quality_control import MSEEDMetadata
began = time.process_time()
meta = MSEEDMetadata(sys.argv[1:], starttime={START // SECOND}, endtime={(START + DAY) // SECOND}, add_flags=True).meta
print(json.dumps([time.process_time() - began, [float(meta[name]) for name in {_COMPARED}]]))
"""


def _write(path: Path, rate: int, length: int, runs: list[tuple[int, np.ndarray]]) -> None:
    packer = MS3Record(reclen=length, encoding=11)
    packer.sourceid, packer.samprate = nslc2sourceid("XX", "Q1", "", "HHZ"), rate
    packer.formatversion, packer.pubversion, packer.extra = 2, 2, '{"FDSN":{"Time":{"Quality":100}}}'
    with path.open("wb") as file:
        for packer.starttime, samples in runs:
            file.writelines(packer.generate(samples, "i"))


def _noise(count: int) -> np.ndarray:
    return np.random.default_rng(1).normal(0, 110, count).astype(np.int32)


@archives.generated
def quality_days(folder: Path, length: int) -> None:
    samples = _noise(86_400 * archives.RATE)
    for day in range(_DAYS):
        _write(folder / str(day), archives.RATE, length, [(START + day * DAY, samples)])


@archives.generated
def quality_fast_day(folder: Path) -> None:
    """Write a day of 1000 Hz with four gaps, and with an hour so loud that the quartiles need a second pass."""
    samples = _noise(17_000_000)
    runs = [(START + number * DAY // 5, samples.copy()) for number in range(5)]
    runs[2][1][:3_600_000] *= 10_000
    _write(folder / "0", 1000, 512, runs)


@archives.generated
def quality_torn_day(folder: Path) -> None:
    parts = np.split(_noise(20_000 * 500), 20_000)
    _write(folder / "0", archives.RATE, 512, [(START + number * 4 * SECOND, each) for number, each in enumerate(parts)])


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _compute(folder: Path) -> tuple[float, int, list[dict[str, Any]]]:
    """Return the processor seconds of all the command's processes, the memory of the largest, and the figures."""
    index(catalog := fresh("quality"), folder)
    command = [str(each) for each in (seedloft(), "quality", "--json", "--catalog", catalog)]
    before = _children_seconds()
    memory = peak_memory_of_run(*command)
    seconds = _children_seconds() - before
    return seconds, memory, json.loads(subprocess.check_output(command))["items"]


def quality() -> Iterator[Row]:
    """Measure the time and memory for a day's figures. Seedloft's time includes start-up, and ObsPy's does not."""
    for length in archives.STATIONS:
        folder = quality_days(length)
        seconds, memory, days = _compute(folder)
        theirs, figures = json.loads(subprocess.check_output([sys.executable, "-c", _OBSPY, folder / "0"]))
        if len(days) != _DAYS or [days[0][name] for name in _COMPARED] != figures:
            raise SystemExit(f"the quality figures are not ObsPy's: {days[0]} and {figures}")
        ours = seconds / _DAYS
        yield Row(
            f"Quality figures of a 200 Hz day in {length}-byte records, processor time",
            *(f"{ours:.2f} s, {memory / 1e6:.0f} MB", f"MSEEDMetadata: {theirs:.2f} s"),
            *(f"{theirs / ours:.1f} times as fast", "at least 10, under 250 MB"),
            theirs >= 10 * ours and memory < _MOST_BYTES,
        )
    for name, folder in (("a 1000 Hz day", quality_fast_day()), ("a day of 20,000 segments", quality_torn_day())):
        seconds, memory, _ = _compute(folder)
        figures = f"{seconds:.2f} s", "", f"{memory / 1e6:.0f} MB"
        yield Row(f"Quality figures of {name}, processor time", *figures, "under 250 MB", memory < _MOST_BYTES)
