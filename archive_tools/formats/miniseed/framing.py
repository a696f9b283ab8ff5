"""Finds the data records in a buffer, whatever lies between them.

Every place that looks like a header is a candidate. Usually the candidates *tile* the buffer: each begins where the one
before ends. Where they overlap, one is false. Take these, of version 2, each of which claims 512 bytes:

    offset  verdict
       0    kept
     512    dropped: the header at 812 lies inside it, and its samples do not fit before that, so it was cut short
     812    kept
    1324    kept

The caller reports bytes 512 to 811, which no record covers, as damage.
"""

import google_crc32c
import numpy as np

from archive_tools.formats.miniseed.describing import describe
from archive_tools.formats.miniseed.headers import HEADER2, HEADER3, SIGNATURE3, Bytes, Flags, Records, gather
from archive_tools.formats.miniseed.version2 import payload_is_intact
from archive_tools.model.spans import QUALITIES, Integers

_GRID = 128  # version 2 records normally start at multiples of this
_MS = int.from_bytes(SIGNATURE3[:2], "little")
_FRONT = np.dtype([("before", "V28"), ("crc", "<u4")])
_BARE_LENGTHS = [2**exponent for exponent in range(7, 17)]


def _table(allowed: bytes) -> Flags:
    """Return a table that tells for each byte value whether it is allowed."""
    return np.isin(np.arange(256), list(allowed))


_IS_QUALITY, _IS_SEQUENCE, _IS_SPACE = _table(QUALITIES.encode()), _table(b"0123456789 \0"), _table(b" \0")
_IS_DIGIT, _IS_RECORD_TYPE = _table(b"0123456789"), _table(b"VAST " + QUALITIES.encode())


def find_records(data: bytes, limit: int, *, ends_file: bool = False) -> Records:
    """Return the records that start before `limit`, in order. Only the last may run past the buffer's end.

    Most buffers are tiled by records of one version, and a quick look confirms that. Others are searched byte by byte,
    which takes about nine times as long.
    """
    buffer = np.frombuffer(data, np.uint8)
    if data.startswith(SIGNATURE3):
        records = _version3(data, buffer)
    else:
        records = _version2(buffer, np.flatnonzero(_IS_QUALITY.take(buffer[6::_GRID])) * _GRID)
    records = _before(records, limit)
    # A record that the file is too short for was cut, and others may lie within the length that it claims.
    if _is_tiling(records, 0, limit):
        is_last_cut = ends_file and records.offset[-1] + records.length[-1] > len(data)
        if not is_last_cut:
            return records
    letters = np.zeros(len(buffer), np.bool_)
    for letter in QUALITIES.encode():
        letters |= buffer == letter
    records = Records.join([_version2(buffer, np.flatnonzero(letters[6:])), _version3(data, buffer)])
    records = _without_overlaps(data, records[np.argsort(records.offset)])
    return _before(_with_bare_lengths(buffer, records), limit)


def _is_tiling(records: Records, start: int, stop: int) -> bool:
    """Tell whether the records follow one another from `start` to `stop` or beyond."""
    ends = records.offset + records.length
    return bool(
        len(ends) and records.offset[0] == start and ends[-1] >= stop and (ends[:-1] == records.offset[1:]).all()
    )


def _before(records: Records, limit: int) -> Records:
    return records[: records.offset.searchsorted(limit)]


def _only(records: Records, keep: Flags) -> Records:
    return records if keep.all() else records[keep]


def _version2(buffer: Bytes, offsets: Integers) -> Records:
    """Return the version 2 records that begin at any of these offsets."""
    offsets = offsets[: offsets.searchsorted(len(buffer) - HEADER2.itemsize, "right")]
    lead = gather(buffer, offsets, np.dtype("V8")).view(np.uint8).reshape(-1, 8)
    # A header begins with six bytes of sequence number, the quality letter and a blank.
    fits = _IS_SEQUENCE.take(lead)
    fits[:, 6] = True  # the caller chose the offsets by this letter
    fits[:, 7] = _IS_SPACE.take(lead[:, 7])
    all_eight = fits.view(np.uint64)[:, 0] == 0x0101010101010101
    return _only(*describe(2, buffer, offsets[all_eight]))


def _version3(data: bytes, buffer: Bytes) -> Records:
    """Return the version 3 records that match their CRC, or that run past the buffer's end and so cannot be checked."""
    last = len(buffer) - HEADER3.itemsize
    # The signature's first two bytes, at even and at odd offsets.
    pairs = (buffer[odd:][: max(last - odd + 2, 0) // 2 * 2].view("<u2") for odd in (0, 1))
    offsets = np.sort(np.concatenate([np.flatnonzero(each == _MS) * 2 + odd for odd, each in enumerate(pairs)]))
    records = _only(*describe(3, buffer, offsets[buffer[offsets + 2] == SIGNATURE3[2]]))
    ends = records.offset + records.length
    # The CRC is taken with its own field zeroed.
    fronts = gather(buffer, records.offset, _FRONT)
    stated = fronts["crc"].copy()
    fronts["crc"] = 0
    rests = map(data.__getitem__, map(slice, (records.offset + _FRONT.itemsize).tolist(), ends.tolist()))
    computed = map(google_crc32c.extend, map(google_crc32c.value, fronts.view("V32").tolist()), rests)
    return _only(records, (stated == np.fromiter(computed, np.uint32, len(records))) | (ends > len(buffer)))


def _without_overlaps(data: bytes, records: Records) -> Records:
    """Drop the false records among those that overlap.

    A header inside a record is either part of its payload, or the sign that the record was cut short.
    """
    offsets, ends = records.offset, records.offset + records.length
    keep = np.ones(len(records), np.bool_)
    for outer in np.flatnonzero(ends[:-1] > offsets[1:]).tolist():
        if not keep[outer]:
            continue
        start, end = int(offsets[outer]), int(ends[outer])
        after = int(offsets.searchsorted(end))
        inner = slice(outer + 1, after)
        is_followed = end == len(data) or (after < len(offsets) and offsets[after] == end)
        if end > len(data):
            keep[outer] = False
        # The outer record is real if it matched its CRC, or the inner ones state no length, or it alone ends in step.
        elif records.version[outer] == 3 or not records.length[inner].any() or (is_followed and end not in ends[inner]):
            keep[inner] = False
        else:
            keep[outer] = payload_is_intact(data[start:end], int(offsets[outer + 1]) - start)
    return _only(records, keep)


def _with_bare_lengths(buffer: Bytes, records: Records) -> Records:
    """Give a length to each record without blockette 1000, and drop those for which none is found.

    Such a record reaches to the next power of two at which any kind of record starts.
    """
    bare = np.flatnonzero(records.length == 0)
    if not len(bare):
        return records
    starts = records.offset[bare]
    room = np.append(records.offset, len(buffer))[bare + 1] - starts
    lengths = np.zeros(len(bare), np.int64)
    for length in reversed(_BARE_LENGTHS):
        lengths[(length == room) | ((length < room) & _starts_other_record(buffer, starts + length))] = length
    # The end of the buffer proves nothing if the others are longer: the last record may be unfinished.
    proven = np.flatnonzero((lengths > 0) & (starts + lengths < len(buffer)))
    if len(proven):
        lengths[(starts + lengths == len(buffer)) & (lengths < lengths[proven].min())] = 0
        # A record that junk follows is as long as the one before it: a later volume may have another length.
        nearest = lengths[proven[np.maximum(proven.searchsorted(np.arange(len(bare))) - 1, 0)]]
        lengths = np.where((lengths == 0) & (room >= nearest), nearest, lengths)
    records.length[bare] = lengths
    return _only(records, records.length > 0)


def _starts_other_record(buffer: Bytes, offsets: Integers) -> Flags:
    """Tell for each offset whether a sequence number and a record type begin there, as in control headers too."""
    inside = offsets + 8 <= len(buffer)
    lead = gather(buffer, offsets * inside, np.dtype("V8")).view(np.uint8).reshape(-1, 8)
    found: Flags = inside & _IS_DIGIT[lead[:, :6]].all(axis=1) & _IS_RECORD_TYPE[lead[:, 6]]
    return found
