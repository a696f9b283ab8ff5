"""Joins the spans of one stream, whatever files they lie in, and finds its gaps and overlaps."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import Literal, NamedTuple

from archive_tools.model.joining import Chainer, Merger, SpanTimes, period
from archive_tools.model.spans import RATE_TOLERANCE, quality_letter
from archive_tools.model.time import DAY
from archive_tools.model.windows import Window, clip, union

SpanKind = tuple[float, int]  # a rate and a publication version, as they stand in `SpanTimes`
Group = tuple[str | None, float | None]  # the quality and rate of a row; what was merged away is None
BreakKind = Literal["gap", "overlap"]
Restriction = Literal["OPEN", "PARTIAL", "RESTRICTED"]

_BETWEEN_YIELDS = 100  # spans


class Merge(NamedTuple):
    """Says which differences do not keep spans apart. A `gap` above 0, in nanoseconds, joins overlapping spans too."""

    quality: bool = False
    rate: bool = False
    overlap: bool = False
    gap: int = 0


APART = Merge()
POOLED = Merge(quality=True, rate=True, overlap=True)


class Series(NamedTuple):
    """A series is spans that continue one another, from the first sample to the last. What was merged away is None."""

    start: int
    end: int
    quality: str | None
    rate: float | None
    updated: int


class Extent(NamedTuple):
    """An extent sums up all series of one quality and rate."""

    start: int
    end: int
    quality: str | None
    rate: float | None
    updated: int
    series: int


class Break(NamedTuple):
    """A break is a gap, from the sample before it to the sample after, or an overlap, over the samples held twice."""

    start: int
    end: int
    kind: BreakKind


def kinds_of(spans: Iterable[SpanTimes]) -> Counter[SpanKind]:
    """Count the spans of each sample rate and publication version."""
    return Counter((rate, version) for _, _, rate, version, _ in spans)


def groups_of(kinds: Counter[SpanKind], merge: Merge) -> dict[SpanKind, Group]:
    """Tell which row each kind of span belongs to."""
    letters = {version: None if merge.quality else quality_letter(version) for _, version in kinds}
    if merge.rate or len(kinds) == 1:
        return {(rate, version): (letters[version], None if merge.rate else rate) for rate, version in kinds}
    rates: dict[str | None, Counter[float]] = defaultdict(Counter)
    for (rate, version), count in kinds.items():
        rates[letters[version]][rate] += count
    nominal = {letter: _nominal_rates(counts) for letter, counts in rates.items()}
    return {(rate, version): (letters[version], nominal[letters[version]][rate]) for rate, version in kinds}


def join_as_they_come(kinds: Counter[SpanKind], spans: Iterable[SpanTimes], merge: Merge) -> Iterator[Series]:
    """Yield the series of sorted spans in order. Copies with the same start and end count once."""
    groups = groups_of(kinds, merge)
    merges_overlaps = merge.overlap or merge.gap or not all(rate for rate, _ in kinds)
    joiners = {group: Merger(merge.gap) if merges_overlaps else Chainer() for group in groups.values()}
    found: list[Series] = []  # a heap, where a series waits until none can start before it

    def note(group: Group, ended: Iterable[SpanTimes]) -> None:
        for start, end, _, _, updated in ended:
            heappush(found, Series(start, end, *group, updated))

    for number, span in enumerate(spans, start=1):
        span_start, _, rate, version, _ = span
        group = groups[rate, version]
        note(group, joiners[group].add(span))
        if number % _BETWEEN_YIELDS == 0:
            # A group that has fallen silent must not hold up the rows of the others.
            for group, joiner in joiners.items():
                note(group, joiner.advance(span_start))
            earliest = min(joiner.earliest_start for joiner in joiners.values())
            while found and found[0].start < earliest:
                yield heappop(found)
    for group, joiner in joiners.items():
        note(group, joiner.unfinished())
    yield from sorted(found)


def clip_series(series: Iterable[Series], windows: Sequence[Window]) -> Iterator[Series]:
    """Yield the parts of sorted series that are inside the windows, in order. Parts that are alike count once."""
    waiting: list[Series] = []  # a heap

    def next_part() -> Series:
        part = heappop(waiting)
        while waiting and _differ_only_in_update(waiting[0], part):
            part = heappop(waiting)
        return part

    for each in series:
        while waiting and waiting[0].start < each.start:
            yield next_part()
        for start, end in clip(windows, each.start, each.end):
            heappush(waiting, Series(start, end, each.quality, each.rate, each.updated))
    while waiting:
        yield next_part()


def _differ_only_in_update(one: Series, other: Series) -> bool:
    return (one.start, one.end, one.quality, one.rate) == (other.start, other.end, other.quality, other.rate)


def extents(series: Iterable[Series]) -> list[Extent]:
    """Sum up the series into one extent for each quality and rate."""
    found: dict[Group, Extent] = {}
    for start, end, quality, rate, updated in series:
        count = 1
        if earlier := found.get((quality, rate)):
            start, end = min(start, earlier.start), max(end, earlier.end)
            updated, count = max(updated, earlier.updated), earlier.series + 1
        found[quality, rate] = Extent(start, end, quality, rate, updated, count)
    return sorted(found.values())


def reach(extents: Sequence[Extent]) -> Window:
    """Return the window from the first sample of any extent to the last."""
    if len(extents) == 1:
        return Window(extents[0].start, extents[0].end)
    return Window(min(extent.start for extent in extents), max(extent.end for extent in extents))


def breaks(spans: Iterable[SpanTimes]) -> Iterator[Break]:
    """Yield the gaps and overlaps among sorted spans. A change of quality or rate is neither."""
    merged, held_twice = Merger(), Merger()

    def overlaps(ended: Iterable[SpanTimes]) -> Iterator[Break]:
        return (Break(start, end, "overlap") for start, end, *_ in ended)

    for span in spans:
        if overlap := merged.overlap(span):
            yield from overlaps(held_twice.add(overlap))
        for _, end, *_ in merged.add(span):
            yield from overlaps(held_twice.unfinished())
            held_twice = Merger()
            next_start, *_ = span
            yield Break(end, next_start, "gap")
    yield from overlaps(held_twice.unfinished())


def daily_coverage(spans: Iterable[SpanTimes], days: range) -> dict[int, int]:
    """Count the nanoseconds that have data on each day from 1970. A sample lasts one period, and counts once."""
    covered = dict.fromkeys(days, 0)
    for start, end, rate, _, _ in _without_gaps(spans):
        stop = end + round(period(rate))
        for day in range(max(start // DAY, days.start), min((stop - 1) // DAY + 1, days.stop)):
            covered[day] += min(stop, (day + 1) * DAY) - max(start, day * DAY)
    return covered


def covered_windows(spans: Iterable[SpanTimes]) -> list[Window]:
    """Give the times that sorted spans have data for. A sample lasts one period, and a log at least an instant."""
    return union(Window(start, end + max(round(period(rate)), 1)) for start, end, rate, _, _ in _without_gaps(spans))


def restriction(series: Iterable[Series], hidden: Sequence[Window]) -> Restriction:
    """Tell whether none, some or all of the series lie in the `hidden` windows."""
    found: set[Restriction] = set()
    for each in series:
        parts = clip(hidden, each.start, each.end)
        if not parts:
            found.add("OPEN")
        elif parts[0] == Window(each.start, each.end):
            found.add("RESTRICTED")
        else:
            found.add("PARTIAL")
    return found.pop() if len(found) == 1 else "PARTIAL"


def _without_gaps(spans: Iterable[SpanTimes]) -> Iterator[SpanTimes]:
    merged = Merger()
    for span in spans:
        yield from merged.add(span)
    yield from merged.unfinished()


def _nominal_rates(counts: Counter[float]) -> dict[float, float]:
    """Map each rate to the commonest of its family. Rates within the tolerance of their neighbours are a family."""
    families: list[list[float]] = []
    for rate in sorted(counts):
        if not families or rate - families[-1][-1] > rate * RATE_TOLERANCE:
            families.append([])
        families[-1].append(rate)
    nominal: dict[float, float] = {}
    for family in families:
        nominal |= dict.fromkeys(family, max(family, key=counts.__getitem__))
    return nominal
