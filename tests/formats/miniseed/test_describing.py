"""The short cut for records that are alike must say exactly what the long way says."""

import dataclasses

import numpy as np
import pytest
from pymseed import MS3Record

from archive_tools.formats.miniseed import describing
from tests.support.records import MIDNIGHT, handmade, pack, series

EXTENSION = (1001, "BbBB", 90, -17, 0, 0)
USUAL = {
    "1000 alone": b"".join(pack("XX.A..HHZ", series(1200))),
    "1001 first": b"".join(handmade([1, 2, 3], time=(2020, 61, 0, 0, at, 7), before=[EXTENSION]) for at in range(4)),
    "1001 last": b"".join(handmade([1, 2], time=(2020, 61, 0, 0, at, 7), blockettes=[EXTENSION]) for at in range(4)),
    "microseconds": b"".join(pack("XX.A..HHZ", series(1200, MIDNIGHT + 123_000, rate=30), rate=30)),
}


def both_ways(data):
    buffer, offsets = np.frombuffer(data, np.uint8), np.arange(0, len(data), 512)
    return describing._describe_alike(buffer, offsets), describing._describe2(buffer, offsets)


def assert_same(short, long):
    np.testing.assert_array_equal(short[1], long[1])
    for field in dataclasses.fields(long[0]):
        np.testing.assert_array_equal(getattr(short[0], field.name), getattr(long[0], field.name), strict=True)


@pytest.mark.parametrize("name", USUAL)
def test_usual_records_take_the_short_cut_and_agree_with_libmseed(name):
    short, long = both_ways(USUAL[name])
    assert_same(short, long)
    theirs = [(each.starttime, each.samplecnt) for each in MS3Record.from_buffer(USUAL[name])]
    assert list(zip(short[0].start.tolist(), short[0].samples.tolist(), strict=True)) == theirs


@pytest.mark.slow
@pytest.mark.parametrize("name", USUAL)
@pytest.mark.parametrize("records", [slice(0, 1), slice(2, 3), slice(None)], ids=["first", "later", "all"])
def test_no_changed_header_byte_makes_the_two_ways_differ(name, records):
    taken = 0
    for at in range(64):
        for value in (0, 1, 2, 7, 48, 56, 60, 81, 200, 255):
            data = np.frombuffer(USUAL[name], np.uint8).reshape(-1, 512).copy()
            data[records, at] = value
            short, long = both_ways(data.tobytes())
            if short:
                assert_same(short, long)
                taken += 1
    assert 300 < taken < 640


def test_one_header_is_timed_as_among_many():
    generator = np.random.default_rng(1)
    records = []
    for _ in range(600):
        day = [(2016, 366), (2020, 61), (1969, 365), (1989, 365)][generator.integers(4)]
        time = (*day, 23, 59, int(generator.integers(61)), int(generator.integers(10_000)))
        extension = [(1001, "BbBB", 90, int(generator.integers(-50, 100)), 0, 0)]
        chain = [{}, {"before": extension}, {"blockettes": extension}][generator.integers(3)]
        rate = [(100, 1), (-10, 1), (32760, -819), (-3, -7), (30, 1), (1, 0)][generator.integers(6)]
        flags, correction = (int(generator.choice([0, 2, 0x12])), 0, 0), int(generator.integers(-9999, 9999))
        values = range(generator.integers(1, 100))
        records.append(handmade(values, time=time, rate=rate, flags=flags, correction=correction, **chain))
    data = b"".join(records)
    _, (long, valid) = both_ways(data)
    assert valid.all()
    expected = zip(long.start.tolist(), long.end.tolist(), long.rate.tolist(), long.samples.tolist(), strict=True)
    assert [describing.timing_of_usual(data, at) for at in range(0, len(data), 512)] == list(expected)


@pytest.mark.parametrize("fields", [{"order": "<"}, {"bare": True}, {"blockettes": [(100, "f4x", 99.5)]}])
def test_an_unusual_header_is_not_timed_by_itself(fields):
    assert describing.timing_of_usual(handmade([1, 2], **fields), 0) is None
