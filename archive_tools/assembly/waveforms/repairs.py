"""Takes a block that fails its checksum from a sound copy.

The copy may be numbered otherwise, have its blocks cut elsewhere, or lie in several files. Nothing about it is trusted:
the block is put together from its records, and used only if it then has the block's checksum.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from operator import itemgetter

from archive_tools.assembly.waveforms.batches import (
    SEQUENCE_NUMBER,
    Batch,
    blocks_in,
    failed_blocks_of,
    records_of_blocks,
)
from archive_tools.assembly.waveforms.changed_files import path_of
from archive_tools.assembly.waveforms.fetcher import Fetcher
from archive_tools.assembly.waveforms.object_ranges import replaced_error
from archive_tools.assembly.waveforms.streams import SelectedStream
from archive_tools.catalog.waveforms import StoredSpan
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.rot import rot_in
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import ArchiveError, RotError
from archive_tools.model.files import Rot
from archive_tools.model.spans import ACCELERATOR_STEP
from archive_tools.model.time import format_time
from archive_tools.model.windows import Window
from archive_tools.storage.locations import in_bucket

# Each is called with a sentence about every block that was taken from a copy. The server logs and counts them.
on_repair: list[Callable[[str], None]] = []

_TimedRecords = list[tuple[int, bytes]]  # each after its start time


class Repairs:
    """Repairs the blocks that one request reads, from the spans that it selects."""

    def __init__(self, streams: Iterable[SelectedStream], fetcher: Fetcher | None) -> None:
        self._fetcher = fetcher
        self._spans = {stream.source: stream.spans for stream in streams}
        self._reported: set[str] = set()  # a block may be read both to plan and to send

    def sound_bytes(self, stored: StoredSpan, block: Batch, *, is_rot: bool) -> bytes:
        """Return what a block that failed its check should hold. Raise ArchiveError, or RotError, if no copy has it.

        It is not rot if the file was replaced or rewritten.
        """
        path = path_of(stored.file)
        number = block.first // ACCELERATOR_STEP
        rot = rot_in(stored.span, range(number, number + 1))
        sound = self._from_copies(stored, block, Window(rot.start, rot.end)) if stored.span.checksums else None
        if sound is None and not is_rot:
            if in_bucket(path):
                raise replaced_error(stored.file)
            raise ArchiveError(f"{path} has changed since it was indexed; run `seedloft index` on it")
        damage = _describe(path, rot)
        if sound is None:
            raise RotError(
                f"{damage}, and the archive has no sound copy of them. Restore the file, or run `seedloft verify`, "
                "which records the damage so that it is left out. If the change was meant, run "
                "`seedloft index --rescan` on the file"
            )
        if is_rot and damage not in self._reported:
            self._reported.add(damage)
            for report in on_repair:
                report(f"{damage}, and were taken from a copy")
        return sound

    def _from_copies(self, stored: StoredSpan, block: Batch, times: Window) -> bytes | None:
        """Put the block together from the request's other spans, or return None if no guess has its checksum."""
        copies = []
        for other in self._spans[stored.span.source].touching(times):
            check_time()
            if other != stored and other.span.version == stored.span.version:
                with suppress(ArchiveError):  # another copy may do
                    copies.append(self._records_starting_in(other, times))
        for data in _guesses(block, copies):
            rebuilt = Batch(block.span, block.first, block.stop, data)
            if len(data) == len(block.data) and not failed_blocks_of(rebuilt):
                return data
        return None

    def _records_starting_in(self, stored: StoredSpan, times: Window) -> _TimedRecords:
        """Read these records unchecked, since a copy that has rotted elsewhere in their blocks may still serve."""
        blocks = blocks_in(stored.span, times)
        if self._fetcher and in_bucket(stored.file.root):
            batch = self._fetcher.read(stored, blocks)
        else:
            with ArchiveFile(path_of(stored.file)) as file:
                batch = Batch.read(file, stored.span, records_of_blocks(stored.span, blocks))
        return [(start, record) for record, start, _ in batch.each() if times.start <= start <= times.end]


def _describe(path: str, rot: Rot) -> str:
    first, _ = rot.places[0]
    last_offset, last_length = rot.places[-1]
    stop = last_offset + last_length
    return (
        f"{path} has changed since it was indexed: the records of {rot.source} from {format_time(rot.start)} to "
        f"{format_time(rot.end)}, within bytes {first} to {stop - 1}, are damaged"
    )


def _guesses(block: Batch, copies: Sequence[_TimedRecords]) -> Iterator[bytes]:
    """Yield what the block may have held: the records of one copy or of all, with their sequence numbers or its own."""
    own = [(start, record) for record, start, _ in block.each()]
    together = sorted({start: record for copy in copies for start, record in copy}.items(), key=itemgetter(0))
    for copy in (*copies, together):
        if len(copy) >= len(own):
            records = [record for _, record in copy[: len(own)]]
        else:  # the damage may lie in the part that was copied
            by_start = dict(copy)
            records = [by_start.get(start, record) for start, record in own]
        yield b"".join(records)
        if block.span.version == 2:
            pairs = zip(own, records, strict=True)
            yield b"".join(ours[:SEQUENCE_NUMBER] + theirs[SEQUENCE_NUMBER:] for (_, ours), theirs in pairs)
