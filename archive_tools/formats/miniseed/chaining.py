"""Sorts records into spans: as few as their data allow, in whatever order the records lie.

Records that follow one another both in the file and in time make a *run*. The runs are then taken in file order, and
each is linked to an earlier one that it continues, and to an earlier one that continues it. Take four runs:

    run  minutes  what happens when its turn comes
    0     0-10    nothing to link to
    1    20-30    nothing to link to
    2    10-20    it continues run 0, and run 1 continues it
    3     0-10    run 2 would continue it, but is already linked to run 0

So there are two spans: runs 0, 2 and 1 make minutes 0-30, and run 3 is a second copy of 0-10.

A later run never undoes a link between earlier ones. That lets `files/growth.py` add a file's new records to its
last spans, and arrive at what a scan of the whole file would give.
"""

from bisect import bisect_left, insort
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from archive_tools.formats.miniseed.headers import Flags, Records
from archive_tools.model.spans import LONGEST_SILENCE, RATE_TOLERANCE, Integers, is_continuous
from archive_tools.model.time import SECOND

_MOST_RIVALS = 64  # a stuck clock can give thousands of runs the same times, and any of them will do

_LooseEnds = list[tuple[int, int]]  # in order: the time at which a run starts or ends unlinked, and its number


class _RunTimes(NamedTuple):
    """Holds the times of a run's first and last sample, and the rates of its first and last record."""

    start: int
    end: int
    first_rate: float
    last_rate: float


def sort_into_spans(records: Records, file_numbers: Integers) -> tuple[Integers | slice, Integers]:
    """Return the rows span by span, each span in time order, and the place among them at which each span begins.

    `records` are in file order. Those of different `file_numbers` never share a span.

    If each run in the module's example is one record, the rows are [0, 2, 1, 3] and the places [0, 3].
    """
    kinds = _kinds(records)
    is_timed = records.rate > 0
    order: Integers | slice = slice(None)
    if not is_timed.all() or ((kinds[1:] != kinds[:-1]) & (file_numbers[1:] == file_numbers[:-1])).any():
        # Records of rate 0 continue nothing, so their times alone put them in order.
        order = np.lexsort((np.where(is_timed, 0, records.start), kinds, file_numbers))
        records, kinds, file_numbers = records[order], kinds[order], file_numbers[order]

    begins_kind = np.append(True, (kinds[1:] != kinds[:-1]) | (file_numbers[1:] != file_numbers[:-1]))
    firsts = np.flatnonzero(begins_kind | np.append(True, ~_follows_on(records)))
    if begins_kind[firsts].all():
        return order, firsts

    stops = np.append(firsts[1:], len(records))
    heads = _heads_of_runs(records, firsts, stops, np.flatnonzero(begins_kind[firsts]))
    # Put the runs in order, and then list the rows of each.
    by_span = np.lexsort((records.start[firsts], heads))
    counts = (stops - firsts)[by_span]
    places = counts.cumsum() - counts
    rows = np.repeat(firsts[by_span] - places, counts) + np.arange(len(records))
    begins_span = np.diff(heads[by_span], prepend=-1) != 0
    return np.arange(len(records))[order][rows], places[begins_span]


def _kinds(records: Records) -> Integers:
    """Give each record one number for everything that the records of a span share."""
    # The fields are packed side by side. A version 2 length is 2**6 to 2**20; in version 3, lengths may differ.
    length = np.where(records.version == 2, records.length >> 6, 0)
    shared = (records.stream << 15 | length) << 8 | records.quality
    kind: Integers = ((shared << 8 | records.encoding) << 1 | records.little_endian) << 1 | (records.rate > 0)
    return kind


def _follows_on(records: Records) -> Flags:
    """Tell for each record but the first whether it continues the one before. This is `is_continuous`, for arrays."""
    rate, step = records.rate[:-1], records.start[1:] - records.end[:-1]
    period = SECOND / np.where(rate > 0, rate, 1)
    continues = (np.abs(step - period) <= period / 2) & (np.abs(records.rate[1:] - rate) <= rate * RATE_TOLERANCE)
    return np.where(rate > 0, continues, records.start[1:] - LONGEST_SILENCE <= records.end[:-1])


def _heads_of_runs(records: Records, firsts: Integers, stops: Integers, first_runs_of_kinds: Integers) -> Integers:
    """Give each run the number of the run with which its span begins."""
    columns = (records.start[firsts], records.end[stops - 1], records.rate[firsts], records.rate[stops - 1])
    runs = list(map(_RunTimes, *(column.tolist() for column in columns)))
    heads = np.arange(len(runs))
    for first, stop in pairwise([*first_runs_of_kinds.tolist(), len(runs)]):
        if stop - first > 1 and runs[first].first_rate:
            heads[first:stop] = np.array(_link(runs[first:stop])) + first
    while ((further := heads[heads]) != heads).any():  # each round doubles the distance walked back
        heads = further
    return heads


def _link(runs: Sequence[_RunTimes]) -> list[int]:
    """Give each run the number of the run that it continues, or else its own: [0, 2, 0, 3] in the module's example.

    If several runs could be linked to one, the last in the file is.
    """
    predecessors = list(range(len(runs)))
    ends: _LooseEnds = []
    starts: _LooseEnds = []
    for number, run in enumerate(runs):
        two_periods = round(2 * SECOND / run.first_rate)
        nearby = _between(ends, run.start - two_periods, run.start)
        before = [other for other in nearby if _continues(runs[other], run)]
        nearby = _between(starts, run.end + 1, run.end + two_periods)
        after = [other for other in nearby if _continues(run, runs[other])]
        if before:
            earlier = max(before)
            predecessors[number] = earlier
            del ends[bisect_left(ends, (runs[earlier].end, earlier))]
        else:
            insort(starts, (run.start, number))
        if after:
            later = max(after)
            predecessors[later] = number
            del starts[bisect_left(starts, (runs[later].start, later))]
        else:
            insort(ends, (run.end, number))
    return predecessors


def _between(loose: _LooseEnds, start: int, stop: int) -> list[int]:
    """Return the runs that have a loose end from `start` to before `stop`, or the latest `_MOST_RIVALS` of them."""
    last = bisect_left(loose, (stop, 0))
    first = max(bisect_left(loose, (start, 0)), last - _MOST_RIVALS)
    return [number for _, number in loose[first:last]]


def _continues(earlier: _RunTimes, later: _RunTimes) -> bool:
    return is_continuous(earlier.end, earlier.last_rate, later.start, later.first_rate)
