"""Converts record headers between versions 2 and 3.

libmseed maps flags and blockettes to extra headers and back. Blockettes that would not come back bit for bit
also travel under our own key, so a trip through version 3 loses none. Each distinct header is converted once.
"""

import json
import struct
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from archive_tools.formats.miniseed.blockettes import EXTENSION, SAMPLE_RATE, DataBlockette
from archive_tools.formats.miniseed.carried import OUR_KEY, Carried
from archive_tools.formats.miniseed.codec import Payload
from archive_tools.formats.miniseed.encodings import TEXT
from archive_tools.formats.miniseed.lost_headers import lost_headers
from archive_tools.formats.miniseed.rates import rate_fields
from archive_tools.formats.miniseed.spelling import codes_of, spelled_in_codes, spelled_in_identifier
from archive_tools.formats.miniseed.version2 import LEAP_SECOND_FLAGS, Header2, pack2, parse2
from archive_tools.formats.miniseed.version3 import Header3, pack3
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.spans import QUALITIES, quality_letter
from archive_tools.model.time import SECOND, TICK

_MAPPED = frozenset({200, 201, 300, 310, 320, 390, 395, 500})  # to lists of the FDSN's extra headers
_CALIBRATIONS = frozenset({300, 310, 320, 390})  # each begins with its year
_LAST_SEQUENCE = 999_999
_MAPPED_GROUPS = ("Flags", "Event", "Clock", "Time", "Calibration")
_MOST_TRIED = 32  # members of each group
_UNDEFINED_ACTIVITY, _UNDEFINED_IO = 0x80, 0xC0
_DETECTION_FLAGS_AT, _DILATATION, _UNDETERMINED = 12, 0x01, 0x04  # in blockette 200
_NO_SAMPLES = Payload(b"", 0, TEXT)
_AMPLE_LENGTH = 2**16
_ANY_IDENTIFIER = b"FDSN:XX_X__X_X_X"


class _StandardParts(NamedTuple):
    flags: int
    rate: float
    extra: dict[str, Any]  # the FDSN's extra headers


class Converted(NamedTuple):
    """Holds a version 3 header as converted to version 2."""

    header: Header2
    sequence: bytes
    losses: tuple[str, ...]  # what version 2 cannot carry


@lru_cache(maxsize=1024)
def header_to_version3(header: Header2) -> Header3:
    """Convert a version 2 header, or raise CannotWriteError if its blockettes are too large for version 3."""
    flags, rate, extra = _standard_parts(header)
    inexact = {each.type for each in header.blockettes} - {SAMPLE_RATE, EXTENSION}
    if inexact & _MAPPED:
        if back := _libmseed_to_version2(flags, extra):
            inexact = {kind for kind in inexact if _of_type(header, kind) != _of_type(back, kind)}
        else:  # what libmseed cannot read back, such as an impossible date, would trouble other readers too
            flags, rate, extra = _standard_parts(_without_mapped(header))
    both_leaps = LEAP_SECOND_FLAGS if header.activity_flags & LEAP_SECOND_FLAGS == LEAP_SECOND_FLAGS else 0
    carried = Carried(
        tuple(each for each in header.blockettes if each.type in inexact),
        header.activity_flags & _UNDEFINED_ACTIVITY | both_leaps,
        header.io_flags & _UNDEFINED_IO,
    )
    if ours := carried.as_json():
        extra[OUR_KEY] = ours
    text = json.dumps(extra, separators=(",", ":")).encode() if extra else b""
    source = spelled_in_codes(header.codes)
    if len(text) > 0xFFFF:
        raise CannotWriteError(f"{source}: a record's blockettes are too large for miniSEED 3; ask for miniseed")
    channel = "_".join(letter.strip(" \0") for letter in header.codes[7:10].decode("latin-1"))
    identifier = f"FDSN:{source.network}_{source.station}_{source.location}_{channel}"
    # The standard prefers a period for slow channels, which is fine where it stands for the same number.
    if 0 < rate < 1 and 1 / round(1 / rate, 6) == rate:
        rate = -round(1 / rate, 6)
    return Header3(identifier.encode(), rate, QUALITIES.index(header.quality.decode()) + 1, flags, text)


@lru_cache(maxsize=1024)
def header_to_version2(header: Header3) -> Converted:
    """Convert a version 3 header, and list what version 2 cannot carry of it."""
    source = spelled_in_identifier(header.identifier)
    extra = extra_headers(header)
    is_object = bool(extra) or not header.extra.translate(None, b"{} \t\r\n")
    if carried := Carried.from_json(extra.get(OUR_KEY)):  # if it is malformed it stays, and is reported as lost
        del extra[OUR_KEY]
    carried = carried or Carried()
    quality, sequence = _take_fixed_fields(extra.get("FDSN"))
    converted = _as_much_as_converts(header.flags, extra.get("FDSN"))

    rate = -1 / header.rate if header.rate < 0 else header.rate
    factor, multiplier, actual, kept_rate = rate_fields(rate if 0 < rate < np.inf else 0.0)
    replaced = {SAMPLE_RATE, *(each.type for each in carried.blockettes)}
    mapped = (each for each in converted.blockettes if each.type not in replaced and not _never_began(each))
    result = replace(
        converted,
        quality=(quality or quality_letter(header.quality)).encode(),
        codes=codes_of(source),
        rate_factor=factor,
        rate_multiplier=multiplier,
        activity_flags=converted.activity_flags | carried.activity_flags,
        io_flags=converted.io_flags | carried.io_flags,
        blockettes=(*actual, *mapped, *carried.blockettes),
    )

    losses = [f"the extra header {path}" for path in sorted(lost_headers(extra, _standard_parts(result).extra))]
    if not is_object:
        losses.append("extra headers that are not a JSON object")
    if abs(kept_rate - rate) > rate * 1e-15:
        losses.append(f"the exact rate {rate!r} (written as {kept_rate!r})")
    if header.quality > len(QUALITIES):
        losses.append(f"publication version {header.quality} (written as quality {result.quality.decode()})")
    return Converted(result, b"%06d" % sequence, tuple(losses))


def _take_fixed_fields(standard: Any) -> tuple[str | None, int]:
    """Take the quality letter and the sequence number out of the FDSN's extra headers, if a fixed header holds them."""
    quality, sequence = None, 0
    if isinstance(standard, dict):
        if standard.get("DataQuality") in tuple(QUALITIES):
            quality = standard.pop("DataQuality")
        if type(standard.get("Sequence")) is int and 0 <= standard["Sequence"] <= _LAST_SEQUENCE:
            sequence = standard.pop("Sequence")
    return quality, sequence


def _never_began(blockette: DataBlockette) -> bool:
    """Tell whether this is a calibration in the year 0.

    libmseed makes one beside blockette 395 from an entry that has only an end.
    """
    return blockette.type in _CALIBRATIONS and not any(blockette.body[:2])


def without_leap_second(header: Header3) -> Header3:
    """Return the header without the extra header that announces a leap second."""
    extra = extra_headers(header)
    try:
        del extra["FDSN"]["Time"]["LeapSecond"]
    except (KeyError, TypeError):
        return header
    return replace(header, extra=json.dumps(extra, separators=(",", ":"), ensure_ascii=False).encode(errors="replace"))


def _of_type(header: Header2, kind: int) -> list[DataBlockette]:
    return [each for each in header.blockettes if each.type == kind]


def _without_mapped(header: Header2) -> Header2:
    """Return the header with no blockettes but its last 100 and 1001."""
    last = {each.type: each for each in header.blockettes if each.type in (SAMPLE_RATE, EXTENSION)}
    return replace(header, blockettes=tuple(last.values()))


def _as_much_as_converts(flags: int, standard: Any) -> Header2:
    """Convert the flags, and as many of the FDSN's extra headers as libmseed accepts.

    It refuses them all if one is malformed, so they are then tried one by one.
    """
    groups = standard if isinstance(standard, dict) else {}
    if converted := _libmseed_to_version2(flags, {"FDSN": groups} if groups else {}):
        return converted
    converted = _libmseed_to_version2(flags, {})
    assert converted is not None
    kept: dict[str, dict[str, Any]] = {}
    for group in _MAPPED_GROUPS:
        members = groups.get(group)
        if not isinstance(members, dict):
            continue
        for name, value in islice(members.items(), _MOST_TRIED):
            trial = kept | {group: kept.get(group, {}) | {name: value}}
            if more := _libmseed_to_version2(flags, {"FDSN": trial}):
                converted, kept = more, trial
    return converted


def _standard_parts(header: Header2) -> _StandardParts:
    """Convert the parts of a version 2 header that have a standard place in version 3."""
    mapped = tuple(each for each in header.blockettes if each.type in _MAPPED | {SAMPLE_RATE, EXTENSION})
    converted = _libmseed_to_version3(replace(header, blockettes=mapped))
    # Text that is not UTF-8, or an impossible date or number, makes libmseed fail or give no extra headers at all.
    if converted is None or (not converted.extra and any(each.type in _MAPPED for each in mapped)):
        converted = _libmseed_to_version3(_without_mapped(header))
    assert converted is not None
    if header.correction:  # libmseed rounds it to seven digits
        converted.extra.setdefault("FDSN", {}).setdefault("Time", {})["Correction"] = header.correction * TICK / SECOND
    # libmseed takes the flag "the wave's direction is undetermined" for its opposite.
    detections = converted.extra.get("FDSN", {}).get("Event", {}).get("Detection", ())
    generic = (each for each in detections if each.get("Type") == "GENERIC")
    for detection, blockette in zip(generic, _of_type(header, 200), strict=False):
        detection.pop("Wave", None)
        if not blockette.body[_DETECTION_FLAGS_AT] & _UNDETERMINED:
            detection["Wave"] = "DILATATION" if blockette.body[_DETECTION_FLAGS_AT] & _DILATATION else "COMPRESSION"
    return converted


def _libmseed_to_version3(header: Header2) -> _StandardParts | None:
    """Have libmseed read a record with this header. Return None if it fails."""
    from pymseed import MiniSEEDError, MS3Record

    # As in `headers`, a blockette 100 that states no rate leaves the nominal one in force.
    usable = tuple(
        each
        for each in header.blockettes
        if each.type != SAMPLE_RATE or 0 < struct.unpack_from(">f", each.body)[0] < np.inf
    )
    plain = replace(header, codes=b"X      XXXXX", blockettes=usable)
    length = max(256, 1 << (plain.size(microseconds=False) - 1).bit_length())
    try:
        record = MS3Record.parse(pack2(plain, _NO_SAMPLES, 0, length))
        return _StandardParts(record.flags, record.samprate, json.loads(record.extra or "{}"))
    except (MiniSEEDError, ValueError, struct.error):
        return None


def _libmseed_to_version2(flags: int, extra: dict[str, Any]) -> Header2 | None:
    """Have libmseed write a version 2 header with these flags and extra headers. Return None if it fails."""
    from pymseed import MiniSEEDError, MS3Record

    text = json.dumps(extra, separators=(",", ":"), ensure_ascii=False).encode(errors="replace") if extra else b""
    try:
        record = MS3Record.parse(pack3(Header3(_ANY_IDENTIFIER, 1.0, 1, flags, text), _NO_SAMPLES, 0))
        record.formatversion, record.reclen = 2, _AMPLE_LENGTH
        converted, _ = parse2(next(iter(record.generate())))
    except (MiniSEEDError, ValueError, StopIteration, struct.error):
        return None
    return converted


def extra_headers(header: Header3) -> dict[str, Any]:
    """Return a record's extra headers, or an empty dictionary unless they are a JSON object."""
    try:
        value = json.loads(header.extra or b"{}")
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
