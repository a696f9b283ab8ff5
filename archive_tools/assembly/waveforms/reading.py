"""Reads the records of spans. Every block that is read is checked, so no byte that has changed is used."""

from collections import deque
from collections.abc import Iterable, Iterator

from archive_tools.assembly.waveforms.batches import Batch, Blocks, blocks_with, failed_blocks_of, records_of_blocks
from archive_tools.assembly.waveforms.changed_files import path_of
from archive_tools.assembly.waveforms.fetcher import Fetcher
from archive_tools.assembly.waveforms.object_ranges import replaced_error
from archive_tools.assembly.waveforms.repairs import Repairs
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.scan_ends import was_appended_to
from archive_tools.model.deadline import check_time
from archive_tools.model.files import IndexedFile
from archive_tools.model.spans import ACCELERATOR_STEP
from archive_tools.storage.locations import in_bucket

CHUNK = 2**20  # a server holds about two for each slow client, and one stays in the cache from reading to sending
_MOST_OPEN_FILES = 16
_MOST_KEPT = 4  # batches: the two ends of a window, in two copies


class SpanReader:
    """Holds a few files open, and the last few batches that `covering` gave. For one thread.

    `fetcher` is None if no file of the request is in a bucket.
    """

    def __init__(self, repairs: Repairs, fetcher: Fetcher | None) -> None:
        self._repairs = repairs
        self._fetcher = fetcher
        self._files: dict[IndexedFile, ArchiveFile] = {}
        self._kept: deque[Batch] = deque(maxlen=_MOST_KEPT)

    def expect(self, wanted: Iterable[Blocks]) -> None:
        """Say which blocks will be read from now on, in order. With no bucket, `wanted` is not gone through."""
        if self._fetcher:
            self._fetcher.expect(wanted)

    def look_ahead(self, wanted: Blocks) -> None:
        """Say that these blocks are about to be read, although they were not expected."""
        if self._fetcher:
            self._fetcher.look_ahead(wanted)

    def covering(self, stored: StoredSpan, first: int, stop: int) -> Batch:
        """Return a batch that holds at least these few records."""
        if batch := self._kept_with(stored, first, stop):
            return batch
        self._kept.appendleft(self.read(stored, blocks_with(first, stop)))
        return self._kept[0]

    def held(self, stored: StoredSpan, first: int, stop: int) -> bytes | None:
        """Return these records, if that takes no reading."""
        batch = self._kept_with(stored, first, stop)
        return batch.bytes_of(first, stop) if batch else None

    def exactly(self, stored: StoredSpan, first: int, stop: int) -> Batch:
        """Return these records and no others. The whole blocks that hold them are read and checked."""
        return self.read(stored, blocks_with(first, stop)).part(first, stop)

    def batches(self, stored: StoredSpan, first: int, stop: int) -> Iterator[Batch]:
        """Yield exactly these records, about 1 MB at a time."""
        step = (CHUNK // (stored.span.record_length * ACCELERATOR_STEP) + 1) * ACCELERATOR_STEP
        for at in range(first - first % ACCELERATOR_STEP, stop, step):
            yield self.exactly(stored, max(at, first), min(at + step, stop))

    def read(self, stored: StoredSpan, blocks: range) -> Batch:
        """Read whole blocks. One that fails its check is taken from a copy, or else ArchiveError is raised."""
        check_time()
        if self._fetcher and in_bucket(stored.file.root):
            batch = self._fetcher.read(stored, blocks)
            if not stored.span.checksums and self._fetcher.ranges.is_replaced(stored.file):
                raise replaced_error(stored.file)  # only the ETag can vouch for these blocks
        else:
            batch = Batch.read(self._open(stored.file), stored.span, records_of_blocks(stored.span, blocks))
        if not (failed := failed_blocks_of(batch)):
            return batch
        is_rot = self._is_indexed_file(stored.file)
        parts = []
        for number in blocks:
            block = batch.block(number)
            parts.append(self._repairs.sound_bytes(stored, block, is_rot=is_rot) if number in failed else block.data)
        return Batch(stored.span, batch.first, batch.stop, b"".join(parts))

    def _is_indexed_file(self, file: IndexedFile) -> bool:
        """Tell whether the file that was read should still hold what was indexed."""
        if self._fetcher and in_bucket(file.root):
            return not self._fetcher.ranges.is_replaced(file)
        now = self._open(file).as_it_is_now()
        return now.stamp == file.stamp or was_appended_to(now, file)

    def _open(self, file: IndexedFile) -> ArchiveFile:
        if file not in self._files:
            if len(self._files) == _MOST_OPEN_FILES:
                self._files.pop(next(iter(self._files))).close()
            self._files[file] = ArchiveFile(path_of(file))
        return self._files[file]

    def _kept_with(self, stored: StoredSpan, first: int, stop: int) -> Batch | None:
        for batch in self._kept:
            if batch.span is stored.span and batch.first <= first and stop <= batch.stop:
                return batch
        return None

    def close(self) -> None:
        while self._files:
            _, file = self._files.popitem()
            file.close()
