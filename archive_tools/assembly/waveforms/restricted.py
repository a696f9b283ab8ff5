"""Finds the planned records that would carry hidden samples with them."""

from collections.abc import Iterable, Iterator, Sequence

from archive_tools.assembly.waveforms.pieces import Piece
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.formats.miniseed.codec import decode
from archive_tools.formats.miniseed.encodings import OPAQUE
from archive_tools.formats.miniseed.rewriting import parse
from archive_tools.model.errors import FormatError
from archive_tools.model.request import Trim
from archive_tools.model.spans import Span
from archive_tools.model.time import MICROSECOND
from archive_tools.model.windows import Window, touching

_ROUNDING = 2 * MICROSECOND


def overhanging(pieces: Iterable[Piece], hidden: Sequence[Window], trim: Trim) -> Iterator[Window]:
    """Yield the times of records that reach into hidden time and were not cut to their windows."""
    for piece in pieces:
        record_range = piece.record_range
        # A record that only lost the samples that another repeats is shorter too.
        is_cut = trim == "sample" and piece.end - piece.start < record_range.end - record_range.start - _ROUNDING
        if not is_cut and touching(hidden, record_range.start, record_range.end):
            yield Window(record_range.start, record_range.end)


def is_multiplexed(span: Span) -> bool:
    """Tell whether the span's records hold several channels, or might.

    Records of an old volume whose format could not be followed are kept as opaque data.
    """
    if not span.coding or not span.coding.data_format:
        return span.coding is not None and span.encoding == OPAQUE
    from archive_tools.formats.seed.ddl.interpreter import subchannel_count

    return subchannel_count(span.coding.data_format) > 1


def inseparable(pieces: Iterable[Piece], reader: SpanReader) -> Iterator[Window]:
    """Yield the times of multiplexed records that cannot be decoded, which would go out with all sub-channels."""
    for record_range in (piece.record_range for piece in pieces if is_multiplexed(piece.span)):
        for batch in reader.batches(record_range.stored, record_range.first, record_range.stop):
            for (record, start, _), end in zip(batch.each(), batch.headers.end.tolist(), strict=True):
                try:
                    _, payload = parse(record, batch.span)
                    decode(payload)
                except FormatError:
                    yield Window(start, max(start, end))
