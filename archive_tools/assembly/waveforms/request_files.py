"""Gives a request its files as they are now, on disks and in buckets.

A file on a disk is looked at before planning. That would cost a round trip for an object, so objects are taken to be
unchanged, and their blocks' checksums guard the planning. The responses then tell whether that was right. If it was
not, the replaced objects are scanned and the request is planned again.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TypeVar

from archive_tools.assembly.waveforms.changed_files import as_they_are_now
from archive_tools.assembly.waveforms.fetcher import Fetcher
from archive_tools.assembly.waveforms.forecasts import all_blocks, blocks_for_planning
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.repairs import Repairs
from archive_tools.assembly.waveforms.streams import SelectedStream
from archive_tools.model.errors import NoDataError, ReplacedError
from archive_tools.model.files import IndexedFile
from archive_tools.model.request import Request
from archive_tools.storage.locations import in_bucket

_Plan = TypeVar("_Plan")

_READ_TWICE = ("sac", "sac.zip", "geocsv", "geocsv.slist")  # their samples are counted before they are sent


class RequestFiles:
    """Holds the streams of one request, and the means to read them while it is planned and sent."""

    def __init__(self, request: Request, streams: Sequence[SelectedStream]) -> None:
        self.streams = streams
        stream_counts = Counter(file for stream in streams for file in stream.spans.files if in_bucket(file.root))
        self._objects = list(stream_counts)
        self._fetcher = None
        if self._objects:
            shared = {file for file, count in stream_counts.items() if count > 1}
            self._fetcher = Fetcher(shared, reads_twice=request.format in _READ_TWICE)
        self._repairs = Repairs(streams, self._fetcher)
        if self._fetcher and self._fetcher.fetch_if_few(all_blocks(request, streams)):
            self._fetcher.ranges.probe(self._objects)
        elif self._fetcher:
            self._fetcher.expect(blocks_for_planning(request, streams))

    @contextmanager
    def reader(self) -> Iterator[SpanReader]:
        """Give a reader for one stretch of work, such as planning or sending."""
        with closing(SpanReader(self._repairs, self._fetcher)) as reader:
            if not self._fetcher:
                yield reader
                return
            with self._fetcher.ranges.in_use():
                yield reader

    def replaced_objects(self) -> set[IndexedFile]:
        """Find the objects that are not the ones that were indexed. Raise ArchiveError if one cannot be read."""
        if not self._fetcher:
            return set()
        with self._fetcher.ranges.in_use():
            return self._fetcher.ranges.replaced_among(self._objects)


def plan_from_files(
    request: Request, streams: Sequence[SelectedStream], planner: Callable[[RequestFiles], _Plan]
) -> _Plan:
    """Have `planner` plan the streams that were looked up for the request. It may be called twice."""
    files = RequestFiles(request, as_they_are_now(streams))
    try:
        planned = planner(files)
    except (ReplacedError, NoDataError):
        if not (replaced := files.replaced_objects()):
            raise
    else:
        if not (replaced := files.replaced_objects()):
            return planned
    return planner(RequestFiles(request, as_they_are_now(streams, replaced)))
