"""Reads the control headers of full SEED volumes again after an upgrade, without scanning their data records."""

import os
from collections.abc import Callable
from contextlib import suppress

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.files import StoredFile, stored_files
from archive_tools.catalog.outdated_headers import files_with_outdated_headers, replace_headers
from archive_tools.catalog.spans import spans_of_files
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.contents import read_headers
from archive_tools.indexer.scanning import with_response_problems
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Contents
from archive_tools.model.span_list import SpanList

_VOLUMES_AT_ONCE = 32  # daily volumes repeat their stations, which are resolved once for each batch


def reread_headers(catalog: Catalog, archive: Archive, under: str, on_batch: Callable[[], None]) -> None:
    """Read the headers that a migration has marked. A file that has changed, or cannot be read, stays marked."""
    last = ""
    while True:
        with catalog.reading() as db:
            paths = files_with_outdated_headers(db, archive, under, last, _VOLUMES_AT_ONCE)
            if not paths:
                return
            known = stored_files(db, archive, paths)
        on_batch()
        found = {path: contents for path, each in known.items() if (contents := _read(catalog, archive, each))}
        with catalog.writing() as db:
            now = stored_files(db, archive, found)  # another indexer may have been quicker
            replace_headers(db, {each.id: found[path] for path, each in now.items() if each == known[path]})
        last = paths[-1]


def _read(catalog: Catalog, archive: Archive, known: StoredFile) -> Contents | None:
    if known.rot:  # its spans leave records out, and its headers may be rotten too
        return None
    with catalog.reading() as db:
        spans = SpanList(span for _, _, span in spans_of_files(db, [known.id]))
    with suppress(ArchiveError), ArchiveFile(os.path.join(archive.root, known.file.path)) as file:
        if file.stamp == known.file.stamp:
            return with_response_problems(read_headers(file, spans))
    return None
