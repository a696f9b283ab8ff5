"""The catalog's files, for comparing them with what is on disk."""

import os
from collections.abc import Iterator

import sqlalchemy as sa

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.metadata.tables import described_stations
from archive_tools.catalog.relocation import Subtree, files_of
from archive_tools.catalog.tables import archives, files, spans
from archive_tools.model.files import IndexedFile

_PAGE = 500


def indexed_files(catalog: Catalog, archive: Archive) -> Iterator[IndexedFile]:
    """A page at a time, since an audit can last hours and must not hold a transaction open."""
    after = ""
    while True:
        with catalog.reading() as db:
            page = files_of(db, Subtree(archive, ""), after=after, limit=_PAGE)
        yield from page
        if len(page) < _PAGE:
            return
        after = page[-1].path


def file_yields(db: Transaction) -> dict[str, tuple[str, bool]]:
    """By absolute path, each file's kind and whether it gave any data or station."""
    gave = sa.or_(*(sa.exists().where(table.c.file_id == files.c.id) for table in (spans, described_stations)))
    rows = db.execute(sa.select(archives.c.root, files.c.path, files.c.kind, gave).join_from(files, archives))
    return {os.path.join(root, path): (kind, bool(used)) for root, path, kind, used in rows}
