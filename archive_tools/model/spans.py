"""Defines a span: a continuous run of one stream in one file, like the series of a blockette 74."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.model.inventory import DataFormat
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND

ACCELERATOR_STEP = 32  # records from one accelerator to the next; part of the catalog's format
RATE_TOLERANCE = 1e-4  # clocks wander: rates this close count as one
LONGEST_SILENCE = DAY  # within a span of rate 0, so that one wrong date cannot stretch it over decades
QUALITIES = "RDQM"  # worst to best, publication versions 1 to 4

Integers = NDArray[np.int64]


def quality_letter(publication_version: int) -> str:
    """Return the SEED quality code of a publication version. Version 0, which states none, is D."""
    return QUALITIES[min(publication_version, 4) - 1] if publication_version else "D"


def is_continuous(end: int, rate: float, next_start: int, next_rate: float) -> bool:
    """Tell whether the next sample has the same rate, and comes within half a period of when it is due."""
    if not rate or abs(next_rate - rate) > rate * RATE_TOLERANCE:
        return False
    return abs(next_start - end - SECOND / rate) <= SECOND / rate / 2


class BeamComponent(NamedTuple):
    station: str
    location: str
    channel: str
    subchannel: int
    weight: float | None


Beam = tuple[BeamComponent, ...]


@dataclass(frozen=True, slots=True)
class Coding:
    """Holds what records leave to their volume's headers, beyond their encoding number and length."""

    big_endian: bool = True
    data_format: DataFormat | None = None  # set where no encoding number describes the samples
    subchannel: int = 0
    beam: Beam = ()  # the blockette 35 that their blockette 400 refers to, if the volume had it
    only_beam: bool = False  # nothing but a beam's key ties them to their volume, so as miniSEED they are copied


@dataclass(frozen=True)
class Span:
    """A span is a continuous run of records of one kind, numbered from 0 in time order, wherever they lie in the file.

    Log, zero-sample and rate-0 records form spans of rate 0, which run from the first start time to the last.
    A **block** is the 32 records from one accelerator to the next; the last block may have fewer.
    """

    source: Source
    start: int  # time of the first sample
    end: int  # time of the last sample
    rate: float
    quality: int  # publication version
    version: int  # of the miniSEED format
    encoding: int
    record_length: int  # of the longest record; version 2 spans have one length
    little_endian: bool
    records: int
    samples: int
    size: int
    first_offset: int  # of the record that comes first in the file
    last_offset: int
    coding: Coding | None  # None unless the records need rewriting to stand on their own
    accelerators: bytes  # little-endian int64: the start time of every 32nd record
    offsets: bytes | None  # uint32 from `first_offset`, per record; None if they follow one another in time order
    lengths: bytes | None  # uint32 per record; None if all have `record_length`
    checksums: bytes | None = None  # little-endian xxh3-64 per block; None if an earlier release indexed the file

    @property
    def kind(self) -> tuple[object, ...]:
        """Return what records must have in common to share a span."""
        length = self.record_length if self.version == 2 else None
        layout = (self.version, length, self.encoding, self.little_endian, self.coding)
        return self.source, self.quality, bool(self.rate), layout

    @property
    def reach(self) -> int:
        """Return how many nanoseconds from the span a record can lie and still belong to it."""
        return round(2 * SECOND / self.rate) if self.rate else LONGEST_SILENCE

    @property
    def blocks(self) -> int:
        return -(-self.records // ACCELERATOR_STEP)

    @property
    def block_checksums(self) -> NDArray[np.uint64]:
        return np.frombuffer(self.checksums or b"", "<u8")

    @property
    def beam(self) -> Beam:
        return self.coding.beam if self.coding else ()

    @cached_property
    def accelerator_times(self) -> Integers:
        return np.frombuffer(self.accelerators, "<i8")

    def places(self, first: int, stop: int) -> tuple[Integers, Integers]:
        """Return the byte offsets and lengths of records `first` to `stop - 1`."""
        if self.lengths is None:
            lengths = np.full(stop - first, self.record_length)
            before = first * self.record_length
        else:
            every = np.frombuffer(self.lengths, "<u4")
            lengths = every[first:stop].astype(np.int64)
            before = int(every[:first].sum(dtype=np.int64))
        if self.offsets is None:
            return lengths.cumsum() - lengths + (self.first_offset + before), lengths
        return np.frombuffer(self.offsets, "<u4")[first:stop].astype(np.int64) + self.first_offset, lengths

    def size_of(self, first: int, stop: int) -> int:
        """Return the bytes in records `first` to `stop - 1`."""
        if self.lengths is None:
            return (stop - first) * self.record_length
        return int(np.frombuffer(self.lengths, "<u4")[first:stop].sum(dtype=np.int64))
