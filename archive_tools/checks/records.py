"""Applies the rules that need only one data record."""

import json
import re
import struct
from calendar import isleap
from collections.abc import Iterator

from archive_tools.checks.rules import Fault, Rule
from archive_tools.formats.files.parts import DataRecord
from archive_tools.formats.miniseed.blockettes import DATA_ONLY, LAYOUTS, OPAQUE_DATA, SAMPLE_RATE
from archive_tools.formats.miniseed.codec import constant_mismatch, decode
from archive_tools.formats.miniseed.encodings import NAMES, OPAQUE, RETIRED, STEIM3, TEXT, encoding_name
from archive_tools.formats.miniseed.headers import HEADER2
from archive_tools.formats.miniseed.spelling import spelled_in_codes
from archive_tools.formats.miniseed.version3 import parse3
from archive_tools.model.errors import FormatError
from archive_tools.model.source import plain_code

RATE_MISMATCH = 0.01  # a measured rate is never this far from the nominal one

_SIZES = {kind: 4 + struct.calcsize(">" + layout) for kind, layout in LAYOUTS.items()}
_CODES = re.compile(rb"[A-Z\d]+ *(?<=^.{5})(?:[A-Z\d][A-Z\d ]|  )[A-Z\d]{3}", re.DOTALL)
_NETWORK = re.compile(r"[A-Z\d]{0,2}", re.ASCII)
_FDSN_IDENTIFIER = re.compile(rb"X?FDSN:[A-Z\d]{1,8}_[A-Z\d-]{1,8}_(?!--_)[A-Z\d-]{0,8}_[A-Z\d]*_[A-Z\d]+_[A-Z\d]*")


def check_record(record: DataRecord) -> Iterator[Fault]:
    """Yield the faults of a record's header and samples."""
    yield from _version2(record) if record.version == 2 else _version3(record)
    if record.samples:
        yield from _samples(record)


def _samples(record: DataRecord) -> Iterator[Fault]:
    payload = record.payload()
    if not payload.data_format:
        if payload.encoding == OPAQUE:
            return
        if payload.encoding == STEIM3 or payload.encoding not in NAMES:
            yield Rule.UNCHECKED_SAMPLES, f"there is no decoder for {encoding_name(payload.encoding)}"
            return
    if not record.rate and payload.encoding != TEXT:
        yield Rule.RECORD_RATE, f"its {record.samples} samples have no usable sample rate"
    try:
        if mismatch := constant_mismatch(payload, decode(payload)):
            yield Rule.SAMPLES, mismatch
    except FormatError as error:
        yield Rule.SAMPLES, str(error)


def _version2(record: DataRecord) -> Iterator[Fault]:
    """Yield the faults of a version 2 record's fixed header and blockettes."""
    data, order = record.data, record.order
    year, day, ticks = struct.unpack_from(order + "HH4xH", data, 20)
    count, data_offset, first = record.counts()
    yield from _day(year, day)
    if ticks > 9999:
        yield Rule.RECORD_HEADER, f"its start time has {ticks} ten-thousandths of a second"
    if record.samples and not HEADER2.itemsize <= data_offset < len(data):
        yield Rule.RECORD_HEADER, f"its data begin at byte {data_offset}, outside bytes 48 to {len(data) - 1}"
        data_offset = 0
    if not (_CODES.match(data[8:18]) and _NETWORK.fullmatch(_spelled_network(record))):
        yield Rule.RECORD_CODES, f"its station, location, channel and network read {data[8:20].decode('latin-1')!r}"

    room = data_offset if record.samples and data_offset else len(data)
    yield from _blockette_chain(record, first, count, room)


def _blockette_chain(record: DataRecord, first: int, count: int, room: int) -> Iterator[Fault]:
    """Follow the blockettes from offset `first`. There should be `count` of them, all within `room` bytes."""
    data, order = record.data, record.order
    at = first
    least = HEADER2.itemsize
    found = 0
    while at:
        if not least <= at <= len(data) - 4:
            yield Rule.BLOCKETTE_CHAIN, f"a link leads to byte {at}, outside bytes {least} to {len(data) - 4}"
            return
        kind, following = struct.unpack_from(order + "HH", data, at)
        least = at + _SIZES.get(kind, 4)
        if kind == OPAQUE_DATA and least <= room:
            least = max(least, at + struct.unpack_from(order + "H", data, at + 4)[0])
        if least > room:
            yield Rule.BLOCKETTE_CHAIN, f"blockette {kind} at byte {at} runs past byte {room}, where the header ends"
            return
        yield from _blockette(record, kind, at + 4)
        at = following
        found += 1
    if found != count:
        yield Rule.BLOCKETTE_COUNT, f"its header counts {count} blockettes, but {found} follow"


def _spelled_network(record: DataRecord) -> str:
    """Return the network code as it is written, unless the volume overrules those bytes, as old ones do."""
    spelled = spelled_in_codes(record.data[8:20]).network
    return spelled if plain_code(spelled) == record.source.network else record.source.network


def _blockette(record: DataRecord, kind: int, body: int) -> Iterator[Fault]:
    """Yield the faults of the blockette whose body begins at offset `body` of the record."""
    if kind not in LAYOUTS:
        yield Rule.UNKNOWN_BLOCKETTE, f"the manual has no data blockette {kind}"
    elif kind == DATA_ONLY:
        word_order = record.data[body + 1]
        if word_order > 1:
            yield Rule.RECORD_HEADER, f"blockette 1000 gives word order {word_order}, which is neither 0 nor 1"
    elif kind == SAMPLE_RATE and record.rate:
        factor, multiplier = struct.unpack_from(record.order + "hh", record.data, 32)
        nominal = factor if factor >= 0 else -1 / factor
        if multiplier:
            nominal *= multiplier if multiplier > 0 else -1 / multiplier
        actual = struct.unpack_from(record.order + "f", record.data, body)[0]
        if not abs(actual - nominal) <= nominal * RATE_MISMATCH:
            yield Rule.RECORD_RATE, f"blockette 100 gives {actual:g} samples/s, and the fixed header {nominal:g}"


def _version3(record: DataRecord) -> Iterator[Fault]:
    header, _ = parse3(record.data)
    yield from _day(*struct.unpack_from("<HH", record.data, 8))
    if header.identifier.startswith((b"FDSN:", b"XFDSN:")) and not _FDSN_IDENTIFIER.fullmatch(header.identifier):
        yield Rule.RECORD_CODES, f"{header.identifier.decode('latin-1')!r} is not a valid FDSN source identifier"
    if record.encoding in RETIRED:
        yield Rule.RETIRED_ENCODING, f"miniSEED 3 does not allow {encoding_name(record.encoding)}"
    try:
        if header.extra and not isinstance(json.loads(header.extra), dict):
            yield Rule.EXTRA_HEADERS, "its extra headers are JSON, but not an object"
    except (ValueError, RecursionError) as error:
        yield Rule.EXTRA_HEADERS, f"its extra headers are not JSON: {error}"


def _day(year: int, day: int) -> Iterator[Fault]:
    if day == 366 and not isleap(year):
        yield Rule.RECORD_HEADER, f"it starts on day 366 of {year}, which has 365"
