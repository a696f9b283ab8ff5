"""Tells whether everything is coming in: each channel's and station's state, and each channel's completeness by day."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import get_args

from archive_tools.catalog.availability.series import span_times_of_each
from archive_tools.catalog.database import Transaction
from archive_tools.config.settings import Settings
from archive_tools.listings.pages import WHOLE, Page, Paging
from archive_tools.listings.status_rows import DaysRow, StationStatusRow, StatusRow
from archive_tools.listings.stream_extents import with_margins
from archive_tools.listings.verdicts import JudgedChannel, judge_channels
from archive_tools.model.availability import covered_windows
from archive_tools.model.selection import Selector
from archive_tools.model.time import DAY, SECOND, to_datetime
from archive_tools.model.timeliness import State
from archive_tools.model.windows import Window, clip, hull, union

_RANKS = {state: rank for rank, state in enumerate(get_args(State))}
_MARGIN = 1000 * SECOND  # round a window. It is wide, so that slow channels are read together with their neighbours


def list_status(
    db: Transaction,
    selector: Selector,
    paging: Paging = WHOLE,
    *,
    settings: Settings,
    state: str | None = None,
    late_after: int | None = None,
) -> Page[StatusRow]:
    """List the late channels, longest silent first; then the current, least complete first; then the ended."""
    now = time.time_ns()
    judged = judge_channels(db, selector, settings.status, now, late_after)
    judged = [each for each in judged if state in (None, each.verdict.state)]
    running = [each for each in judged if each.verdict.state != "ended"]
    recent = Window(now - DAY, now)
    shares = {
        each.source: _share(covered, _owed(each, recent))
        for each, covered in zip(running, _coverage(db, running, recent), strict=True)
    }

    judged.sort(
        key=lambda each: _rank(each.verdict.state, each.data.end if each.data else None, shares.get(each.source))
    )
    rows = [
        StatusRow(
            **source._asdict(),
            state=verdict.state,
            latest=data.end if data else None,
            age=max(now - data.end, 0) // SECOND if data else None,
            completeness=shares.get(source),
            reason=verdict.reason,
        )
        for source, verdict, data, _ in paging.part(judged)
    ]
    return paging.page(rows, len(judged))


def joined_pages(pages: Sequence[Page[StatusRow]]) -> Page[StatusRow]:
    """Join the listings of several selection lines, with each channel once and the worst first."""
    by_codes = {(row.network, row.station, row.location, row.channel): row for page in pages for row in page.items}
    rows = sorted(by_codes.values(), key=lambda row: _rank(row.state, row.latest, row.completeness))
    return Page(items=rows, total=len(rows), next=None)


def list_station_status(
    db: Transaction, selector: Selector, paging: Paging, *, settings: Settings, late_after: int | None = None
) -> Page[StationStatusRow]:
    """List the stations where channels have stopped, then the other late ones, the current and the ended."""
    judged = judge_channels(db, selector, settings.status, time.time_ns(), late_after)
    by_station = groupby(judged, key=lambda each: (each.source.network, each.source.station))
    rows = [_station_row(list(own)) for _, own in by_station]
    rows.sort(key=lambda row: (_RANKS[row.state], row.stopped_at is None, row.stopped_at or 0))
    return paging.page(list(paging.part(rows)), len(rows))


def list_days(db: Transaction, selector: Selector, paging: Paging, days: range, *, settings: Settings) -> Page[DaysRow]:
    """Give each channel's completeness on these days, which are counted from 1970."""
    now = time.time_ns()
    judged = judge_channels(db, Selector(selector.codes), settings.status, now)
    shown = paging.part(judged)
    whole = Window(days.start * DAY, min(days.stop * DAY, now))
    rows = []
    for each, covered in zip(shown, _coverage(db, shown, whole), strict=True):
        # Data outside the epochs count too, or a day that has data would look closed.
        owed = union([*_owed(each, whole), *covered])
        rows.append(
            DaysRow(
                **each.source._asdict(),
                state=each.verdict.state,
                latest=each.data.end if each.data else None,
                is_continuous=bool(each.verdict.due),
                first_day=to_datetime(whole.start).date(),
                completeness=[_share(covered, clip(owed, day * DAY, (day + 1) * DAY)) for day in days],
            )
        )
    return paging.page(rows, len(judged))


def _rank(state: State, latest: int | None, completeness: float | None) -> tuple[int, bool, float]:
    """Give the key that sorts channels worst first. Within a state, those that lack the figure come last."""
    if state == "current":
        return _RANKS[state], completeness is None, completeness or 0
    if latest is None:
        return _RANKS[state], True, 0
    if state == "late":
        return _RANKS[state], False, latest  # the longest silent first
    return _RANKS[state], False, -latest  # the last to end first


def _station_row(own: Sequence[JudgedChannel]) -> StationStatusRow:
    """Sum up the channels of one station."""
    counts = Counter(each.verdict.state for each in own)
    # A log that is left open says nothing of a station whose sensors have been taken away.
    telling = [each for each in own if each.verdict.due] or own
    held = [each.data for each in own if each.data]
    stops = [each.data.end for each in own if each.data and each.verdict.state == "late"]
    earliest, latest = hull(held) if held else (None, None)
    return StationStatusRow(
        network=own[0].source.network,
        station=own[0].source.station,
        state=min((each.verdict.state for each in telling), key=_RANKS.__getitem__),
        current=counts["current"],
        late=counts["late"],
        ended=counts["ended"],
        arriving=sum(each.verdict.state == "current" for each in own if each.verdict.due),
        stopped=len(stops),
        stopped_at=min(stops, default=None),
        earliest=earliest,
        latest=latest,
    )


def _owed(channel: JudgedChannel, window: Window) -> list[Window]:
    """Give the times in the window for which data should be here. Those of a current channel may be on their way."""
    end = window.end
    if channel.verdict.state == "current":
        end = min(end, channel.data.end) if channel.data else window.start
    return clip(channel.verdict.due, window.start, end) if end > window.start else []


def _coverage(db: Transaction, channels: Sequence[JudgedChannel], window: Window) -> Iterator[list[Window]]:
    """Yield the times in the window that each channel has data for."""
    wanted = {}
    for source, _, _, held in channels:
        if held and window.start < window.end:
            wider = with_margins(window, held.extents, _MARGIN)
            if held.stream.latest >= wider.start:
                wanted[source] = held.stream, [wider]
    reader = span_times_of_each(db, wanted.values())
    for each in channels:
        if each.source in wanted:
            yield clip(covered_windows(next(reader).spans), *window)
        else:
            yield []


def _share(covered: Sequence[Window], owed: Sequence[Window]) -> float | None:
    """Give the share of the time owed that has data, or None if none is owed. It is 1 only if nothing is missing."""
    total = sum(end - start for start, end in owed)
    if not total:
        return None
    held = sum(end - start for window in owed for start, end in clip(covered, *window))
    if not held:
        return 0.0
    return max(held * 100_000 // total, 1) / 100_000  # rounded down, but never to nothing
