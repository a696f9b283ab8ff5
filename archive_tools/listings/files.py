"""Lists files, and the spans in them."""

import os
from collections.abc import Iterator

from archive_tools.catalog import listings
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.listings import FileFilter, Row
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.listings.pages import WHOLE, Page, Paging
from archive_tools.listings.rows import Accelerator, FileRow, SpanRow
from archive_tools.model.problems import valid_text
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.spans import ACCELERATOR_STEP, Span, quality_letter


def shown_path(row: Row, full: bool) -> str:
    return valid_text(os.path.join(row.root, row.path) if full else row.path)


def list_files(
    db: Transaction,
    selector: Selector,
    paging: Paging = WHOLE,
    *,
    path: str = "",
    kind: str | None = None,
    full_paths: bool = False,
) -> Page[FileRow]:
    """List the files that hold the selected data or describe the selected stations."""
    found, total = listings.list_files(db, FileFilter(selector, path), kind, *paging)
    rows = [
        FileRow(
            archive=row.archive_id,
            path=shown_path(row, full_paths),
            kind=row.kind,
            size=row.size if row.size >= 0 else None,
            modified=row.modified if row.size >= 0 else None,
            updated=row.indexed,
            checksum=row.checksum or None,
            spans=row.spans,
            problems=row.problems,
        )
        for row in found
    ]
    return paging.page(rows, total)


def list_spans(
    db: Transaction,
    selector: Selector,
    paging: Paging = WHOLE,
    *,
    path: str = "",
    quality: str | None = None,
    accelerators: bool = False,
    full_paths: bool = False,
) -> Page[SpanRow]:
    """List the selected spans, by channel and time."""

    def found() -> Iterator[tuple[Source, Row]]:
        candidates = listings.streams_under(db, path) if path else None
        limit = None if paging.stop is None or quality else paging.stop + 1
        for stream, (window,) in selected_streams(db, [selector]):
            if candidates is None or stream.id in candidates:
                rows = listings.list_spans(db, stream, window, path, limit)
                yield from ((stream.source, row) for row in rows if quality in (None, quality_letter(row.quality)))

    listed, total = paging.take(found())
    rows = [
        SpanRow.model_validate(
            row._asdict()
            | source._asdict()
            | {
                "sample_rate": row.rate,
                "quality": quality_letter(row.quality),
                "archive": row.archive_id,
                "path": shown_path(row, full_paths),
            }
        )
        for source, row in listed
    ]
    if accelerators:
        for row, span in zip(rows, listings.with_record_offsets(db, listed), strict=True):
            row.accelerators = _accelerators(span)
    return paging.page(rows, total)


def _accelerators(span: Span) -> list[Accelerator]:
    record_offsets, _ = span.places(0, span.records)
    offsets = record_offsets[::ACCELERATOR_STEP]
    places = zip(span.accelerator_times.tolist(), offsets.tolist(), strict=True)
    return [Accelerator(time=time, offset=offset) for time, offset in places]
