"""Judges every selected channel against the clock, from its epochs and the summary of its data."""

from collections.abc import Sequence
from typing import NamedTuple

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.future import horizon
from archive_tools.catalog.metadata.open_times import described_rates, open_times
from archive_tools.config.status import StatusSettings
from archive_tools.listings.stream_extents import StreamExtents, extents_by_stream
from archive_tools.model.availability import reach
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.timeliness import Verdict, judge
from archive_tools.model.windows import ALWAYS, Window, touching


class JudgedChannel(NamedTuple):
    """Holds a channel's state, and the data by which it was judged."""

    source: Source
    verdict: Verdict
    data: Window | None  # its first and last sample, leaving out those dated in the future
    held: StreamExtents | None


def judge_channels(
    db: Transaction, selector: Selector, settings: StatusSettings, now: int, late_after: int | None = None
) -> list[JudgedChannel]:
    """Judge the channels that have data or an epoch in the window, in the order of their codes.

    One that has no data and whose first epoch is still to come is left out.
    """
    streams = {each.stream.source: each for each in extents_by_stream(db, Selector(selector.codes))}
    described = open_times(db, selector.codes)
    rates = described_rates(db, [times.last_epoch for source, times in described.items() if source not in streams])
    expected = settings.expectations(late_after)
    limit = horizon()
    judged = []
    for source in sorted({**streams, **described}):
        held = streams.get(source)
        epochs = described[source].windows if source in described else []
        if held:
            data = reach(held.extents)
            rate = max(held.extents, key=lambda extent: extent.end).rate
        elif epochs[0].start <= now:
            data = None
            rate = rates[described[source].last_epoch]
        else:
            continue
        if not _is_in(selector.window, epochs, data):
            continue
        has_future = data is not None and data.end > limit
        if held and has_future:
            data = held.within(db, Window(ALWAYS.start, now))
        verdict = judge(epochs, data, rate, expected(source), now)
        if has_future and verdict.state != "ended":
            verdict = verdict._replace(reason="records dated in the future")
        judged.append(JudgedChannel(source, verdict, data, held))
    return judged


def _is_in(window: Window, epochs: Sequence[Window], data: Window | None) -> bool:
    """Tell whether the window touches one of a channel's epochs, or its data."""
    if window == ALWAYS or touching(epochs, *window):
        return True
    return data is not None and bool(touching([data], *window))
