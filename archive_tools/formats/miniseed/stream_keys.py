"""Numbers the streams of a file, so that a table of records needs only an integer to say whose each row is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.miniseed.headers import HEADER3, Bytes, gather
from archive_tools.formats.miniseed.spelling import source_from_codes, source_from_identifier
from archive_tools.model.source import Source
from archive_tools.model.spans import Coding, Integers

_CODES = np.dtype([("front", "u8"), ("back", "u4")])
_CODES_AT = 8  # in a version 2 header
_IDENTIFIER_LENGTH_AT = 33  # in a version 3 header


class StreamKey(NamedTuple):
    """Names a stream by its codes and, if its records do not state it, by how they are encoded."""

    source: Source
    coding: Coding | None = None


class StreamKeys:
    """Gives each stream a number, counting from 0 as they appear."""

    def __init__(self) -> None:
        self._keys: list[StreamKey] = []
        self._numbers: dict[StreamKey, int] = {}

    def __getitem__(self, number: int) -> StreamKey:
        return self._keys[number]

    def number(self, stream: StreamKey) -> int:
        if stream not in self._numbers:
            self._numbers[stream] = len(self._keys)
            self._keys.append(stream)
        return self._numbers[stream]

    def identify(self, version: int, buffer: Bytes, offsets: Integers) -> Integers:
        """Return the stream number of each of these whole records."""
        sources, labels = sources_at(version, buffer, offsets)
        return np.array([self.number(StreamKey(source)) for source in sources], np.int64)[labels]


def sources_at(version: int, buffer: Bytes, offsets: Integers) -> tuple[list[Source], Integers]:
    """Return the distinct sources of these whole records, and for each record which of them it has."""
    if not len(offsets):
        return [], offsets
    if version == 2:
        codes = gather(buffer, offsets + _CODES_AT, _CODES)
        first = codes[:1].tobytes()
        if codes.tobytes() == first * len(codes):  # one stream, as usual; this halves the time
            return [source_from_codes(first)], np.zeros(len(codes), np.int64)
        examples, labels = _distinct_rows([codes["front"], codes["back"]])
        return [source_from_codes(codes[row].tobytes()) for row in examples], labels
    starts, lengths = offsets + HEADER3.itemsize, buffer[offsets + _IDENTIFIER_LENGTH_AT]
    sources: list[Source] = []
    labels = np.zeros(len(offsets), np.int64)
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        rows = np.flatnonzero(lengths == length)
        # Eight bytes at a time. The last word overlaps the one before; a short name is compared byte by byte.
        if length >= 8:
            word, steps = "u8", [*range(0, length - 8, 8), length - 8]
        else:
            word, steps = "u1", [*range(length)]
        columns = [gather(buffer, starts[rows] + step, np.dtype(word)) for step in steps]
        examples, within = _distinct_rows(columns or [lengths[rows]])
        labels[rows] = within + len(sources)
        sources += [source_from_identifier(buffer[at : at + length].tobytes()) for at in starts[rows[examples]]]
    return sources, labels


def _distinct_rows(columns: list[NDArray[np.generic]]) -> tuple[list[int], Integers]:
    """Return one example of each distinct row, and each row's place among the examples.

    For the codes of 8,000 records of one stream, this is three times as quick as `np.unique` on their bytes.
    """
    examples, labels = [0], np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if (column != column[0]).any():
            values = np.unique(column)
            _, first, labels = np.unique(
                labels * len(values) + values.searchsorted(column), return_index=True, return_inverse=True
            )
            examples = first.tolist()
    return examples, labels
