"""Defines the parts of a plan. Each is a sequence of output records of one length, and knows how to make its bytes."""

from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from operator import attrgetter
from typing import NamedTuple

from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.record_ranges import RecordRange
from archive_tools.formats.miniseed.rewriting import Rewriter, Written
from archive_tools.model.deadline import check_time
from archive_tools.model.spans import ACCELERATOR_STEP, Span


class Counted(NamedTuple):
    """Describes the version 2 records that a piece makes."""

    records: int
    encoding: int
    end: int
    accelerators: list[tuple[int, int]]  # start time and record number


class Piece(NamedTuple):
    """A piece is made from the records of `record_range`. Its own times are those of the samples that it keeps."""

    record_range: RecordRange
    start: int
    end: int
    size: int | None  # unknown for whole records that are rewritten
    rewriter: Rewriter | None = None  # None if the records are copied
    keep: range | None = None  # the samples of a record that is cut
    data: bytes | None = None  # what planning has made or read anyway, as long as the plan has room for it

    @property
    def span(self) -> Span:
        return self.record_range.stored.span

    @property
    def record_length(self) -> int:
        """Return the length of the piece's records in version 2 output."""
        return self.rewriter.length if self.rewriter else self.span.record_length

    def chunks(self, reader: SpanReader, notes: set[str]) -> Iterator[BytesIO]:
        """Give whole records, about 1 MB at a time. Changing a chunk copies it only if its bytes are held elsewhere."""
        if self.data is not None:
            return iter([BytesIO(self.data)])
        if self.rewriter:
            rewritten = self._rewritten(reader, replace(self.rewriter, notes=notes))
            return (BytesIO(b"".join(record.data for record in records)) for records in rewritten)
        # `map` is used because a loop's variable would hold the batch, and so a change to the chunk would copy it.
        stored, first, stop, *_ = self.record_range
        return map(BytesIO, map(attrgetter("data"), reader.batches(stored, first, stop)))

    def counted(self, reader: SpanReader, notes: set[str]) -> Counted:
        """Count the records for a SEED volume's index, by a dry run if need be."""
        if self.rewriter is None:
            first, stop = self.record_range.first, self.record_range.stop
            numbers = range(first + -first % ACCELERATOR_STEP, stop, ACCELERATOR_STEP)
            times = self.span.accelerator_times[numbers.start // ACCELERATOR_STEP :][: len(numbers)].tolist()
            accelerators = [(time, number - first) for time, number in zip(times, numbers, strict=True)]
            return Counted(stop - first, self.span.encoding, self.end, accelerators)
        if self.size is not None:
            return Counted(self.size // self.rewriter.length, self.rewriter.encoding, self.end, [])
        rewriter = replace(self.rewriter, notes=notes)
        records = 0
        end = self.end
        accelerators = []
        for written in self._rewritten(reader, rewriter):
            for record in written:
                if not records % ACCELERATOR_STEP:
                    accelerators.append((record.start, records))
                records += 1
                end = max(end, record.end)
        return Counted(records, rewriter.encoding, end, accelerators)

    def _rewritten(self, reader: SpanReader, rewriter: Rewriter) -> Iterator[list[Written]]:
        for batch in reader.batches(self.record_range.stored, self.record_range.first, self.record_range.stop):
            written = []
            for record, start, rate in batch.each():
                check_time()
                written += rewriter.rewrite(record, start, rate, self.keep)
            yield written
