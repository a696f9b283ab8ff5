"""Plans one stream: which records, in what order, and which of them are cut or rewritten."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import groupby

from archive_tools.assembly.waveforms.duplicates import is_same_record, without_copies
from archive_tools.assembly.waveforms.pieces import Piece
from archive_tools.assembly.waveforms.reading import RecordRange, SpanReader
from archive_tools.assembly.waveforms.record_ranges import find_range, part_of, record_at
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.miniseed.encodings import OPAQUE
from archive_tools.formats.miniseed.headers import samples_before
from archive_tools.formats.miniseed.rewriting import Rewriter, needed_length
from archive_tools.model.request import Request
from archive_tools.model.spans import ACCELERATOR_STEP, Beam, Span, is_continuous, quality_letter
from archive_tools.model.time import MICROSECOND, SECOND
from archive_tools.model.windows import Window, subtract, touching, union

_SHORTEST, _LOGICAL_RECORD = 256, 4096  # the lengths that readers of full SEED accept
_SHORTEST_CONVERTED = 512  # ObsPy's mass downloader loses a last record of 256 bytes
_HELD = 2**20  # bytes that a plan keeps of what it has read anyway, so that a small request reads once


class StreamPlanner:
    def __init__(self, request: Request, reader: SpanReader, notes: set[str]) -> None:
        self._request, self._reader, self._notes = request, reader, notes
        self._version = 3 if request.format == "miniseed3" else 2
        self._rewriters: dict[int, Rewriter] = {}
        # The records that reach past their window, by start.
        self._sent_whole: dict[int, list[RecordRange]] = defaultdict(list)
        self._beam_keys: dict[Beam, int] = {(): 0}  # made anew for each volume
        self._held = 0
        self._asked: Sequence[Window] = ()

    def plan(self, spans: Sequence[StoredSpan], windows: Sequence[Window]) -> list[list[Piece]]:
        """The stream's continuous series, in the order of their starts."""
        self._rewriters.clear()
        self._sent_whole.clear()
        self._asked = windows
        pieces: list[Piece] = []
        for chosen, allowed in _by_preference(spans, windows, self._request.quality):
            by_window = defaultdict(list)
            for stored in chosen:
                for window in touching(allowed, stored.span.start, stored.span.end):
                    by_window[window].append(stored)
            for window in sorted(by_window):
                found = [
                    record_range
                    for stored in by_window[window]
                    if (record_range := find_range(self._reader, stored, window))
                ]
                for record_range in without_copies(self._reader, found):
                    pieces += self._pieces(record_range, window)
        return self._filtered(_series(pieces))

    def cutting(self) -> "StreamPlanner | None":
        """A twin that cuts at the sample, unless this one does. They share the volume's beam keys."""
        if self._request.trim == "sample":
            return None
        twin = copy(self)
        twin._request = replace(self._request, trim="sample")
        return twin

    def _pieces(self, record_range: RecordRange, window: Window) -> Iterator[Piece]:
        inner: RecordRange | None = record_range
        if record_range.start < window.start and (self._was_sent(record_range) or self._request.trim == "sample"):
            yield from self._cut(record_at(self._reader, record_range.stored, record_range.first), window)
            inner = part_of(self._reader, record_range, record_range.first + 1, record_range.stop)
        if inner and inner.end > window.end:
            last = record_at(self._reader, record_range.stored, record_range.stop - 1)
            if self._request.trim == "sample":
                if before := part_of(self._reader, inner, inner.first, last.first):
                    yield self._whole(before)
                yield from self._cut(last, window)
                return
            self._sent_whole[last.start].append(last)
        if inner:
            yield self._whole(inner)

    def _was_sent(self, record_range: RecordRange) -> bool:
        """Did an earlier window take its first record whole, from this file or another?"""
        return any(
            is_same_record(self._reader, record_range, other) for other in self._sent_whole.get(record_range.start, ())
        )

    def _cut(self, record: RecordRange, window: Window) -> Iterator[Piece]:
        if self._was_sent(record):
            return
        block = self._reader.covering(record.stored, record.first, record.stop)
        rate = float(block.headers.rate[record.first - block.first])
        count = int(block.headers.samples[record.first - block.first])
        edges = max(window.start, record.start), min(window.end, record.end) + 1
        keep = range(*(min(samples_before(record.start, rate, time), count) for time in edges))
        if not keep:
            return
        rewriter = self._rewriter(record.stored)
        written = rewriter.rewrite(block.bytes_of(record.first, record.stop), record.start, rate, keep)
        start, end = written[0].start, written[-1].end
        if start < window.start - MICROSECOND or end > window.end + MICROSECOND:  # it could not be decoded
            self._sent_whole[record.start].append(record)
            # `window` may be only what better data have left, and no earlier volume has what began under those.
            if self._request.continues_earlier and start < touching(self._asked, *window)[0].start:
                return
        yield Piece(record, start, end, rewriter, b"".join(each.data for each in written), len(written))

    def _whole(self, record_range: RecordRange) -> Piece:
        if not self._is_copied(record_range.stored):
            return Piece(record_range, record_range.start, record_range.end, self._rewriter(record_range.stored))
        piece = Piece(
            record_range, record_range.start, record_range.end, records=record_range.stop - record_range.first
        )
        if self._held < _HELD and (
            data := self._reader.held(record_range.stored, record_range.first, record_range.stop)
        ):
            piece.data = data
            self._held += len(data)
        return piece

    def _is_copied(self, stored: StoredSpan) -> bool:
        span = stored.span
        if span.version != self._version or (span.coding and not span.coding.only_beam):
            return False
        fits_volume = not (span.little_endian or span.coding) and _SHORTEST <= span.record_length <= _LOGICAL_RECORD
        return fits_volume or self._request.format != "seed"

    def _rewriter(self, stored: StoredSpan) -> Rewriter:
        """One for each span, so that all its records get one length."""
        span, in_volume = stored.span, self._request.format == "seed"
        if id(stored) not in self._rewriters:
            length = max(span.record_length, _SHORTEST)
            if span.version == 3 and self._version == 2:
                sample = self._reader.read(stored, 0, min(span.records, ACCELERATOR_STEP))
                needed = max(needed_length(record, span) for record, _, _ in sample.each())
                length = min(max(needed, _SHORTEST_CONVERTED), _LOGICAL_RECORD)
            if in_volume and span.encoding == OPAQUE and span.coding and not span.coding.data_format:
                length *= 2  # room for blockette 1000 beside a payload that cannot be split
            length = min(length, _LOGICAL_RECORD) if in_volume else length
            key = self._beam_keys.setdefault(span.beam, len(self._beam_keys)) if in_volume else None
            self._rewriters[id(stored)] = Rewriter(
                span, self._version, length, self._notes, may_grow=not in_volume, beam_key=key
            )
        return self._rewriters[id(stored)]

    def _filtered(self, series: list[list[Piece]]) -> list[list[Piece]]:
        if self._request.minimumlength:
            series = [each for each in series if _duration(each) / SECOND >= self._request.minimumlength]
        if self._request.longestonly and any(map(_duration, series)):
            return [max(series, key=_duration)]
        return series


def _by_preference(
    spans: Sequence[StoredSpan], windows: Sequence[Window], quality: str
) -> Iterator[tuple[list[StoredSpan], Sequence[Window]]]:
    """The spans of each quality, best first, with the windows that better data have left for them."""

    def rank(stored: StoredSpan) -> tuple[bool, int]:
        return bool(stored.span.rate), -stored.span.quality

    chosen = [stored for stored in spans if quality in ("B", quality_letter(stored.span.quality))]
    fastest = max((stored.span.rate for stored in chosen), default=0.0)
    better: list[StoredSpan] = []
    for (is_timed, _), group in groupby(sorted(chosen, key=rank), rank):
        if better:
            windows = subtract(windows, _covered([stored.span for stored in better], fastest))
        alike = list(group)
        yield alike, windows
        better = alike if is_timed else []


def _covered(spans: Sequence[Span], rate: float) -> list[Window]:
    """Half a period beyond each end, so that a sample whose time was corrected a little is not sent twice."""
    margin = max(int(SECOND / rate / 2) - 1, 0)
    widened = (Window(span.start - margin, span.end + margin) for span in spans)
    return union(widened, bridge=margin + 3)  # a tear small enough to count as continuous is covered too


def _series(pieces: list[Piece]) -> list[list[Piece]]:
    """Chain pieces that continue one another. Where data overlap, each series is sent whole before the next."""
    series: list[list[Piece]] = []
    current: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda piece: piece.start):
        rate = piece.span.rate
        current = [each for each in current if (piece.start - each[-1].end) * _rate(each) <= 2 * SECOND]
        before = next((each for each in current if is_continuous(each[-1].end, _rate(each), piece.start, rate)), None)
        if before:
            before.append(piece)
        else:
            series.append([piece])
            current += series[-1:] if rate else []
    return series


def _rate(series: list[Piece]) -> float:
    return series[-1].span.rate


def _duration(series: list[Piece]) -> int:
    """The time that its samples cover, each counting for one period."""
    rate = _rate(series)
    return series[-1].end - series[0].start + round(SECOND / rate) if rate else 0
