"""Moves blockettes that leave no room for samples to records of their own."""

import struct
from collections.abc import Iterator
from dataclasses import replace

from archive_tools.formats.miniseed.blockettes import OPAQUE_DATA, DataBlockette
from archive_tools.formats.miniseed.encodings import FRAME
from archive_tools.formats.miniseed.version2 import Header2
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.source import Source

# Bits 2 and 3 of blockette 2000's flags: whether more fragments follow, and whether some came before.
_MORE_FOLLOW, _SOME_BEFORE = 0x04, 0x08
# Bits 4 and 5: a file's first and last blockette. The other fragments of those continue the file.
_FILE_PLACE, _FIRST_OF_FILE, _WITHIN_FILE, _LAST_OF_FILE = 0x30, 0x10, 0x20, 0x30
_FLAGS_AT = 9


def spill_blockettes(header: Header2, length: int, source: Source) -> tuple[Header2, list[Header2]]:
    """Return the header for the samples, and the headers of the records without samples that go before them."""
    lean = header.for_later_records()
    room = length - lean.size(microseconds=True)
    spilled: list[Header2] = []
    for blockette in header.blockettes:
        if blockette in lean.blockettes:
            continue
        for part in _fragments(blockette, room - 4):
            if spilled and _with(spilled[-1], part).size(microseconds=True) <= length:
                spilled[-1] = _with(spilled[-1], part)
            else:
                spilled.append(_with(lean, part))
    if room < FRAME or any(each.size(microseconds=True) > length for each in spilled):
        raise CannotWriteError(f"{source}: a blockette does not fit a record of {length} bytes; ask for miniseed")
    return lean, spilled


def _with(header: Header2, blockette: DataBlockette) -> Header2:
    return replace(header, blockettes=(*header.blockettes, blockette))


def _fragments(blockette: DataBlockette, room: int) -> Iterator[DataBlockette]:
    """Yield a blockette in parts of at most `room` bytes if it is opaque data. No other type can be split."""
    body = blockette.body
    data_at = int.from_bytes(body[2:4]) - 4
    if blockette.type != OPAQUE_DATA or len(body) <= room or not _FLAGS_AT < data_at < room:
        yield blockette
        return
    step = room - data_at
    for at in range(data_at, len(body), step):
        part = bytearray(body[:data_at] + body[at : at + step])
        struct.pack_into(">H", part, 0, len(part) + 4)
        some_before, more_follow = at > data_at, at + step < len(body)
        if some_before:
            part[_FLAGS_AT] |= _SOME_BEFORE
        if more_follow:
            part[_FLAGS_AT] |= _MORE_FOLLOW
        place = body[_FLAGS_AT] & _FILE_PLACE
        if (place == _FIRST_OF_FILE and some_before) or (place == _LAST_OF_FILE and more_follow):
            part[_FLAGS_AT] = part[_FLAGS_AT] & ~_FILE_PLACE | _WITHIN_FILE
        yield DataBlockette(OPAQUE_DATA, bytes(part))
