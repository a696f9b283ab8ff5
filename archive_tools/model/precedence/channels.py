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
    """A claim is a channel epoch that a file describes.

    Its stages are known by a key, and loaded only to be compared.
    """

    file: MetadataFile
    channel: Channel
    response: str | None
    station: Station  # without its channels
    lender: MetadataFile | None = None  # the file that gave the response, if that is another
    reason: str = _UNOPPOSED  # why it is served, for the operator


def resolve_channels(claims: Iterable[Claim], compare: _CompareResponses) -> tuple[list[Claim], list[Conflict]]:
    """Return the channel epochs to serve, and the conflicts between files that really differ."""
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


def _winner(by_age: Sequence[Claim]) -> Claim:
    """Return the newest claim that has a position, or else the newest. A RESP file has none."""
    return next((claim for claim in by_age if claim.channel.position), by_age[0])


def _reason_against_resp(winner: Claim, loser: Claim) -> str:
    """Return the reason for a win over a newer RESP file, or an empty text for any other win."""
    loser_is_newer = _newest_first([winner, loser])[0] is loser
    return "the newer file gives no position" if loser_is_newer and not loser.channel.position else ""


def _summary_differences(one: Claim, other: Claim) -> list[Difference]:
    """Compare the units and the sensitivity, which is all that there is where a claim has no stages."""
    return unit_differences(one.channel, other.channel) + sensitivity_differences(one.channel, other.channel)


def _states_restriction(claim: Claim) -> bool:
    """Tell whether the claim's file says at any level whether it is restricted.

    An old status of a channel must not open what a newer file closes for its whole station.
    """
    return bool(claim.channel.restricted or claim.station.restricted or claim.station.network.restricted)


class _Borrowed(NamedTuple):
    """Holds what a served epoch takes from other files."""

    lender: Claim  # of the response; the served claim itself if it keeps its own
    lender_is_newer: bool  # then the lender's sensitivity and units replace the claim's own
    donor: Claim | None  # of what only StationXML says
    restricted: str


class _ServedPart(NamedTuple):
    """A part is a stretch of an epoch in which it is served, and borrows the same things throughout."""

    window: Window
    borrowed: _Borrowed


class _Contest:
    """Decides among the claims to one channel. Time is cut at every start and end, and each slice is decided alone."""

    def __init__(self, claims: Sequence[Claim], compare: _CompareResponses) -> None:
        self.compare = compare
        self.ranked = [(claim, window_of(claim.channel)) for claim in _newest_first(claims)]  # copies too
        distinct: dict[tuple[Channel, str | None], Claim] = {}
        for claim, _ in self.ranked:
            distinct.setdefault((claim.channel, claim.response), claim)
        self.claims = without_copies(list(distinct.values()), lambda each: (each.file, each.channel), self._agrees)
        self.parts: dict[Claim, list[_ServedPart]] = defaultdict(list)
        self.wins: dict[tuple[Claim, Claim], None] = {}  # an ordered set of winners and losers, for `conflicts`
        for window, present in self._slices():
            self._decide(window, _newest_first(present))

    def _decide(self, window: Window, by_age: Sequence[Claim]) -> None:
        """Decide one slice of time, given the claims that cover it with the newest first.

        With new.resp, middle.dataless and old.xml, the epoch of middle.dataless wins, as the newest with a position.
        It borrows the response of new.resp, if that differs from its own, and the restricted status of old.xml.
        """
        winner = _winner(by_age)
        # If the winning file has several epochs for this time, all are served, and reported as a conflict.
        served = [claim for claim in by_age if claim.file == winner.file]
        others = [claim for claim in by_age if claim.file != winner.file]
        newer = by_age[: by_age.index(served[0])]  # these are all from RESP files
        self._note_wins(winner, [claim for claim in served if claim is not winner])
        for claim in served:
            borrowed = self._borrow(claim, others, newer)
            _add_part(self.parts[claim], _ServedPart(window, borrowed))
            lender = borrowed.lender
            if lender is not claim:
                self._note_wins(lender, others[others.index(lender) + 1 :])
            losers = others
            if borrowed.lender_is_newer:
                self._note_wins(lender, [claim])
                losers = [other for other in others if other.channel.position]  # its response beat no RESP file
            if claim is winner:
                self._note_wins(claim, losers)

    def _note_wins(self, winner: Claim, losers: Iterable[Claim]) -> None:
        for loser in losers:
            self.wins[winner, loser] = None

    def _borrow(self, claim: Claim, others: Sequence[Claim], newer: Sequence[Claim]) -> _Borrowed:
        """Choose what a served claim takes from the `others`, which are newest first and include the `newer`."""
        lender = self._lender(claim, others, newer)
        with_status = next((each for each in (claim, *others) if _states_restriction(each)), claim)
        return _Borrowed(lender, lender in newer, self._donor(claim, others), with_status.channel.restricted)

    def served(self) -> Iterator[Claim]:
        """Yield the epochs to serve, each cut to where it wins and completed from other files."""
        for claim in self.claims:
            whole = window_of(claim.channel)
            if whole.end <= whole.start and not self._is_covered(claim, whole.start):
                yield claim  # an epoch that lasts no time is in no slice
            for part in self.parts[claim]:
                if part.window == whole or _length(part.window) > SLIVER:
                    yield replace(_completed(claim, part), reason=self._reason(claim, part))

    def _reason(self, claim: Claim, part: _ServedPart) -> str:
        """Tell the operator why the claim is served, and whose response it has.

        An example is "written later than old.xml; the response is from new.resp".
        """
        reason = self._reason_for_win(claim, part.window)
        lender = part.borrowed.lender
        if lender is claim:
            return reason
        return f"{reason}; the response is from {lender.file.path}"

    def _reason_for_win(self, claim: Claim, served: Window) -> str:
        """Say why the claim is served in place of the highest-ranking other file that covers this time."""
        claim_is_newer = False  # until the walk down the ranks has passed the claim's own file
        for other, window in self.ranked:
            if other.file == claim.file:
                claim_is_newer = True
            elif shared(window, served) > SLIVER:
                if claim_is_newer:
                    return explain_rank(claim.file, other.file)
                if other.channel.position:
                    return f"the newer {other.file.path} only repeats it"
                return f"the newer {other.file.path} gives no position"
        return _UNOPPOSED

    def conflicts(self) -> Iterator[Conflict]:
        """Yield a conflict for each winner and loser that differ, or that are in one file."""
        for winner, loser in self.wins:
            windows = window_of(winner.channel), window_of(loser.channel)
            if shared(*windows) <= SLIVER:
                continue
            differences = self._differences(winner, loser)
            if differences or winner.file == loser.file:
                files = winner.file, loser.file
                reason = _reason_against_resp(winner, loser)
                yield disagreement(winner.channel.source, common(*windows), files, differences, reason)

    def _slices(self) -> Iterator[tuple[Window, list[Claim]]]:
        """Yield each slice of time that any claim covers, with those claims."""
        edges = sorted({edge for claim in self.claims for edge in window_of(claim.channel)})
        present: list[list[Claim]] = [[] for _ in edges]
        for claim in self.claims:
            start, end = window_of(claim.channel)
            for index in range(bisect_left(edges, start), bisect_left(edges, end)):
                present[index].append(claim)
        return ((Window(*ends), claims) for ends, claims in zip(pairwise(edges), present, strict=False) if claims)

    def _lender(self, claim: Claim, others: Sequence[Claim], newer: Sequence[Claim]) -> Claim:
        """Return the claim whose response is served with this one: the newest whose stages fit, or else itself.

        The other files that have stages are asked in turn:

            the claim       the other file                                   the response served
            has stages      is older, or only repeats them                   the claim's
            (either way)    has another sample rate                          ask the next file
            (either way)    is a newer RESP file                             the other's
            has no stages   is older, with the same units and sensitivity    the other's
            has no stages   is older, with other units or sensitivity        ask the next file
        """
        for other in others:
            if not other.response:
                continue
            is_newer = other in newer
            # A newer file that only repeats the stages can only have lost digits and detail.
            if claim.response and (not is_newer or not self._differences(claim, other)):
                return claim
            if rate_differences(claim.channel, other.channel):
                continue
            if is_newer or not _summary_differences(claim, other):
                return other
        return claim

    def _donor(self, claim: Claim, others: Sequence[Claim]) -> Claim | None:
        """Return the newest StationXML claim, from which a SEED claim takes what SEED has no room for.

        There is none if it describes another instrument, which would have other serial numbers.
        """
        donor = next((other for other in others if other.channel.position and not other.file.seed), None)
        if not claim.file.seed or not donor or not donor.channel.stationxml:
            return None
        if self._instrument_differences(claim, donor):
            return None
        if donor.channel.sensor and not retells(claim.channel.sensor, donor.channel.sensor):
            return None
        return donor

    def _agrees(self, copy: Claim, original: Claim) -> bool:
        """Tell whether `copy` neither contradicts `original` nor gives it stages or a sensitivity that it lacks."""
        if original.channel.position and not original.response:
            adds_sensitivity = copy.channel.sensitivity and not original.channel.sensitivity
            if copy.response or adds_sensitivity:
                return False
        return not self._differences(copy, original)

    def _differences(self, one: Claim, other: Claim) -> list[Difference]:
        found = channel_differences(one.channel, other.channel) + self._instrument_differences(one, other)
        return list(dict.fromkeys(found))

    def _instrument_differences(self, one: Claim, other: Claim) -> list[Difference]:
        """List what differs in sample rate, sensitivity and stages, or in units where either has no stages."""
        rate = rate_differences(one.channel, other.channel)
        if not one.response or not other.response:
            return rate + _summary_differences(one, other)
        stages = [] if one.response == other.response else self.compare(one.response, other.response)
        if not stages and not (one.channel.position and other.channel.position):
            rate = []  # a RESP file's rate is worked out from its stages, so it says nothing new where those agree
        return [*rate, *sensitivity_differences(one.channel, other.channel), *stages]

    def _is_covered(self, claim: Claim, time: int) -> bool:
        """Tell whether another file wins at this instant."""
        windows = ((other, *window_of(other.channel)) for other in self.claims)
        present = [other for other, start, end in windows if other is claim or start <= time <= max(start, end)]
        return _winner(_newest_first(present)).file != claim.file


def _add_part(parts: list[_ServedPart], part: _ServedPart) -> None:
    """Append a part, or join it to the one before if they borrow the same or either is a sliver."""
    if not parts or parts[-1].window.end != part.window.start:
        parts.append(part)
        return
    last = parts[-1]
    joined = Window(last.window.start, part.window.end)
    if _length(last.window) <= SLIVER:
        parts[-1] = _ServedPart(joined, part.borrowed)
    elif _length(part.window) <= SLIVER or last.borrowed == part.borrowed:
        parts[-1] = _ServedPart(joined, last.borrowed)
    else:
        parts.append(part)


def _completed(claim: Claim, part: _ServedPart) -> Claim:
    """Return the claim cut to the part's dates, with what it borrows filled in."""
    lender, lender_is_newer, donor, restricted = part.borrowed
    own, lent = claim.channel, lender.channel
    channel = replace(lasting(own, part.window), restricted=restricted)
    if donor:
        channel = enriched(channel, donor.channel)
    if lender is claim:
        return replace(claim, channel=channel)
    if lender_is_newer:
        units = lent.signal_units or own.signal_units
        sensitivity = lent.sensitivity
        # The claim's own sensitivity no longer holds if it summed up stages that are replaced, or is in other units.
        if not sensitivity and not claim.response and not unit_differences(own, lent):
            sensitivity = own.sensitivity
    else:
        units = own.signal_units or lent.signal_units
        sensitivity = own.sensitivity or lent.sensitivity
    channel = replace(channel, sensitivity=sensitivity, signal_units=units)
    return replace(claim, channel=channel, response=lender.response, lender=lender.file)


def _length(window: Window) -> int:
    return window.end - window.start
