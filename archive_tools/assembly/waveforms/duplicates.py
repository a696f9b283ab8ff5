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


def without_copies(reader: SpanReader, runs: Sequence[RecordRange]) -> list[RecordRange]:
    """Of records that say the same, keep the first. Only records that overlap in time are read."""
    kept: list[RecordRange] = []
    has_overlaps = had_copies = False
    current: list[RecordRange] = []
    for run in sorted(runs, key=_precedence):
        current = [other for other in current if other.end >= run.start]
        rivals = [other for other in current if other.start <= run.end]
        is_log = not run.stored.span.rate
        if rivals or (is_log and run.stop - run.first > 1):
            shared = Window(run.start, run.end if is_log else max(other.end for other in rivals))
            parts = list(_unique_parts(reader, run, shared, rivals))
            has_overlaps = True
            had_copies |= sum(part.stop - part.first for part in parts) < run.stop - run.first
        else:
            parts = [run]
        kept += parts
        current += parts
    return _without_cut_edges(reader, kept, had_copies) if has_overlaps else kept


def _precedence(run: RecordRange) -> tuple[object, ...]:
    """The same files give the same order, however they came to be indexed."""
    file, span = run.stored
    return run.start, -run.end, span.version, file.checksum, span.first_offset, run.first


def _unique_parts(
    reader: SpanReader, run: RecordRange, shared: Window, rivals: Sequence[RecordRange]
) -> Iterator[RecordRange]:
    """`shared` is the first part of the run's time, in which its records may be copies."""
    first = run.first
    for copy in [*_copies(reader, run, shared, rivals), range(run.stop, run.stop)]:
        if part := part_of(reader, run, first, copy.start):
            yield part
        first = copy.stop


def _copies(reader: SpanReader, run: RecordRange, shared: Window, rivals: Sequence[RecordRange]) -> list[range]:
    mixed = any(rival.stored.span.version != run.stored.span.version for rival in rivals)
    copies: list[range] = []
    seen: set[tuple[int, int]] = set()
    for block in _blocks_within(reader, run, shared):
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


def _blocks_within(reader: SpanReader, run: RecordRange, window: Window) -> Iterator[Block]:
    if found := find_range(reader, run.stored, window):
        yield from reader.blocks(run.stored, max(found.first, run.first), min(found.stop, run.stop))


def _without_cut_edges(reader: SpanReader, runs: list[RecordRange], had_copies: bool) -> list[RecordRange]:
    """An extract that was put into the archive is copies of records, with a part of one at each end."""
    runs = sorted(runs, key=_precedence)
    left: dict[int, RecordRange | None] = dict(enumerate(runs))
    for one, other in _overlapping_pairs(runs):
        for own, rival in ((one, other), (other, one)):
            span = runs[own].stored.span
            for number in {0, span.records - 1} if span.rate and (had_copies or span.records <= 2) else ():
                run, whole = left[own], left[rival]
                if run and whole and run.first <= number < run.stop and _is_cut_from(reader, run, number, whole):
                    first, stop = (run.first + 1, run.stop) if number == run.first else (run.first, number)
                    left[own] = part_of(reader, run, first, stop)
    return [run for run in left.values() if run]


def _overlapping_pairs(runs: Sequence[RecordRange]) -> Iterator[tuple[int, int]]:
    """`runs` are in the order of their starts."""
    current: list[int] = []
    for later, run in enumerate(runs):
        current = [earlier for earlier in current if runs[earlier].end + MICROSECOND >= run.start]
        yield from ((earlier, later) for earlier in current)
        current.append(later)


def _is_cut_from(reader: SpanReader, run: RecordRange, number: int, other: RecordRange) -> bool:
    """Are the samples of this record of the run a part of one of the other's? A cut may round to the microsecond."""
    edge = record_at(reader, run.stored, number)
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
    """Of the first records of two runs."""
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
