"""Computes and checks the checksums of blocks.

A block is the records of a span from one accelerator to the next, taken in time order.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from archive_tools.model.spans import ACCELERATOR_STEP, Integers, Span

Read = Callable[[int, int], bytes | memoryview]  # gives exactly so many bytes from an offset
Foreseen = dict[tuple[int, int], int]  # checksums by the first byte that they cover, and the one after the last
checksum_of = xxh3_64_intdigest  # of a block's records, back to back; part of the catalog's format

_WINDOW = 2**20  # small enough to be hashed while it is still in the processor's cache
_SPANS_AT_ONCE = 4096


def foresee_blocks(data: bytes, position: int, length: int, count: int) -> Foreseen:
    """Hash `count` records of one length, which begin `data`, in the blocks that a file without gaps would have.

    Spans are known only once a file is scanned. Most day files are one span, and this spares them a second reading,
    which is a sixth of the time to index them. `position` is where `data` lies in the file.
    """
    size, view = ACCELERATOR_STEP * length, memoryview(data)
    starts = range(-position % size, count * length - size + 1, size)
    return {(position + at, position + at + size): checksum_of(view[at : at + size]) for at in starts}


def hash_blocks(
    read: Read, offsets: Integers, lengths: Integers, firsts: Integers, foreseen: Foreseen | None = None
) -> NDArray[np.uint64]:
    """Return the checksum of each block of these records. `firsts` are the rows at which the blocks begin.

    The file is gone through at most once, a window at a time, however the blocks of its channels are interleaved.
    """
    ends = offsets + lengths
    is_apart = np.append(False, offsets[1:] != ends[:-1])
    is_apart[firsts] = False
    lows, highs = np.minimum.reduceat(offsets, firsts), np.maximum.reduceat(ends, firsts)
    order = np.argsort(lows, kind="stable")
    are_scattered = np.logical_or.reduceat(is_apart, firsts)  # other bytes lie between the block's records
    stops = np.append(firsts[1:], len(offsets))
    columns = (lows, highs, are_scattered, firsts, stops)

    found = []
    last_byte = int(highs.max())
    window = memoryview(b"")
    window_start = window_end = 0
    for low, high, is_scattered, first, stop in zip(*(column[order].tolist() for column in columns), strict=True):
        if foreseen and not is_scattered and (low, high) in foreseen:
            found.append(foreseen[low, high])
            continue
        if is_scattered and high - low > _WINDOW // 2:
            found.append(checksum_of(b"".join(map(read, offsets[first:stop].tolist(), lengths[first:stop].tolist()))))
            continue
        if high > window_end:
            window_start, window_end = low, max(high, min(low + _WINDOW, last_byte))
            window = memoryview(read(window_start, window_end - window_start))
        if is_scattered:
            places = map(
                slice, (offsets[first:stop] - window_start).tolist(), (ends[first:stop] - window_start).tolist()
            )
            found.append(checksum_of(b"".join(map(window.__getitem__, places))))
        else:
            found.append(checksum_of(window[low - window_start : high - window_start]))
    checksums = np.empty(len(firsts), "<u8")
    checksums[order] = found
    return checksums


def failed_blocks(read: Read, spans: Iterable[Span]) -> Iterator[tuple[Span, int]]:
    """Read the spans of one file, and yield the span and number of each block that fails its checksum."""
    remaining = (span for span in spans if span.checksums)
    while batch := list(islice(remaining, _SPANS_AT_ONCE)):
        places = [span.places(0, span.records) for span in batch]
        offsets, lengths = map(np.concatenate, zip(*places, strict=True))
        first_rows = np.cumsum([0, *(span.records for span in batch)])[:-1].tolist()
        blocks = [
            (span, number, first_row + number * ACCELERATOR_STEP)
            for span, first_row in zip(batch, first_rows, strict=True)
            for number in range(span.blocks)
        ]
        found = hash_blocks(read, offsets, lengths, np.array([row for _, _, row in blocks]))
        stored = np.concatenate([span.block_checksums for span in batch])
        for place in np.flatnonzero(found != stored).tolist():
            span, number, _ = blocks[place]
            yield span, number
