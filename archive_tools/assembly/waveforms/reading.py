"""Reads the records of spans. Every block that is read is checked, so no byte that has changed is used."""

from collections import deque
from collections.abc import Iterator
from typing import Self

from archive_tools.assembly.waveforms.batches import Batch, blocks_with, failed_blocks_of, records_of_blocks
from archive_tools.assembly.waveforms.changed_files import path_of
from archive_tools.assembly.waveforms.repairs import Repairs
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.model.deadline import check_time
from archive_tools.model.files import IndexedFile
from archive_tools.model.spans import ACCELERATOR_STEP

CHUNK = 2**20  # a server holds about two for each slow client, and one stays in the cache from reading to sending
_MOST_OPEN_FILES = 16
_MOST_KEPT = 4  # batches: the two ends of a window, in two copies


class SpanReader:
    """Holds a few files open, and the last few batches that `covering` gave. For one thread."""

    def __init__(self, repairs: Repairs) -> None:
        self._repairs = repairs
        self._files: dict[IndexedFile, ArchiveFile] = {}
        self._kept: deque[Batch] = deque(maxlen=_MOST_KEPT)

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
        return self.read(stored, blocks_with(first, stop)).part(first, stop)

    def batches(self, stored: StoredSpan, first: int, stop: int) -> Iterator[Batch]:
        """Yield exactly these records, about 1 MB at a time."""
        step = (CHUNK // (stored.span.record_length * ACCELERATOR_STEP) + 1) * ACCELERATOR_STEP
        for at in range(first - first % ACCELERATOR_STEP, stop, step):
            yield self.exactly(stored, max(at, first), min(at + step, stop))

    def read(self, stored: StoredSpan, blocks: range) -> Batch:
        """Read whole blocks. One that fails its check is taken from a copy, or else ArchiveError is raised."""
        check_time()
        file = self._open(stored.file)
        batch = Batch.read(file, stored.span, records_of_blocks(stored.span, blocks))
        if not (failed := failed_blocks_of(batch)):
            return batch
        parts = []
        for number in blocks:
            own = records_of_blocks(stored.span, range(number, number + 1))
            block = batch.part(own.start, own.stop)
            parts.append(self._repairs.sound_bytes(file, stored, block) if number in failed else block.data)
        return Batch(stored.span, batch.first, batch.stop, b"".join(parts))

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
            self._files.popitem()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
