"""A file that changed since it was indexed is scanned again for this request, so no stale offset is ever used."""

import os
from collections import defaultdict
from collections.abc import Sequence

from archive_tools.assembly.waveforms.reading import path_of
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.miniseed.bare import encodings_of
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import IndexedFile, Stamp
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND
from archive_tools.model.windows import ALWAYS, Window, clip, subtract, union


class FreshSpans:
    def __init__(self) -> None:
        self._rescanned: dict[IndexedFile, dict[Source, list[StoredSpan]] | None] = {}

    def of(self, source: Source, indexed: Sequence[StoredSpan], windows: Sequence[Window]) -> list[StoredSpan]:
        """The stream's spans in the same files, as those files are now."""
        by_file = defaultdict(list)
        for stored in indexed:
            by_file[stored.file].append(stored)
        fresh = []
        for file, spans in by_file.items():
            if file not in self._rescanned:
                self._rescanned[file] = None if _is_unchanged(file) else _rescan(file, spans)
            rescanned = self._rescanned[file]
            if rescanned is not None and subtract(_held(spans, windows), _held(rescanned[source], [ALWAYS], 0.75)):
                # They may be in a file that is not indexed yet, and a short answer would pass for the truth.
                raise ArchiveError(f"{path_of(file)} has lost data of {source}; if that is right, run `seedloft index`")
            fresh += spans if rescanned is None else rescanned[source]
        return fresh


def _held(spans: Sequence[StoredSpan], windows: Sequence[Window], margin: float = 0) -> list[Window]:
    """The time that the spans cover within the windows, with a margin of so many periods."""
    widths = ((span, round(margin * SECOND / span.rate) if span.rate else 0) for _, span in spans)
    return union(part for span, width in widths for part in clip(windows, span.start - width, span.end + width))


def _is_unchanged(file: IndexedFile) -> bool:
    try:
        status = os.stat(path_of(file))
    except OSError as error:
        raise ArchiveError(
            f"{path_of(file)} cannot be read: {error.strerror}; if it is gone for good, run `seedloft index` again"
        ) from error
    return Stamp(status.st_size, status.st_mtime_ns) == file.stamp


def _rescan(file: IndexedFile, known: Sequence[StoredSpan]) -> dict[Source, list[StoredSpan]]:
    from archive_tools.formats.files.contents import read_contents

    contents = read_contents(path_of(file), encodings_of([stored.span for stored in known]))
    current = file._replace(stamp=contents.stamp, checksum=contents.checksum)
    by_source = defaultdict(list)
    for span in contents.spans:
        by_source[span.source].append(StoredSpan(current, span))
    return by_source
