"""Turns blockettes and record headers into plain values, under the names that their standards give them."""

import json
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from archive_tools.formats.files.parts import DataRecord
from archive_tools.formats.miniseed.blockettes import (
    BEAM_DELAY,
    BTIME,
    OPAQUE_DATA,
    TABLES,
    DataBlockette,
    count_delays,
    read_chain,
)
from archive_tools.formats.miniseed.codec import constant_mismatch, decode
from archive_tools.formats.miniseed.encodings import OPAQUE, TEXT
from archive_tools.formats.miniseed.version3 import parse3
from archive_tools.formats.seed.fields import Time
from archive_tools.formats.seed.layout import BLOCKETTES, Listed
from archive_tools.formats.seed.records import Placed, Unread
from archive_tools.inspection.summary import Values
from archive_tools.model.errors import FormatError
from archive_tools.model.time import format_time

_FIXED_HEADER = (
    ("Sequence number", "6s"),
    ("Data header/quality indicator", "1s"),
    ("Reserved byte", "1s"),
    ("Station identifier code", "5s"),
    ("Location identifier", "2s"),
    ("Channel identifier", "3s"),
    ("Network Code", "2s"),
    ("Record start time", BTIME),
    ("Number of samples", "H"),
    ("Sample rate factor", "h"),
    ("Sample rate multiplier", "h"),
    ("Activity flags", "B"),
    ("I/O and clock flags", "B"),
    ("Data quality flags", "B"),
    ("Number of blockettes that follow", "B"),
    ("Time correction", "i"),
    ("Beginning of data", "H"),
    ("First blockette", "H"),
)
_BITS = {  # from bit 0
    "Activity flags": "calibration, time correction applied, event begins, event ends, leap second added, "
    "leap second dropped, event in progress",
    "I/O and clock flags": "parity error, long record, short record, series starts, series ends, clock locked",
    "Data quality flags": "amplifier saturated, digitizer clipped, spikes, glitches, missing data, "
    "telemetry sync error, filter charging, time questionable",
}
_FLAGS3 = ("CalibrationSignalsPresent", "TimeTagQuestionable", "ClockLocked")
_LINK = 4  # bytes of type and link, which a blockette's body lacks
_OPAQUE_HEADER = 15


def control_blockette(placed: Placed) -> Values:
    """Return a control blockette's type, place and fields, or its text if it could not be read."""
    known, value = BLOCKETTES.get(placed.number), placed.value
    head = {"type": placed.number, "name": known.title if known else "Unknown"}
    head |= {"record": placed.record, "header": placed.header, "offset": placed.offset}
    if isinstance(value, Unread):
        return head | {"fields": [], "text": value.text, "fault": value.fault or "the manual does not define it"}
    return head | {"fields": [_listed(each) for each in value.listing()]}


def _listed(listed: Listed) -> Values:
    number, field, value, row = listed
    shown = format_time(value) if isinstance(field, Time) and value is not None else value
    return _field(number, field.name, shown) | ({"row": list(row)} if row else {})


def data_blockettes(record: DataRecord) -> list[Values]:
    """Return the type, name and fields of each blockette of a version 2 record."""
    _, data_offset, first = record.counts()
    chain = read_chain(record.data, first, data_offset if record.samples else 0, record.order)
    return [
        {"type": each.type, "name": TABLES[each.type].title if each.type in TABLES else "Unknown"}
        | {"fields": list(_data_fields(each))}
        for each in chain
    ]


def _data_fields(blockette: DataBlockette) -> Iterator[Values]:
    kind, body = blockette
    if kind not in TABLES:
        yield _field(3, "Bytes", body.hex())
    elif kind == BEAM_DELAY:
        [(name, _)] = TABLES[kind].fields
        yield _field(3, name, list(struct.unpack_from(f">{count_delays(body)}H", body)))
    else:
        yield from _unpack(TABLES[kind].fields, body, ">", 3)
    if kind == OPAQUE_DATA:
        opaque = max(int.from_bytes(body[2:4]), _OPAQUE_HEADER) - _LINK
        yield _field(9, "Opaque Data Header fields", _text(body[_OPAQUE_HEADER - _LINK : opaque]).split("~")[:-1])
        yield _field(10, "Opaque Data", body[opaque:].hex())


def record_header(record: DataRecord) -> Values:
    """Return a record's header under the keys of the FDSN's JSON for miniSEED 3, as far as they apply to it."""
    network, station, location, channel = record.source
    values = {
        "SID": f"FDSN:{network}_{station}_{location}_{'_'.join(channel)}",
        "RecordLength": len(record.data),
        "FormatVersion": record.version,
        "StartTime": format_time(record.start, decimals=9),
        "EncodingFormat": record.encoding,
        "SampleRate": record.rate,
        "SampleCount": record.samples,
        "PublicationVersion": record.quality,
    }
    if record.version == 2:
        return values | {"FixedHeader": list(_unpack(_FIXED_HEADER, record.data, record.order, 1))}
    header, payload = parse3(record.data)
    values |= {
        "SID": header.identifier.decode(errors="replace"),
        "SampleRate": -1 / header.rate if header.rate < 0 else header.rate,
        "Flags": {"RawUInt8": header.flags} | dict.fromkeys(_set_bits(_FLAGS3, header.flags), True),
        "CRC": f"0x{int.from_bytes(record.data[28:32], 'little'):08X}",
        "ExtraLength": len(header.extra),
        "DataLength": len(payload.data),
    }
    if header.extra:
        values["ExtraHeaders"] = _extra_headers(header.extra)
    return values


def record_samples(record: DataRecord) -> Values:
    """Return a record's `Data` (numbers, text, or opaque bytes in hexadecimal) and any `Fault` in them."""
    payload = record.payload()
    if payload.encoding == OPAQUE and not payload.data_format:
        return {"Data": (payload.data if record.version == 3 else payload.unpadded()).hex()}
    if not record.samples:
        return {}
    try:
        samples = decode(payload)
    except FormatError as error:
        return {"Fault": f"the samples cannot be decoded: {error}"}
    if mismatch := constant_mismatch(payload, samples):
        return {"Fault": mismatch, "Data": samples.tolist()}
    return {"Data": samples.tobytes().decode(errors="replace") if payload.encoding == TEXT else samples.tolist()}


def _extra_headers(extra: bytes) -> Any:
    """Return the extra headers as a JSON value, or as text if they are not JSON."""
    try:
        return json.loads(extra)
    except (ValueError, RecursionError):
        return extra.decode(errors="replace")


def _field(number: int, name: str, value: Any) -> Values:
    return {"number": number, "name": name, "value": value}


def _set_bits(names: Sequence[str], flags: int) -> list[str]:
    return [name for bit, name in enumerate(names) if flags >> bit & 1]


def _text(characters: bytes) -> str:
    return characters.decode("latin-1").rstrip(" \0")


def _unpack(fields: Sequence[tuple[str, str]], data: bytes, order: str, first: int) -> Iterator[Values]:
    """Yield the fields in `data`, numbered from `first`. Flags come with the meanings of the bits that are set."""
    at = 0
    for number, (name, layout) in enumerate(fields, first):
        parts = struct.unpack_from(order + layout, data, at)
        at += struct.calcsize(order + layout)
        field = _field(number, name, _value(layout, parts))
        if name in _BITS and parts[0]:
            field["meaning"] = ", ".join(_set_bits(_BITS[name].split(", "), parts[0]))
        yield field


def _value(layout: str, parts: tuple[Any, ...]) -> Any:
    if layout == BTIME:  # as it is stored, since it may be no real time
        year, day, hour, minute, second, _, ticks = parts
        return f"{year:04d},{day:03d},{hour:02d}:{minute:02d}:{second:02d}.{ticks:04d}"
    if layout == "f":  # with the digits that 32 bits hold, and no more
        return float(str(np.float32(parts[0])))
    if layout.endswith("s"):
        return _text(parts[0])
    return parts[0] if len(parts) == 1 else list(parts)
