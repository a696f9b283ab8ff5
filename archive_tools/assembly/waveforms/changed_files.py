"""Brings a request's spans up to date with files that changed since they were indexed, so no stale offset is used.

The indexed spans of a file that was only appended to serve as they are, and its tail is scanned if a window reaches
beyond them. After any other change the whole file is scanned, unless that could bring recorded rot back.
No call is made to look at an object in a bucket: it counts as unchanged, unless it is known to be replaced.
"""

import heapq
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, repeat
from operator import attrgetter

from archive_tools.assembly.waveforms.streams import SelectedStream, StreamSpans
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.scan_ends import is_very_file, was_appended_to
from archive_tools.formats.miniseed.bare import encodings_of
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import IndexedFile, Rot, ScanEnd, Stamp
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.time import SECOND
from archive_tools.model.windows import ALWAYS, Window, clip, subtract, touching, union
from archive_tools.storage.locations import in_bucket

_LONGEST_TAIL = 32 * 2**20  # a tail is read in one piece
_MARGIN_PERIODS = 0.75  # by which a replaced file's spans may fall short of the indexed ones, with no sample lost


def path_of(file: IndexedFile) -> str:
    return os.path.join(file.root, file.path)


def as_they_are_now(
    streams: Sequence[SelectedStream], replaced_objects: Collection[IndexedFile] = ()
) -> list[SelectedStream]:
    """Give the streams the spans that their files hold now, and return those that have any."""
    changes = _Changes(streams, replaced_objects)
    return [current for current in map(changes.apply, streams) if current.spans]


class _Changes:
    """Looks at each file once, however many streams it holds."""

    def __init__(self, streams: Sequence[SelectedStream], replaced_objects: Collection[IndexedFile]) -> None:
        self._streams = streams
        self._replaced_objects = replaced_objects
        self._stamps: dict[IndexedFile, Stamp] = {}
        self._is_appended_to: dict[IndexedFile, bool] = {}
        self._scanned: dict[IndexedFile, dict[Source, StreamSpans]] = {}

    def apply(self, stream: SelectedStream) -> SelectedStream:
        """Return the stream with the spans that its files hold now."""
        replaced: set[IndexedFile] = set()
        added: dict[IndexedFile, Iterable[StoredSpan]] = {}
        for file, extent in stream.spans.files.items():
            check_time()
            if not self._may_be_scanned(file):
                continue
            is_appended_to = self._was_appended_to(file)
            if is_appended_to and stream.windows[-1].end <= extent.end:
                continue
            added[file] = self._new_spans(file, stream.source)
            if not is_appended_to:
                replaced.add(file)
                indexed = (span for own, span in stream.spans.touching(extent) if own == file)
                _refuse_if_data_are_lost(file, stream, indexed, added[file])
        for file, _ in stream.earlier:
            if in_bucket(file.root):
                continue
            with suppress(ArchiveError):  # the request selects nothing that the file is known to hold
                is_longer = file not in stream.spans.files and self._stamp_of(file).size > file.stamp.size
                if is_longer and self._may_be_scanned(file):
                    added[file] = self._new_spans(file, stream.source)
        if not added:
            return stream
        kept = (stored for stored in stream.spans if stored.file not in replaced)
        merged = heapq.merge(kept, *added.values(), key=attrgetter("span.start"))
        selected = (each for each in merged if touching(stream.windows, each.span.start, each.span.end))
        return stream._replace(spans=StreamSpans(selected))

    @cached_property
    def _coded_spans(self) -> dict[IndexedFile, list[Span]]:
        """Find the spans whose records do not describe themselves, by file. A scan must read them in the same way."""
        found = defaultdict(list)
        for stream in self._streams:
            spans = stream.spans if any(span.coding for span in stream.spans.examples) else ()
            for file, span in chain(spans, stream.earlier):
                if span.coding:
                    found[file].append(span)
        return found

    def _may_be_scanned(self, file: IndexedFile) -> bool:
        """Tell whether the file has changed, and a scan can be trusted.

        Only the indexer knows if a write in place has fixed a file's rot. Until it has been there, the indexed spans
        serve, and their checksums guard them.
        """
        if in_bucket(file.root):
            return file in self._replaced_objects
        if self._stamp_of(file) == file.stamp:
            return False
        if not file.has_rot or self._was_appended_to(file):
            return True
        with ArchiveFile(path_of(file)) as opened:
            return not is_very_file(opened, file)

    def _stamp_of(self, file: IndexedFile) -> Stamp:
        if file not in self._stamps:
            try:
                self._stamps[file] = Stamp.of(os.stat(path_of(file)))
            except OSError as error:
                raise ArchiveError(
                    f"{path_of(file)} cannot be read: {error.strerror}; "
                    "if it is gone for good, run `seedloft index` again"
                ) from error
        return self._stamps[file]

    def _was_appended_to(self, file: IndexedFile) -> bool:
        if in_bucket(file.root):
            return False
        if file not in self._is_appended_to:
            with ArchiveFile(path_of(file)) as opened:
                self._is_appended_to[file] = was_appended_to(opened, file)
        return self._is_appended_to[file]

    def _new_spans(self, file: IndexedFile, source: Source) -> Iterable[StoredSpan]:
        """Return the stream's spans in the file's tail if it was appended to, and otherwise in all of it."""
        if file not in self._scanned:
            from archive_tools.formats.files.contents import read_contents

            coded = self._coded_spans.get(file, [])
            spans: Iterable[Span]
            if file.end and self._was_appended_to(file):
                stamp, spans = _scan_tail(file, file.end, coded)
            else:
                contents = read_contents(path_of(file), encodings_of(coded))
                stamp, spans = contents.stamp, contents.spans
            by_source = defaultdict(list)
            for span in sorted(spans, key=attrgetter("start")):
                by_source[span.source].append(span)
            current = repeat(file._replace(stamp=stamp))
            self._scanned[file] = {each: StreamSpans(map(StoredSpan, current, own)) for each, own in by_source.items()}
        return self._scanned[file].get(source, ())


def _scan_tail(file: IndexedFile, end: ScanEnd, coded: Sequence[Span]) -> tuple[Stamp, Iterable[Span]]:
    """Find the spans of the records that were appended. One that is still being written is left out."""
    from archive_tools.formats.files.contents import read_records
    from archive_tools.formats.files.growth import Tail, scan_tails

    with ArchiveFile(path_of(file)) as opened:
        is_simple = opened.stamp.size - end.offset <= _LONGEST_TAIL and not coded
        if is_simple and scan_tails([tail := Tail.read(opened, end)]):
            return opened.stamp, tail.spans
        # These records may depend on what comes before them, such as a volume's headers. The indexed records are left
        # out of that scan as rot would be, so that they are still held to the checksums that they have.
        before = Rot(Source("", "", "", ""), 0, 0, ((0, end.offset),))
        return opened.stamp, read_records(opened, encodings_of(coded), rot=(before,)).spans


def _refuse_if_data_are_lost(
    file: IndexedFile, stream: SelectedStream, indexed: Iterable[Span], found: Iterable[StoredSpan]
) -> None:
    """Raise ArchiveError if a replaced file no longer covers the requested time that was indexed in it.

    Lost data may be in a file that is not indexed yet, and a short answer would pass for the truth.
    """
    if subtract(_held(indexed, stream.windows), _held((each.span for each in found), [ALWAYS], _MARGIN_PERIODS)):
        path = path_of(file)
        message = f"{path} has lost data of {stream.source}; if that is right, run `seedloft index`"
        raise ArchiveError(message, location=path)


def _held(spans: Iterable[Span], windows: Sequence[Window], margin: float = 0) -> list[Window]:
    """Return the time that the spans cover within the windows, with a margin of so many periods."""
    widths = ((span, round(margin * SECOND / span.rate) if span.rate else 0) for span in spans)
    return union(part for span, width in widths for part in clip(windows, span.start - width, span.end + width))
