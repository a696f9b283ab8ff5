"""The parts of a plan. Each is a sequence of output records of one length, and knows how to make its bytes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO
from operator import attrgetter

from archive_tools.assembly.waveforms.reading import CHUNK, FEW, RecordRange, SpanReader, kind
from archive_tools.formats.miniseed.rewriting import Rewriter, Written
from archive_tools.model.spans import ACCELERATOR_STEP, Span


@dataclass(slots=True)
class Piece:
    """Made from the records of `record_range`; its own times are those of the samples that it keeps."""

    record_range: RecordRange
    start: int
    end: int
    rewriter: Rewriter | None = None  # None if the records are copied
    data: bytes | None = None  # edge records, and short ranges, are made while planning
    records: int | None = None  # unknown for a long range that is rewritten, until `count` has been through it

    @property
    def span(self) -> Span:
        return self.record_range.stored.span

    @property
    def record_length(self) -> int:
        """In version 2 output."""
        return self.rewriter.length if self.rewriter else self.span.record_length

    @property
    def encoding(self) -> int:
        """Of its version 2 records, once they are counted."""
        return self.rewriter.encoding if self.rewriter else self.span.encoding

    @property
    def size(self) -> int | None:
        if self.data is not None:
            return len(self.data)
        return None if self.rewriter else self.span.size_of(self.record_range.first, self.record_range.stop)

    def chunks(self, reader: SpanReader) -> Iterator[BytesIO]:
        """Whole records, about 4 MB at a time. Changing a chunk copies it only if its bytes are held elsewhere."""
        if self.data is not None:
            return iter([BytesIO(self.data)])
        if self.rewriter:
            return (BytesIO(b"".join(record.data for record in records)) for records in self._rewritten(reader))
        # By `map`, since a loop's variable would hold the block.
        stored, first, stop, *_ = self.record_range
        return map(BytesIO, map(attrgetter("data"), reader.blocks(stored, first, stop)))

    def count(self, reader: SpanReader) -> list[tuple[int, int]]:
        """Set `records`, by a dry run if need be. Returns accelerators: (start time, record number)."""
        if self.rewriter is None:
            times = self.span.accelerator_times
            first, stop = self.record_range.first, self.record_range.stop
            numbers = range(first + -first % ACCELERATOR_STEP, stop, ACCELERATOR_STEP)
            chosen = times[numbers.start // ACCELERATOR_STEP :][: len(numbers)].tolist()
            return [(time, number - first) for time, number in zip(chosen, numbers, strict=True)]
        if self.data is not None:
            return []
        self.records, accelerators = 0, []
        for records in self._rewritten(reader):
            for record in records:
                if not self.records % ACCELERATOR_STEP:
                    accelerators.append((record.start, self.records))
                self.records += 1
                self.end = max(self.end, record.end)
        return accelerators

    def _rewritten(self, reader: SpanReader) -> Iterator[list[Written]]:
        assert self.rewriter
        for block in reader.blocks(self.record_range.stored, self.record_range.first, self.record_range.stop):
            yield [written for record in block.each() for written in self.rewriter.rewrite(*record)]


def chunks_of(pieces: Iterable[Piece], reader: SpanReader) -> Iterator[tuple[Piece, BytesIO]]:
    """Each piece's bytes, in order. Data with many gaps have many short pieces, which are read in batches."""
    for batch in _batches(pieces):
        short = [piece.record_range for piece in batch if _is_short(piece)]
        read = map(BytesIO, reader.read_ranges(short) if short else ())
        for piece in batch:
            for chunk in [next(read)] if _is_short(piece) else piece.chunks(reader):
                yield piece, chunk


def _is_short(piece: Piece) -> bool:
    is_copied = piece.data is None and piece.rewriter is None
    return is_copied and piece.record_range.stop - piece.record_range.first <= FEW and (piece.size or 0) <= CHUNK


def _batches(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    """The short pieces of a batch have one `kind`, and about 4 MB in all. Others may lie between them."""
    batch: list[Piece] = []
    shared, size = None, 0
    for piece in pieces:
        if _is_short(piece):
            own = kind(piece.span)
            if size >= CHUNK or own != shared:
                yield batch
                batch, shared, size = [], own, 0
            size += piece.size or 0
        batch.append(piece)
    yield batch
