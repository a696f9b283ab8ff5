"""Tells a first index from catching up. Until a first index has ended, a response may lack any part of the archive."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from archive_tools.catalog.archives import list_archives
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.first_index import has_files_at, is_marked_whole, mark_partial, mark_whole
from archive_tools.indexer.targets import HOW_TO_FORGET, Target
from archive_tools.model.errors import ArchiveError
from archive_tools.storage.interface import storage_of


def begin_first_index(catalog: Catalog, targets: Sequence[Target]) -> list[Target]:
    """Return those of the targets that were never indexed to the end, and note that in the catalog."""
    with catalog.writing() as db:
        new = [target for target in targets if not _was_indexed(db, target)]
        for target in new:
            # If its folder is about to become an archive, the catalog may come to hold only a part of that.
            if not any(archive.holds(target.location) for archive in list_archives(db)):
                mark_partial(db, target.folder)
            if target.is_folder:
                mark_partial(db, target.name)
    return new


def _was_indexed(db: Transaction, target: Target) -> bool:
    return has_files_at(db, target.location) and (not target.is_folder or is_marked_whole(db, target.name))


@contextmanager
def noting_first_index(catalog: Catalog, targets: Sequence[Target]) -> Iterator[None]:
    """Surround a run of the indexer, so that the catalog shows afterwards whether it was cut short."""
    folders = [target for target in begin_first_index(catalog, targets) if target.is_folder]
    yield
    for folder in folders:
        with catalog.writing() as db:
            mark_whole(db, folder.name)


def require_readable(catalog: Catalog, targets: Sequence[Target]) -> None:
    """Raise `ArchiveError` for a folder that cannot be listed or is not mounted, without walking any."""
    for folder in (target.location for target in targets if target.is_folder):
        storage = storage_of(folder)
        try:
            is_empty = not storage.has_entries(folder)
        except ArchiveError as error:
            raise ArchiveError(f"{folder} cannot be indexed: {error.cause}") from None
        with catalog.reading() as db:
            if is_empty and has_files_at(db, folder):
                raise ArchiveError(
                    f"{folder} is empty, but the catalog has files there. {storage.why_empty} {HOW_TO_FORGET}"
                )
