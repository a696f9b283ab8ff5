"""Finds rot: the blocks of a file whose bytes have changed although nobody replaced the file."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.miniseed.blocks import checksum_of, failed_blocks
from archive_tools.formats.miniseed.headers import Flags
from archive_tools.model.files import Rot
from archive_tools.model.spans import ACCELERATOR_STEP, Integers, Span
from archive_tools.model.windows import Window, union

_HASHED_AT_ONCE = 2**20


class _FailedBlocks(NamedTuple):
    span: Span
    blocks: range


def find_rot(file: ArchiveFile, spans: Iterable[Span]) -> list[Rot]:
    """Check the file against the checksums of its spans. Failed blocks that follow one another are one finding."""
    failed: list[_FailedBlocks] = []
    for span, block in failed_blocks(file.read, spans):
        first = block
        if failed and failed[-1].span is span and failed[-1].blocks.stop == block:
            first = failed.pop().blocks.start
        failed.append(_FailedBlocks(span, range(first, block + 1)))
    return [rot_in(span, blocks) for span, blocks in failed]


def rot_in(span: Span, blocks: range) -> Rot:
    """Describe these blocks of the span as rotten."""
    offsets, lengths = span.places(blocks.start * ACCELERATOR_STEP, min(blocks.stop * ACCELERATOR_STEP, span.records))
    places = union(map(Window, offsets.tolist(), (offsets + lengths).tolist()), bridge=0)
    start = int(span.accelerator_times[blocks.start])
    end = int(span.accelerator_times[blocks.stop]) if blocks.stop < span.blocks else span.end
    block_checks = tuple(_checksum_and_runs(span, block) for block in blocks) if span.checksums else ()
    return Rot(span.source, start, end, tuple((first, stop - first) for first, stop in places), block_checks)


def _checksum_and_runs(span: Span, block: int) -> tuple[int, ...]:
    """Return the block's checksum, and then the offset and length of each run of its records."""
    offsets, lengths = span.places(block * ACCELERATOR_STEP, min((block + 1) * ACCELERATOR_STEP, span.records))
    firsts = np.flatnonzero(np.append(True, offsets[1:] != (offsets + lengths)[:-1]))
    runs = np.column_stack([offsets[firsts], np.add.reduceat(lengths, firsts)])
    return int(span.block_checksums[block]), *runs.ravel().tolist()


def is_restored(file: ArchiveFile, rot: Rot) -> bool:
    """Tell whether rotten blocks match their checksums again. Those that never had one cannot be told."""
    for checksum, *runs in rot.blocks:
        offsets, lengths = runs[::2], runs[1::2]
        if checksum_of(b"".join(map(file.read, offsets, lengths))) != checksum:
            return False
    return bool(rot.blocks)


def checksum_of_places(file: ArchiveFile, rot: Rot) -> int:
    """Return the checksum of the bytes that lie now where the rot was found."""
    digest = xxhash.xxh3_64()
    for first, length in rot.places:
        for offset in range(first, first + length, _HASHED_AT_ONCE):
            digest.update(file.read(offset, min(_HASHED_AT_ONCE, first + length - offset)))
    return digest.intdigest()


def is_rotten(rot: Sequence[Rot], offsets: Integers, lengths: Integers) -> Flags:
    """Tell for each range of bytes whether it shares one with the rot."""
    places = union((Window(at, at + length) for each in rot for at, length in each.places), bridge=0)
    starts, stops = np.array(places, np.int64).reshape(-1, 2).T
    return starts.searchsorted(offsets + lengths) > stops.searchsorted(offsets, "right")
