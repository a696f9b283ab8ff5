"""Describes records as spans, each with its accelerators and the checksums of its blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.miniseed.blocks import Foreseen, Read, hash_blocks
from archive_tools.formats.miniseed.chaining import sort_into_spans
from archive_tools.formats.miniseed.headers import Records
from archive_tools.formats.miniseed.stream_keys import StreamKeys
from archive_tools.model.spans import ACCELERATOR_STEP, Integers, Span

_AT_ONCE = 4096  # spans whose values are held as Python objects


def build_spans(records: Records, stream_keys: StreamKeys, read: Read, foreseen: Foreseen) -> Iterator[Span]:
    """Yield the spans of one file. `records` are in file order and lie within 4 GB of each other."""
    found = build_spans_of_files(records, stream_keys, read, np.zeros(len(records), np.int64), records.offset, foreseen)
    return (span for _, span in found)


def build_spans_of_files(
    records: Records,
    stream_keys: StreamKeys,
    read: Read,
    file_numbers: Integers,
    file_offsets: Integers,
    foreseen: Foreseen | None = None,
) -> Iterator[tuple[int, Span]]:
    """Yield the spans of several files' records, each with the number of its file.

    A record's own offset is where `read` finds it, and `file_offsets` has its place in its file.
    """
    if not len(records):
        return
    order, firsts = sort_into_spans(records, file_numbers)
    records, file_numbers, offsets = records[order], file_numbers[order], file_offsets[order]
    lengths, counts = records.length, np.diff(firsts, append=len(records))

    # A block begins at every 32nd record of its span: spans of 70 and 10 records have blocks at rows 0, 32, 64 and 70.
    block_counts = -(-counts // ACCELERATOR_STEP)
    first_blocks = block_counts.cumsum() - block_counts
    block_rows = np.repeat(firsts - first_blocks * ACCELERATOR_STEP, block_counts)
    block_rows += np.arange(len(block_rows)) * ACCELERATOR_STEP
    accelerators = records.start[block_rows].astype("<i8").tobytes()
    checksums = hash_blocks(read, records.offset, lengths, block_rows, foreseen).tobytes()

    is_apart = np.append(False, offsets[1:] != offsets[:-1] + lengths[:-1])
    is_apart[firsts] = False
    span_fields: dict[str, NDArray[Any]] = {
        "start": records.start[firsts],
        "end": records.end[firsts + counts - 1],
        "rate": records.rate[firsts],
        "quality": records.quality[firsts],
        "version": records.version[firsts],
        "encoding": records.encoding[firsts],
        "record_length": np.maximum.reduceat(lengths, firsts),
        "little_endian": records.little_endian[firsts],
        "records": counts,
        "samples": np.add.reduceat(records.samples, firsts),
        "size": np.add.reduceat(lengths, firsts),
        "first_offset": np.minimum.reduceat(offsets, firsts),
        "last_offset": np.maximum.reduceat(offsets, firsts),
    }
    is_scattered = np.logical_or.reduceat(is_apart, firsts)
    placing: list[NDArray[Any]] = [
        file_numbers[firsts],
        records.stream[firsts],
        firsts,
        first_blocks,
        block_counts,
        is_scattered,
    ]

    for at in range(0, len(firsts), _AT_ONCE):
        columns = (column[at : at + _AT_ONCE].tolist() for column in (*placing, *span_fields.values()))
        for file_number, stream, first, first_block, blocks, scattered, *row in zip(*columns, strict=True):
            values = dict(zip(span_fields, row, strict=True))
            own_rows = slice(first, first + values["records"])
            own_blocks = slice(8 * first_block, 8 * (first_block + blocks))  # a time or a checksum has 8 bytes
            has_one_length = values["size"] == values["record_length"] * values["records"]
            source, coding = stream_keys[stream]
            span = Span(
                source=source,
                coding=coding,
                accelerators=accelerators[own_blocks],
                checksums=checksums[own_blocks],
                offsets=pack_places(offsets[own_rows] - values["first_offset"]) if scattered else None,
                lengths=None if has_one_length else pack_places(lengths[own_rows]),
                **values,
            )
            yield file_number, span


def pack_places(numbers: Integers) -> bytes:
    """Pack offsets or lengths as a span keeps them."""
    return numbers.astype("<u4").tobytes()
