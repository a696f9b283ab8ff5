"""Tells whether the files at a new place are those that were indexed, and reads as little as it can to do so."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from archive_tools.catalog.files import StoredFile
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.scan_ends import read_seam, scan_end
from archive_tools.indexer.storing import stamp_of
from archive_tools.model.files import Stamp
from archive_tools.model.time import SECOND
from archive_tools.storage.interface import storage_of
from archive_tools.storage.locations import in_bucket

_TIME_STEPS = (100, 1000, 10**6, 10**7, SECOND, 2 * SECOND)  # in which file systems and copying tools keep times
_OBJECTS_AT_ONCE = 32


class Found(NamedTuple):
    """Tells what lies at a file's new place."""

    stamp: Stamp | None  # None if nothing is there
    is_copy: bool


def examine_copies(places: Mapping[str, StoredFile]) -> dict[str, Found]:
    """Compare what lies at each location with the indexed file that should have come there."""
    if not any(map(in_bucket, places)):
        return {path: _examine_file(path, known) for path, known in places.items()}
    with ThreadPoolExecutor(_OBJECTS_AT_ONCE) as pool:
        return dict(zip(places, pool.map(_examine_object, places, places.values()), strict=True))


def _examine_file(path: str, known: StoredFile) -> Found:
    """Compare a file on a disk with the indexed one.

    The same size and time vouch for it, even if the time was rounded. Otherwise its checksum must.
    """
    stamp = stamp_of(path)
    indexed = known.file.stamp
    if stamp is None or stamp.size != indexed.size:
        return Found(stamp, False)
    is_rounded = any(
        stamp.modified % step == 0 and abs(stamp.modified - indexed.modified) < step for step in _TIME_STEPS
    )
    return Found(stamp, stamp.modified == indexed.modified or is_rounded or _has_checksum(path, known))


def _examine_object(location: str, known: StoredFile) -> Found:
    """Compare an object with the indexed file.

    An object's time is that of its upload, and reading a whole archive back is slow and costs money. So for miniSEED,
    the size and the last records vouch. If earlier bytes differ all the same, they are never served, since each block
    is checked when it is read. Metadata have no such guard, and are read whole.
    """
    stamp = storage_of(location).stamp(location)
    indexed = known.file.stamp
    end = known.file.end
    if stamp is None or stamp.size != indexed.size:
        return Found(stamp, False)
    if stamp.etag and stamp.etag == indexed.etag:
        return Found(stamp, True)
    if end is None or known.kind not in ("miniseed", "miniseed3"):  # without an end, its blocks have no checksums
        return Found(stamp, _has_checksum(location, known))
    with ArchiveFile(location, stamp) as file:
        return Found(stamp, scan_end(end.identity, end.offset, read_seam(file, end.offset)) == end)


def _has_checksum(location: str, known: StoredFile) -> bool:
    with ArchiveFile(location) as file:
        return file.checksum() == known.file.checksum
