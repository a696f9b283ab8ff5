"""Reads the headers of many records at once."""

import re
import struct
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.miniseed.encodings import UNSTATED
from archive_tools.formats.miniseed.headers import (
    CORRECTION_APPLIED,
    HEADER2,
    HEADER3,
    LONGEST_RECORD,
    SIGNATURE3,
    Bytes,
    Flags,
    Records,
    gather,
    is_little_endian,
    sample_time,
    set_ends,
    start_times,
    whole_seconds,
)
from archive_tools.model.spans import QUALITIES, Integers
from archive_tools.model.time import MICROSECOND, SECOND, TICK, from_day_of_year

# The first eight bytes of a blockette hold all that 100, 1000 and 1001 have to say about place and time.
_BLOCKETTE = np.dtype(
    {
        "names": ["type", "next", "rate", "encoding", "word_order", "microseconds", "length_exponent"],
        "formats": [">u2", ">u2", ">f4", "u1", "u1", "i1", "u1"],
        "offsets": [0, 2, 4, 4, 5, 5, 6],
    }
)
_BEAM_KEY_AT = 12
_QUALITY = np.zeros(256, np.uint8)
_QUALITY[list(QUALITIES.encode())] = range(1, 5)

_USUAL = np.dtype([*HEADER2.descr, ("chain", "V16")])  # with room for blockettes 1000 and 1001
_LINK_AT = 46
_TIME_FIELDS = struct.Struct(">20xHHBBBxHHhhB3xi")  # of `HEADER2`, from the year to the correction


class Timing(NamedTuple):
    """Says when a record's first and last samples were taken, at what rate, and how many it has."""

    start: int
    end: int
    rate: float
    samples: int


class _Chain(NamedTuple):
    """Describes one of the usual sequences of blockettes, for `_describe_alike`."""

    pattern: re.Pattern[bytes]  # its types and links, from the fixed header's link on
    shared: NDArray[np.uint64]  # a mask of the bytes that records must have in common
    microseconds_at: int | None


def _chain(*kinds: int) -> _Chain:
    places = {kind: HEADER2.itemsize + 8 * number for number, kind in enumerate(kinds)}
    pattern = re.escape(HEADER2.itemsize.to_bytes(2))
    shared = np.zeros(_USUAL.itemsize, np.uint8)
    shared[6] = shared[32:36] = shared[_LINK_AT:48] = 0xFF  # quality, rate, link
    for kind, at in places.items():
        link = 0 if kind == kinds[-1] else at + 8
        pattern += re.escape(kind.to_bytes(2) + link.to_bytes(2)) + b"...."
        shared[at : at + (7 if kind == 1000 else 4)] = 0xFF  # type and link; of 1000, its three fields too
    microseconds_at = places[1001] + 5 if 1001 in kinds else None
    return _Chain(re.compile(pattern, re.DOTALL), shared.view(np.uint64), microseconds_at)


_USUAL_CHAINS = (_chain(1000, 1001), _chain(1000), _chain(1001, 1000))


def describe(version: int, buffer: Bytes, offsets: Integers) -> tuple[Records, Flags]:
    """Return the records at these ascending offsets, and which of them have a valid header.

    A whole fixed header must fit at each offset.
    """
    if version == 3:
        return _describe3(buffer, offsets)
    return _describe_alike(buffer, offsets) or _describe2(buffer, offsets)


def timing_of_usual(data: bytes, offset: int) -> Timing | None:
    """Read one valid version 2 header of a record with sample times. Return None unless its blockettes are usual.

    A window's edge is found from a dozen headers in this way, in a third of the time that its slow twin, `describe`,
    takes for a block.
    """
    for chain in _USUAL_CHAINS:
        if chain.pattern.match(data, offset + _LINK_AT):
            break
    else:
        return None
    fields = _TIME_FIELDS.unpack_from(data, offset)
    year, day, hour, minute, second, ticks, samples, factor, multiplier, activity_flags, correction = fields
    if not activity_flags & CORRECTION_APPLIED:
        ticks += correction
    start = _start_of_day(year, day) + (hour * 3600 + minute * 60 + second) * SECOND + ticks * TICK
    if chain.microseconds_at:
        at = offset + chain.microseconds_at
        start += int.from_bytes(data[at : at + 1], signed=True) * MICROSECOND
    rate = _one_nominal_rate(factor, multiplier)
    return Timing(start, sample_time(start, rate, samples - 1), rate, samples)


_start_of_day = lru_cache(256)(from_day_of_year)


@lru_cache(256)
def _one_nominal_rate(factor: int, multiplier: int) -> float:
    return float(_nominal_rate(np.array([factor]), np.array([multiplier]))[0])


def _describe_alike(buffer: Bytes, offsets: Integers) -> tuple[Records, Flags] | None:
    """Describe a datalogger's usual records, which differ only in codes, times and counts. Return None for others.

    It takes two thirds of the time of its slow twin, `_describe2`, for 8,000 records, and half for 32.
    """
    if not len(offsets) or offsets[-1] + _USUAL.itemsize > len(buffer):
        return None
    head = gather(buffer, offsets, _USUAL)
    first, count = head[:1].tobytes(), len(head)
    chain = next((each for each in _USUAL_CHAINS if each.pattern.match(first, _LINK_AT)), None)
    if not chain:
        return None
    # The records agree in the shared bytes if their AND equals their OR.
    words = head.view(np.uint64).reshape(count, -1).T.copy()  # numpy is quick only along long rows
    shape = (np.bitwise_and.reduce(words, axis=1) & chain.shared).tobytes()
    if shape != (np.bitwise_or.reduce(words, axis=1) & chain.shared).tobytes():
        return None
    if not (model := _model(shape)):
        return None
    start, valid = start_times(head)
    if np.count_nonzero(valid) < count:
        return None
    if chain.microseconds_at:
        start += head.view(np.int8)[chain.microseconds_at :: len(first)] * np.int64(MICROSECOND)
    records = model.repeat(count)
    records.offset, records.start, records.samples = offsets, start, head["samples"].astype(np.int64)
    set_ends(records)
    return records, valid


@lru_cache(256)
def _model(shape: bytes) -> Records | None:
    """Return what `_describe2` makes of a record with these shared bytes, once it has a date and a sample."""
    head = np.frombuffer(bytearray(shape), _USUAL)
    head["year"], head["day"], head["samples"] = 2000, 1, 1
    records, valid = _describe2(head.view(np.uint8), np.zeros(1, np.int64))
    return records if valid[0] else None


def _describe2(buffer: Bytes, offsets: Integers) -> tuple[Records, Flags]:
    """Describe version 2 records of any kind. `_describe_alike` is the fast twin."""
    head = gather(buffer, offsets, HEADER2)
    swapped = is_little_endian(head)
    if swapped.any():
        head[swapped] = head[swapped].view(HEADER2.newbyteorder())
    start, valid = start_times(head)
    count = len(head)
    records = Records(
        offset=offsets,
        length=np.zeros(count, np.int64),
        start=start,
        end=start,
        samples=head["samples"].astype(np.int64),
        rate=_nominal_rate(head["rate_factor"], head["rate_multiplier"]),
        version=np.full(count, 2, np.uint8),
        quality=_QUALITY.take(head["quality"]),
        encoding=np.full(count, UNSTATED, np.int16),
        little_endian=swapped.copy(),
        beam=np.zeros(count, np.uint16),
        stream=np.zeros(count, np.int64),
    )
    _apply_blockettes(buffer, records, head["first_blockette"].astype(np.int64), swapped)
    valid &= (records.quality > 0) & (records.length >= 0)
    set_ends(records)
    return records, valid


def _apply_blockettes(buffer: Bytes, records: Records, link: Integers, swapped: Flags) -> None:
    """Fill in what blockettes 100, 400, 1000 and 1001 say of each record.

    All the chains are followed together, one link a round. A link must lead forward, so they end.
    """
    rows = np.arange(len(records))
    at = records.offset
    least, limit = np.full(len(rows), HEADER2.itemsize), len(buffer) - at  # the bounds of each record's next blockette
    any_swapped = swapped.any()
    microseconds = np.zeros(len(rows), np.int64)

    def own(found: slice | Flags) -> slice | Flags | Integers:
        """Return the rows of `records` for these of the chains that are still being followed."""
        return found if len(rows) == len(records) else rows[found]

    for _ in range(256):  # the header counts its blockettes in one byte
        alive = (link >= least) & (link + _BLOCKETTE.itemsize <= limit)
        if not alive.any():
            break
        if not alive.all():
            rows, at, link, limit = rows[alive], at[alive], link[alive], limit[alive]
        raw = gather(buffer, at + link, _BLOCKETTE)
        kind, following, rate = raw["type"].astype(np.uint16), raw["next"].astype(np.uint16), raw["rate"]
        if any_swapped:
            kind, following, rate = (np.where(swapped[rows], each.byteswap(), each) for each in (kind, following, rate))
        if (found := _where(kind == 1000)) is not None:
            exponent = raw["length_exponent"][found].astype(np.int64)
            length = np.where((exponent >= 6) & (exponent <= 20), 1 << exponent, -1)
            records.length[own(found)] = length
            records.encoding[own(found)] = raw["encoding"][found]
            records.little_endian[own(found)] |= raw["word_order"][found] == 0
            limit[found] = np.minimum(limit[found], length)
        if (found := _where(kind == 1001)) is not None:
            microseconds[own(found)] = raw["microseconds"][found]
        if (found := _where(kind == 100)) is not None:
            usable = (rate[found] > 0) & (rate[found] < np.inf)
            records.rate[rows[found][usable]] = rate[found][usable]
        if (found := _where(kind == 400)) is not None:
            whole = link[found] + _BEAM_KEY_AT + 2 <= limit[found]
            beams = rows[found][whole]
            key = gather(buffer, (at + link)[found][whole] + _BEAM_KEY_AT, np.dtype(">u2"))
            records.beam[beams] = np.where(swapped[beams], key.byteswap(), key)
        least, link = link + 4, following.astype(np.int64)
    records.start += microseconds * MICROSECOND


def _where(condition: Flags) -> slice | Flags | None:
    """Return an index for the rows that meet the condition, or None if none does.

    Usually all do, and a slice then saves about 7 % of `_describe2`.
    """
    count = np.count_nonzero(condition)
    if not count:
        return None
    return slice(None) if count == len(condition) else condition


def _nominal_rate(factor: NDArray[Any], multiplier: NDArray[Any]) -> NDArray[np.float64]:
    """Return the sample rates that the factors and multipliers give.

    A negative number divides. The order of operations is libmseed's, so the floats are equal too.
    """
    rate, scale = factor.astype(np.float64), multiplier.astype(np.float64)
    np.divide(-1.0, rate, out=rate, where=rate < 0)
    np.multiply(rate, scale, out=rate, where=scale > 0)
    np.divide(rate, -scale, out=rate, where=scale < 0)
    return rate


def _describe3(buffer: Bytes, offsets: Integers) -> tuple[Records, Flags]:
    head = gather(buffer, offsets, HEADER3)
    start, valid = whole_seconds(head)
    start += head["nanosecond"]
    length = head["payload_length"].astype(np.int64) + head["extra_length"] + head["identifier_length"]
    length += HEADER3.itemsize
    valid &= (head["signature"] == SIGNATURE3) & (head["nanosecond"] < SECOND) & (length <= LONGEST_RECORD)
    with np.errstate(all="ignore"):
        rate = np.where(head["rate"] < 0, -1 / head["rate"], head["rate"])
    count = len(head)
    records = Records(
        offset=offsets,
        length=length,
        start=start,
        end=start,
        samples=head["samples"].astype(np.int64),
        rate=np.where(np.isfinite(rate), rate, 0.0),
        version=np.full(count, 3, np.uint8),
        quality=head["quality"].copy(),
        encoding=head["encoding"].astype(np.int16),
        little_endian=np.zeros(count, np.bool_),
        beam=np.zeros(count, np.uint16),
        stream=np.zeros(count, np.int64),
    )
    set_ends(records)
    return records, valid
