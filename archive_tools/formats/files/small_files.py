"""Scans small miniSEED files together. `contents.read_contents` is the slow twin, which reads any file.

For 200 files of 5 kB, this takes a fifteenth of its time.
"""

from collections.abc import Iterable
from contextlib import suppress

import xxhash

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.contents import kind_of
from archive_tools.formats.files.joined import JoinedScan
from archive_tools.formats.files.scan_ends import scan_end
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Contents
from archive_tools.model.span_list import SpanList

_SMALL = 2**17


def read_small_files(paths: Iterable[str]) -> dict[str, Contents]:
    """Return what `read_contents` would find, for the files that are small and hold only self-describing records."""
    files = []
    for path in paths:
        with suppress(ArchiveError), ArchiveFile(path) as file:
            if 0 < file.stamp.size <= _SMALL:
                files.append((path, file.stamp, file.identity(), file.read(0, file.stamp.size)))
    if len(files) < 2:
        return {}
    scan = JoinedScan([data for *_, data in files])
    found = {}
    for (path, stamp, identity, data), spans in zip(files, scan.spans(scan.offsets_in_parts), strict=True):
        if spans:
            checksum = xxhash.xxh3_64_hexdigest(data)
            end = scan_end(identity, len(data), data)
            found[path] = Contents(stamp, kind_of(spans), checksum, SpanList(spans), end=end)
    return found
