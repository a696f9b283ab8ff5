"""Reads the control headers of a volume whose data records are known, without reading those."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.record_file import RecordFile
from archive_tools.formats.miniseed.scan import OtherBytes
from archive_tools.model.spans import Span

if TYPE_CHECKING:
    from archive_tools.formats.seed.reader import VolumeReader


def read_control_headers(file: ArchiveFile, spans: Iterable[Span]) -> "VolumeReader | None":
    """Read what lies between the records of these spans, as a scan of the whole file would."""
    return _Volume(file, ()).read(_stretches(spans, file.stamp.size))


class _Volume(RecordFile):
    """Reads control headers from the stretches that it is given, without scanning for records."""

    def read(self, stretches: Iterable[OtherBytes]) -> "VolumeReader | None":
        for stretch in stretches:
            if (at := self._find_control_headers(stretch)) is not None:
                self._read_headers(stretch.offset + at, stretch.length - at)
        return self.volume


def _stretches(spans: Iterable[Span], size: int) -> Iterator[OtherBytes]:
    """Yield the stretches of a file of `size` bytes that the spans' records do not cover."""
    places = [span.places(0, span.records) for span in spans]
    stops = np.sort(np.concatenate([[size], *(offsets for offsets, _ in places)]))
    starts = np.sort(np.concatenate([[0], *(offsets + lengths for offsets, lengths in places)]))
    for index in np.flatnonzero(starts < stops):
        yield OtherBytes(int(starts[index]), int(stops[index] - starts[index]))
