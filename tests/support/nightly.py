"""A small archive around one midnight, with a job, and what the tests of jobs ask about its output."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np

from tests.support.judges import samples
from tests.support.records import MIDNIGHT, SECOND, cut, pack, series, stationxml

DAY = 86_400 * SECOND
CHANNELS = ("BW.FURT..EHN", "BW.FURT..EHZ", "BW.MANZ..EHZ")
FURT, MANZ = "volumes/BW.FURT.2020.061.seed", "volumes/BW.MANZ.2020.061.seed"
JOB = {"name": "daily", "format": "seed", "split": "station", "output": "volumes/{network}.{station}.{year}.{doy}.seed"}


def job(**keys):
    return "[[jobs]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in (JOB | keys).items())


def fill(loft, **keys):
    """A minute of each channel, half of it on either side of midnight. Gives the samples."""
    truth = {name: series(6000, MIDNIGHT - 30 * SECOND, seed=name) for name in CHANNELS}
    for name, rows in truth.items():
        loft.add(name, pack(name, rows))
    loft.add("stations.xml", stationxml(*CHANNELS))
    loft.configure(job(**keys))
    loft.index()
    return truth


def run(loft, *words, day="2020-03-01", status=0):
    return loft.run("jobs", "run", "--date", day, *words, status=status)


def of_day(truth, start=MIDNIGHT):
    return cut(truth, start, start + DAY - 1)


def on_disk(loft, folder="volumes"):
    """Every file, hidden ones too, with what tells one writing of it from another."""
    paths = sorted(path for path in (loft.home / folder).rglob("*") if path.is_file())
    return {str(path.relative_to(loft.home)): (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def volumes(loft, folder="volumes"):
    return [name for name in on_disk(loft, folder) if not name.endswith(".json")]


def rewritten(loft, *words):
    """Index, run, and give the volumes that were written."""
    before = on_disk(loft)
    loft.index()
    run(loft, *words)
    return {name.removesuffix(".json") for name, stamp in on_disk(loft).items() if before.get(name) != stamp}


def manifest(loft, name):
    return json.loads((loft.home / f"{name}.json").read_text())


def path_of(row):
    """Of a row of the API."""
    return f"{row['folder']}/{row['file']}"


def assert_once(loft, names, expected):
    """The files together hold exactly these samples, by libmseed."""
    found = [samples((loft.home / name).read_bytes()) for name in names]
    assert {channel for each in found for channel in each} == set(expected)
    for channel, rows in expected.items():
        joined = np.concatenate([each[channel] for each in found if channel in each])
        np.testing.assert_array_equal(joined[np.argsort(joined[:, 0], kind="stable")], rows, err_msg=channel)


def days_ago(count):
    return datetime.now(UTC).date() - timedelta(count)


def noon(day):
    return int(datetime(day.year, day.month, day.day, 12, tzinfo=UTC).timestamp()) * SECOND


def fill_days(loft, days, **keys):
    """A little of one channel on each day, and a job that names its volumes by the date alone."""
    for day in days:
        loft.add(str(day), pack(CHANNELS[0], series(100, noon(day))))
    loft.configure(job(**{"format": "miniseed", "split": "none", "output": "volumes/{date}"} | keys))
    loft.index()


def named(days):
    return sorted(f"volumes/{day}" for day in days)
