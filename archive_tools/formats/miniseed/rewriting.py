"""Cuts, re-blocks and converts one record, keeping its rate, flags, timing quality and blockettes.

Samples are decoded only when they must be: otherwise the payload is carried over as it is.

Take a record of 400 samples at 20 samples/s from 12:00:00, and a request for 12:00:05 to 12:00:10:

1. `headers.samples_within` gives `keep = range(100, 201)`, since both ends of the window count.
2. The record is decoded, those 101 samples are taken, and the start moves to the time of sample 100, 12:00:05.
3. They are encoded again, in the record's own encoding if that can be written, behind the same header.
4. If they do not fit the length asked for, further records follow. Those repeat the rate and timing quality, but not a
   detection or calibration.

A record that cannot be decoded cannot be cut. It is sent whole, with a note.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from archive_tools.formats.miniseed.blockettes import BEAM, LAYOUTS
from archive_tools.formats.miniseed.codec import Payload, Samples, constant_mismatch, decode, encode
from archive_tools.formats.miniseed.conversion import header_to_version2, header_to_version3, without_leap_second
from archive_tools.formats.miniseed.encodings import FRAME, LEGACY, OPAQUE, PLAIN, RETIRED, TEXT, UNSTATED, WIDTHS
from archive_tools.formats.miniseed.headers import LONGEST_RECORD, sample_time
from archive_tools.formats.miniseed.leap_seconds import leap_seconds_within
from archive_tools.formats.miniseed.spelling import codes_naming, without_dashes
from archive_tools.formats.miniseed.spilling import spill_blockettes
from archive_tools.formats.miniseed.version2 import LEAP_SECOND_FLAGS, MOST_SAMPLES, Header2, pack2, parse2
from archive_tools.formats.miniseed.version3 import Header3, pack3, parse3
from archive_tools.model.errors import CannotWriteError, FormatError
from archive_tools.model.spans import Span
from archive_tools.model.time import DAY, MICROSECOND, SECOND, format_time

_LONGEST_GROWN = 2**20
_MOST_NOTES = 100


class Written(NamedTuple):
    """Holds a record that was written, with the times of its first and last sample."""

    data: bytes
    start: int
    end: int


def parse(record: bytes, span: Span) -> tuple[Header2 | Header3, Payload]:
    """Return a record's header and payload, completed by what the catalog knows of its span."""
    if span.version == 3:
        return parse3(record)
    header, payload = parse2(without_dashes(record, len(record), span.source))
    if coding := span.coding:
        header = replace(header, codes=codes_naming(span.source, header.codes))
        if payload.encoding == UNSTATED or coding.data_format:
            payload = Payload(
                payload.data, payload.samples, span.encoding, coding.big_endian, coding.data_format, coding.subchannel
            )
    return header, payload


def needed_length(record: bytes, span: Span) -> int:
    """Return the length of the shortest version 2 record that holds this one without decoding it."""
    header, payload = parse(record, span)
    if isinstance(header, Header3):
        header = header_to_version2(header).header
    return _power_of_two_for(header.size(microseconds=True) + len(payload.unpadded()))


def _power_of_two_for(size: int) -> int:
    return 1 << (size - 1).bit_length()


@dataclass
class Rewriter:
    """Writes records of `span` in `version`; version 2 records get `length`. What cannot be carried goes to `notes`."""

    span: Span
    version: int
    length: int
    notes: set[str] = field(default_factory=set)
    may_grow: bool = True  # whether a payload that neither fits nor decodes may have a longer record
    beam_key: int | None = None  # in a volume, the key to its dictionary that blockette 400 gets; 0 for none
    encoding: int = TEXT  # of the last version 2 record with samples that it wrote

    def rewrite(self, record: bytes, start: int, rate: float, keep: range | None = None) -> list[Written]:
        """Return the records that this one becomes.

        `start` and `rate` are as the scan found them. `keep` numbers the samples to keep; by default all.
        """
        parts = _around_leap(start, rate, keep) if keep and rate else None
        if parts:
            _, payload = parse(record, self.span)
            if self._decoded(payload, start) is not None:
                return [written for part in parts for written in self._rewrite(record, start, rate, part)]
        return self._rewrite(record, start, rate, keep)

    def _rewrite(self, record: bytes, start: int, rate: float, keep: range | None) -> list[Written]:
        header, payload = parse(record, self.span)
        if self.span.little_endian and isinstance(header, Header2):
            for kind in {each.type for each in header.blockettes} - LAYOUTS.keys():
                self._note(f"blockette {kind} is not in the standard, so its contents keep their byte order")
        if not payload.data_format and payload.samples * WIDTHS.get(payload.encoding, 0) > len(payload.data):
            # In a longer record, the padding would pass for the samples that are missing.
            payload, keep = replace(payload, encoding=OPAQUE), None
            self._note_opaque(start)
        samples = None
        if keep is not None:
            try:
                samples = self._decode(payload, start)[keep.start : keep.stop]
                start = sample_time(start, rate, keep.start)
            except FormatError as error:
                self._note(f"the record of {format_time(start)} is sent whole, since {error}")
        if self.version == 3:
            if isinstance(header, Header2):
                header = header_to_version3(header if samples is None else _for_part(header, start, rate, len(samples)))
            elif samples is not None and b"LeapSecond" in header.extra and not _ends_day(start, rate, len(samples)):
                header = without_leap_second(header)
            return list(self._version3(header, payload, samples, start, rate))
        sequence = record[:6]
        if isinstance(header, Header3):
            header, payload, sequence = self._from_version3(header, payload, start)
        if self.beam_key is not None and any(each.type == BEAM for each in header.blockettes):
            header = self._keyed(header, self.beam_key)
        return list(self._version2(header, payload, samples, start, rate, sequence))

    def _from_version3(self, header: Header3, payload: Payload, start: int) -> tuple[Header2, Payload, bytes]:
        """Return the header, payload and sequence number for version 2, and note what is lost."""
        converted, sequence, losses = header_to_version2(header)
        for loss in losses:
            self._note(f"miniSEED 2 cannot carry {loss}")
        if start % MICROSECOND:
            self._note("miniSEED 2 cannot carry nanoseconds, so record times are rounded to the microsecond")
        if not payload.samples and payload.data.strip(b"\0"):
            self._note("miniSEED 2 cannot carry the payload of a record that has no samples")
        return converted, payload if payload.samples else replace(payload, data=b""), sequence

    def _decode(self, payload: Payload, start: int) -> Samples:
        """Decode, and note a wrong integration constant, which the records made from these samples no longer show."""
        samples = decode(payload)
        if mismatch := constant_mismatch(payload, samples):
            self._note(f"the record of {format_time(start)} is decoded as other readers decode it, but {mismatch}")
        return samples

    def _decoded(self, payload: Payload, start: int) -> Samples | None:
        """Decode the samples, or return None if there are none or they cannot be decoded."""
        try:
            return self._decode(payload, start) if payload.samples else None
        except FormatError:
            return None

    def _keyed(self, header: Header2, beam_key: int) -> Header2:
        keyed = header.with_beam_key(beam_key)
        if keyed != header and not beam_key:
            self._note("no blockette 35 came with its blockette 400, whose beam configuration is written as 0")
        return keyed

    def _version3(
        self, header: Header3, payload: Payload, samples: Samples | None, start: int, rate: float
    ) -> Iterator[Written]:
        """Yield version 3 records. `samples` are those that a cut keeps, or None for the whole record."""
        has_order = payload.big_endian or payload.encoding in PLAIN or payload.encoding == OPAQUE
        is_allowed = has_order and payload.encoding not in RETIRED
        if samples is None and (payload.data_format or not is_allowed):
            samples = self._decoded(payload, start)
        if samples is None:
            data = payload.data if self.span.version == 3 else payload.unpadded()
            parts = [replace(payload, data=data, encoding=payload.encoding if is_allowed else OPAQUE)]
            if (payload.data_format or not is_allowed) and payload.samples:
                self._note_opaque(start)
        else:
            parts = list(encode(samples, payload.encoding, min(8 * len(samples) + 2 * FRAME, LONGEST_RECORD // 2)))
        done = 0
        for part in parts:
            first = sample_time(start, rate, done)
            yield Written(pack3(header, _in_order(part, "<"), first), first, _last_time(first, rate, part))
            done += part.samples

    def _version2(
        self, header: Header2, payload: Payload, samples: Samples | None, start: int, rate: float, sequence: bytes
    ) -> Iterator[Written]:
        """Yield version 2 records. `samples` are those that a cut keeps, or None for the whole record."""
        length = self.length
        is_whole = samples is None
        room = length - header.size(microseconds=True)
        if room < (FRAME if payload.samples else 0):
            header, spilled = spill_blockettes(header, length, self.span.source)
            yield from self._without_samples(spilled, payload.encoding, start, sequence)
            if not payload.samples:
                return
            room = length - header.size(microseconds=True)

        if samples is None:
            stored = payload
            payload = replace(stored, data=stored.unpadded())
            if not _is_movable(payload) or (not _fits(payload, room) and self._should_split(payload, rate)):
                samples = self._decoded(stored, start)
        if samples is None:
            parts = [self._undecoded(payload, start)]
            if not _fits(payload, room):
                length = self._longer_length(header, payload, start)
        else:
            parts = _encoded(samples, payload.encoding, room)

        done = 0
        for part in parts:
            first = _to_microsecond(sample_time(start, rate, done))
            if part.samples:
                self.encoding = part.encoding
            own = header.for_later_records() if done else header
            if len(parts) > 1 or not is_whole:
                own = _for_part(own, first, rate, part.samples)
            yield Written(pack2(own, part, first, length, sequence), first, _last_time(first, rate, part))
            done += part.samples

    def _without_samples(self, headers: list[Header2], encoding: int, start: int, sequence: bytes) -> Iterator[Written]:
        first = _to_microsecond(start)
        for header in headers:
            yield Written(pack2(header, Payload(b"", 0, encoding), first, self.length, sequence), first, first)

    def _should_split(self, payload: Payload, rate: float) -> bool:
        """Tell whether a payload that does not fit should be split, rather than get a longer record.

        Splitting rounds start times to the microsecond, unless the sample period is whole microseconds.
        """
        splits_exactly = not rate or (SECOND / rate / MICROSECOND).is_integer()
        can_grow = self.may_grow and payload.samples <= MOST_SAMPLES and len(payload.data) < _LONGEST_GROWN // 2
        return splits_exactly or not can_grow

    def _undecoded(self, payload: Payload, start: int) -> Payload:
        """Return a payload as version 2 carries it without decoding.

        What only a volume's keys describe has no encoding number, and becomes opaque.
        """
        if not payload.data_format:
            return _in_order(payload, ">")
        if payload.samples:
            self._note_opaque(start)
        return replace(payload, encoding=OPAQUE)

    def _longer_length(self, header: Header2, payload: Payload, start: int) -> int:
        """Return the record length that the payload needs, or raise CannotWriteError if it may not have it."""
        length = _power_of_two_for(header.size(microseconds=True) + len(payload.data))
        if not self.may_grow or length > _LONGEST_GROWN or payload.samples > MOST_SAMPLES:
            raise CannotWriteError(
                f"{self.span.source}: the record of {format_time(start)} cannot be decoded, so it cannot be "
                f"re-blocked to {self.length} bytes; ask for {'miniseed3' if self.may_grow else 'miniseed'}"
            )
        return length

    def _note_opaque(self, start: int) -> None:
        self._note(f"the record of {format_time(start)} cannot be decoded, and is sent as opaque data")

    def _note(self, text: str) -> None:
        if len(self.notes) < _MOST_NOTES:
            self.notes.add(f"{self.span.source}: {text}")


def _is_movable(payload: Payload) -> bool:
    """Tell whether other readers would decode it, as it is, in a big-endian record."""
    if payload.data_format or payload.encoding in LEGACY:
        return False
    return payload.big_endian or payload.encoding in PLAIN


def _around_leap(start: int, rate: float, keep: range) -> tuple[range, range] | None:
    """Split a cut that begins within a leap second at that second's end. Return None for any other cut.

    Readers would otherwise date the rest 1 s late. At 2 samples/s from 23:59:58, samples 4 and 5 lie in the leap
    second, so `range(5, 10)` becomes `range(5, 6)` and `range(6, 10)`.
    """

    def by_rate_alone(index: int) -> int:
        return start + round(index * (SECOND / rate))

    first = by_rate_alone(keep.start)
    leaps = leap_seconds_within(max(start, first - SECOND), first)
    if not leaps:
        return None
    within = bisect_left(keep, leaps[0] + SECOND, key=by_rate_alone)
    return (keep[:within], keep[within:]) if within < len(keep) else None


def _fits(payload: Payload, room: int) -> bool:
    return len(payload.data) <= room and payload.samples <= MOST_SAMPLES


def _encoded(samples: Samples, encoding: int, room: int) -> list[Payload]:
    """Encode samples as payloads for version 2, whose header counts only so many, however well they compress."""
    steps = range(0, len(samples), MOST_SAMPLES)
    return [part for at in steps for part in encode(samples[at : at + MOST_SAMPLES], encoding, room)]


def _in_order(payload: Payload, order: str) -> Payload:
    """Return a plain array in this byte order, and any other payload as it is."""
    if payload.encoding not in PLAIN or payload.big_endian == (order == ">"):
        return payload
    kind = np.dtype(PLAIN[payload.encoding])
    data = np.frombuffer(payload.data, kind, len(payload.data) // kind.itemsize).byteswap().tobytes()
    return replace(payload, data=data, big_endian=order == ">")


def _for_part(header: Header2, start: int, rate: float, samples: int) -> Header2:
    """Return the header for a part of a record. A leap second flag stays only with the part that reaches midnight."""
    if not header.activity_flags & LEAP_SECOND_FLAGS or _ends_day(start, rate, samples):
        return header
    return replace(header, activity_flags=header.activity_flags & ~LEAP_SECOND_FLAGS)


def _ends_day(start: int, rate: float, samples: int) -> bool:
    """Tell whether these samples come within a second of midnight, or cross it."""
    return (start - SECOND) // DAY != (sample_time(start, rate, samples) + SECOND) // DAY


def _to_microsecond(time: int) -> int:
    return (time + MICROSECOND // 2) // MICROSECOND * MICROSECOND


def _last_time(start: int, rate: float, payload: Payload) -> int:
    return sample_time(start, rate, max(payload.samples - 1, 0))
