"""Tells from the catalog alone which blocks a request will read, so that a bucket can be asked for many at once."""

from collections.abc import Iterable, Iterator, Sequence

from archive_tools.assembly.waveforms.batches import Blocks, blocks_in
from archive_tools.assembly.waveforms.qualities import by_preference
from archive_tools.assembly.waveforms.streams import SelectedStream
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.model.request import Request
from archive_tools.model.windows import Window, clip

_AT_AN_EDGE = 2  # blocks: planning also looks at the record beside the one that it cuts


def all_blocks(request: Request, streams: Iterable[SelectedStream]) -> Iterator[Blocks]:
    """Yield every block that planning or sending may read."""
    for stored, windows in _spans(request, streams):
        yield from _typical_block(request, stored)
        for window in windows:
            yield Blocks(stored, blocks_in(stored.span, window))


def blocks_for_planning(request: Request, streams: Iterable[SelectedStream]) -> Iterator[Blocks]:
    """Yield the blocks at the ends of windows and of overlaps, in the order in which planning reads them."""
    rival: StoredSpan | None = None  # the span so far that ends last
    for stored, windows in _spans(request, streams):
        span = stored.span
        yield from _typical_block(request, stored)
        for window in windows:
            if not span.rate:  # log records are all compared
                yield Blocks(stored, blocks_in(span, window))
            elif window.start > span.start or window.end < span.end:
                yield from _edges(stored, window)
        if rival and (rival.span.source, rival.span.quality) != (span.source, span.quality):
            rival = None
        if rival and rival.span.end >= span.start and not (span.checksums and span.checksums == rival.span.checksums):
            for overlap in clip(windows, span.start, min(span.end, rival.span.end)):
                yield from _edges(rival, overlap)
                yield from _edges(stored, overlap)
        if not rival or span.end > rival.span.end:
            rival = stored


def _spans(request: Request, streams: Iterable[SelectedStream]) -> Iterator[tuple[StoredSpan, Sequence[Window]]]:
    """Yield the spans that better data do not hide, each with its windows."""
    for stream in streams:
        for spans in by_preference(stream.spans, stream.windows, request.quality):
            yield from ((stored, windows) for stored, windows in spans if windows)


def _edges(stored: StoredSpan, window: Window) -> Iterator[Blocks]:
    numbers = blocks_in(stored.span, window)
    yield Blocks(stored, numbers[:_AT_AN_EDGE])
    yield Blocks(stored, numbers[_AT_AN_EDGE:][-_AT_AN_EDGE:])


def _typical_block(request: Request, stored: StoredSpan) -> Iterator[Blocks]:
    """Yield the block by which the planner chooses a length for converted records, if it will need one."""
    if stored.span.version == 3 and request.format in ("miniseed", "seed"):
        yield Blocks(stored, range(1))
