"""Lists and reads the blockettes of a version 2 data record.

A blockette's body is what follows its type and its link to the next. Once read, it is always big-endian.
"""

import math
import struct
from typing import NamedTuple

BTIME = "HHBBBBH"


class Table(NamedTuple):
    """Describes a blockette as the SEED manual does: the name and `struct` format of each field from field 3 on."""

    title: str
    fields: tuple[tuple[str, str], ...]


def _table(title: str, *fields: tuple[str, str]) -> Table:
    return Table(title, fields)


_RESERVED = ("Reserved byte", "B")
_DETECTION = (
    ("Signal amplitude", "f"),
    ("Signal period", "f"),
    ("Background estimate", "f"),
    ("Event detection flags", "B"),
    _RESERVED,
    ("Signal onset time", BTIME),
)
_BEGINNING = ("Beginning of calibration time", BTIME)
_CALIBRATION = (_BEGINNING, _RESERVED, ("Calibration flags", "B"), ("Calibration duration", "I"))
_AMPLITUDE = ("Calibration signal amplitude", "f")
_INPUT = (("Channel with calibration input", "3s"), _RESERVED)
_CALIBRATOR = (*_INPUT, ("Reference amplitude", "I"), ("Coupling", "12s"), ("Rolloff", "12s"))

TABLES = {
    100: _table("Sample Rate", ("Actual Sample Rate", "f"), ("Flags", "B"), ("Reserved bytes", "3B")),
    200: _table("Generic Event Detection", *_DETECTION, ("Detector Name", "24s")),
    201: _table(
        "Murdock Event Detection",
        *_DETECTION,
        ("Signal-to-noise ratio values", "6B"),
        ("Lookback value", "B"),
        ("Pick algorithm", "B"),
        ("Detector name", "24s"),
    ),
    300: _table(
        "Step Calibration",
        _BEGINNING,
        ("Number of step calibrations", "B"),
        ("Calibration flags", "B"),
        ("Step duration", "I"),
        ("Interval duration", "I"),
        _AMPLITUDE,
        *_CALIBRATOR,
    ),
    310: _table(
        "Sine Calibration",
        *_CALIBRATION,
        ("Period of signal (seconds)", "f"),
        ("Amplitude of signal", "f"),
        *_CALIBRATOR,
    ),
    320: _table(
        "Pseudo-random Calibration",
        *_CALIBRATION,
        ("Peak-to-peak amplitude of steps", "f"),
        *_CALIBRATOR,
        ("Noise type", "8s"),
    ),
    390: _table("Generic Calibration", *_CALIBRATION, _AMPLITUDE, *_INPUT),
    395: _table("Calibration Abort", ("End of calibration time", BTIME), ("Reserved bytes", "H")),
    400: _table(
        "Beam",
        ("Beam azimuth (degrees)", "f"),
        ("Beam slowness (sec/degree)", "f"),
        ("Beam configuration", "H"),
        ("Reserved bytes", "H"),
    ),
    405: _table("Beam Delay", ("Array of delay values", "H")),
    500: _table(
        "Timing",
        ("VCO correction", "f"),
        ("Time of exception", BTIME),
        ("Microseconds", "b"),
        ("Reception Quality", "B"),
        ("Exception count", "I"),
        ("Exception type", "16s"),
        ("Clock model", "32s"),
        ("Clock status", "128s"),
    ),
    1000: _table(
        "Data Only SEED", ("Encoding Format", "B"), ("Word order", "B"), ("Data Record Length", "B"), _RESERVED
    ),
    1001: _table("Data Extension", ("Timing quality", "B"), ("Microseconds", "b"), _RESERVED, ("Frame count", "B")),
    2000: _table(
        "Variable Length Opaque Data",
        ("Total blockette length in bytes", "H"),
        ("Offset to Opaque Data", "H"),
        ("Record number", "I"),
        ("Data Word order", "B"),
        ("Opaque Data flags", "B"),
        ("Number of Opaque Header fields", "B"),
    ),
}
# As `struct` formats. Blockettes 405 and 2000 go on after these fields.
LAYOUTS = {kind: "".join(layout for _, layout in table.fields) for kind, table in TABLES.items()}
SAMPLE_RATE, BEAM, BEAM_DELAY, DATA_ONLY, EXTENSION, OPAQUE_DATA = 100, 400, 405, 1000, 1001, 2000
_FIXED_SIZES = {kind: struct.calcsize(">" + LAYOUTS[kind]) for kind in LAYOUTS.keys() - {BEAM_DELAY, OPAQUE_DATA}}


class DataBlockette(NamedTuple):
    """Holds one blockette of a data record."""

    type: int
    body: bytes


def read_chain(record: bytes, first: int, data_offset: int, order: str) -> list[DataBlockette]:
    """Return a record's blockettes by following their links, past unknown types too. `order` is `>` or `<`."""
    chain: list[DataBlockette] = []
    at, least = first, 48
    while least <= at <= len(record) - 6 and len(chain) < 256:
        kind, following = struct.unpack_from(order + "HH", record, at)
        if order == ">" and (size := _FIXED_SIZES.get(kind)):  # as `_body` would; saves a fifth of parsing a record
            body = record[at + 4 : at + 4 + size].ljust(size, b"\0")
        else:
            limit = min(end for end in (following, data_offset, len(record)) if end >= at + 4)
            body = _body(kind, record[at + 4 : limit], record[at + 4 :], order)
        if kind == BEAM_DELAY or kind not in LAYOUTS:  # zeros up to the next blockette or the data may be values
            body = body.ljust(min(following or data_offset, len(record)) - at - 4, b"\0")
        chain.append(DataBlockette(kind, body))
        at, least = following, at + 4
    return chain


def _body(kind: int, room: bytes, rest: bytes, order: str) -> bytes:
    """Return a blockette's body, big-endian.

    `rest` reaches to the end of the record. `room` ends at the next blockette or the data, which is all that tells the
    length of some types.
    """
    if kind not in LAYOUTS:
        words = math.ceil(len(room.rstrip(b"\0")) / 4)
        return room[: words * 4].ljust(4, b"\0")
    layout = f"{count_delays(room)}H" if kind == BEAM_DELAY else LAYOUTS[kind]
    size = struct.calcsize(">" + layout)
    body = rest[:size].ljust(size, b"\0")
    if order == "<":
        # As integers, floats keep every bit.
        body = struct.pack(">" + layout.replace("f", "I"), *struct.unpack("<" + layout.replace("f", "I"), body))
    if kind == OPAQUE_DATA:
        whole_size = int.from_bytes(body[:2]) - 4
        return body + rest[size : max(size, whole_size)]
    return body


def count_delays(body: bytes) -> int:
    """Count the 16-bit delays in blockette 405. Zeros at the end are left out, since they look like padding."""
    return max(1, math.ceil(len(body.rstrip(b"\0")) / 2))
