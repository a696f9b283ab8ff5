"""Goes through an archive's files in the order of their paths.

Each page is read in a transaction of its own, so that a long walk holds neither memory nor an old view of the catalog.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.archives import Archive, files_under
from archive_tools.catalog.columns import batches, stored_path
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.files import problems_of_files
from archive_tools.catalog.tables import files, problems
from archive_tools.model.files import UNREAD
from archive_tools.model.problems import Problem

_PAGE = 2000
_PROBLEMS_OF_FILE = sa.exists().where(problems.c.file_id == files.c.id)

# A file's path, size, modification time and ETag, and whether it is suspect: misread by an earlier release, or
# perhaps understood by now. These are the rows as they come, since making an object of each would slow a rescan.
KnownFile = tuple[str, int, int, str | None, bool | None]


def known_files(
    catalog: Catalog, archive: Archive, places: Sequence[str], *, suspect_encodings: bool = False
) -> Iterator[KnownFile]:
    """Yield the files at or below these places, none of which may lie in another.

    With `suspect_encodings`, the files that hold records of an unknown encoding are suspect too.
    """
    is_suspect: sa.ColumnElement[bool] = files.c.outdated
    if suspect_encodings:
        is_suspect |= _PROBLEMS_OF_FILE.where(problems.c.kind == "encoding")
    query = sa.select(files.c.path, files.c.size, files.c.modified, files.c.etag, is_suspect)

    # In a live archive most places are files, and share a statement.
    named: list[KnownFile] = []
    with catalog.reading() as db:
        for paths in batches(places):
            named += db.execute(query.where(files.c.archive_id == archive.id, files.c.path.in_(paths))).all()
    folders = set(places) - {path for path, size, *_ in named if size != UNREAD.size}
    below = (
        row
        for folder in sorted(folders, key=lambda folder: stored_path(folder + "/"))
        for page in _pages(catalog, query, archive, folder)
        for row in page
        if row.path != folder
    )
    return iter(heapq.merge(sorted(named, key=_order), below, key=_order))


def files_come_to_rest(catalog: Catalog, archive: Archive, under: str, before: int) -> Iterator[str]:
    """Yield the files that have no checksum because they were growing, and were last written to before this time."""
    is_growing = (files.c.checksum == "", files.c.end_offset.is_not(None), files.c.rot.is_(None))
    query = sa.select(files.c.path).where(*is_growing, files.c.modified < before)
    return (path for page in _pages(catalog, query, archive, under) for (path,) in page)


def problems_under(catalog: Catalog, archive: Archive, under: str) -> Iterator[tuple[str, Problem]]:
    """Yield the problems of the files at or below a place, each after its file's path."""
    troubled = sa.select(files.c.path, files.c.id).where(_PROBLEMS_OF_FILE)
    for page in _pages(catalog, troubled, archive, under):
        with catalog.reading() as db:
            found = problems_of_files(db, (file_id for _, file_id in page))
        yield from ((path, problem) for path, file_id in page for problem in found.get(file_id, ()))


def _pages(
    catalog: Catalog, query: sa.Select[*tuple[Any, ...]], archive: Archive, under: str
) -> Iterator[Sequence[Any]]:
    """Yield the rows of the files at or below a place, a page at a time. The path must be their first column."""
    after = ""
    while True:
        with catalog.reading() as db:
            page = db.execute(
                query.where(*files_under(archive, under, after)).order_by(files.c.path).limit(_PAGE)
            ).all()
        yield page
        if len(page) < _PAGE:
            return
        after = page[-1].path


def _order(file: KnownFile) -> str:
    path, _, _, _, _ = file
    return stored_path(path)
