"""Reads the flags, timing quality and word order of many records at once, as a version 2 header states them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.miniseed.blockettes import DATA_ONLY, EXTENSION
from archive_tools.formats.miniseed.conversion import header_to_version2
from archive_tools.formats.miniseed.headers import HEADER2, Bytes, Records, gather, is_little_endian
from archive_tools.formats.miniseed.version3 import parse3

NO_TIMING_QUALITY = -1
HEADER_FLAGS = np.dtype(
    [
        ("activity_flags", "u1"),
        ("io_and_clock_flags", "u1"),
        ("data_quality_flags", "u1"),
        ("has_correction", "?"),
        ("timing_quality", "i2"),
    ]
)
_BLOCKETTE = np.dtype([("type", ">u2"), ("next", ">u2"), ("body", "u1", 2)])
_ANY_IDENTIFIER = b"FDSN:XX_X__X_X_X"


def header_flags(data: bytes, records: Records) -> NDArray[np.void]:
    """Return a row of `HEADER_FLAGS` for each of these records, which are all of one version."""
    if records.version[0] == 3:
        places = zip(records.offset.tolist(), records.length.tolist(), strict=True)
        return np.array([_of_version3(data[offset : offset + length]) for offset, length in places], HEADER_FLAGS)
    buffer = np.frombuffer(data, np.uint8)
    head = gather(buffer, records.offset, HEADER2)
    found = np.empty(len(records), HEADER_FLAGS)
    found["activity_flags"] = head["activity_flags"]
    found["io_and_clock_flags"] = head["io_flags"]
    found["data_quality_flags"] = head["quality_flags"]
    found["has_correction"] = head["correction"] != 0
    found["timing_quality"] = _blockette_bytes(buffer, records, EXTENSION, 0)
    return found


def are_wholly_little_endian(data: bytes, records: Records) -> bool:
    """Tell whether both the headers and the samples of all these version 2 records are little-endian."""
    buffer = np.frombuffer(data, np.uint8)
    word_orders = _blockette_bytes(buffer, records, DATA_ONLY, 1)
    return bool(is_little_endian(gather(buffer, records.offset, HEADER2)).all() and not word_orders.any())


def _blockette_bytes(buffer: Bytes, records: Records, kind: int, place: int) -> NDArray[np.int16]:
    """Return the first or second byte of the body of each record's blockette of this kind, or -1 if it has none.

    All the chains are followed together, one link a round. A link must lead forward, so they end.
    """
    head = gather(buffer, records.offset, HEADER2)
    swapped = is_little_endian(head)

    def as_written(numbers: NDArray[np.uint16], rows: NDArray[np.intp]) -> NDArray[np.int64]:
        return np.where(swapped[rows], numbers.byteswap(), numbers).astype(np.int64)

    found = np.full(len(records), -1, np.int16)
    rows = np.arange(len(records))
    link, least = as_written(head["first_blockette"], rows), np.full(len(rows), HEADER2.itemsize)
    while (alive := (link >= least) & (link + _BLOCKETTE.itemsize <= records.length[rows])).any():
        rows, link = rows[alive], link[alive]
        blockettes = gather(buffer, records.offset[rows] + link, _BLOCKETTE)
        is_wanted = as_written(blockettes["type"], rows) == kind
        found[rows[is_wanted]] = blockettes["body"][is_wanted, place]
        link, least = as_written(blockettes["next"], rows), link + 4
    return found


def _of_version3(record: bytes) -> tuple[int, int, int, bool, int]:
    """Return the flags that a version 3 record would have in version 2. Its codes are left out, as they may not fit."""
    header3, _ = parse3(record)
    header = header_to_version2(replace(header3, identifier=_ANY_IDENTIFIER)).header
    timing_quality = next((each.body[0] for each in header.blockettes if each.type == EXTENSION), NO_TIMING_QUALITY)
    return header.activity_flags, header.io_flags, header.quality_flags, header.correction != 0, timing_quality
