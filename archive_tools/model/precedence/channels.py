"""Decides which description of a channel is served where several files give one.

The rule: at each instant, each value comes from the highest-ranking file that states it. An update ranks above an
original (see `updates`), and otherwise the file written last ranks highest.

    old.xml        written 2020   2010 to open   dip -90, stages, restricted
    new.dataless   written 2021   2012 to 2014   dip +90, no stages

    served         2010 to 2012 and 2014 to open   as in old.xml
                   2012 to 2014                    dip +90, with the stages and the status of old.xml

A SEED file that only repeats an epoch states nothing (see `copies`), and a RESP file states only a response. Here an
epoch excludes its end, so one may start when another ends. `stations` then puts the channels into stations.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from archive_tools.model.epochs import SLIVER, common, lasting, shared, window_of
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.precedence.conflicts import Conflict, disagreement
from archive_tools.model.precedence.copies import enriched, retells, without_copies
from archive_tools.model.precedence.differences import (
    Difference,
    channel_differences,
    rate_differences,
    sensitivity_differences,
    unit_differences,
)
from archive_tools.model.precedence.metadata_files import MetadataFile, explain_rank, newest_first
from archive_tools.model.source import Source
from archive_tools.model.windows import Window

_CompareResponses = Callable[[str, str], Sequence[Difference]]  # from two keys to what differs
_UNOPPOSED = "no other file differs"


@dataclass(frozen=True, slots=True, eq=False)
class Claim:
    """A channel epoch that a file describes. Its stages are known by a key, and loaded only to be compared."""

    file: MetadataFile
    channel: Channel
    response: str | None
    station: Station  # without its channels
    lender: MetadataFile | None = None  # the file that gave the response, if that is another
    reason: str = _UNOPPOSED  # why it is served, for the operator


def resolve_channels(claims: Iterable[Claim], compare: _CompareResponses) -> tuple[list[Claim], list[Conflict]]:
    """The epochs to serve, and the real conflicts."""
    by_source: dict[Source, list[Claim]] = defaultdict(list)
    for claim in claims:
        by_source[claim.channel.source].append(claim)
    served: list[Claim] = []
    conflicts: list[Conflict] = []
    for _, rivals in sorted(by_source.items()):
        if len(rivals) == 1:
            served += rivals
            continue
        contest = _Contest(rivals, compare)
        served += contest.served()
        conflicts += contest.conflicts()
    return served, conflicts


def _newest_first(claims: Iterable[Claim]) -> list[Claim]:
    return newest_first(claims, lambda claim: claim.file)


def _best(by_age: Sequence[Claim]) -> Claim:
    """A RESP file has no position, so it never takes the place of a channel that has one."""
    return next((claim for claim in by_age if claim.channel.position), by_age[0])


def _by_position(winner: Claim, loser: Claim) -> str:
    """Give the reason for a win over a newer RESP file. It is empty for any other."""
    is_older = _newest_first([winner, loser])[0] is loser
    return "the newer file gives no position" if is_older and not loser.channel.position else ""


def _summary_differences(one: Claim, other: Claim) -> list[Difference]:
    return unit_differences(one.channel, other.channel) + sensitivity_differences(one.channel, other.channel)


def _states_restriction(claim: Claim) -> bool:
    """At any level: an old word on a channel must not open what a newer file closes for its whole station."""
    return bool(claim.channel.restricted or claim.station.restricted or claim.station.network.restricted)


class _ServedPart(NamedTuple):
    """A stretch of an epoch in which it is served, and with the same additions from other files."""

    window: Window
    lender: Claim  # of the response
    overruled: bool  # whether the lender is the newer, so that its response stands against the claim's own figures
    donor: Claim | None  # of what only StationXML says
    restricted: str


class _Contest:
    """The claims to one channel. Time is cut at every start and end, and each slice is decided on its own."""

    def __init__(self, claims: Sequence[Claim], compare: _CompareResponses) -> None:
        self.compare = compare
        distinct: dict[tuple[Channel, str | None], Claim] = {}
        self.ranked = [(claim, window_of(claim.channel)) for claim in _newest_first(claims)]  # copies too
        for claim, _ in self.ranked:
            distinct.setdefault((claim.channel, claim.response), claim)
        self.claims = without_copies(list(distinct.values()), lambda each: (each.file, each.channel), self._agrees)
        self.parts: dict[Claim, list[_ServedPart]] = defaultdict(list)
        self.meetings: dict[tuple[Claim, Claim], None] = {}  # the winner first
        for window, present in self._slices():
            self._decide(window, _newest_first(present))

    def _decide(self, window: Window, by_age: Sequence[Claim]) -> None:
        best = _best(by_age)
        leaders = [claim for claim in by_age if claim.file == best.file]
        others = [claim for claim in by_age if claim.file != best.file]
        newer = by_age[: by_age.index(leaders[0])]
        self.meetings |= dict.fromkeys((best, claim) for claim in leaders if claim is not best)
        for claim in leaders:
            lender = self._lender(claim, others, newer)
            speaker = next(filter(_states_restriction, (claim, *others)), claim)
            part = _ServedPart(window, lender, lender in newer, self._donor(claim, others), speaker.channel.restricted)
            self._extend(self.parts[claim], part)
            older = [] if lender is claim else others[others.index(lender) + 1 :]
            self.meetings |= dict.fromkeys((lender, other) for other in older)
            if part.overruled:
                self.meetings[lender, claim] = None
            if claim is best:
                beaten = (each for each in others if each.channel.position or not part.overruled)
                self.meetings |= dict.fromkeys((claim, other) for other in beaten)

    def served(self) -> Iterator[Claim]:
        for claim in self.claims:
            whole = window_of(claim.channel)
            if whole.end <= whole.start and not self._is_covered(claim, whole.start):
                yield claim  # an epoch that lasts no time is in no slice
            for part in self.parts[claim]:
                if part.window == whole or _length(part.window) > SLIVER:
                    yield replace(_completed(claim, part), reason=self._reason(claim, part))

    def _reason(self, claim: Claim, part: _ServedPart) -> str:
        """Say why the claim is served in place of the highest-ranking other file, and what it borrows."""
        reason = _UNOPPOSED
        ranks_higher = False
        for other, window in self.ranked:
            if other.file == claim.file:
                ranks_higher = True
            elif shared(window, part.window) > SLIVER:
                if ranks_higher:
                    reason = explain_rank(claim.file, other.file)
                elif other.channel.position:
                    reason = f"the newer {other.file.path} only repeats it"
                else:
                    reason = f"the newer {other.file.path} gives no position"
                break
        return reason if part.lender is claim else f"{reason}; the response is from {part.lender.file.path}"

    def conflicts(self) -> Iterator[Conflict]:
        for one, other in self.meetings:
            first, second = window_of(one.channel), window_of(other.channel)
            if shared(first, second) > SLIVER:
                differences = self._differences(one, other)
                if differences or one.file == other.file:
                    window = common(first, second)
                    yield disagreement(
                        one.channel.source, window, (one.file, other.file), differences, _by_position(one, other)
                    )

    def _slices(self) -> Iterator[tuple[Window, list[Claim]]]:
        """Each slice that any claim covers, with those claims."""
        edges = sorted({edge for claim in self.claims for edge in window_of(claim.channel)})
        present: list[list[Claim]] = [[] for _ in edges]
        for claim in self.claims:
            start, end = window_of(claim.channel)
            for index in range(bisect_left(edges, start), bisect_left(edges, end)):
                present[index].append(claim)
        return ((Window(*ends), claims) for ends, claims in zip(pairwise(edges), present, strict=False) if claims)

    def _lender(self, claim: Claim, others: Sequence[Claim], newer: Sequence[Claim]) -> Claim:
        """The newest whose stages fit. A mere copy is passed over, since it can only have lost digits and detail."""
        for other in others:
            if not other.response:
                continue
            if claim.response and (other not in newer or not self._differences(claim, other)):
                break
            # A newer RESP file brings its own units and sensitivity, but cannot change the sample rate.
            misfit = other not in newer and _summary_differences(claim, other)
            if not misfit and not rate_differences(claim.channel, other.channel):
                return other
        return claim

    def _donor(self, claim: Claim, others: Sequence[Claim]) -> Claim | None:
        """The newest StationXML, if it describes the same instrument: another one has other serial numbers."""
        donor = next((other for other in others if other.channel.position and not other.file.seed), None)
        if not claim.file.seed or not donor or not donor.channel.stationxml:
            return None
        changed = self._instrument_differences(claim, donor)
        renamed = donor.channel.sensor and not retells(claim.channel.sensor, donor.channel.sensor)
        return None if changed or renamed else donor

    def _agrees(self, copy: Claim, original: Claim) -> bool:
        adds = not original.response and (
            copy.response or (copy.channel.sensitivity and not original.channel.sensitivity)
        )
        return not (adds and original.channel.position) and not self._differences(copy, original)

    def _differences(self, one: Claim, other: Claim) -> list[Difference]:
        found = channel_differences(one.channel, other.channel) + self._instrument_differences(one, other)
        return list(dict.fromkeys(found))

    def _instrument_differences(self, one: Claim, other: Claim) -> list[Difference]:
        rate = rate_differences(one.channel, other.channel)
        if not one.response or not other.response:
            return rate + _summary_differences(one, other)
        stages = [] if one.response == other.response else self.compare(one.response, other.response)
        # A RESP file's rate is worked out from its stages, so it says nothing new where those agree.
        stated = stages or (one.channel.position and other.channel.position)
        return [*(rate if stated else []), *sensitivity_differences(one.channel, other.channel), *stages]

    def _is_covered(self, claim: Claim, time: int) -> bool:
        windows = ((other, *window_of(other.channel)) for other in self.claims)
        present = [other for other, start, end in windows if other is claim or start <= time <= max(start, end)]
        return _best(_newest_first(present)).file != claim.file

    @staticmethod
    def _extend(parts: list[_ServedPart], part: _ServedPart) -> None:
        """Join a slice to the part before it if they are alike, or if either is a sliver."""
        if parts and (last := parts[-1]).window.end == part.window.start:
            joined = Window(last.window.start, part.window.end)
            if _length(last.window) <= SLIVER:
                parts[-1] = part._replace(window=joined)
                return
            if _length(part.window) <= SLIVER or last[1:] == part[1:]:
                parts[-1] = last._replace(window=joined)
                return
        parts.append(part)


def _completed(claim: Claim, part: _ServedPart) -> Claim:
    own, lent = claim.channel, part.lender.channel
    channel = replace(lasting(own, part.window), restricted=part.restricted)
    if part.donor:
        channel = enriched(channel, part.donor.channel)
    if part.lender is claim:
        return replace(claim, channel=channel)
    if part.overruled:
        # An overall sensitivity does not outlive the stages that it sums up.
        sensitivity = lent.sensitivity or (None if claim.response or unit_differences(own, lent) else own.sensitivity)
        units = lent.signal_units or own.signal_units
    else:
        sensitivity, units = own.sensitivity or lent.sensitivity, own.signal_units or lent.signal_units
    channel = replace(channel, sensitivity=sensitivity, signal_units=units)
    return replace(claim, channel=channel, response=part.lender.response, lender=part.lender.file)


def _length(window: Window) -> int:
    return window.end - window.start
