"""Judges whether a channel's data are coming in: `current`, `late` or `ended`.

The flags `T` and `C` of the metadata play no part. Many continuous channels are flagged as triggered, and to trust
that would hide their outages.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from archive_tools.model.joining import period
from archive_tools.model.time import DAY, to_datetime
from archive_tools.model.windows import ALWAYS, Window, clip

State = Literal["late", "current", "ended"]  # worst first

_SAMPLES_IN_A_RECORD = 1000  # a slow channel sends nothing until a record is full; 512 bytes hold up to 721
_OVERRUN = DAY  # by which data may outlast their metadata before the end date is disbelieved


class Expectation(NamedTuple):
    """Holds what the operator expects of a channel. Times are nanoseconds."""

    late_after: int | None  # None if it is never late
    ended_after: int  # for a channel that no metadata describe
    has_ended: bool = False


class Verdict(NamedTuple):
    """Holds a channel's state, and the reason for it."""

    state: State
    reason: str
    due: Sequence[Window]  # the times for which the channel owes data; none if it does not record continuously


def judge(epochs: Sequence[Window], data: Window | None, rate: float | None, rule: Expectation, now: int) -> Verdict:
    """Judge a channel by its joined epochs, its first and last sample, and its sample rate if that is known."""
    begun = [epoch for epoch in epochs if epoch.start <= now]
    if rule.has_ended:
        due = []
        if data:
            due = clip(begun, data.start, data.end) or [data]
        verdict = Verdict("ended", "ended by the settings", due)
    elif begun and begun[-1].end >= now:
        # A channel that has only just opened owes nothing yet, however old the samples of its earlier epochs.
        silent_since = max(begun[-1].start, data.end) if data else begun[-1].start
        state = _running_state(now - silent_since, rate, rule)
        verdict = Verdict(state, "" if data else "no data", begun)
    elif begun and (data is None or data.end <= begun[-1].end + _OVERRUN):
        verdict = Verdict("ended", f"closed on {to_datetime(begun[-1].end).date()}", begun)
    else:
        verdict = _judge_undescribed(begun, data, rate, rule, now)
    if rate != 0 and rule.late_after is not None:
        return verdict
    if verdict.state == "ended":
        return verdict._replace(due=[])
    return Verdict("current", "not continuous", [])


def _judge_undescribed(
    closed: Sequence[Window], data: Window | None, rate: float | None, rule: Expectation, now: int
) -> Verdict:
    """Judge data that no open epoch describes. Only a long silence can tell that such a channel has ended."""
    if data is None:
        return Verdict("late", "no data", [])
    reason = "data after its end date" if closed else "no metadata"
    start = max(data.start, closed[-1].end + 1) if closed else data.start
    state = _running_state(now - data.end, rate, rule)
    if now - data.end > max(rule.ended_after, rule.late_after or 0):
        return Verdict("ended", reason, [*closed, Window(start, data.end)])
    return Verdict(state, reason, [*closed, Window(start, ALWAYS.end)])


def _running_state(silence: int, rate: float | None, rule: Expectation) -> State:
    if rule.late_after is None or silence <= rule.late_after:
        return "current"
    return "current" if silence <= _SAMPLES_IN_A_RECORD * period(rate or 0) else "late"
