"""Lists the encoding numbers of blockette 1000 and of miniSEED 3."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from archive_tools.model.selection import Codes
from archive_tools.model.windows import ALWAYS, Window

if TYPE_CHECKING:
    from archive_tools.formats.seed.codings import ChannelCoding

TEXT, INT16, INT24, INT32, FLOAT32, FLOAT64 = 0, 1, 2, 3, 4, 5
STEIM1, STEIM2, USNSN, STEIM3, HGLP, OPAQUE = 10, 11, 15, 19, 31, 100
UNSTATED = -1  # a record without blockette 1000, until its encoding is found

GEOSCOPE = (12, 13, 14)
STEIM = (STEIM1, STEIM2)
FRAME = 64  # bytes in a Steim frame

NAMES = {
    TEXT: "text",
    INT16: "int16",
    INT24: "int24",
    INT32: "int32",
    FLOAT32: "float32",
    FLOAT64: "float64",
    STEIM1: "steim1",
    STEIM2: "steim2",
    12: "geoscope24",
    13: "geoscope16-3",
    14: "geoscope16-4",
    USNSN: "usnsn",
    16: "cdsn",
    17: "graefenberg",
    18: "ipg",
    STEIM3: "steim3",
    30: "sro",
    HGLP: "hglp",
    32: "dwwssn",
    33: "rstn",
    OPAQUE: "opaque",
}

# Bytes per sample, for the encodings where that is known to be fixed.
WIDTHS = {TEXT: 1, INT16: 2, INT24: 3, INT32: 4, FLOAT32: 4, FLOAT64: 8, 12: 3} | dict.fromkeys(
    (13, 14, 16, 17, 18, 30, 32, 33), 2
)
LEAST_WIDTH = 4 / 7  # no encoding does better than Steim-2's seven samples in a word

# numpy's names for the encodings that are plain arrays.
PLAIN = {TEXT: "u1", INT16: "i2", INT32: "i4", FLOAT32: "f4", FLOAT64: "f8"}

# Version 3 does not allow these.
RETIRED = frozenset({INT24, *range(12, 19), *range(30, 34)})

# libmseed, and so ObsPy, has no decoder for these: 24-bit integers, USNSN, Graefenberg, IPG Strasbourg and RSTN.
LEGACY = frozenset({INT24, USNSN, 17, 18, 33})


def encoding_name(encoding: int) -> str:
    return NAMES.get(encoding, f"encoding {encoding}")


class NamedEncoding(NamedTuple):
    """Holds what the operator, or a dataless, says of these channels' records without blockette 1000."""

    codes: Codes
    encoding: int
    window: Window = ALWAYS  # in which the records start
    described: "ChannelCoding | None" = None  # a dataless's own words, which can say more than a number


def for_all_times_if_alike(named: Iterable[NamedEncoding]) -> list[NamedEncoding]:
    """Return the named encodings, with their windows removed for each channel whose entries all agree."""
    by_channel = defaultdict(list)
    for each in dict.fromkeys(named):
        by_channel[each.codes].append(each)
    found: list[NamedEncoding] = []
    for own in by_channel.values():
        timeless = {each._replace(window=ALWAYS) for each in own}
        found += timeless if len(timeless) == 1 else own
    return found
