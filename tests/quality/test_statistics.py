"""Statistics that are gathered in parts are numpy's of the whole, however often the samples must be read."""

import math

import numpy as np
import pytest

from archive_tools.quality import ranks, statistics
from archive_tools.quality.samples import gather_statistics

KINDS = {
    "quiet": lambda random, size: random.integers(-3, 4, size, np.int32),
    "loud": lambda random, size: random.integers(-(2**31), 2**31, size, np.int32),
    "short": lambda random, size: random.integers(-(2**15), 2**15, size, np.int16),
    "clipped": lambda random, size: random.choice(np.array([-(2**31), 2**31 - 1], np.int32), size),
    "offset": lambda random, size: random.integers(2**31 - 3, 2**31, size, np.int32),
    "dead": lambda random, size: np.full(size, 7, np.int32),
    "single": lambda random, size: random.normal(0, 1e-6, size).astype(np.float32),
    "double": lambda random, size: random.normal(0, 1, size) * 10.0 ** random.integers(-90, 90, size),
}


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(ranks, "_MOST_HELD", 20)
    monkeypatch.setattr(ranks, "_BIN_BITS", 4)
    monkeypatch.setattr(statistics, "_AT_ONCE", 50)


def assert_is_of(found, parts):
    whole = np.concatenate(parts).astype(np.float64)
    assert [found.min, found.max] == [whole.min(), whole.max()]
    quartiles = [found.median, found.lower_quartile, found.upper_quartile]
    assert quartiles == pytest.approx(np.percentile(whole, [50, 25, 75]), rel=1e-12, abs=0)
    assert found.mean == pytest.approx(whole.mean(), abs=1e-14 * np.abs(whole).max())
    assert [found.rms, found.stdev] == pytest.approx([np.sqrt(np.mean(whole**2)), whole.std()], rel=1e-6, abs=0)


@pytest.mark.parametrize("kinds", [*KINDS, "quiet loud", "loud single", "dead double short"])
def test_the_day_and_each_series_have_numpys_statistics(kinds):
    random = np.random.default_rng(1)
    for count in (1, 1, 2, 5):
        parts = [
            (number, KINDS[kind](random, random.choice([1, 2, 7, 130])))
            for number in range(count)
            for kind in kinds.split() * random.integers(1, 4)
        ]
        whole, by_segment = gather_statistics(parts.copy)
        assert_is_of(whole, [samples for _, samples in parts])
        for number in range(count):
            assert_is_of(by_segment[number], [samples for own, samples in parts if own == number])


def test_integers_in_a_narrow_range_are_read_once():
    readings = [[(number // 3, KINDS["quiet"](np.random.default_rng(number), 100)) for number in range(9)]]
    assert gather_statistics(readings.pop).whole.max == 3


@pytest.mark.parametrize("size", [np.finfo(float).max, 1e-300])
def test_the_largest_and_smallest_floats_give_finite_statistics(size):
    found = gather_statistics([(0, np.array([size, -size] * 60)), (1, np.array([size])), (1, np.array([-size]))].copy)
    assert all(map(math.isfinite, found.whole))
    assert (found.whole.median, found.whole.upper_quartile) == (0, size)
    assert [found.whole.rms, found.whole.stdev] == pytest.approx([size, size], rel=1e-12, abs=0)
