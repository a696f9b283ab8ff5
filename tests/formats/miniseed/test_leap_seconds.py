"""Samples around a leap second are dated as libmseed dates them."""

import json

import numpy as np
import pytest
from pymseed import sample_time as libmseed_time

from archive_tools.formats.miniseed.headers import sample_time, samples_within
from archive_tools.formats.miniseed.leap_seconds import LEAP_SECONDS
from archive_tools.model.time import parse_time
from archive_tools.model.windows import Window
from tests.support.judges import data_records
from tests.support.records import SECOND, iso, pack, series

LEAP = LEAP_SECONDS[-1]


def test_every_half_year_has_the_leap_second_that_libmseed_gives_it():
    for midnight in (parse_time(f"{year}-{month}-01") for year in range(1970, 2030) for month in ("01", "07")):
        for index in (9, 10, 19, 20, 21):
            assert sample_time(midnight - SECOND, 10.0, index) == libmseed_time(midnight - SECOND, index, 10.0)


@pytest.mark.parametrize("count", [15, 25, 40])
def test_adjoining_windows_share_no_sample_and_miss_none(count):
    start = LEAP - SECOND
    for edge in range(start, start + 4 * SECOND, SECOND // 4):
        windows = Window(0, edge - 1), Window(edge, 2 * LEAP)
        assert [index for each in windows for index in samples_within(start, 10.0, count, each)] == [*range(count)]


def dated(records):
    return [
        (libmseed_time(each.starttime, index, each.samprate), value)
        for each in records
        for index, value in enumerate(each.np_datasamples.tolist())
    ]


def test_data_across_a_leap_second_are_continuous_and_cut_at_their_true_times(loft):
    stored = pack("XX.ALP..BHZ", series(2000, LEAP - 45 * SECOND, rate=10), rate=10)
    loft.add("data", stored)
    assert loft.index().spans == 1
    assert json.loads(loft.run("inventory", "gaps", "--json").stdout)["items"] == []
    truth = dated(data_records(b"".join(stored)))
    assert np.diff([time for time, _ in truth]).min() < 0, "the leap second is dated like the second after it"
    for start, end in [(LEAP - 3 * SECOND, LEAP + 3 * SECOND), (LEAP, LEAP + 90 * SECOND), (LEAP + SECOND, 2 * LEAP)]:
        for format in ("miniseed", "miniseed3"):
            found = dated(data_records(loft.get(start=iso(start), end=iso(end), format=format)))
            assert found == [(time, value) for time, value in truth if start <= time <= end]
