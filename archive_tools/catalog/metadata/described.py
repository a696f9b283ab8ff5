"""Rows that hold what one file describes, and the file that each came from."""

from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.metadata.values import microseconds
from archive_tools.catalog.tables import files
from archive_tools.model.files import Metadata
from archive_tools.model.precedence.metadata_files import MetadataFile
from archive_tools.model.time import MICROSECOND

_SEED = ("dataless", "seed")


def file_columns(file_id: int, metadata: Metadata) -> dict[str, Any]:
    return {"file_id": file_id, "written": None if metadata.written is None else microseconds(metadata.written)}


def with_files(table: sa.Table) -> sa.Select[Any]:
    return (
        sa.select(table, *files.c["modified", "checksum", "path", "kind"]).join_from(table, files).order_by(table.c.id)
    )


def metadata_file_of(row: sa.Row[Any]) -> MetadataFile:
    written = row.modified if row.written is None else row.written * MICROSECOND
    return MetadataFile(written, row.modified, row.checksum, row.path, row.written is not None, row.kind in _SEED)
