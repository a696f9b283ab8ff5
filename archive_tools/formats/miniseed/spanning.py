"""Gathers a file's records into spans: as few as its data allow, in whatever order the records lie."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from archive_tools.formats.miniseed.headers import Flags, Records
from archive_tools.formats.miniseed.stream_keys import StreamKey, StreamKeys
from archive_tools.model.spans import ACCELERATOR_STEP, RATE_TOLERANCE, Integers, Span
from archive_tools.model.time import SECOND


def build_spans(records: Records, stream_keys: StreamKeys) -> list[Span]:
    """`records` are in file order and lie within 4 GB of each other."""
    spans = []
    for alike in _split(records, _kinds(records)):
        stream = stream_keys[int(alike.stream[0])]
        if alike.rate[0]:
            spans += [_span(stream, series) for series in _split(alike, _series_labels(alike))]
        else:
            spans.append(_span(stream, alike[np.argsort(alike.start, kind="stable")]))
    return spans


def _kinds(records: Records) -> Integers:
    """One number for everything that the records of a span share."""
    length = np.where(records.version == 2, records.length >> 6, 0)
    shared = (records.stream << 15 | length) << 8 | records.quality
    kind: Integers = ((shared << 8 | records.encoding) << 1 | records.little_endian) << 1 | (records.rate > 0)
    return kind


def _split(records: Records, labels: Integers) -> Iterator[Records]:
    """The records of each label, in file order."""
    if not len(records):
        return
    if (labels == labels[0]).all():
        yield records
        return
    if (labels[1:] < labels[:-1]).any():
        order = np.argsort(labels, kind="stable")
        records, labels = records[order], labels[order]
    edges = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    for first, stop in pairwise([0, *edges.tolist(), len(records)]):
        yield records[first:stop]


def _continues(records: Records, before: slice | Integers, after: slice | Integers) -> Flags:
    """`is_continuous`, for many pairs of records."""
    rate = records.rate[before]
    period = SECOND / rate
    on_time = np.abs(records.start[after] - records.end[before] - period) <= period / 2
    continues: Flags = on_time & (np.abs(records.rate[after] - rate) <= rate * RATE_TOLERANCE)
    return continues


def _series_labels(records: Records) -> Integers:
    """Label continuous series. Records that follow each other in the file make runs, which are then chained by time."""
    tears = ~_continues(records, slice(None, -1), slice(1, None))
    runs: Integers = np.append(0, tears.cumsum())
    if not runs[-1]:
        return runs
    firsts = np.append(0, np.flatnonzero(tears) + 1)
    lasts = np.append(firsts[1:] - 1, len(records) - 1)
    order = np.argsort(records.start[firsts], kind="stable")
    firsts, lasts = firsts[order], lasts[order]

    due = records.end[lasts] + np.ceil(SECOND / 2 / records.rate[lasts]).astype(np.int64)
    successor = records.start[firsts].searchsorted(due)
    # Copies of a record all want the same successor: give the second the next one, and so on.
    by_wish = np.argsort(successor, kind="stable")
    successor[by_wish] += np.arange(len(order)) - successor[by_wish].searchsorted(successor[by_wish])
    linked = np.flatnonzero(successor < len(order))
    linked = linked[_continues(records, lasts[linked], firsts[successor[linked]])]

    head = np.arange(len(order))
    head[successor[linked]] = linked
    while ((further := head[head]) != head).any():  # each round doubles the distance walked back
        head = further
    labels = np.empty_like(head)
    labels[order] = head
    return labels[runs]


def _span(stream: StreamKey, records: Records) -> Span:
    if (records.start[1:] < records.start[:-1]).any():
        records = records[np.argsort(records.start, kind="stable")]
    offsets, lengths = records.offset, records.length
    first_offset, longest, size = int(offsets.min()), int(lengths.max()), int(lengths.sum())
    contiguous = (offsets[:-1] + lengths[:-1] == offsets[1:]).all()
    return Span(
        source=stream.source,
        start=int(records.start[0]),
        end=int(records.end[-1]),
        rate=float(records.rate[0]),
        quality=int(records.quality[0]),
        version=int(records.version[0]),
        encoding=int(records.encoding[0]),
        record_length=longest,
        little_endian=bool(records.little_endian[0]),
        records=len(records),
        samples=int(records.samples.sum()),
        size=size,
        first_offset=first_offset,
        last_offset=int(offsets.max()),
        coding=stream.coding,
        accelerators=records.start[::ACCELERATOR_STEP].astype("<i8").tobytes(),
        offsets=None if contiguous else (offsets - first_offset).astype("<u4").tobytes(),
        lengths=None if size == longest * len(records) else lengths.astype("<u4").tobytes(),
    )
