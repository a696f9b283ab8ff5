"""Finds rot: the blocks of a file whose bytes have changed although nobody replaced the file."""

from collections.abc import Iterable, Sequence

import numpy as np

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.miniseed.blocks import failed_blocks
from archive_tools.formats.miniseed.headers import Flags
from archive_tools.model.files import Rot
from archive_tools.model.spans import ACCELERATOR_STEP, Integers, Span
from archive_tools.model.windows import Window, union


def find_rot(file: ArchiveFile, spans: Iterable[Span]) -> list[Rot]:
    """Check the file against the checksums of its spans. Failed blocks that follow one another are one finding."""
    failed: list[tuple[Span, range]] = []
    for span, block in failed_blocks(file.read, spans):
        first = block
        if failed and failed[-1][0] is span and failed[-1][1].stop == block:
            first = failed.pop()[1].start
        failed.append((span, range(first, block + 1)))
    return [rot_in(span, blocks) for span, blocks in failed]


def rot_in(span: Span, blocks: range) -> Rot:
    """Describe these blocks of the span as rotten."""
    offsets, lengths = span.places(blocks.start * ACCELERATOR_STEP, min(blocks.stop * ACCELERATOR_STEP, span.records))
    places = union(map(Window, offsets.tolist(), (offsets + lengths).tolist()), bridge=0)
    start = int(span.accelerator_times[blocks.start])
    end = int(span.accelerator_times[blocks.stop]) if blocks.stop < span.blocks else span.end
    return Rot(span.source, start, end, tuple((first, stop - first) for first, stop in places))


def is_rotten(rot: Sequence[Rot], offsets: Integers, lengths: Integers) -> Flags:
    """Tell for each range of bytes whether it shares one with the rot."""
    places = union((Window(at, at + length) for each in rot for at, length in each.places), bridge=0)
    starts, stops = np.array(places, np.int64).reshape(-1, 2).T
    return starts.searchsorted(offsets + lengths) > stops.searchsorted(offsets, "right")
