"""Marks where a scan's records ended, and tells later whether the file has only been appended to since."""

import xxhash

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.model.files import IndexedFile, ScanEnd

_SEAM = 8192  # bytes before the end that must be unchanged; part of the catalog's format


def scan_end(identity: int, offset: int, before: bytes) -> ScanEnd:
    """Mark an end. `before` is the bytes up to `offset`: at least those that `read_seam` gives."""
    return ScanEnd(identity, offset, xxhash.xxh3_64_intdigest(before[-_SEAM:]) >> 1)  # SQL's integers are signed


def read_seam(file: ArchiveFile, offset: int) -> bytes:
    """Read the last bytes before the offset."""
    length = min(offset, _SEAM)
    return file.read(offset - length, length)


def is_very_file(file: ArchiveFile, indexed: IndexedFile) -> bool:
    """Tell whether this is the file that was indexed, whatever was done to it, and not another in its place."""
    return indexed.end is not None and file.identity() == indexed.end.identity


def was_appended_to(file: ArchiveFile, indexed: IndexedFile) -> bool:
    """Tell whether this is the very file that was indexed, longer, and with the same last records.

    Its earlier blocks then keep their checksums. Any other change makes it a new file, with new checksums.
    """
    if indexed.end is None or file.stamp.size <= indexed.stamp.size:
        return False
    return scan_end(file.identity(), indexed.end.offset, read_seam(file, indexed.end.offset)) == indexed.end
