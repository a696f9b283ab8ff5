"""Joins the spans of one stream, whatever files they lie in, and finds its gaps and overlaps."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from math import ceil, floor
from operator import itemgetter
from typing import Literal, NamedTuple, TypeVar

from archive_tools.model.spans import RATE_TOLERANCE, quality_letter
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.windows import Window, clip

# Start, end, rate, publication version and time of indexing. A plain tuple, because a stream can have 100,000.
SpanTimes = tuple[int, int, float, int, int]
BreakKind = Literal["gap", "overlap"]
Restriction = Literal["OPEN", "PARTIAL", "RESTRICTED"]

_V = TypeVar("_V")
_N = TypeVar("_N")

_RATE, _QUALITY = itemgetter(2), itemgetter(3)
_FOREVER = 2**64


class Merge(NamedTuple):
    """What does not keep spans apart. A `gap` above 0, in nanoseconds, joins overlapping spans too."""

    quality: bool = False
    rate: bool = False
    overlap: bool = False
    gap: int = 0


APART, POOLED = Merge(), Merge(quality=True, rate=True, overlap=True)


class Series(NamedTuple):
    """Spans that continue one another, from the first sample to the last. What was merged away is None."""

    start: int
    end: int
    quality: str | None
    rate: float | None
    updated: int


class Extent(NamedTuple):
    """All series of one quality and rate."""

    start: int
    end: int
    quality: str | None
    rate: float | None
    updated: int
    series: int


class Break(NamedTuple):
    """A gap runs from the sample before it to the sample after; an overlap over the samples held twice."""

    start: int
    end: int
    kind: BreakKind


def period(rate: float) -> float:
    """In nanoseconds. A damaged header can give any rate, so this stops at the span of all waveform times."""
    return min(SECOND / rate, _FOREVER) if rate else 0


def join(spans: Sequence[SpanTimes], merge: Merge = APART) -> list[Series]:
    """The series, in order, of spans sorted by time. Copies with the same start and end count once."""
    found = []
    for quality, rate, group in _groups(spans, merge):
        for stretch in _unbroken(group, merge.gap):
            if merge.overlap or merge.gap or not stretch.overlaps:
                found.append(Series(stretch.start, stretch.end, quality, rate, stretch.updated))
            else:
                found += [Series(*times, quality, rate, updated) for times, updated in _chains(group[stretch.members])]
    return sorted(found)


def clip_series(series: Iterable[Series], windows: Sequence[Window]) -> list[Series]:
    """The parts inside the windows. Parts that have become alike count once."""
    updates: dict[tuple[int, int, str | None, float | None], int] = {}
    for each in series:
        for start, end in clip(windows, each.start, each.end):
            key = (start, end, each.quality, each.rate)
            updates[key] = max(each.updated, updates.get(key, each.updated))
    return sorted(Series(*key, updated) for key, updated in updates.items())


def extents(series: Iterable[Series]) -> list[Extent]:
    groups = defaultdict(list)
    for each in series:
        groups[each.quality, each.rate].append(each)
    found = []
    for (quality, rate), group in groups.items():
        starts, ends, _, _, updates = zip(*group, strict=True)
        found.append(Extent(min(starts), max(ends), quality, rate, max(updates), len(group)))
    return sorted(found)


def reach(extents: Sequence[Extent]) -> Window:
    if len(extents) == 1:
        return Window(*extents[0][:2])
    return Window(min(extent.start for extent in extents), max(extent.end for extent in extents))


def breaks(spans: Sequence[SpanTimes]) -> list[Break]:
    """The gaps and overlaps among sorted spans. A change of quality or rate is neither."""
    found, previous = [], None
    for stretch in _unbroken(spans):
        if previous:
            found.append(Break(previous.end, stretch.start, "gap"))
        found += [Break(twice.start, twice.end, "overlap") for twice in _unbroken(sorted(stretch.overlaps))]
        previous = stretch
    return found


def daily_coverage(spans: Sequence[SpanTimes], days: range) -> dict[int, int]:
    """The nanoseconds that have data on each day, counted from 1970. A sample lasts one period, and counts once."""
    covered = dict.fromkeys(days, 0)
    for stretch in _unbroken(spans):
        start, stop = stretch.start, stretch.end + round(period(stretch.last_rate))
        for day in range(max(start // DAY, days.start), min((stop - 1) // DAY + 1, days.stop)):
            covered[day] += min(stop, (day + 1) * DAY) - max(start, day * DAY)
    return covered


def restriction(series: Iterable[Series], hidden: Sequence[Window]) -> Restriction:
    found: set[Restriction] = set()
    for each in series:
        parts = clip(hidden, each.start, each.end)
        found.add("OPEN" if not parts else "RESTRICTED" if parts[0] == (each.start, each.end) else "PARTIAL")
    return found.pop() if len(found) == 1 else "PARTIAL"


def _groups(spans: Sequence[SpanTimes], merge: Merge) -> Iterator[tuple[str | None, float | None, Sequence[SpanTimes]]]:
    letters = {version: None if merge.quality else quality_letter(version) for version in set(map(_QUALITY, spans))}
    for letter, alike in _split(spans, _QUALITY, letters).items():
        counts = Counter(map(_RATE, alike))
        rates: Mapping[float, float | None] = dict.fromkeys(counts) if merge.rate else nominal_rates(counts)
        for rate, group in _split(alike, _RATE, rates).items():
            yield letter, rate, group


def _split(
    spans: Sequence[SpanTimes], field: Callable[[SpanTimes], _V], names: Mapping[_V, _N]
) -> Mapping[_N, Sequence[SpanTimes]]:
    if len(distinct := set(names.values())) == 1:
        return {distinct.pop(): spans}
    groups = defaultdict(list)
    for span in spans:
        groups[names[field(span)]].append(span)
    return groups


def nominal_rates(counts: Counter[float]) -> dict[float, float]:
    """Rates within the tolerance of their neighbours are one, and go by the commonest of them."""
    families: list[list[float]] = []
    for rate in sorted(counts):
        if not families or rate - families[-1][-1] > rate * RATE_TOLERANCE:
            families.append([])
        families[-1].append(rate)
    nominal: dict[float, float] = {}
    for family in families:
        nominal |= dict.fromkeys(family, max(family, key=counts.__getitem__))
    return nominal


class _Unbroken(NamedTuple):
    """Spans with no gap among them."""

    start: int
    end: int
    last_rate: float
    updated: int
    members: slice
    overlaps: list[SpanTimes]


def _unbroken(spans: Sequence[SpanTimes], bridge: int = 0) -> Iterator[_Unbroken]:
    """`is_continuous`, unrolled for speed. Records of rate 0 come when they please, so they have no gaps."""
    if not spans:
        return
    first = 0
    overlaps: list[SpanTimes] = []
    stretch_start, stretch_end, last_rate, _, stretch_updated = spans[0]
    soonest, latest = due_after(last_rate)
    for index, (start, end, rate, quality, updated) in enumerate(spans[1:], start=1):
        step = start - stretch_end
        if step > latest and step > bridge:
            yield _Unbroken(stretch_start, stretch_end, last_rate, stretch_updated, slice(first, index), overlaps)
            first, overlaps, stretch_start, stretch_updated = index, [], start, updated
        elif step < soonest:
            overlaps.append((min(start, stretch_end), min(end, stretch_end), rate, quality, updated))
        if updated > stretch_updated:
            stretch_updated = updated
        if end > stretch_end:
            stretch_end = end
            if rate != last_rate:
                last_rate, (soonest, latest) = rate, due_after(rate)
    yield _Unbroken(stretch_start, stretch_end, last_rate, stretch_updated, slice(first, len(spans)), overlaps)


@lru_cache(1024)
def due_after(rate: float) -> tuple[int, int]:
    """The least and most time from one sample to the next of a continuous series."""
    if not rate:
        return -_FOREVER, _FOREVER
    return max(ceil(period(rate) / 2), 1), floor(period(rate) * 1.5)


def _chains(spans: Sequence[SpanTimes]) -> Iterable[tuple[tuple[int, int], int]]:
    """Split overlapping spans into series, each with its latest update.

    Where copies offer a series several ways on, it takes the one that leads furthest, so no copy can cut it short.
    """
    starts = [span[0] for span in spans]
    furthest = [span[1] for span in spans]
    ways_on = []
    for _, end, rate, _, _ in spans:
        soonest, latest = due_after(rate)
        ways_on.append(range(bisect_left(starts, end + soonest), bisect_right(starts, end + latest)))
    for index in reversed(range(len(spans))):
        furthest[index] = max(map(furthest.__getitem__, ways_on[index]), default=furthest[index])

    unused = set(range(len(spans)))
    found: dict[tuple[int, int], int] = {}
    for first in sorted(unused, key=lambda index: (starts[index], -furthest[index])):
        chain = []
        link = first if first in unused else None
        while link is not None:
            unused.remove(link)
            chain.append(spans[link])
            link = max(filter(unused.__contains__, ways_on[link]), key=furthest.__getitem__, default=None)
        if chain:
            times = (chain[0][0], chain[-1][1])
            found[times] = max(found.get(times, 0), *(span[4] for span in chain))
    return found.items()
