"""Makes the rows of the availability service: continuous series, or their extents."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from heapq import nsmallest
from itertools import islice
from typing import Literal, NamedTuple

from archive_tools.catalog.availability.extents import stream_extents
from archive_tools.catalog.availability.series import span_times_of_each
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.waveforms import Stream, selected_streams
from archive_tools.config.limits import Limits
from archive_tools.model.availability import (
    APART,
    Extent,
    Group,
    Merge,
    Restriction,
    Series,
    clip_series,
    extents,
    join_as_they_come,
    restriction,
)
from archive_tools.model.errors import TooLargeError
from archive_tools.model.selection import Selection
from archive_tools.model.source import Source
from archive_tools.model.spans import QUALITIES, quality_letter
from archive_tools.model.time import MICROSECOND
from archive_tools.model.windows import Window, subtract, touching, union

Hidden = Callable[[Source], Sequence[Window]]  # the times at which a stream's samples are closed to the caller
Order = Literal[
    "nslc_time_quality_samplerate", "latestupdate", "latestupdate_desc", "timespancount", "timespancount_desc"
]


def nothing_hidden(source: Source) -> Sequence[Window]:
    return ()


@dataclass(frozen=True)
class Inquiry:
    """Holds what a client asks of the availability service, and what it may see."""

    selection: Selection
    qualities: Collection[str] | None = None
    merge: Merge = APART
    order: Order = "nslc_time_quality_samplerate"
    limit: int | None = None
    include_restricted: bool = False
    hidden: Hidden = nothing_hidden
    most_rows: int = Limits().availability_rows


class Available(NamedTuple):
    """Holds a series, or the extent of several. What was merged away is None."""

    source: Source
    start: int
    end: int
    quality: str | None
    rate: float | None
    updated: int
    series: int = 1
    restriction: Restriction | None = None  # of extents only


_ORDERS: dict[Order, Callable[[Available], int]] = {
    "latestupdate": lambda row: row.updated,
    "latestupdate_desc": lambda row: -row.updated,
    "timespancount": lambda row: row.series,
    "timespancount_desc": lambda row: -row.series,
}


class _Chosen(NamedTuple):
    stream: Stream
    windows: Sequence[Window]
    hidden: Sequence[Window]


def available_series(db: Transaction, inquiry: Inquiry) -> list[Available]:
    """List the continuous series of the selected streams."""

    def summary_tells(chosen: _Chosen, summary: Sequence[Extent]) -> bool:
        return all(extent.series == 1 for extent in summary)

    def rows() -> Iterator[Available]:
        for chosen, found in _look_up(db, inquiry, summary_tells):
            yield from (Available(chosen.stream.source, *each) for each in found.extents or found.series)

    return _arrange(rows(), inquiry)


def available_extents(db: Transaction, inquiry: Inquiry) -> list[Available]:
    """List the extent of each selected stream, for each quality and rate that is not merged away."""

    def summary_tells(chosen: _Chosen, summary: Sequence[Extent]) -> bool:
        return _restriction_of_whole(chosen) is not None

    def rows() -> Iterator[Available]:
        for chosen, found in _look_up(db, inquiry, summary_tells):
            for extent in found.extents:
                yield Available(chosen.stream.source, *extent, _restriction_of_whole(chosen))
            restrictions: dict[Group, set[Restriction]] = defaultdict(set)
            for extent in extents(_noting(found.series, chosen.hidden, restrictions)):
                met = restrictions[extent.quality, extent.rate]
                yield Available(chosen.stream.source, *extent, met.pop() if len(met) == 1 else "PARTIAL")

    return _arrange(rows(), inquiry)


class _Found(NamedTuple):
    """Holds either a stream's extents from its summary, or its series from its spans."""

    extents: Sequence[Extent] = ()
    series: Iterable[Series] = ()


def _look_up(
    db: Transaction, inquiry: Inquiry, summary_tells: Callable[[_Chosen, Sequence[Extent]], bool]
) -> Iterator[tuple[_Chosen, _Found]]:
    """Yield each selected stream with its summary if that is enough, and otherwise with its series.

    A summary can be enough only for a stream that is wholly selected, and `summary_tells` has the last word.
    """
    merge = inquiry.merge
    qualities = QUALITIES if inquiry.qualities is None else inquiry.qualities
    chosen = list(_choose(db, inquiry))
    is_summarised = not merge.gap and (inquiry.qualities is None or not merge.quality)
    whole = {each.stream.id: each for each in chosen if is_summarised and _covers(each.windows, each.stream)}
    summaries = {
        stream_id: [extent for extent in summary if extent.quality is None or extent.quality in qualities]
        for stream_id, summary in stream_extents(db, list(whole), merge).items()
        if summary_tells(whole[stream_id], summary)
    }
    reader = span_times_of_each(db, ((stream, windows) for stream, windows, _ in chosen if stream.id not in summaries))
    for each in chosen:
        if each.stream.id in summaries:
            yield each, _Found(extents=summaries[each.stream.id])
        else:
            spans = next(reader)
            spans = spans.only((rate, version) for rate, version in spans.kinds if quality_letter(version) in qualities)
            yield each, _Found(series=clip_series(join_as_they_come(*spans, merge), each.windows))


def _choose(db: Transaction, inquiry: Inquiry) -> Iterator[_Chosen]:
    for stream, windows in selected_streams(db, inquiry.selection):
        hidden = union(map(_widened, inquiry.hidden(stream.source)))
        if hidden and not inquiry.include_restricted:
            windows = subtract(windows, hidden)
            hidden = []
        if windows:
            yield _Chosen(stream, windows, hidden)


def _widened(hidden: Window) -> Window:
    """Widen a hidden window, so that what is left begins and ends on a microsecond.

    Otherwise the printed times would reach into the hidden ones.
    """
    before, after = (hidden.start - 1) // MICROSECOND, hidden.end // MICROSECOND + 1
    return Window(before * MICROSECOND + 1, after * MICROSECOND - 1)


def _covers(windows: Sequence[Window], stream: Stream) -> bool:
    return any(start <= stream.earliest and stream.latest <= end for start, end in windows)


def _restriction_of_whole(chosen: _Chosen) -> Restriction | None:
    """Return the restriction that all of a stream has, or None if only its spans can tell."""
    stream, _, hidden = chosen
    if not hidden or not touching(hidden, stream.earliest, stream.latest):
        return "OPEN"
    return "RESTRICTED" if _covers(hidden, stream) else None


def _noting(
    series: Iterable[Series], hidden: Sequence[Window], restrictions: dict[Group, set[Restriction]]
) -> Iterator[Series]:
    """Pass the series on, and add the restriction of each to those of its group."""
    for each in series:
        restrictions[each.quality, each.rate].add(restriction([each], hidden) if hidden else "OPEN")
        yield each


def _arrange(rows: Iterator[Available], inquiry: Inquiry) -> list[Available]:
    """Sort the rows and apply the limit, or raise `TooLargeError`.

    They come in the default order, which also breaks ties.
    """
    key = _ORDERS.get(inquiry.order)
    most = inquiry.most_rows
    wanted = min(inquiry.limit or most + 1, most + 1)
    found = nsmallest(wanted, rows, key=key) if key else list(islice(rows, wanted))
    if len(found) > most:
        raise TooLargeError(
            f"more than {most} rows match (the limit availability_rows); select fewer channels or a shorter time"
        )
    return found
