"""Leaves out the second copies of records."""

import json
from collections.abc import Iterator, Sequence

import numpy as np
import xxhash

from archive_tools.assembly.waveforms.reading import Block, RecordRange, SpanReader
from archive_tools.assembly.waveforms.record_ranges import find_range, part_of, record_at
from archive_tools.formats.miniseed.codec import Samples, decode
from archive_tools.formats.miniseed.conversion import extra_headers, header_to_version3
from archive_tools.formats.miniseed.headers import sample_time
from archive_tools.formats.miniseed.rewriting import parse
from archive_tools.formats.miniseed.version2 import Header2
from archive_tools.model.errors import FormatError
from archive_tools.model.time import MICROSECOND, SECOND
from archive_tools.model.windows import Window


def without_copies(reader: SpanReader, ranges: Sequence[RecordRange]) -> list[RecordRange]:
    """Of records that say the same, keep the first. Only records that overlap in time are read."""
    kept: list[RecordRange] = []
    has_overlaps = had_copies = False
    current: list[RecordRange] = []
    for record_range in sorted(ranges, key=_precedence):
        current = [other for other in current if other.end >= record_range.start]
        rivals = [other for other in current if other.start <= record_range.end]
        is_log = not record_range.stored.span.rate
        if rivals or (is_log and record_range.stop - record_range.first > 1):
            shared = Window(record_range.start, record_range.end if is_log else max(other.end for other in rivals))
            parts = list(_unique_parts(reader, record_range, shared, rivals))
            has_overlaps = True
            had_copies |= sum(part.stop - part.first for part in parts) < record_range.stop - record_range.first
        else:
            parts = [record_range]
        kept += parts
        current += parts
    return _without_cut_edges(reader, kept, had_copies) if has_overlaps else kept


def _precedence(record_range: RecordRange) -> tuple[object, ...]:
    """The same files give the same order, however they came to be indexed."""
    file, span = record_range.stored
    return record_range.start, -record_range.end, span.version, file.checksum, span.first_offset, record_range.first


def _unique_parts(
    reader: SpanReader, record_range: RecordRange, shared: Window, rivals: Sequence[RecordRange]
) -> Iterator[RecordRange]:
    """`shared` is the first part of the range's time, in which its records may be copies."""
    first = record_range.first
    for copy in [*_copies(reader, record_range, shared, rivals), range(record_range.stop, record_range.stop)]:
        if part := part_of(reader, record_range, first, copy.start):
            yield part
        first = copy.stop


def _copies(
    reader: SpanReader, record_range: RecordRange, shared: Window, rivals: Sequence[RecordRange]
) -> list[range]:
    mixed = any(rival.stored.span.version != record_range.stored.span.version for rival in rivals)
    copies: list[range] = []
    seen: set[tuple[int, int]] = set()
    for block in _blocks_within(reader, record_range, shared):
        starts = block.headers.start
        seen = {key for key in seen if key[0] >= starts[0]}
        for rival in rivals:
            for theirs in _blocks_within(reader, rival, Window(int(starts[0]), int(starts[-1]))):
                rows = np.flatnonzero(np.isin(theirs.headers.start, starts))
                seen.update(_identity(theirs, row, mixed) for row in rows.tolist())
        for row, number in enumerate(range(block.first, block.stop)):
            if (key := _identity(block, row, mixed)) in seen:
                first = copies.pop().start if copies and copies[-1].stop == number else number
                copies.append(range(first, number + 1))
            seen.add(key)
    return copies


def _blocks_within(reader: SpanReader, record_range: RecordRange, window: Window) -> Iterator[Block]:
    if found := find_range(reader, record_range.stored, window):
        yield from reader.blocks(
            record_range.stored, max(found.first, record_range.first), min(found.stop, record_range.stop)
        )


def _without_cut_edges(reader: SpanReader, ranges: list[RecordRange], had_copies: bool) -> list[RecordRange]:
    """An extract that was put into the archive is copies of records, with a part of one at each end."""
    ranges = sorted(ranges, key=_precedence)
    left: dict[int, RecordRange | None] = dict(enumerate(ranges))
    for one, other in _overlapping_pairs(ranges):
        for own, rival in ((one, other), (other, one)):
            span = ranges[own].stored.span
            for number in {0, span.records - 1} if span.rate and (had_copies or span.records <= 2) else ():
                record_range, whole = left[own], left[rival]
                if (
                    record_range
                    and whole
                    and record_range.first <= number < record_range.stop
                    and _is_cut_from(reader, record_range, number, whole)
                ):
                    first, stop = (
                        (record_range.first + 1, record_range.stop)
                        if number == record_range.first
                        else (record_range.first, number)
                    )
                    left[own] = part_of(reader, record_range, first, stop)
    return [record_range for record_range in left.values() if record_range]


def _overlapping_pairs(ranges: Sequence[RecordRange]) -> Iterator[tuple[int, int]]:
    """`ranges` are in the order of their starts."""
    current: list[int] = []
    for later, record_range in enumerate(ranges):
        current = [earlier for earlier in current if ranges[earlier].end + MICROSECOND >= record_range.start]
        yield from ((earlier, later) for earlier in current)
        current.append(later)


def _is_cut_from(reader: SpanReader, record_range: RecordRange, number: int, other: RecordRange) -> bool:
    """Are the samples of this record of the range a part of one of the other's? A cut may round to the microsecond."""
    edge = record_at(reader, record_range.stored, number)
    whole = find_range(reader, other.stored, Window(edge.start - MICROSECOND, edge.start + MICROSECOND))
    if not whole or not other.first <= whole.first < other.stop or whole.end - whole.start <= edge.end - edge.start:
        return False
    try:
        (part, _), (samples, rate) = _decoded(reader, edge), _decoded(reader, whole)
    except FormatError:
        return False
    first = round((edge.start - whole.start) * rate / SECOND)
    is_on_time = abs(sample_time(whole.start, rate, first) - edge.start) <= MICROSECOND
    return is_on_time and samples[first : first + len(part)].tobytes() == part.tobytes()


def _decoded(reader: SpanReader, record: RecordRange) -> tuple[Samples, float]:
    block = reader.covering(record.stored, record.first, record.stop)
    payload = parse(block.bytes_of(record.first, record.stop), block.span)[1]
    return decode(payload), float(block.headers.rate[record.first - block.first])


def is_same_record(reader: SpanReader, one: RecordRange, other: RecordRange) -> bool:
    """Of the first records of two ranges."""
    mixed = one.stored.span.version != other.stored.span.version
    blocks = ((reader.covering(each.stored, each.first, each.first + 1), each.first) for each in (one, other))
    return len({_identity(block, number - block.first, mixed) for block, number in blocks}) == 1


def _identity(block: Block, row: int, across_versions: bool) -> tuple[int, int]:
    """Copies may differ in sequence number and padding, or one may be the other's conversion to version 3."""
    header, payload = parse(block.bytes_of(block.first + row, block.first + row + 1), block.span)
    said: object = header
    if across_versions:
        header = header_to_version3(header) if isinstance(header, Header2) else header
        said = header.flags, json.dumps(extra_headers(header), sort_keys=True)
    content = repr((payload.samples, payload.encoding, float(block.headers.rate[row]), said)).encode()
    return int(block.headers.start[row]), xxhash.xxh3_128_intdigest(content + payload.unpadded())
