from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archive_tools.model.availability import POOLED, Merge, breaks, clip_series, daily_coverage, restriction
from archive_tools.model.spans import is_continuous
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import Window
from tests.support.joining import join

ranges = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 12)).map(lambda p: (p[0], sum(p))), max_size=12)


def pieces(*given):
    """From seconds, with a rate of 1 Hz and quality D unless they follow."""
    return sorted((round(a * SECOND), round(b * SECOND), *(*more, *(1.0, 2, 0)[len(more) :])) for a, b, *more in given)


def seconds(found):
    return [(each.start / SECOND, each.end / SECOND) for each in found]


def samples(given):
    return [time for first, last in given for time in range(int(first), int(last) + 1)]


def runs_of(times):
    times = set(times)
    return list(zip(sorted(times - {t + 1 for t in times}), sorted(times - {t - 1 for t in times}), strict=True))


@given(ranges)
@settings(max_examples=200)
def test_runs_gaps_and_overlaps_agree_with_counting_samples(given):
    every = samples(given)
    runs, found = runs_of(every), list(breaks(pieces(*given)))
    assert seconds(join(pieces(*given), POOLED)) == runs
    assert seconds(each for each in found if each.kind == "gap") == [(a[1], b[0]) for a, b in pairwise(runs)]
    assert seconds(each for each in found if each.kind == "overlap") == runs_of(t for t in every if every.count(t) > 1)
    assert daily_coverage(pieces(*given), range(1)) == {0: len(set(every)) * SECOND}


@pytest.mark.slow
@given(ranges)
@settings(max_examples=200)
def test_series_hold_every_sample_and_none_could_be_joined(given):
    found = seconds(join(pieces(*given)))
    assert set(samples(found)) == set(samples(given))
    assert all(samples(found).count(time) <= samples(given).count(time) for time in samples(found))
    assert not any(one[1] + 1 == other[0] for one in found for other in found)


@pytest.mark.slow
@given(st.sets(st.integers(1, 72), max_size=8), ranges)
@settings(max_examples=200)
def test_no_copy_cuts_the_true_series_short(cuts, copies):
    files = [(first, stop - 1) for first, stop in pairwise([0, *sorted(cuts), 73])]
    assert (0, 72) in seconds(join(pieces(*files, *copies)))


@given(st.sampled_from([0.1, 1.0, 7.0, 40.0, 200.0]), st.sampled_from([0.5, 1, 1.5]), st.integers(-2, 2))
@settings(max_examples=100)
def test_the_tolerance_is_that_of_spans_in_a_file(rate, periods, nanoseconds):
    end = 100 * SECOND
    start = end + round(periods * SECOND / rate) + nanoseconds
    found = join([(0, end, rate, 2, 0), (start, 2 * end, rate, 2, 0)])
    assert (len(found) == 1) == is_continuous(end, rate, start, rate)


@pytest.mark.parametrize(
    ("given", "merge", "expected"),
    [
        ([(0, 9), (0, 9), (10, 19), (10, 19)], Merge(), [(0, 19)]),
        ([(0, 105), (100, 205), (206, 300)], Merge(), [(0, 105), (100, 300)]),
        ([(0, 105), (100, 205), (206, 300)], Merge(overlap=True), [(0, 300)]),
        ([(0, 9), (10, 19, 1.00009)], Merge(), [(0, 19)]),
        ([(0, 9), (10, 19, 1.0002)], Merge(), [(0, 9), (10, 19)]),
        ([(0, 9), (10, 19, 2.0), (19.5, 30, 2.0)], Merge(rate=True), [(0, 30)]),
        ([(0, 9), (10, 19, 2.0), (20, 30, 2.0)], Merge(rate=True), [(0, 19), (20, 30)]),
        ([(0, 9), (10, 19, 1.0, 3)], Merge(), [(0, 9), (10, 19)]),
        ([(0, 9), (10, 19, 1.0, 3)], Merge(quality=True), [(0, 19)]),
        ([(0, 9, 1.0, 4), (10, 19, 1.0, 7)], Merge(), [(0, 19)]),
        ([(0, 9), (14, 19), (25, 30)], Merge(gap=5 * SECOND), [(0, 19), (25, 30)]),
        ([(0, 0, 0.0), (5, 9, 0.0), (900, 900, 0.0)], Merge(), [(0, 900)]),
        ([(0, 0, 5e-324), (5, 5, 5e-324)], Merge(overlap=True), [(0, 5)]),
        ([(0, 0, 1e300), (0, 0, 1e300), (1, 1, 1e300)], Merge(), [(0, 0), (1, 1)]),
    ],
)
def test_what_joins(given, merge, expected):
    assert seconds(join(pieces(*given), merge)) == expected


def test_a_series_has_the_commonest_rate_and_the_latest_update():
    (series,) = join(pieces((0, 9, 0.99995, 2, 5), (10, 19, 1.0, 2, 7), (20, 29, 1.0, 2, 6)))
    assert (series.rate, series.updated) == (1.0, 7)


def test_copies_that_are_alike_within_the_window_count_once():
    assert seconds(clip_series(join(pieces((0, 50), (5, 30))), [Window(10 * SECOND, 20 * SECOND)])) == [(10, 20)]


def test_coverage_is_shared_between_days():
    assert daily_coverage(pieces((-10, 86_404)), range(-1, 3)) == {-1: 10 * SECOND, 0: DAY, 1: 5 * SECOND, 2: 0}


@pytest.mark.parametrize(
    ("hidden", "expected"), [((10, 19), "OPEN"), ((0, 9), "PARTIAL"), ((1, 29), "PARTIAL"), ((0, 29), "RESTRICTED")]
)
def test_restriction_goes_by_the_data_and_not_the_gaps(hidden, expected):
    assert restriction(join(pieces((0, 9), (20, 29))), [Window(*(time * SECOND for time in hidden))]) == expected
