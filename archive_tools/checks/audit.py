"""The archive against the catalog's checksums."""

import os

import xxhash

from archive_tools.catalog.archives import list_archives
from archive_tools.catalog.audit import indexed_files
from archive_tools.catalog.database import Catalog
from archive_tools.checks.findings import Findings, Place
from archive_tools.checks.rules import Fault, Rule
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import IndexedFile

_BLOCK = 4 * 2**20
_MISSING = "the file is gone; restore it, or run `seedloft index` to forget it"
_CHANGED = "the file was written to after it was indexed; run `seedloft index`"
_CORRUPTED = "its content has changed, though its size and time have not; restore it from a backup"


def audit_archive(catalog: Catalog, findings: Findings) -> None:
    with catalog.reading() as db:
        archives = list_archives(db)
    for archive in archives:
        for file in indexed_files(catalog, archive):
            findings.files += 1
            path = os.path.join(file.root, file.path)
            if not os.path.isdir(file.root):
                message = f"the folder is gone, and {file.path} with it; is its disk mounted?"
                findings.add(Rule.FILE_MISSING, Place(file.root), message)
            elif fault := _audit(path, file):
                findings.extend(Place(path), [fault])


def _audit(path: str, indexed: IndexedFile) -> Fault | None:
    """A file that was only touched is sound. One that could not be read when it was indexed has no checksum."""
    digest = xxhash.xxh3_64()
    try:
        with ArchiveFile(path) as file:
            size = file.stamp.size
            for at in range(0, size, _BLOCK) if size == indexed.stamp.size else ():
                digest.update(file.read(at, min(_BLOCK, size - at)))
            is_untouched = file.current_stamp() == indexed.stamp
    except ArchiveError as error:
        if isinstance(error.__cause__, FileNotFoundError | NotADirectoryError):
            return Rule.FILE_MISSING, _MISSING
        return Rule.UNREADABLE, error.cause
    if (size == indexed.stamp.size and digest.hexdigest() == indexed.checksum) or (
        is_untouched and not indexed.checksum
    ):
        return None
    return (Rule.FILE_CORRUPTED, _CORRUPTED) if is_untouched else (Rule.FILE_CHANGED, _CHANGED)
