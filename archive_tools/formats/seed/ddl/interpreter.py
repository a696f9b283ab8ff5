"""Decodes the samples in a record's payload by the keys of its data format."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from numpy.typing import NDArray

from archive_tools.formats.seed.ddl.differences import Differences, compile_differences
from archive_tools.formats.seed.ddl.fields import split_key
from archive_tools.formats.seed.ddl.usnsn import Usnsn, describes_usnsn
from archive_tools.formats.seed.ddl.words import Multiplexing, Words, compile_words
from archive_tools.model.errors import FormatError
from archive_tools.model.inventory import DataFormat

_INTEGER, _GAIN_RANGED, _DIFFERENCES = 0, 1, 50
_MOST_CHARACTERS = 9999  # all that a blockette holds


def decode(data_format: DataFormat, payload: bytes, count: int, *, big_endian: bool = True) -> list[NDArray[Any]]:
    """Return an array of samples for each sub-channel.

    `count` is the record header's, and so covers all sub-channels together.

    Samples are int32 if the format can give nothing else, float32 if that is always exact, and otherwise float64.
    A little-endian payload has the bytes of each `W` field reversed, unless the field gives an order of its own.
    """
    with _naming(data_format):
        if count < 0:
            raise FormatError(f"a record cannot hold {count} samples")
        return _compile(data_format, big_endian).decode(payload, count)


def is_decodable(data_format: DataFormat) -> bool:
    """Tell whether a format's keys can be decoded.

    Those of the text and opaque families cannot, nor missing or malformed ones.
    """
    try:
        _compile(data_format, True)
    except FormatError:
        return False
    return True


def subchannel_count(data_format: DataFormat) -> int:
    """Count the channels that share each record. Only the integer and gain ranged families can be multiplexed."""
    if _family(data_format) not in (_INTEGER, _GAIN_RANGED) or not data_format.keys:
        return 1
    with _naming(data_format):
        return Multiplexing.from_key(split_key(data_format.keys[0])).subchannels


def _family(data_format: DataFormat) -> int:
    """Return a format's true family.

    Some volumes file Steim's keys under family 0, but an integration constant gives them away.
    """
    if data_format.family == _INTEGER and data_format.keys and data_format.keys[0].startswith("F1"):
        return _DIFFERENCES
    return data_format.family


@lru_cache(maxsize=128)
def _compile(data_format: DataFormat, big_endian: bool) -> Words | Differences | Usnsn:
    family = _family(data_format)
    if family not in (_INTEGER, _GAIN_RANGED, _DIFFERENCES):
        raise FormatError(f"family {family} does not describe samples")
    if sum(len(key) + 1 for key in data_format.keys) > _MOST_CHARACTERS:
        raise FormatError("its keys are longer than a blockette")
    keys = [split_key(key) for key in data_format.keys]
    if family != _DIFFERENCES:
        return compile_words(keys, gain_ranged=family == _GAIN_RANGED, big_endian=big_endian)
    differences = compile_differences(keys, big_endian=big_endian)
    return Usnsn(differences, big_endian) if describes_usnsn(differences) else differences


@contextmanager
def _naming(data_format: DataFormat) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise FormatError(f"data format {data_format.name!r} cannot be decoded: {error}") from None
