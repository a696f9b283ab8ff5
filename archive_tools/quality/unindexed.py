"""Finds the days whose files have changed on disk since they were indexed.

Dataselect sends what such a file holds now, so the stored figures of its days may no longer describe that.
"""

import os
from collections.abc import Sequence

from archive_tools.assembly.waveforms.changed_files import path_of
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.waveforms import Stream, file_extents
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.scan_ends import was_appended_to
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import IndexedFile, Stamp
from archive_tools.model.windows import Window, union
from archive_tools.storage.locations import in_bucket


def unindexed_times(db: Transaction, stream: Stream, windows: Sequence[Window]) -> list[Window]:
    """Return the times near these windows at which the stream's files are no longer as they were indexed.

    Objects in buckets are not looked at, since each would take a call.
    """
    changed = []
    for file, extent in file_extents(db, stream, windows):
        check_time()
        if not in_bucket(file.root) and (part := _changed_part(file, extent)):
            changed.append(part)
    return union(changed)


def _changed_part(file: IndexedFile, extent: Window) -> Window | None:
    """Return the end of the extent if the file was appended to, and all of it after any other change."""
    try:
        if Stamp.of(os.stat(path_of(file))) == file.stamp:
            return None
        with ArchiveFile(path_of(file)) as opened:
            return Window(extent.end, extent.end) if was_appended_to(opened, file) else extent
    except (OSError, ArchiveError):
        return extent
