"""Lists what is wrong in the archive, each problem with its cause and what to do."""

import os
from collections.abc import Sequence

from archive_tools.catalog import listings
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.future import FutureRecords
from archive_tools.catalog.listings import FileFilter, Row
from archive_tools.listings.files import shown_path
from archive_tools.listings.pages import WHOLE, Page, Paging
from archive_tools.listings.rows import ListedProblemKind, ProblemRow
from archive_tools.listings.stream_extents import extents_by_stream
from archive_tools.listings.undescribed import undescribed
from archive_tools.model.problems import printable, valid_text
from archive_tools.model.selection import Selector
from archive_tools.model.time import format_time
from archive_tools.model.windows import Window

ADVICE: dict[ListedProblemKind, str] = {
    "unreadable": "Check that the file exists and that the indexer may read it; the next run tries again.",
    "unrecognised": "If the file holds seismic data, unpack it or convert it to miniSEED; otherwise it does no harm.",
    "damaged": "The other records are served. Restore the file from a good copy, and index again.",
    "encoding": "Check the samples against their source, and rewrite the records with blockette 1000.",
    "metadata": "Fix the file, or export it again from its source, and index again.",
    "conflict": "Fix or remove the description that is wrong, and index again.",
    "future": "Check the digitiser's clock and this computer's. Correct the records' dates, or remove them.",
    "undescribed": "Index a dataless SEED or StationXML file for this channel and time; full SEED needs one.",
}


def list_problems(
    db: Transaction,
    selector: Selector,
    paging: Paging = WHOLE,
    *,
    path: str = "",
    kind: str | None = None,
    full_paths: bool = False,
) -> Page[ProblemRow]:
    """List the problems found while indexing, by file; then future records; then data without metadata."""
    stored, total = listings.list_problems(db, FileFilter(selector, path), kind, *paging)
    roots = [] if full_paths else listings.archive_roots(db)
    rows = [stored_row(row, roots, full_paths) for row in stored]
    if kind in (None, "future"):
        future = listings.list_future_records(db, FileFilter(selector, path))
        rows += [future_row(each, full_paths) for each in paging.after(total).part(future)]
        total += len(future)
    if kind in (None, "undescribed"):
        found = list(undescribed(db, extents_by_stream(db, selector), selector, path))
        for stream, data in paging.after(total).part(found):
            [first] = listings.list_spans(db, stream, data, path, 1)
            rows.append(
                ProblemRow(
                    kind="undescribed",
                    source=str(stream.source),
                    archive=first.archive_id,
                    path=shown_path(first, full_paths),
                    cause=undescribed_cause(data),
                    advice=ADVICE["undescribed"],
                )
            )
        total += len(found)
    return paging.page(rows, total)


def undescribed_cause(data: Window) -> str:
    return f"no metadata with a position describe the data from {format_time(data.start)} to {format_time(data.end)}"


def future_row(records: FutureRecords, full_paths: bool) -> ProblemRow:
    return ProblemRow(
        kind="future",
        source=str(records.source),
        archive=records.archive_id,
        path=valid_text(os.path.join(records.root, records.path) if full_paths else records.path),
        offset=records.offset,
        cause=records.problem.message,
        advice=ADVICE["future"],
    )


def stored_row(row: Row, hidden_roots: Sequence[str], full_paths: bool) -> ProblemRow:
    """Make the row of a stored problem, and take `hidden_roots` out of the paths that its message quotes."""
    cause = row.message
    for root in sorted(hidden_roots, key=len, reverse=True):  # a library's message may quote the file's whole name
        if root != os.sep:
            cause = cause.replace(printable(os.path.join(root, "")), "")
    return ProblemRow(
        kind=row.kind,
        source=row.station,
        archive=row.archive_id,
        path=shown_path(row, full_paths),
        line=row.line,
        offset=row.offset,
        length=row.length,
        cause=cause,
        advice=ADVICE[row.kind],
    )
