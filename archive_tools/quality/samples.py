"""Gathers the statistics of a day's samples, and of each of its segments, reading them as few times as it can."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from archive_tools.formats.miniseed.codec import Samples
from archive_tools.model.quality import SampleStatistics
from archive_tools.quality.statistics import Summary, Tally

Parts = Iterable[tuple[int, Samples]]  # each with the number of its segment; a segment's parts follow one another


class DayStatistics(NamedTuple):
    """Holds the statistics of the whole day, and of each segment by its number."""

    whole: SampleStatistics | None
    by_segment: dict[int, SampleStatistics]


class _FloatsFoundError(Exception):
    """Is raised when a day that was being counted as integers has floats."""


def gather_statistics(read: Callable[[], Parts]) -> DayStatistics:
    """Return the statistics of the samples that `read` yields.

    It is called once for integers within half a million counts of each other, and usually twice for other samples.
    """
    try:
        return _gather(_only_integers(read()), read, as_floats=False)
    except _FloatsFoundError:
        return _gather(read(), read, as_floats=True)


def _only_integers(parts: Parts) -> Iterator[tuple[int, Samples]]:
    for number, samples in parts:
        if samples.dtype.kind == "f":
            raise _FloatsFoundError
        yield number, samples


def _gather(parts: Parts, read_again: Callable[[], Parts], *, as_floats: bool) -> DayStatistics:
    """Tally each segment in a first pass, and read again until every quartile is known."""
    done: dict[int, SampleStatistics] = {}
    unfinished: dict[int, Summary] = {}
    day_tally = Tally(as_floats=as_floats)
    for number, own in groupby(parts, itemgetter(0)):
        tally = Tally(as_floats=as_floats)
        for _, samples in own:
            tally.add(samples)
        day_tally.absorb(tally)
        summary = tally.summary()
        if summary and summary.is_done:
            done[number] = summary.statistics()
        elif summary:
            unfinished[number] = summary

    whole = day_tally.summary() if len(done) + len(unfinished) > 1 else None  # a lone segment stands for its day
    while not all(each.is_done for each in unfinished.values()) or (whole and not whole.is_done):
        _take_pass(read_again(), unfinished, whole)
    done |= {number: each.statistics() for number, each in unfinished.items()}
    if whole:
        return DayStatistics(whole.statistics(), done)
    return DayStatistics(next(iter(done.values()), None), done)


def _take_pass(parts: Parts, by_segment: dict[int, Summary], whole: Summary | None) -> None:
    """Give the samples once more to the summaries that still need them."""
    for number, own in groupby(parts, itemgetter(0)):
        summaries = [each for each in (by_segment.get(number), whole) if each and not each.is_done]
        for _, samples in own:
            for summary in summaries:
                summary.add(samples)
        if number in by_segment:
            by_segment[number].end_pass()
    if whole:
        whole.end_pass()
