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
