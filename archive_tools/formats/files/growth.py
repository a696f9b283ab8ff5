"""Reads what was appended to miniSEED files, and adds it to their last spans.

Only the *tail*, which is the new records, and the last block of each span that it touches are read. Take a span of 69
records, in blocks of 32, to which 40 are appended:

    indexed:   [block 0][block 1][block 2, of 5 records]
    read:                        [block 2, of 5 records][tail, of 40]
    stored:    [block 0][block 1][block 2       ][block 3, of 13]

1. `scan_tails` finds the spans of the tail by itself: one, of 40 records.
2. `Tail.touched` picks the indexed spans that lie near it in time: the one of 69.
3. `join_tails` reads block 2, checks its checksum, and scans it together with the tail. That gives a span of 45.
4. Blocks 0 and 1 go before that, with the checksums that they had. The span of 69 is replaced by one of 109.

The result is what a scan of the whole file gives. Where that cannot be known from so little, as when the tail closes a
gap or is not plain records, these functions give None, and the caller scans the whole file.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.damage import Damage
from archive_tools.formats.files.joined import JoinedScan
from archive_tools.formats.files.scan_ends import read_seam, scan_end
from archive_tools.formats.miniseed.blocks import checksum_of
from archive_tools.formats.miniseed.framing import find_records
from archive_tools.formats.miniseed.headers import version_of
from archive_tools.formats.miniseed.scan import OtherBytes
from archive_tools.formats.miniseed.spanning import pack_places
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import ScanEnd, Stamp
from archive_tools.model.problems import Problem
from archive_tools.model.spans import ACCELERATOR_STEP, Integers, Span
from archive_tools.model.windows import Window, touching, union

_LONGEST_UNFINISHED = 2**16  # of a record that is still being written
_WIDEST_SPAN = 2**32  # offsets within a span have 32 bits


@dataclass
class Tail:
    """Holds what was appended to one file."""

    path: str
    stamp: Stamp
    resumed: ScanEnd  # where the earlier scan ended
    seam: bytes  # the bytes before that
    data: bytes  # those after it; once they are scanned, only the whole records
    spans: list[Span] = field(default_factory=list)  # of these records by themselves
    problems: list[Problem] = field(default_factory=list)  # an unfinished last record

    @classmethod
    def read(cls, file: ArchiveFile, resumed: ScanEnd) -> "Tail":
        """Read the file from where the earlier scan ended."""
        data = file.read(resumed.offset, file.stamp.size - resumed.offset)
        return cls(file.path, file.stamp, resumed, read_seam(file, resumed.offset), data)

    @property
    def end(self) -> ScanEnd:
        """Return the mark from which the next scan resumes."""
        return scan_end(self.resumed.identity, self.resumed.offset + len(self.data), self.seam + self.data)

    def touched(self, indexed: Sequence[Span]) -> list[Span]:
        """Pick the file's spans that are of one kind with new records, and near enough in time to be linked."""
        near: dict[object, list[Window]] = {}
        for span in self.spans:
            near.setdefault(span.kind, []).append(Window(span.start - span.reach, span.end + span.reach))
        near = {kind: union(windows) for kind, windows in near.items()}
        return [span for span in indexed if touching(near.get(span.kind, ()), span.start, span.end)]


class SpanChanges(NamedTuple):
    """Lists the spans that a tail removes from the catalog, and those that it adds."""

    removed: list[Span]  # each is part of one that is added
    added: list[Span]


class _LastBlock(NamedTuple):
    """Holds the records of an indexed span's last block, and where they lie."""

    span: Span
    offsets: Integers
    lengths: Integers
    data: bytes


def scan_tails(tails: Sequence[Tail]) -> list[Tail]:
    """Find the spans of the tails, and return those that hold plain records and at most an unfinished one."""
    odd = _scan_together(tails)
    finished = [tail for tail in odd if _set_unfinished_record_aside(tail)]
    failed = {tail.path for tail in odd} - {tail.path for tail in finished}
    failed |= {tail.path for tail in _scan_together(finished)}
    return [tail for tail in tails if tail.path not in failed]


def _scan_together(tails: Sequence[Tail]) -> list[Tail]:
    """Give each plain tail its spans, and return the others."""
    if not tails:
        return []
    scan = JoinedScan([tail.data for tail in tails])
    starts = np.array([tail.resumed.offset for tail in tails])
    for tail, spans in zip(tails, scan.spans(scan.offsets_in_parts + starts[scan.part_numbers]), strict=True):
        tail.spans = spans
    return [tail for tail, is_plain in zip(tails, scan.is_plain, strict=True) if not is_plain]


def _set_unfinished_record_aside(tail: Tail) -> bool:
    """Cut the tail after its last whole record. Return False if what follows is not the beginning of another."""
    records = find_records(tail.data, len(tail.data), ends_file=True)
    ends = records.offset + records.length
    whole = int(ends[ends <= len(tail.data)].max(initial=0))
    rest = tail.data[whole:]
    if len(rest) > _LONGEST_UNFINISHED or (len(rest) >= 8 and not version_of(rest)):
        return False
    try:
        with ArchiveFile(tail.path) as file:
            damage = Damage(file)
            damage.examine(OtherBytes(tail.resumed.offset + whole, len(rest)))
            tail.problems = damage.problems()
    except ArchiveError:
        return False
    tail.data = tail.data[:whole]
    return True


def join_tails(tails: Sequence[Tail], touched: Sequence[Sequence[Span]]) -> list[SpanChanges | None]:
    """Chain each scanned tail to the spans that it touches. A file that must be scanned whole gets None."""
    changes: list[SpanChanges | None] = [None] * len(tails)
    joining = {}
    for number, (tail, spans) in enumerate(zip(tails, touched, strict=True)):
        if not spans:
            changes[number] = SpanChanges([], tail.spans)
        elif all(_is_decided_by_last_block(span, tail) for span in spans):
            blocks = _last_blocks(tail, spans)
            if blocks:
                joining[number] = blocks
    if not joining:
        return changes

    # Each file gives the scan one part: its last blocks, and then its tail.
    parts, old_offsets = zip(*(_in_file_order(blocks) for blocks in joining.values()), strict=True)
    scan = JoinedScan([part + tails[number].data for number, part in zip(joining, parts, strict=True)])
    # Give each record its offset in its own file: first as if all were of the tail, then the blocks' real ones.
    shifts = np.array([tails[number].resumed.offset - len(part) for number, part in zip(joining, parts, strict=True)])
    offsets = scan.offsets_in_parts + shifts[scan.part_numbers]
    edges = scan.part_numbers.searchsorted(np.arange(len(joining) + 1)).tolist()
    for first, old, is_plain in zip(edges, old_offsets, scan.is_plain, strict=False):
        if is_plain:
            offsets[first : first + len(old)] = old

    for place, (number, rebuilt) in enumerate(zip(joining, scan.spans(offsets), strict=True)):
        if scan.is_plain[place]:
            rows = slice(edges[place], edges[place + 1])
            samples = dict(zip(offsets[rows].tolist(), scan.records.samples[rows].tolist(), strict=True))
            changes[number] = _stitch(joining[number], rebuilt, samples)
    return changes


def _is_decided_by_last_block(span: Span, tail: Tail) -> bool:
    """Tell whether the new records can be linked only to the last block of this span, if to any."""
    if not span.checksums or tail.stamp.size - span.first_offset >= _WIDEST_SPAN:
        return False
    earliest = min(new.start for new in tail.spans if new.kind == span.kind and new.end + new.reach >= span.start)
    if span.blocks == 1 or earliest > span.end:
        return True
    if not span.rate:
        return earliest == span.end
    # The new records overlap it. They might lead up to its start, or go on from a record that closed a gap in it.
    [offset_of_latest], _ = span.places(span.records - 1, span.records)
    was_written_in_order = offset_of_latest == span.last_offset
    return earliest >= span.start and bool(was_written_in_order)


def _last_blocks(tail: Tail, spans: Sequence[Span]) -> list[_LastBlock] | None:
    """Read each span's last block. Return None if one cannot be read, or fails its checksum."""
    blocks = []
    try:
        with ArchiveFile(tail.path) as file:
            for span in spans:
                offsets, lengths = span.places((span.blocks - 1) * ACCELERATOR_STEP, span.records)
                data = file.read_places(offsets, lengths)
                if checksum_of(data) != span.block_checksums[-1]:
                    return None
                blocks.append(_LastBlock(span, offsets, lengths, data))
    except ArchiveError:
        return None
    return blocks


def _in_file_order(blocks: Sequence[_LastBlock]) -> tuple[bytes, list[int]]:
    """Return the records of the blocks as they lie in the file, and their offsets."""
    if len(blocks) == 1 and blocks[0].span.offsets is None:
        return blocks[0].data, blocks[0].offsets.tolist()
    records = {}
    for _, offsets, lengths, data in blocks:
        for offset, length, end in zip(offsets.tolist(), lengths.tolist(), lengths.cumsum().tolist(), strict=True):
            records[offset] = data[end - length : end]
    return b"".join(records[offset] for offset in sorted(records)), sorted(records)


def _stitch(blocks: Sequence[_LastBlock], rebuilt: Sequence[Span], samples: dict[int, int]) -> SpanChanges | None:
    """Put each old span's earlier blocks before the rebuilt span that begins with its last block.

    `samples` has the count of each record by its offset. Return None if a last block does not begin a rebuilt span.
    """
    by_first_record = {}
    for span in rebuilt:
        first_block, _ = span.places(0, min(span.records, ACCELERATOR_STEP))
        offsets = first_block.tolist()
        by_first_record[offsets[0]] = span, offsets
    changes = SpanChanges([], [])
    for block in blocks:
        old_offsets = block.offsets.tolist()
        if old_offsets[0] not in by_first_record:
            return None
        continued, offsets = by_first_record.pop(old_offsets[0])
        if offsets[: len(old_offsets)] != old_offsets:
            return None
        if continued.records > len(old_offsets):
            changes.removed.append(block.span)
            samples_in_block = sum(samples[offset] for offset in old_offsets)
            changes.added.append(_extended(block, continued, samples_in_block))
    changes.added.extend(span for span, _ in by_first_record.values())
    return changes


def _extended(block: _LastBlock, continued: Span, samples_in_block: int) -> Span:
    """Return the block's span with `continued` in the place of that block."""
    span = block.span
    kept_blocks = span.blocks - 1
    kept = kept_blocks * ACCELERATOR_STEP
    records = kept + continued.records
    size = span.size - len(block.data) + continued.size
    longest = max(span.record_length, continued.record_length)
    is_scattered = span.offsets is not None or continued.offsets is not None
    offsets = lengths = None
    if is_scattered or size != records * longest:
        places = zip(span.places(0, kept), continued.places(0, continued.records), strict=True)
        all_offsets, all_lengths = map(np.concatenate, places)
        offsets = pack_places(all_offsets - span.first_offset) if is_scattered else None
        lengths = pack_places(all_lengths) if size != records * longest else None
    assert span.checksums and continued.checksums
    return replace(
        span,
        end=continued.end,
        record_length=longest,
        records=records,
        samples=span.samples - samples_in_block + continued.samples,
        size=size,
        last_offset=max(span.last_offset, continued.last_offset),
        accelerators=span.accelerators[: 8 * kept_blocks] + continued.accelerators,
        checksums=span.checksums[: 8 * kept_blocks] + continued.checksums,
        offsets=offsets,
        lengths=lengths,
    )
