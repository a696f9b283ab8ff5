"""Leaves out second copies. A sample with the time and value of another is a copy, however their records are cut.

Ranges of records are taken in the order of their starts. Each is compared with its *rivals*, the earlier ones that
reach it, and loses what they hold already. A record is judged as a whole: if any sample that it shares with a rival
differs, it loses none.

    rival:    [1 2 3 4][5 6 7 8][9 10 11]
    range:        [3 4 5][6 0 8][9 10 11 12][13 14]
    is left:             [6 0 8]        [12][13 14]

Here the digits are samples' values, and each pair of brackets is a record. The range's first record repeats three of
the rival's samples, which lie in two records there. Its second has 0 where the rival has 7, so it stays whole. Its
third repeats the rival until that ends, and keeps only 12. With the range's records numbered from 0, the copies are

    _Copy(first=0, stop=1)                           record 0 is a copy
    _Copy(first=2, stop=2, new_from=time of 12)      no whole record is, but record 2 is new only from then on

The cheapest proof is tried first:

1. `_are_twins` and `_count_in_same_blocks` find equal checksums in the catalog, and read nothing.
2. `_count_same_bytes` finds records with equal bytes, whatever their sequence numbers.
3. `_same_samples` decodes both sides, 128 records at a time. After each such stretch, 1 and 2 are tried again.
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
_CHECKSUM_SIZE = 8  # bytes


class _Copy(NamedTuple):
    """Says that records `first` to `stop - 1` are copies, and so are the next record's samples before `new_from`."""

    first: int
    stop: int
    new_from: int | None = None


class _LogIdentity(NamedTuple):
    """Tells log records apart. Two with the same identity say the same."""

    start: int
    digest: int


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
                left = _without_samples_of(reader, left, rival)
        elif rivals or record_range.stop - record_range.first > 1:
            left = _without(reader, excerpt, _copied_logs(reader, record_range, rivals))
        if left:
            rivals.append(record_range)
            yield record_range.start, left


def _without_samples_of(reader: SpanReader, excerpts: Iterable[Excerpt], rival: RecordRange) -> list[Excerpt]:
    left = []
    for excerpt in excerpts:
        left += _without(reader, excerpt, _copied_samples(reader, excerpt.record_range, rival))
    return left


def _without(reader: SpanReader, excerpt: Excerpt, copies: Iterable[_Copy]) -> list[Excerpt]:
    """Return the parts of the excerpt that lie between the copies, which come in order."""
    record_range, windows = excerpt
    left = []
    first = record_range.first
    since = record_range.start
    past_the_end = _Copy(record_range.stop, record_range.stop)  # ends the last part
    for copy in (*copies, past_the_end):
        part = part_of(reader, record_range, first, copy.first)
        if part and (own := clip(windows, max(since, part.start), part.end)):
            left.append(Excerpt(part, own))
        first = copy.stop
        if copy.new_from is not None:
            since = copy.new_from
    return left


def _checksums(span: Span, first_block: int, count: int) -> bytes:
    """Return the checksums of `count` blocks as the catalog packs them, or nothing if the span has none."""
    return (span.checksums or b"")[_CHECKSUM_SIZE * first_block : _CHECKSUM_SIZE * (first_block + count)]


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
    our_block = ours.first // ACCELERATOR_STEP
    their_block = theirs.first // ACCELERATOR_STEP
    blocks = 0
    while checksum := _checksums(ours.stored.span, our_block + blocks, 1):
        if checksum != _checksums(theirs.stored.span, their_block + blocks, 1):
            break
        blocks += 1
    return max(blocks * ACCELERATOR_STEP - ours.first % ACCELERATOR_STEP, 0)


def _count_same_bytes(ours: Batch, theirs: Batch) -> int:
    """Count the records up to the first in which two batches differ, but for sequence numbers."""
    size = min(len(ours.data), len(theirs.data))
    differs = np.frombuffer(ours.data, np.uint8, size) != np.frombuffer(theirs.data, np.uint8, size)
    if ours.span.version == 2:
        differs.reshape(-1, ours.span.record_length)[:, :SEQUENCE_NUMBER] = False
    first = int(differs.argmax())
    if not differs[first]:  # a version 3 header states its record's length, so the lengths are equal too
        return ours.stop - ours.first
    return int(ours.bounds.searchsorted(first, "right")) - 1


class _Record:
    """Holds a record with samples, which are decoded only if they are needed."""

    def __init__(self, span: Span, data: bytes, start: int, rate: float, count: int) -> None:
        _, self.payload = parse(data, span)
        self.start = start
        self.rate = rate
        self.count = count

    @cached_property
    def samples(self) -> Samples:
        return decode(self.payload)

    @property
    def content(self) -> tuple[object, ...]:
        """Return all that decides the record's samples and their times, with no decoding."""
        payload = self.payload
        coding = payload.encoding, payload.big_endian, payload.data_format, payload.subchannel
        return self.start, self.rate, self.count, coding, payload.unpadded()

    def time_of(self, index: int) -> int:
        return sample_time(self.start, self.rate, index)


def _records_in(reader: SpanReader, record_range: RecordRange) -> Iterator[_Record]:
    for batch in reader.batches(record_range.stored, record_range.first, record_range.stop):
        for (data, start, rate), count in zip(batch.each(), batch.headers.samples.tolist(), strict=True):
            yield _Record(batch.span, data, start, rate, count)


def _same_samples(reader: SpanReader, shared: RecordRange, rival: RecordRange) -> Iterator[_Copy]:
    """Yield the records, of these few, whose samples the rival has too: all of them, or all until it ends."""
    found = find_range(reader, rival, Window(shared.start - TICK, shared.end + TICK))
    theirs = _records_in(reader, found) if found else iter(())
    near: list[_Record] = []  # the rival's records that overlap the present one, and perhaps the next after those
    for number, record in enumerate(_records_in(reader, shared), start=shared.first):
        end = record.time_of(record.count - 1)
        while not near or near[-1].start <= end:
            following = next(theirs, None)
            if following is None:
                break
            near.append(following)
        near = [other for other in near if other.time_of(other.count - 1) + TICK >= record.start]
        count = _count_same_samples(record, near)
        if count == record.count:
            yield _Copy(number, number + 1)
        elif count:
            yield _Copy(number, number, record.time_of(count))


def _count_same_samples(record: _Record, others: Sequence[_Record]) -> int:
    """Count the record's first samples that these consecutive records repeat. If a shared one differs, return 0.

    For [3 4 5 6] against [1 2 3 4][5], the first of the others repeats two samples from its index 2, and the second one
    sample from its index 0. So the count is 3.
    """
    if any(other.start == record.start and other.content == record.content for other in others):
        return record.count  # even if it cannot be decoded
    same = 0
    for other in others:
        first = round((record.time_of(same) - other.start) * other.rate / SECOND)  # its index of our next sample
        count = min(record.count - same, other.count - first)
        if count <= 0:
            continue
        if first < 0:  # the others have a gap here
            return 0
        shift_at_start = abs(record.time_of(same) - other.time_of(first))
        shift_at_end = abs(record.time_of(same + count - 1) - other.time_of(first + count - 1))
        if max(shift_at_start, shift_at_end) > _rounding_between(record, other):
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
    seen: set[_LogIdentity] = set()
    for batch in reader.batches(record_range.stored, record_range.first, record_range.stop):
        times = Window(int(batch.headers.start[0]), int(batch.headers.start[-1]))
        seen = {identity for identity in seen if identity.start >= times.start}
        for rival in rivals:
            if found := find_range(reader, rival, times):
                for theirs in reader.batches(found.stored, found.first, found.stop):
                    seen.update(_identities(theirs, is_mixed))
        for number, identity in enumerate(_identities(batch, is_mixed), start=batch.first):
            if identity in seen:
                yield _Copy(number, number + 1)
            seen.add(identity)


def _identities(batch: Batch, across_versions: bool) -> Iterator[_LogIdentity]:
    """Yield each record's start and a hash that its sequence number and padding, and perhaps version, do not enter."""
    for record, start, _ in batch.each():
        header, payload = parse(record, batch.span)
        said: object = header
        if across_versions:
            header = header_to_version3(header) if isinstance(header, Header2) else header
            said = header.flags, json.dumps(extra_headers(header), sort_keys=True)
        content = repr((payload.samples, payload.encoding, said)).encode()
        yield _LogIdentity(start, xxhash.xxh3_128_intdigest(content + payload.unpadded()))
