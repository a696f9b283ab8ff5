"""Links the rows that hold what one file describes to the file that they came from."""

from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.metadata.values import microseconds
from archive_tools.catalog.tables import files
from archive_tools.model.files import Metadata
from archive_tools.model.precedence.metadata_files import MetadataFile
from archive_tools.model.time import MICROSECOND

_SEED = ("dataless", "seed")


def file_columns(file_id: int, metadata: Metadata) -> dict[str, Any]:
    """Return the columns by which such a row names its file, and the time at which that says it was written."""
    return {"file_id": file_id, "written": None if metadata.written is None else microseconds(metadata.written)}


def with_files(table: sa.Table) -> sa.Select[Any]:
    """Return a query for a table's rows in order, with the columns that `metadata_file_of` needs."""
    return (
        sa.select(table, *files.c["modified", "checksum", "path", "kind"]).join_from(table, files).order_by(table.c.id)
    )


def metadata_file_of(row: sa.Row[Any]) -> MetadataFile:
    """Return what precedence needs to know of the file of a row from `with_files`."""
    written = row.modified if row.written is None else row.written * MICROSECOND
    return MetadataFile(written, row.modified, row.checksum, row.path, row.written is not None, row.kind in _SEED)
