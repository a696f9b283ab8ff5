"""Summarises a stream's spans as they come, in a state that can be stored and taken up again.

A span's *kind* is its rate and quality. A stream can be listed in four ways, with its qualities and its rates kept
apart or pooled. Each row of such a listing is a *group* of kinds, and each distinct group has a *tally*. Most streams
have one kind, so all four ways share one tally. This stream, at one sample a second, needs three:

    spans:   D 0-9   D 10-19   R 15-24   D 30-39

    group    extent   series   gaps   overlaps
    D        0-39     2        1      0
    R        15-24    1        0      0
    D and R  0-39     3        1      1
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from archive_tools.model.availability import POOLED, Extent, Group, Merge, SpanKind, groups_of
from archive_tools.model.joining import Chainer, Merger, SpanTimes

POOLINGS = [Merge(quality, rate) for rate in (False, True) for quality in (False, True)]  # by `extents.pooling`


class BreakCount(NamedTuple):
    gaps: int
    overlaps: int


class StreamSummary(NamedTuple):
    """Holds a stream's extents in each way of pooling, and its gaps and overlaps with everything pooled."""

    extents: list[list[tuple[Extent, int]]]  # for each of `POOLINGS`, with the series left when overlaps are merged
    breaks: BreakCount


@dataclass
class _Tally:
    """Adds up the spans of one group. The counts leave out the series that may still go on.

    The names of the fields are stored, in the JSON of a head.
    """

    start: int | None = None
    updated: int = 0
    series: int = 0
    gaps: int = 0
    overlaps: int = 0
    chained: Chainer = field(default_factory=Chainer)  # counts the series, among which overlapping ones stay apart
    merged: Merger = field(default_factory=Merger)  # ends a series only at a gap, and so counts the gaps
    held_twice: Merger = field(default_factory=Merger)  # joins the times that overlap, and so counts the overlaps

    def add(self, span: SpanTimes) -> None:
        start, _, rate, _, updated = span
        if self.start is None:
            self.start = start
        self.updated = max(self.updated, updated)
        if rate:
            self.series += len(self.chained.add(span))
        if overlap := self.merged.overlap(span):
            self.overlaps += len(self.held_twice.add(overlap))
        if self.merged.add(span):  # a gap, which ends an overlap too
            self.gaps += 1
            self.overlaps += len(self.held_twice.unfinished())
            self.held_twice.current = None

    def extent(self, group: Group) -> Extent:
        assert self.start is not None and self.merged.current
        series = max(self.series + len(self.chained.unfinished()), 1)  # a log is one series
        _, end, *_ = self.merged.current
        quality, rate = group
        return Extent(self.start, end, quality, rate, self.updated, series)

    def breaks(self) -> BreakCount:
        return BreakCount(self.gaps, self.overlaps + len(self.held_twice.unfinished()))

    @classmethod
    def load(cls, values: dict[str, Any]) -> Self:
        chained = values.pop("chained")
        chained["held"] = list(map(tuple, chained["held"]))
        for name in ("merged", "held_twice"):
            current = values[name]["current"]
            values[name] = Merger(current=tuple(current) if current else None)
        return cls(**values, chained=Chainer(**chained))


class Summariser:
    """Summarises one stream. Call `expect`, then `add` as often as need be, and then `summary`."""

    def __init__(self) -> None:
        self._seen: Counter[SpanKind] = Counter()
        self._tallies: dict[frozenset[SpanKind], _Tally] = {}

    def expect(self, coming: Counter[SpanKind]) -> bool:
        """Prepare for more spans of these kinds. Return False if they join groups that were tallied apart.

        That happens when a new rate is close enough to two earlier ones to count as one with both. The stream must then
        be summarised from its start.
        """
        kinds = _counted(self._seen + coming)
        tallies = {}
        for members in {members for merge in POOLINGS for members in _members(kinds, merge).values()}:
            earlier = frozenset(members & self._seen.keys())
            if not earlier:
                tallies[members] = _Tally()
            elif earlier not in self._tallies:
                return False
            elif earlier == members:
                tallies[members] = self._tallies[earlier]
            else:  # groups that have had the same spans so far may now part
                tallies[members] = deepcopy(self._tallies[earlier])
        self._tallies = tallies
        return True

    def add(self, spans: Iterable[SpanTimes]) -> None:
        """Take the next spans in order. Their kinds must be expected."""
        tallies_of = defaultdict(list)
        for members, tally in self._tallies.items():
            for kind in members:
                tallies_of[kind].append(tally)
        for span in spans:
            _, _, rate, version, _ = span
            kind = rate, version
            self._seen[kind] += 1
            for tally in tallies_of[kind]:
                tally.add(span)

    def summary(self) -> StreamSummary:
        """Sum up the stream, once all the expected spans have come."""
        kinds = _counted(self._seen)
        extents = []
        for merge in POOLINGS:
            tallies = {group: self._tallies[members] for group, members in _members(kinds, merge).items()}
            extents.append(sorted((tally.extent(group), tally.gaps + 1) for group, tally in tallies.items()))
        [everything] = _members(kinds, POOLED).values()
        return StreamSummary(extents, self._tallies[everything].breaks())

    def dump(self) -> str:
        """Return the state as JSON. It knows only the kinds that have come, and not those that are expected."""
        tallies = {frozenset(members & self._seen.keys()): tally for members, tally in self._tallies.items()}
        listed = [(sorted(members), asdict(tally)) for members, tally in tallies.items() if members]
        return json.dumps({"seen": list(self._seen.items()), "tallies": listed})

    @classmethod
    def load(cls, text: str) -> Self:
        """Take up the state that `dump` gave."""
        values = json.loads(text)
        loaded = cls()
        loaded._seen = Counter({(rate, version): count for (rate, version), count in values["seen"]})
        for members, tally in values["tallies"]:
            loaded._tallies[frozenset((rate, version) for rate, version in members)] = _Tally.load(tally)
        return loaded


def _counted(kinds: Counter[SpanKind]) -> Counter[SpanKind]:
    """Keep the kinds that have samples or, in a log that has none, those of rate 0."""
    return Counter({(rate, version): count for (rate, version), count in kinds.items() if rate}) or kinds


def _members(kinds: Counter[SpanKind], merge: Merge) -> dict[Group, frozenset[SpanKind]]:
    """Return the kinds that make up each group, for one way of pooling."""
    members = defaultdict(set)
    for kind, group in groups_of(kinds, merge).items():
        members[group].add(kind)
    return {group: frozenset(each) for group, each in members.items()}
