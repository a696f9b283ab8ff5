"""Holds what a request keeps of the catalog: the spans of each stream that it selects, packed and in time order."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.model.files import IndexedFile
from archive_tools.model.packed import PackedList
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.windows import Window


class StreamSpans:
    """Holds one stream's spans in the order of their starts, with what planning must know of them beforehand."""

    def __init__(self, spans: Iterable[StoredSpan]) -> None:
        self._spans = PackedList[StoredSpan]()
        self._starts = array("q")
        self._longest = 0
        self.files: dict[IndexedFile, Window] = {}  # with the extent of these spans in each
        examples: dict[tuple[object, ...], Span] = {}
        for stored in spans:
            file, span = stored
            self._spans.append(stored)
            self._starts.append(span.start)
            self._longest = max(self._longest, span.end - span.start)
            start, end = self.files.get(file, (span.start, span.end))
            self.files[file] = Window(start, max(end, span.end))
            kind = span.kind
            if kind not in examples or span.rate > examples[kind].rate:
                examples[kind] = span
        self._spans.seal()
        self.examples = list(examples.values())  # the fastest span of each kind

    def touching(self, window: Window) -> Iterator[StoredSpan]:
        """Yield the spans that share an instant with the window."""
        first = bisect_left(self._starts, window.start - self._longest)
        stop = bisect_right(self._starts, window.end)
        return (each for each in map(self._spans.reader(), range(first, stop)) if each.span.end >= window.start)

    def __iter__(self) -> Iterator[StoredSpan]:
        return iter(self._spans)

    def __len__(self) -> int:
        return len(self._spans)


class SelectedStream(NamedTuple):
    """Holds what the catalog knows of one selected stream."""

    source: Source
    windows: list[Window]
    spans: StreamSpans
    hidden: Sequence[Window] = ()  # already taken out of `windows`, but a whole record could reach into them
    shares_records: bool = False  # is it multiplexed with channels that may be hidden?
    earlier: Sequence[StoredSpan] = ()  # the last before a window that no span reaches; their files may have grown
