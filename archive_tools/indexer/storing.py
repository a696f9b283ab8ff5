"""Stores the scans of a batch, in such a way that an older scan of a file never replaces a newer one."""

import os
import time
from collections.abc import Callable, Container, Mapping, Sequence
from typing import NamedTuple

from archive_tools.catalog.archives import Archive, list_archives
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.files import StoredFile, stored_files
from archive_tools.catalog.store import replace_files
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.walk import has_entries
from archive_tools.model.errors import ArchiveError, BucketError
from archive_tools.model.files import UNREAD, Contents, Stamp
from archive_tools.model.problems import FileProblem
from archive_tools.model.time import SECOND
from archive_tools.storage.interface import storage_of

_SETTLING = 2 * SECOND  # for which a file that has shrunk is taken to be in the middle of being rewritten
_ROTTEN = (
    "its content has changed, though its size and time have not, so what was indexed is kept; run `seedloft verify`"
)
FILES_AT_ONCE = 256  # forgotten or restamped in one transaction, for which other writers wait


class Batch(NamedTuple):
    """A batch is some files of one archive that are scanned together and stored in one transaction."""

    archive: Archive
    known: Mapping[str, Stamp | None]  # the files, and what the catalog had for each before it was read
    encodings: Sequence[NamedEncoding] = ()
    is_patient: bool = False  # postpone files that are being rewritten
    is_rescan: bool = False  # accept the bytes of files whose stamps are unchanged, whatever their checksums
    size: int = 0  # of the files, in bytes


class Stored(NamedTuple):
    """Tells what became of a batch's files.

    The report counts against `Batch.known`, so a batch that is done twice reports the same twice.
    """

    report: IndexReport
    vanished: list[str]  # still to be forgotten
    postponed: list[str]


def store(catalog: Catalog, batch: Batch, scanned: Mapping[str, Contents | None], *, wary: bool = False) -> Stored:
    """Store a batch's scans in one transaction, except those that are out of date or show rot.

    `wary` is for scans that may have waited long: it looks whether each new file is still on its disk.
    """
    root = batch.archive.root
    stored = Stored(IndexReport(), [], [])
    changes = {}
    for path, contents in scanned.items():
        known = batch.known[path]
        if contents is None:
            stored.vanished.append(path)
        elif contents.stamp == UNREAD and known not in (None, UNREAD):
            # A read error may pass, so the file keeps its rows; its stamp still differs, so it is tried again.
            cause = f"{contents.problems[0].message}; what was indexed of it is kept"
            stored.report.problems.append(FileProblem(os.path.join(root, path), "unreadable", cause))
        elif batch.is_patient and known and _is_being_rewritten(known, contents.stamp):
            stored.postponed.append(path)
        else:
            changes[path] = contents

    rotten: set[str] = set()
    upgraded: set[str] = set()  # read again only because an earlier release misread them

    def stale(now: Mapping[str, StoredFile]) -> set[str]:
        # Where another indexer has been meanwhile, the file itself decides.
        stamps_now = {path: each.file.stamp for path, each in now.items()}
        disputed = (path for path in changes if stamps_now.get(path) != batch.known[path])
        left = {path for path in disputed if stamp_of(os.path.join(root, path)) != changes[path].stamp}
        if wary and storage_of(root).is_local:
            left |= {path for path in changes.keys() - now.keys() if not os.path.lexists(os.path.join(root, path))}
        stored.postponed.extend(left)
        if not batch.is_rescan:
            rotten.update(path for path, known in now.items() if _has_rotted(known, changes[path]))
            upgraded.update(
                path for path, known in now.items() if known.is_outdated and known.file.stamp == changes[path].stamp
            )
        return left | rotten

    _replace(catalog, batch.archive, changes, stale)
    for path, contents in changes.items():
        if path in rotten:
            stored.report.unchanged += 1
            stored.report.problems.append(FileProblem(os.path.join(root, path), "damaged", _ROTTEN))
        elif path in upgraded:
            stored.report.unchanged += 1
        else:
            count_contents(stored.report, contents, is_new=batch.known[path] is None)
    return stored


def _has_rotted(known: StoredFile, contents: Contents) -> bool:
    """Tell whether a file that was read again has other bytes under the same stamp."""
    if known.file.stamp != contents.stamp:
        return False
    if known.file.checksum:
        return known.file.checksum != contents.checksum
    return bool(known.rot)


def forget(
    catalog: Catalog, archive: Archive, known: Mapping[str, Stamp], absent: Container[str], *, since: int = 0
) -> Stored:
    """Remove these files from the catalog.

    Files that were `absent` and have come back are kept, and so are those that another indexer has just stored. An
    object is asked for again only if it was indexed `since` the listing that lacked it began.
    """
    stored = Stored(IndexReport(), [], [])
    is_local = storage_of(archive.root).is_local

    def is_doubtful(path: str, now: StoredFile) -> bool:
        if now.file.stamp != known[path]:
            return True
        return path in absent and (is_local or now.indexed >= since)

    def stale(now: Mapping[str, StoredFile]) -> set[str]:
        require_mounted(archive.root)
        doubtful = (path for path in now if is_doubtful(path, now[path]))
        stored.postponed.extend(path for path in doubtful if stamp_of(os.path.join(archive.root, path)))
        return set(stored.postponed)

    _replace(catalog, archive, dict.fromkeys(known), stale)
    stored.report.removed = len(known) - len(stored.postponed)
    return stored


def require_mounted(root: str) -> None:
    """Raise ArchiveError if a root on a disk is missing or empty."""
    if storage_of(root).is_local and not has_entries(root):
        raise ArchiveError(f"{root} is missing or empty. Is its disk mounted? Nothing was forgotten")


def stamp_of(location: str) -> Stamp | None:
    """Return the file's stamp, or None if it is not there or cannot be looked at. A whole bucket's fault is raised."""
    try:
        return storage_of(location).stamp(location)
    except BucketError:
        raise
    except ArchiveError:
        return None


def _replace(
    catalog: Catalog,
    archive: Archive,
    changes: Mapping[str, Contents | None],
    stale: Callable[[Mapping[str, StoredFile]], set[str]],
) -> None:
    """Store the changes. `stale` is shown what the catalog now has for them, and names those to leave as they are."""
    if changes:
        with catalog.writing() as db:
            require_unmoved(db, archive)
            now = stored_files(db, archive, changes)
            left = stale(now)
            replace_files(db, archive, {path: each for path, each in changes.items() if path not in left}, now)


def require_unmoved(db: Transaction, archive: Archive) -> None:
    """Raise ArchiveError if the catalog no longer has the archive at this root."""
    if archive not in list_archives(db):
        raise ArchiveError(f"{archive.root} was moved or removed in the catalog meanwhile; index again")


def _is_being_rewritten(known: Stamp, found: Stamp) -> bool:
    return found.size < known.size and abs(time.time_ns() - found.modified) < _SETTLING


def count_contents(report: IndexReport, contents: Contents, *, is_new: bool) -> None:
    """Add a scanned file to the report's counts, unless it could not be read."""
    if contents.stamp == UNREAD:
        return
    if is_new:
        report.new += 1
    else:
        report.changed += 1
    report.size += contents.stamp.size
    report.spans += len(contents.spans)
    report.records += sum(span.records for span in contents.spans)
    if contents.metadata:
        report.channel_epochs += contents.metadata.channel_epochs
