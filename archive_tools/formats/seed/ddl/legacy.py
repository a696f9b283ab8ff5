"""Decodes the encodings of blockette 1000 that pymseed cannot, by way of their keys.

The standard names HGLP (31) and Steim-3 (19) but describes neither, so only a volume's own keys can decode those.
"""

from typing import Any

from numpy.typing import NDArray

from archive_tools.formats.miniseed.encodings import USNSN
from archive_tools.formats.seed.data_formats import format_of
from archive_tools.formats.seed.ddl.interpreter import decode
from archive_tools.model.errors import FormatError


def decode_encoding(encoding: int, payload: bytes, count: int, *, big_endian: bool) -> NDArray[Any]:
    """Return a record's samples.

    `payload` runs to the end of the record, where USNSN keeps its reverse integration constant.
    """
    data_format = format_of(encoding)
    if not data_format.keys:
        raise FormatError(
            f"encoding {encoding} ({data_format.name}) has no description in the SEED standard; "
            "only a volume whose blockette 30 gives its keys can be decoded"
        )
    return decode(data_format, payload, count, big_endian=big_endian)[0]


def is_usnsn(payload: bytes, count: int) -> bool:
    """Tell whether the payload passes every check of its own that USNSN compression has.

    Those are its count of differences, each block's back pointer and, in the last record of a series, the reverse
    integration constant. Other records carry no reverse constant.
    """
    if count < 2:  # with no differences there is nothing to check
        return False
    try:
        decode_encoding(USNSN, payload, count, big_endian=True)
    except FormatError:
        return False
    return True
