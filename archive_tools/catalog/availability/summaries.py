"""Summarises a stream's spans in two parts, so that a change near its end does not cost a reading of them all.

The stream is cut at an *anchor*: a span that overlaps no other, and is so long that nothing before it can continue
into anything after it. Both parts include the anchor, so a count of the whole is the sum of theirs less the anchor's.
"""

import json
from collections import Counter
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from archive_tools.model import availability
from archive_tools.model.availability import Extent, Merge, SpanTimes, due_after, nominal_rates
from archive_tools.model.spans import quality_letter

_POOLINGS = [Merge(quality, rate) for rate in (False, True) for quality in (False, True)]
_MOST_TRIED = 64  # spans, in the search for an anchor


class BreakCount(NamedTuple):
    gaps: int
    overlaps: int


class StreamSummary(NamedTuple):
    extents: list[list[tuple[Extent, int]]]  # for each of `_POOLINGS`, with the series left when overlaps are merged
    breaks: BreakCount
    rates: Counter[tuple[str, float]]  # spans by quality and rate, from which the nominal rates follow


def summarise(span_times: Sequence[SpanTimes]) -> StreamSummary:
    def counted(merge: Merge) -> list[tuple[Extent, int]]:
        apart = extents_of(span_times, merge)
        if all(extent.series == 1 for extent in apart):
            return [(extent, 1) for extent in apart]
        runs = {each[2:4]: each.series for each in extents_of(span_times, merge._replace(overlap=True))}
        return [(extent, runs[extent[2:4]]) for extent in apart]

    plain = counted(Merge())
    if len(plain) == 1:  # most streams have one quality and one rate, which merging leaves as they are
        ((extent, runs),) = plain
        extents = [[(Extent(*extent[:2], *_pooled(extent[2:4], merge), *extent[4:]), runs)] for merge in _POOLINGS]
    else:
        extents = [plain, *map(counted, _POOLINGS[1:])]
    rates: Counter[tuple[str, float]] = Counter()
    for (rate, version), count in Counter(span[2:4] for span in span_times).items():
        rates[quality_letter(version), rate] += count
    return StreamSummary(extents, count_breaks(span_times), rates)


def extents_of(span_times: Sequence[SpanTimes], merge: Merge) -> list[Extent]:
    return availability.extents(availability.join(span_times, merge))


def count_breaks(span_times: Sequence[SpanTimes]) -> BreakCount:
    kinds = [each.kind for each in availability.breaks(span_times)]
    return BreakCount(kinds.count("gap"), kinds.count("overlap"))


def extend(head: StreamSummary, tail: Sequence[SpanTimes]) -> StreamSummary | None:
    """`tail` starts with the anchor, with which `head` ends. None if together the parts' rates group otherwise."""
    rest, anchor = summarise(tail), (quality_letter(tail[0][3]), tail[0][2])
    if any(rate for _, rate in head.rates) != bool(anchor[1]):  # a log that now has samples, which alone count
        return None
    rates = head.rates + rest.rates - Counter([anchor])
    extents = []
    for merge, *parts in zip(_POOLINGS, head.extents, rest.extents, strict=True):
        group_of = _groups(rates, merge)
        before, after = ({group_of[each[0][2:4]]: each for each in part} for part in parts)
        if [len(before), len(after)] != list(map(len, parts)):
            return None
        joined = []
        for group in before | after:
            found, runs = zip(*(part[group] for part in (before, after) if group in part), strict=True)
            starts, ends, _, _, updates, series = zip(*found, strict=True)
            # A log has no gaps, so each of its groups goes on across the anchor.
            twice = group == group_of[_pooled(anchor, merge)] if anchor[1] else len(found) - 1
            joined.append(
                (Extent(min(starts), max(ends), *group, max(updates), sum(series) - twice), sum(runs) - twice)
            )
        extents.append(sorted(joined))
    breaks = BreakCount(head.breaks.gaps + rest.breaks.gaps, head.breaks.overlaps + rest.breaks.overlaps)
    return StreamSummary(extents, breaks, rates)


def last_anchor(span_times: Sequence[SpanTimes], stop: int) -> int | None:
    """The place of the last anchor before `stop`, which must leave a span after it."""
    first = max(stop - _MOST_TRIED, 1)
    # Of the spans before those that are tried, only the last to end at each rate matters.
    earlier = {span[2]: span for span in sorted(span_times[:first], key=itemgetter(1))}.values()
    clear = max(max(map(frontier, earlier)), span_times[first - 1][0] + 1)
    ended, tolerance = max(span[1] for span in earlier), max(due_after(span[2])[1] for span in earlier)
    found = None
    for at in range(first, stop):
        start, end, rate, _, _ = span = span_times[at]
        if start >= clear and span_times[at + 1][0] >= frontier(span) and (not rate or end > ended + tolerance):
            found = at
        clear, ended, tolerance = max(clear, frontier(span)), max(ended, end), max(tolerance, due_after(rate)[1])
    return found


def frontier(span: SpanTimes) -> int:
    """A span that starts at this time or later does not overlap this one."""
    return span[1] + due_after(span[2])[0] if span[2] else span[0] + 1


def dump_summary(summary: StreamSummary) -> str:
    return json.dumps([summary.extents, summary.breaks, list(summary.rates.items())])


def load_summary(text: str) -> StreamSummary:
    extents, breaks, rates = json.loads(text)
    return StreamSummary(
        [[(Extent(*extent), runs) for extent, runs in pooling] for pooling in extents],
        BreakCount(*breaks),
        Counter({(quality, rate): count for (quality, rate), count in rates}),
    )


_Group = tuple[str | None, float | None]


def _pooled(group: _Group, merge: Merge) -> _Group:
    return None if merge.quality else group[0], None if merge.rate else group[1]


def _groups(rates: Counter[tuple[str, float]], merge: Merge) -> dict[_Group, _Group]:
    """The extent to which each quality and rate belongs."""
    if merge.rate or len(rates) == 1:
        return {_pooled(each, merge): _pooled(each, merge) for each in rates}
    counts: dict[str | None, Counter[float]] = {}
    for (quality, rate), count in rates.items():
        counts.setdefault(None if merge.quality else quality, Counter())[rate] += count
    return {
        (quality, rate): (quality, nominal)
        for quality, each in counts.items()
        for rate, nominal in nominal_rates(each).items()
    }
