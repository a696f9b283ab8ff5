"""Lets better data hide worse."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence

from archive_tools.assembly.waveforms.streams import StreamSpans
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.model.spans import Span, quality_letter
from archive_tools.model.time import SECOND, clamp
from archive_tools.model.windows import Window, subtract, touching

_Rank = tuple[bool, int]
SpansWithWindows = Iterator[tuple[StoredSpan, Sequence[Window]]]


def by_preference(spans: StreamSpans, windows: Sequence[Window], quality: str) -> Iterator[SpansWithWindows]:
    """Yield the spans of each quality, best first, each span with the windows that better data have left for it.

    Records without sample times come first. They hide nothing, and nothing hides them.
    """
    if not windows:
        return
    extent = Window(windows[0].start, windows[-1].end)
    examples = [span for span in spans.examples if quality in ("B", quality_letter(span.quality))]
    ranks = sorted({_rank(span) for span in examples})

    def ranked(rank: _Rank, within: Window) -> Iterator[StoredSpan]:
        return (stored for stored in spans.touching(within) if _rank(stored.span) == rank)

    better: list[_Coverage] = []
    for rank in ranks:
        yield _with_windows(ranked(rank, extent), windows, tuple(better))
        is_timed, _ = rank
        if is_timed and rank != ranks[-1]:
            margin = max(int(SECOND / max(span.rate for span in examples) / 2) - 1, 0)
            near = Window(extent.start - 4 * margin, extent.end + 4 * margin)
            better.append(_Coverage((stored.span for stored in ranked(rank, near)), margin))


def _rank(span: Span) -> _Rank:
    """Order the qualities: records without sample times, and then the others from best to worst."""
    return bool(span.rate), -span.quality


class _Coverage:
    """Holds the time that spans cover, as a set of windows in two arrays.

    It reaches `margin`, half a period, beyond each end, so that a sample whose time was corrected a little is not sent
    twice. A tear small enough to count as continuous is covered too.
    """

    def __init__(self, spans: Iterable[Span], margin: int) -> None:
        self._starts = array("q")
        self._ends = array("q")
        for span in spans:
            start, end = clamp(span.start - margin), clamp(span.end + margin)
            # Two margins and this gap make one and a half periods, since each margin is a nanosecond short.
            if self._ends and start - self._ends[-1] <= margin + 3:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)

    def touching(self, start: int, end: int) -> list[Window]:
        rows = slice(bisect_left(self._ends, start), bisect_right(self._starts, end))
        return list(map(Window, self._starts[rows], self._ends[rows]))


def _with_windows(
    spans: Iterable[StoredSpan], windows: Sequence[Window], better: Sequence[_Coverage]
) -> SpansWithWindows:
    """Yield each span with what better data leave of the windows that touch it."""
    for stored in spans:
        start, end = stored.span.start, stored.span.end
        left = touching(windows, start, end)
        for coverage in better:
            left = touching(subtract(left, coverage.touching(start, end)), start, end)
        yield stored, left
