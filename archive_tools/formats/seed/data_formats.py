"""Translates between blockette 1000's encoding numbers and the data formats of blockette 30."""

import re
from functools import lru_cache
from typing import NamedTuple

from archive_tools.formats.miniseed.encodings import (
    FLOAT32,
    HGLP,
    INT16,
    INT24,
    INT32,
    OPAQUE,
    STEIM1,
    STEIM2,
    STEIM3,
    TEXT,
    USNSN,
)
from archive_tools.model.inventory import DataFormat

_STEIM_FRAME = "F1 P4 W4 D C2 R1 P8 W4 D C2~P0 W4 N15 S2,0,1~T0 X W4~T1 Y4 W1 D C2"
_STEIM1 = f"{_STEIM_FRAME}~T2 Y2 W2 D C2~T3 N0 W4 D C2"
_STEIM1_AT_LENGTH = (
    "F1 P4 W4 D C2 R1 P8 W4 D C2~P0 W4 N15 S2,0,1~T0 X N0 W4 D C2~"
    "T1 N0 W1 D C2 N1 W1 D C2 N2 W1 D C2 N3 W1 D C2~T2 N0 W2 D C2 N1 W2 D C2~T3 N0 W4 D C2"
)
_STEIM2 = (
    f"{_STEIM_FRAME}~T2 W4 I D2~K0 X D30~K1 N0 D30 C2~K2 Y2 D15 C2~K3 Y3 D10 C2~"
    "T3 W4 I D2~K0 Y5 D6 C2~K1 Y6 D5 C2~K2 X D2 Y7 D4 C2~K3 X D30"
)
_USNSN_PACKINGS = "4 B4,8 B4,12 B4,4 B6,8 B6,4 W1,8 W1,4 B10,8 B10,4 B12,4 B14,4 W2,4 B20,4 W3,4 B28,4 W4"
_USNSN_KEYS = "~".join(
    [
        "F1 P0 W4 D C2~P6 W2 N2 S4,0,0",
        *(f"T{code} Y{packing} D C2" for code, packing in enumerate(_USNSN_PACKINGS.split(","))),
        "G7 X W1",
    ]
)
_CDSN = "M0~W2 D0-13 A-8191~D14-15~P0:#0,1:#2,2:#4,3:#7"


class _Encoding(NamedTuple):
    name: str  # rdseed picks its decoder by words in this
    family: int
    keys: str  # empty where the manual has no description
    known_as: str  # a pattern for the names that volumes give it


# Names are tried in this order, so that `DWWSSN 16 bit` is not taken for plain 16-bit integers.
_ENCODINGS = {
    STEIM3: _Encoding("Steim3 Integer Compression Format", 50, "", r"STEIM\D*3"),
    STEIM2: _Encoding("Steim2 Integer Compression Format", 50, _STEIM2, r"STEIM\D*2"),
    STEIM1: _Encoding("Steim1 Integer Compression Format", 50, _STEIM1, r"STEIM"),
    13: _Encoding("Geoscope gain-range on 3 bits DEMUXED", 1, "M0~W2 D0-11 A-2048~D12-14~E2:0:-1", r"GEOSC.*\b3.BIT"),
    14: _Encoding("Geoscope gain range on 4 bits DEMUXED", 1, "M0~W2 D0-11 A-2048~D12-15~E2:0:-1", r"GEOSC.*\b4.BIT"),
    12: _Encoding("Geoscope-3 byte DEMUXED", 0, "M0~W3 D0-23 C2", r"GEOSC.*(3.BYTE|24.BIT)"),
    USNSN: _Encoding("USNSN Compression Format", 50, _USNSN_KEYS, r"USNSN|US NATIONAL"),
    16: _Encoding("CDSN Gain-Ranged Format", 1, _CDSN, r"CDSN"),
    17: _Encoding("Graefenberg Gain-Ranged Format", 1, "M0~W2 D4-15 C2~D0-3~E2:0:-1:10", r"GRAE?F"),
    18: _Encoding("ECHY IPG Strasbourg Gain-Ranged Format", 1, "M0~W2 D0-11 A-2048~D12-14~E2:0:-1", r"ECHY|IPG"),
    30: _Encoding("SRO Gain-Ranged Format", 1, "M0~W2 D0-11 C2~D12-15~E2:0:-1:10", r"\bA?SRO\b"),
    HGLP: _Encoding("HGLP Format", 1, "", r"HGLP"),
    32: _Encoding("DWWSSN Format", 0, "M0~W2 D0-15 C2", r"DWWSS"),
    33: _Encoding("RSTN Gain-Ranged Format", 1, _CDSN, r"RSTN"),
    5: _Encoding("SUN Double Precision IEEE Floats", 1, "M0~W8 D0-51 S63,0~D52-62~E2:-1023:1:-52 H Z0:0", r"DOUBLE"),
    FLOAT32: _Encoding("SUN IEEE Floats", 1, "M0~W4 D0-22 S31,0~D23-30~E2:-127:1:-23 H Z0:0", r"IEEE|SUN I"),
    INT16: _Encoding("16-Bit Integer Format", 0, "M0~W2 D0-15 C2", r"^16.BIT(?!.*GAIN)"),
    INT24: _Encoding("24-Bit Integer Format", 0, "M0~W3 D0-23 C2", r"^24.BIT"),
    INT32: _Encoding("32-Bit Integer Format", 0, "M0~W4 D0-31 C2", r"^32.BI(?!.*FLOAT)"),
    TEXT: _Encoding("ASCII Text", 80, "", r"ASCII|CONSOLE LOG"),
    OPAQUE: _Encoding("Opaque Data", 90, "", r"OPAQUE"),
}
_FAMILIES = {80: TEXT, 81: TEXT, 90: OPAQUE, 91: TEXT}  # 91 has blockettes only, and such records say encoding 0
_OTHER_SPELLINGS = {
    _STEIM1_AT_LENGTH: STEIM1,
    _STEIM1.replace("Y4 W1", "Y4 W7"): STEIM1,  # a slip that many networks' volumes repeat
}
# Real volumes give these inexact keys. They are accepted only if the format's name says the same encoding.
_LOOSE_KEYS = {FLOAT32: "M0~W4 D C2", INT32: "M0~W4 D"}
_NUMBERED = re.compile(r"ENCODING (\d{1,3})")


@lru_cache(256)
def format_of(encoding: int) -> DataFormat:
    """Return the dictionary entry for records with this encoding in blockette 1000, big-endian."""
    if entry := _ENCODINGS.get(encoding):
        return DataFormat(entry.name, entry.family, tuple(entry.keys.split("~")) if entry.keys else ())
    return DataFormat(f"Encoding {encoding}", 90)


@lru_cache(256)
def encoding_of(data_format: DataFormat) -> int | None:
    """Return the encoding that decodes this format, or None if there is none or only the keys can tell how."""
    name = data_format.name.upper()
    named = next((number for number, entry in _ENCODINGS.items() if re.search(entry.known_as, name)), None)
    if keys := _normalised("~".join(data_format.keys)):
        described = [number for number, entry in _ENCODINGS.items() if _normalised(entry.keys) == keys]
        if named is not None and (named in described or _LOOSE_KEYS.get(named) == keys):
            return named
        return min(described, default=_OTHER_SPELLINGS.get(keys))
    if numbered := _NUMBERED.fullmatch(name):
        return int(numbered[1])
    if named is not None or "UNDEFINED" in name:  # converters put family 90 where they do not know
        return named
    return _FAMILIES.get(data_format.family)


def _normalised(keys: str) -> str:
    """Respell decoder keys, so that those which differ only in case, spacing or defaults compare equal."""
    keys = re.sub(r" ?([,:~]) ?", r"\1", " ".join(keys.upper().split())).strip("~")
    keys = re.sub(r"^M[01]( I[01])?~", "M0~", keys).replace(" I1 ", " I ")
    for size in (1, 2, 3, 4):
        keys = re.sub(rf"\bW{size} D0-{8 * size - 1}\b", f"W{size} D", keys)
    return keys
