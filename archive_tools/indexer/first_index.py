"""Tells a first index from catching up. Until a first index has ended, an answer may lack any part of the archive."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from archive_tools.catalog.archives import list_archives
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.first_index import has_files_at, is_whole, mark_partial, mark_whole
from archive_tools.model.errors import ArchiveError


def begin_first_index(catalog: Catalog, paths: Sequence[str]) -> list[str]:
    """Return those of these absolute paths that were never indexed to the end, and note that in the catalog."""
    new = []
    with catalog.writing() as db:
        for path in paths:
            if os.path.isdir(path):
                if not is_whole(db, path):
                    mark_partial(db, path)
                    new.append(path)
            elif not has_files_at(db, path):
                # The file's folder is about to become an archive, of which the catalog will hold only a part.
                if not any(archive.holds(path) for archive in list_archives(db)):
                    mark_partial(db, os.path.dirname(path))
                new.append(path)
    return new


@contextmanager
def noting_first_index(catalog: Catalog, paths: Sequence[str]) -> Iterator[None]:
    """Surround a run of the indexer, so that the catalog shows afterwards whether it was cut short."""
    folders = list(filter(os.path.isdir, begin_first_index(catalog, paths)))
    yield
    for folder in folders:
        with catalog.writing() as db:
            mark_whole(db, folder)


def require_readable(catalog: Catalog, paths: Sequence[str]) -> None:
    """Raise `ArchiveError` for a folder that cannot be listed or is not mounted, without walking any."""
    for folder in filter(os.path.isdir, paths):
        try:
            with os.scandir(folder) as entries:
                is_empty = not any(entries)
        except OSError as error:
            raise ArchiveError(f"{folder} cannot be indexed: {error.strerror}") from None
        with catalog.reading() as db:
            if is_empty and has_files_at(db, folder):
                raise ArchiveError(
                    f"{folder} is empty, but the catalog has files there. Is its disk mounted? "
                    "Nothing was forgotten; to forget them, use `seedloft archive remove`"
                )
