"""Faults of other archive software: record times and rates."""

import numpy as np
import obspy
import pytest

from archive_tools.model.errors import NoDataError
from tests.support.judges import assert_samples, data_records
from tests.support.known_faults import MILLISECOND, NAME, between, index, listed, offsets, values
from tests.support.records import MIDNIGHT, SECOND, handmade, pack, series

HALF = SECOND // 2


def at_second(second):
    return (2020, 61, 0, 0, second, 0)


@pytest.mark.parametrize(("flags", "shift"), [(0, HALF), (2, 0)])
@pytest.mark.parametrize("format", ["miniseed", "miniseed3"])
def test_correction_is_applied_once(loft, flags, shift, format):
    index(loft, handmade(range(100), correction=5000, flags=(flags, 0, 0)))
    data = loft.get(format=format, **between(MIDNIGHT + shift + HALF, MIDNIGHT + shift + HALF))
    assert (offsets(data), values(data)) == ([shift + HALF], [50])


def test_index_selection_and_cut_agree_on_a_record_s_start(loft):
    extension = (1001, "BbxB", 0, 37, 0)
    index(
        loft, (handmade(range(100), time=at_second(n), correction=-30_000, blockettes=[extension]) for n in range(50))
    )
    first = MIDNIGHT - 3 * SECOND + 37_000
    assert obspy.UTCDateTime(listed(loft, "spans")[0]["start"]).ns == first
    for time in (first, first + 32 * SECOND, first + 49_990 * MILLISECOND):
        assert offsets(loft.get(**between(time, time))) == [time - MIDNIGHT]


def test_microseconds_are_read_and_written(loft):
    index(loft, handmade(range(100), blockettes=[(1001, "BbxB", 0, -12, 0)]))
    assert offsets(loft.get(**between(MIDNIGHT - SECOND, MIDNIGHT))) == [-12_000]
    index(loft, handmade(range(100), rate=(8000, 1)))
    assert offsets(loft.get(**between(MIDNIGHT + 1, MIDNIGHT + 250_000))) == [125_000, 250_000]


def test_blockette_100_overrides_the_header_and_no_rate_is_made_up(loft):
    index(
        loft,
        handmade(range(9), rate=(0, 0), blockettes=[(100, "f4x", 100)]),
        handmade([1], time=at_second(9), rate=(0, 0)),
    )
    assert sorted(span["sample_rate"] for span in listed(loft, "spans")) == [0, 100]


def test_blockette_100_is_a_rate_and_only_version_3_has_periods(loft):
    index(loft, handmade(range(9), rate=(20, 1), blockettes=[(100, "f4x", 20)]))
    assert offsets(loft.get(format="miniseed3"))[1] == 50 * MILLISECOND
    index(loft, pack(NAME, series(9, rate=0.05), rate=-20, version=3))
    assert offsets(loft.get())[1] == 20 * SECOND


def test_wandering_rates_are_kept_and_joined(loft):
    rates = [float(np.float32(100 + n * 1e-4)) for n in range(50)]
    wandering = [
        handmade(range(100), time=at_second(n), blockettes=[(100, "f4x", rate)], length=1024)
        for n, rate in enumerate(rates)
    ]
    index(loft, wandering, handmade([1], time=at_second(55), rate=(0, 0)))
    assert sorted(span["records"] for span in listed(loft, "spans")) == [1, 50]
    data = loft.get(**between(MIDNIGHT + HALF, MIDNIGHT + 49 * SECOND + HALF))
    assert [record.samprate for record in data_records(data)] == rates


def test_a_leap_second_is_the_next_minute_s_first(loft):
    leap = handmade(range(100), time=(2016, 366, 23, 59, 60, 0), flags=(0x10, 0, 0))
    index(loft, leap)
    assert loft.get() == leap
    for start in ("2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"):
        data = loft.get(start=start)
        assert (values(data), data[36]) == ([*range(50, 100)], 0x10)


def test_a_request_from_midnight_begins_at_midnight(loft):
    truth = series(2000, start=MIDNIGHT - 10 * SECOND)
    index(loft, pack(NAME, truth))
    assert_samples(loft.get(start="2020-03-01"), {NAME: truth[1000:]})
    assert_samples(loft.get(start="2020-03-01T00:00:00.000000001"), {NAME: truth[1001:]})


@pytest.mark.slow
@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(("year", "day"), [(1903, 1), (2056, 1), (2056, 256), (2070, 200), (2080, 1)])
def test_byte_order_is_found_in_any_year(loft, order, year, day):
    index(loft, handmade(range(100), time=(year, day, 0, 0, 0, 0), order=order))
    start = obspy.UTCDateTime(year=year, julday=day).ns
    (record,) = data_records(loft.get(format="miniseed3"))
    assert (record.starttime, record.np_datasamples.tolist()) == (start, [*range(100)])


def test_a_tear_above_half_a_sample_is_a_gap(loft):
    times = [(2020, 61, 0, 0, second, ticks) for second, ticks in [(0, 0), (1, 40), (2, 100), (30, 0)]]
    index(loft, (handmade(range(100), time=time) for time in times))
    spans = listed(loft, "spans")
    assert [span["records"] for span in spans] == [2, 1, 1] and "00:00:30.99" in spans[-1]["end"]
    assert len(listed(loft, "gaps")) == 2
    with pytest.raises(NoDataError):
        loft.get(**between(MIDNIGHT + 4 * SECOND, MIDNIGHT + 29 * SECOND))
