"""Plans one stream: which records, in what order, and which of them are cut or rewritten.

The spans pass through the steps in time order, and a step holds only those that overlap the present one. So the memory
that planning takes does not grow with the length of the request:

    spans -> less what better data hide -> ranges of records -> less copies -> pieces -> series
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import Any, TypeVar

from archive_tools.assembly.waveforms.batches import Batch
from archive_tools.assembly.waveforms.duplicates import precedence, without_copies
from archive_tools.assembly.waveforms.pieces import Piece
from archive_tools.assembly.waveforms.qualities import SpansWithWindows, by_preference
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.record_ranges import Excerpt, RecordRange, find_range, part_of, record_at
from archive_tools.assembly.waveforms.stream_plans import StreamPlan
from archive_tools.assembly.waveforms.streams import SelectedStream
from archive_tools.formats.miniseed.encodings import LEGACY, OPAQUE, encoding_name
from archive_tools.formats.miniseed.headers import samples_within
from archive_tools.formats.miniseed.rewriting import Rewriter, needed_length
from archive_tools.model.errors import RotError
from archive_tools.model.request import Request, Trim
from archive_tools.model.spans import Beam, Span
from archive_tools.model.time import MICROSECOND
from archive_tools.model.windows import Window, touching

_Item = TypeVar("_Item")

_SHORTEST, _LOGICAL_RECORD = 256, 4096  # the lengths that readers of full SEED accept
_SHORTEST_CONVERTED = 512  # ObsPy's mass downloader loses a last record of 256 bytes
_HELD = 2**20  # bytes that a plan keeps of what it has read anyway, so that a small request reads once
_HELD_WITH_CUTS = 16 * 2**20  # cutting a record again costs much more than reading it again


class StreamPlanner:
    """Plans a request's streams one at a time, and keeps account of the bytes that their plans hold."""

    def __init__(self, request: Request, reader: SpanReader, notes: set[str]) -> None:
        self._request = request
        self._reader = reader
        self._notes = notes
        self._version = 3 if request.format == "miniseed3" else 2
        self._last_rewriter: Rewriter | None = None
        self._beam_keys: dict[Beam, int] = {(): 0}  # made anew for each volume
        self._held = 0
        self._asked: Sequence[Window] = ()

    def plan(self, stream: SelectedStream, windows: Sequence[Window], trim: Trim) -> StreamPlan:
        self._asked = windows
        qualities = by_preference(stream.spans, windows, self._request.quality)
        pieces = [self._plan_quality(spans, trim) for spans in qualities]
        planned = StreamPlan(stream.source, heapq.merge(*pieces, key=attrgetter("start")))
        if self._request.minimumlength:
            planned.keep_longer_than(self._request.minimumlength)
        if self._request.longestonly:
            planned.keep_longest()
        return planned

    def _plan_quality(self, spans: SpansWithWindows, trim: Trim) -> Iterator[Piece]:
        """Give the pieces of one quality's spans, in the order of their starts."""
        found = ((stored.span.start, self._excerpts(RecordRange.of(stored), own, trim)) for stored, own in spans)
        unique = without_copies(self._reader, _in_order(found, precedence))
        # A record that is rewritten may be rounded to an earlier microsecond.
        made = ((start - MICROSECOND, self._pieces(excerpts)) for start, excerpts in unique)
        return _in_order(made, lambda piece: (piece.start,))

    def _excerpts(self, whole: RecordRange, windows: Sequence[Window], trim: Trim) -> list[Excerpt]:
        """Find the records that the windows touch. Windows that share a record share an excerpt."""
        ranges: list[RecordRange] = []
        for window in windows:
            if not (found := find_range(self._reader, whole, window)):
                continue
            if ranges and found.first < ranges[-1].stop:
                ranges[-1] = ranges[-1]._replace(stop=found.stop, end=found.end)
            else:
                ranges.append(found)
        if trim == "record":
            return [Excerpt(each, [Window(each.start, each.end)]) for each in ranges]
        return [Excerpt(each, touching(windows, each.start, each.end)) for each in ranges]

    def _pieces(self, excerpts: Iterable[Excerpt]) -> Iterator[Piece]:
        """Yield the pieces that hold the excerpts' samples."""
        for record_range, windows in excerpts:
            rest: RecordRange | None = record_range
            for window in windows:
                if not rest or not (found := find_range(self._reader, rest, window)):
                    continue
                for piece in self._pieces_in(found, window):
                    if piece.start < window.start - MICROSECOND or piece.end > window.end + MICROSECOND:
                        # It could not be decoded, so it goes whole and no later window needs it.
                        rest = part_of(self._reader, record_range, piece.record_range.stop, record_range.stop)
                        if self._is_in_earlier_volume(piece, window):
                            continue
                    yield piece

    def _is_in_earlier_volume(self, piece: Piece, window: Window) -> bool:
        """Tell whether the volume before this one already holds a record that could not be cut.

        `window` may be only what better data have left, and no earlier volume has what began under those.
        """
        return self._request.continues_earlier and piece.start < touching(self._asked, *window)[0].start

    def _pieces_in(self, found: RecordRange, window: Window) -> Iterator[Piece]:
        """Yield the first record if it must be cut, the whole records, and the last if it must be cut."""
        inner: RecordRange | None = found
        if found.start < window.start:
            yield from self._cut(record_at(self._reader, found.stored, found.first), window)
            inner = part_of(self._reader, found, found.first + 1, found.stop)
        if inner and inner.end > window.end:
            if before := part_of(self._reader, inner, inner.first, inner.stop - 1):
                yield self._whole(before)
            yield from self._cut(record_at(self._reader, found.stored, found.stop - 1), window)
        elif inner:
            yield self._whole(inner)

    def _cut(self, record: RecordRange, window: Window) -> Iterator[Piece]:
        """Yield the piece that holds the record's samples within the window, if it has any there."""
        batch = self._reader.covering(record.stored, record.first, record.stop)
        _, _, rate, samples = batch.timing(record.first)
        keep = samples_within(record.start, rate, samples, window)
        if not keep:
            return
        rewriter = replace(self._rewriter(record), notes=self._notes)
        written = rewriter.rewrite(batch.bytes_of(record.first, record.stop), record.start, rate, keep)
        rewriter.notes = set()  # the piece is packed with it
        data = b"".join(each.data for each in written)
        held = self._hold(data, _HELD_WITH_CUTS)
        yield Piece(record, written[0].start, written[-1].end, len(data), rewriter, keep, held)

    def _whole(self, record_range: RecordRange) -> Piece:
        """Make the piece of records that keep all their samples, copied or rewritten."""
        stored, first, stop, start, end = record_range
        if not self._is_copied(stored.span):
            return Piece(record_range, start, end, None, self._rewriter(record_range))
        if stored.span.encoding in LEGACY:
            self._notes.add(
                f"{stored.span.source}: ObsPy and libmseed cannot decode its {encoding_name(stored.span.encoding)} "
                "records; with reencode=legacy they are rewritten, with the same samples"
            )
        data = self._reader.held(stored, first, stop)
        held = self._hold(data, _HELD) if data else None
        return Piece(record_range, start, end, stored.span.size_of(first, stop), data=held)

    def _hold(self, data: bytes, most: int) -> bytes | None:
        """Return the data if the plan has room for them."""
        if self._held >= most:
            return None
        self._held += len(data)
        return data

    def _is_copied(self, span: Span) -> bool:
        """Tell whether the span's records can go into this format as they are."""
        if span.version != self._version or (span.coding and not span.coding.only_beam):
            return False
        if self._request.reencode == "legacy" and span.encoding in LEGACY:
            return False
        fits_volume = not (span.little_endian or span.coding) and _SHORTEST <= span.record_length <= _LOGICAL_RECORD
        return fits_volume or self._request.format != "seed"

    def _rewriter(self, record_range: RecordRange) -> Rewriter:
        """Return the span's rewriter, which gives all its records one length. Whoever uses it makes a copy."""
        span = record_range.stored.span
        in_volume = self._request.format == "seed"
        if self._last_rewriter and self._last_rewriter.span is span:
            return self._last_rewriter
        length = max(span.record_length, _SHORTEST)
        if span.version == 3 and self._version == 2:
            needed = max(needed_length(record, span) for record in self._typical_block(record_range).records())
            length = min(max(needed, _SHORTEST_CONVERTED), _LOGICAL_RECORD)
        if in_volume and span.encoding == OPAQUE and span.coding and not span.coding.data_format:
            length *= 2  # room for blockette 1000 beside a payload that cannot be split
        key = None
        if in_volume:
            length = min(length, _LOGICAL_RECORD)
            key = self._beam_keys.setdefault(span.beam, len(self._beam_keys))
        self._last_rewriter = Rewriter(span, self._version, length, may_grow=not in_volume, beam_key=key)
        return self._last_rewriter

    def _typical_block(self, record_range: RecordRange) -> Batch:
        """Read the span's first block, whatever the window. If it has rotted, the rest must still be served."""
        try:
            return self._reader.read(record_range.stored, range(1))
        except RotError:
            return self._reader.covering(record_range.stored, record_range.first, record_range.first + 1)


def _in_order(
    groups: Iterable[tuple[int, Iterable[_Item]]], key: Callable[[_Item], tuple[Any, ...]]
) -> Iterator[_Item]:
    """Sort items by a key that begins with a time, holding only those that a later one could still precede.

    Each group of items comes after a time before which none of them, and none of a later group, lies.
    """
    waiting: list[tuple[tuple[Any, ...], int, _Item]] = []  # a heap; the number keeps equal keys in their order
    numbers = count()

    def take_before(limit: float) -> Iterator[_Item]:
        while waiting:
            (time, *_), _, item = waiting[0]
            if time >= limit:
                return
            heapq.heappop(waiting)
            yield item

    for earliest, items in groups:
        yield from take_before(earliest)
        for item in items:
            heapq.heappush(waiting, (key(item), next(numbers), item))
    yield from take_before(math.inf)
