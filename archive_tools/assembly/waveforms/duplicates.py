"""Leaves out second copies. A sample with the time and value of another is a copy, however their records are cut.

Ranges of records are taken in the order of their starts. Each is compared with its *rivals*, the earlier ones that
reach it, and loses what they hold already. A record is judged as a whole: if any sample that it shares with a rival
differs, it loses none.

    rival:    [1 2 3 4][5 6 7 8][9 10 11]
    range:        [3 4 5][6 0 8][9 10 11 12][13 14]
    is left:             [6 0 8]        [12][13 14]

The cheapest proof is tried first: equal checksums in the catalog, then equal bytes, and only then equal samples.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xxhash

from archive_tools.assembly.waveforms.batches import SEQUENCE_NUMBER, Batch, Blocks, blocks_in, blocks_with
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.record_ranges import Excerpt, RecordRange, find_range, part_of
from archive_tools.formats.miniseed.codec import Samples, decode
from archive_tools.formats.miniseed.conversion import extra_headers, header_to_version3
from archive_tools.formats.miniseed.headers import sample_time
from archive_tools.formats.miniseed.rewriting import parse
from archive_tools.formats.miniseed.version2 import Header2
from archive_tools.model.errors import FormatError
from archive_tools.model.spans import ACCELERATOR_STEP, Span
from archive_tools.model.time import MICROSECOND, SECOND, TICK
from archive_tools.model.windows import Window, clip

_MOST_RIVALS = 16  # a stuck clock can give thousands of records the same times
_COMPARED_AT_ONCE = 2**19  # bytes, which stay in the processor's cache
_DECODED_AT_ONCE = 4 * ACCELERATOR_STEP


class _Copy(NamedTuple):
    """Records `first` to `stop - 1` are copies. With `new_from`, so are the next record's samples before that time."""

    first: int
    stop: int
    new_from: int | None = None


def precedence(excerpt: Excerpt) -> tuple[object, ...]:
    """Order rivals by what they hold, so that the order outlasts appends, renaming and indexing anew."""
    (file, span), first, _, start, end = excerpt.record_range
    checksum = _checksums(span, first // ACCELERATOR_STEP, 1)
    return start, -end, span.version, checksum, span.first_offset, first, file.path, file.root


def without_copies(reader: SpanReader, excerpts: Iterable[Excerpt]) -> Iterator[tuple[int, list[Excerpt]]]:
    """Yield what is left of each excerpt, after the time at which it started. They come in order of `precedence`."""
    rivals: list[RecordRange] = []
    for excerpt in excerpts:
        record_range = excerpt.record_range
        rivals = [rival for rival in rivals[-_MOST_RIVALS:] if rival.end + TICK >= record_range.start]
        if any(_are_twins(record_range, rival) for rival in rivals):
            continue
        left = [excerpt]
        if record_range.stored.span.rate:
            for rival in rivals:
                left = [
                    part
                    for each in left
                    for part in _without(reader, each, _copied_samples(reader, each.record_range, rival))
                ]
        elif rivals or record_range.stop - record_range.first > 1:
            left = _without(reader, excerpt, _copied_logs(reader, record_range, rivals))
        if left:
            rivals.append(record_range)
            yield record_range.start, left


def _without(reader: SpanReader, excerpt: Excerpt, copies: Iterable[_Copy]) -> list[Excerpt]:
    record_range, windows = excerpt
    left = []
    first, since = record_range.first, record_range.start
    for copy in (*copies, _Copy(record_range.stop, record_range.stop)):
        part = part_of(reader, record_range, first, copy.first)
        if part and (own := clip(windows, max(since, part.start), part.end)):
            left.append(Excerpt(part, own))
        first = copy.stop
        if copy.new_from is not None:
            since = copy.new_from
    return left


def _checksums(span: Span, first_block: int, count: int) -> bytes:
    return (span.checksums or b"")[8 * first_block : 8 * (first_block + count)]


def _are_twins(one: RecordRange, other: RecordRange) -> bool:
    """Tell from the catalog alone that these are the same records of two spans with the same bytes."""
    ours, theirs = one.stored.span, other.stored.span
    is_same_span = bool(ours.checksums) and (ours.checksums, ours.coding) == (theirs.checksums, theirs.coding)
    return is_same_span and (one.first, one.stop) == (other.first, other.stop)


def _copied_samples(reader: SpanReader, record_range: RecordRange, rival: RecordRange) -> Iterator[_Copy]:
    """Yield, in order, what the range repeats of a rival that starts no later."""
    rest: RecordRange | None = record_range
    while rest and rest.start <= rival.end + TICK:
        if count := _count_same_records(reader, rest, rival):
            yield _Copy(rest.first, rest.first + count)
        else:
            overlap = Window(min(rest.start, rival.end), min(rest.end, rival.end))
            for each in (rest, rival):
                reader.look_ahead(Blocks(each.stored, blocks_in(each.stored.span, overlap)))
            count = min(_DECODED_AT_ONCE - rest.first % ACCELERATOR_STEP, rest.stop - rest.first)
            near = part_of(reader, rest, rest.first, rest.first + count)
            if near and (shared := find_range(reader, near, Window(near.start, rival.end + TICK))):
                yield from _same_samples(reader, shared, rival)
        rest = part_of(reader, rest, rest.first + count, rest.stop)


def _count_same_records(reader: SpanReader, ours: RecordRange, rival: RecordRange) -> int:
    """Count how many of the range's first records the rival holds too, byte for byte but for their sequence numbers."""
    span, other = ours.stored.span, rival.stored.span
    is_alike = (span.version, span.coding) == (other.version, other.coding)
    if not is_alike or (span.version == 2 and span.record_length != other.record_length):
        return 0
    theirs = find_range(reader, rival, Window(ours.start, rival.end))
    if not theirs or theirs.start != ours.start:
        return 0
    most = min(ours.stop - ours.first, theirs.stop - theirs.first)
    step = _COMPARED_AT_ONCE // span.record_length + 1
    same = min(_count_in_same_blocks(ours, theirs), most)
    while same < most:
        for each in (ours, theirs):
            reader.look_ahead(Blocks(each.stored, blocks_with(each.first + same, each.first + most)))
        stop = min(same + step, most)
        batches = (reader.exactly(each.stored, each.first + same, each.first + stop) for each in (ours, theirs))
        same += _count_same_bytes(*batches)
        if same < stop:
            break
    return same


def _count_in_same_blocks(ours: RecordRange, theirs: RecordRange) -> int:
    """Count the records from the start of both ranges up to the first block whose checksums differ."""
    if (ours.first - theirs.first) % ACCELERATOR_STEP:
        return 0
    one, other = (each.first // ACCELERATOR_STEP for each in (ours, theirs))
    blocks = 0
    while checksum := _checksums(ours.stored.span, one + blocks, 1):
        if checksum != _checksums(theirs.stored.span, other + blocks, 1):
            break
        blocks += 1
    return max(blocks * ACCELERATOR_STEP - ours.first % ACCELERATOR_STEP, 0)


def _count_same_bytes(ours: Batch, theirs: Batch) -> int:
    size = min(len(ours.data), len(theirs.data))
    differs = np.frombuffer(ours.data, np.uint8, size) != np.frombuffer(theirs.data, np.uint8, size)
    if ours.span.version == 2:
        differs.reshape(-1, ours.span.record_length)[:, :SEQUENCE_NUMBER] = False
    first = int(differs.argmax())
    if not differs[first]:  # a version 3 header states its record's length, so the lengths are equal too
        return ours.stop - ours.first
    return int(ours.bounds.searchsorted(first, "right")) - 1


class _Record:
    """A record with samples, which are decoded only if they are needed."""

    def __init__(self, span: Span, data: bytes, start: int, rate: float, count: int) -> None:
        self.payload = parse(data, span)[1]
        self.start = start
        self.rate = rate
        self.count = count

    @cached_property
    def samples(self) -> Samples:
        return decode(self.payload)

    @property
    def content(self) -> tuple[object, ...]:
        payload = self.payload
        coding = payload.encoding, payload.big_endian, payload.data_format, payload.subchannel
        return self.start, self.rate, self.count, coding, payload.unpadded()

    def time_of(self, index: int) -> int:
        return sample_time(self.start, self.rate, index)


def _records_in(reader: SpanReader, record_range: RecordRange) -> Iterator[_Record]:
    for batch in reader.batches(record_range.stored, record_range.first, record_range.stop):
        for record, count in zip(batch.each(), batch.headers.samples.tolist(), strict=True):
            yield _Record(batch.span, *record, count)


def _same_samples(reader: SpanReader, shared: RecordRange, rival: RecordRange) -> Iterator[_Copy]:
    """Yield the records, of these few, whose samples the rival has too: all of them, or all until it ends."""
    found = find_range(reader, rival, Window(shared.start - TICK, shared.end + TICK))
    theirs = _records_in(reader, found) if found else iter(())
    near: list[_Record] = []
    for number, record in enumerate(_records_in(reader, shared), start=shared.first):
        end = record.time_of(record.count - 1)
        while (not near or near[-1].start <= end) and (following := next(theirs, None)):
            near.append(following)
        near = [other for other in near if other.time_of(other.count - 1) + TICK >= record.start]
        count = _count_same_samples(record, near)
        if count == record.count:
            yield _Copy(number, number + 1)
        elif count:
            yield _Copy(number, number, record.time_of(count))


def _count_same_samples(record: _Record, others: Sequence[_Record]) -> int:
    """Count the record's first samples that these consecutive records repeat. If a shared one differs, return 0."""
    if any(other.start == record.start and other.content == record.content for other in others):
        return record.count  # even if it cannot be decoded
    same = 0
    for other in others:
        first = round((record.time_of(same) - other.start) * other.rate / SECOND)
        count = min(record.count - same, other.count - first)
        if count <= 0:
            continue
        ends, tolerance = (0, count - 1), _rounding_between(record, other)
        if first < 0 or any(abs(record.time_of(same + at) - other.time_of(first + at)) > tolerance for at in ends):
            return 0
        try:
            ours, theirs = record.samples[same : same + count], other.samples[first : first + count]
        except FormatError:
            return 0
        if not np.array_equal(ours, theirs, equal_nan=ours.dtype.kind == "f"):
            return 0
        same += count
    return same


def _rounding_between(one: _Record, other: _Record) -> int:
    """Return how far apart two records may date a sample only because they were cut in different places.

    A version 2 header rounds its start to 0.0001 s, or with blockette 1001 to a microsecond. That moves no sample if
    the period is a whole number of such steps, as at 100 Hz. Any other difference is a different time.
    """
    step = MICROSECOND if one.start % TICK and other.start % TICK else TICK
    period = round(SECOND / one.rate)
    return min(step, period // 4) if period % step else 0


def _copied_logs(reader: SpanReader, record_range: RecordRange, rivals: Sequence[RecordRange]) -> Iterator[_Copy]:
    """Yield the records without sample times that say the same as a rival's, or as an earlier one of the range."""
    is_mixed = any(rival.stored.span.version != record_range.stored.span.version for rival in rivals)
    seen: set[tuple[int, int]] = set()
    for batch in reader.batches(record_range.stored, record_range.first, record_range.stop):
        times = Window(int(batch.headers.start[0]), int(batch.headers.start[-1]))
        seen = {key for key in seen if key[0] >= times.start}
        for found in filter(None, (find_range(reader, rival, times) for rival in rivals)):
            for theirs in reader.batches(found.stored, found.first, found.stop):
                seen.update(_identities(theirs, is_mixed))
        for number, key in enumerate(_identities(batch, is_mixed), start=batch.first):
            if key in seen:
                yield _Copy(number, number + 1)
            seen.add(key)


def _identities(batch: Batch, across_versions: bool) -> Iterator[tuple[int, int]]:
    """Yield each record's start and a hash that its sequence number and padding, and perhaps version, do not enter."""
    for record, start, _ in batch.each():
        header, payload = parse(record, batch.span)
        said: object = header
        if across_versions:
            header = header_to_version3(header) if isinstance(header, Header2) else header
            said = header.flags, json.dumps(extra_headers(header), sort_keys=True)
        content = repr((payload.samples, payload.encoding, said)).encode()
        yield start, xxhash.xxh3_128_intdigest(content + payload.unpadded())
