"""Numbers the streams of a file, so that a table of records needs only an integer to say whose each row is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive_tools.formats.miniseed.headers import HEADER3, Bytes, gather
from archive_tools.formats.miniseed.spelling import source_from_codes, source_from_identifier
from archive_tools.model.source import Source
from archive_tools.model.spans import Coding, Integers

_CODES = np.dtype([("front", "u8"), ("back", "u4")])


class StreamKey(NamedTuple):
    source: Source
    coding: Coding | None = None


class StreamKeys:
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
        """The number for each of these whole records."""
        sources, labels = sources_at(version, buffer, offsets)
        return np.array([self.number(StreamKey(source)) for source in sources], np.int64)[labels]


def sources_at(version: int, buffer: Bytes, offsets: Integers) -> tuple[list[Source], Integers]:
    """The distinct sources of these whole records, and for each record which of them it has."""
    if not len(offsets):
        return [], offsets
    if version == 2:
        codes = gather(buffer, offsets + 8, _CODES)
        if codes.tobytes() == (first := codes[:1].tobytes()) * len(codes):
            return [source_from_codes(first)], np.zeros(len(codes), np.int64)
        examples, labels = _distinct_rows([codes["front"], codes["back"]])
        return [source_from_codes(codes[row].tobytes()) for row in examples], labels
    starts, lengths = offsets + HEADER3.itemsize, buffer[offsets + 33]
    sources: list[Source] = []
    labels = np.zeros(len(offsets), np.int64)
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        rows = np.flatnonzero(lengths == length)
        # Eight bytes at a time. The last word overlaps the one before; a short name is compared byte by byte.
        word, steps = ("u8", [*range(0, length - 8, 8), length - 8]) if length >= 8 else ("u1", [*range(length)])
        columns = [gather(buffer, starts[rows] + step, np.dtype(word)) for step in steps]
        examples, within = _distinct_rows(columns or [lengths[rows]])
        labels[rows] = within + len(sources)
        sources += [source_from_identifier(buffer[at : at + length].tobytes()) for at in starts[rows[examples]]]
    return sources, labels


def _distinct_rows(columns: list[NDArray[np.generic]]) -> tuple[list[int], Integers]:
    """One example of each distinct row, and each row's place among the examples."""
    examples, labels = [0], np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if (column != column[0]).any():
            values = np.unique(column)
            _, first, labels = np.unique(
                labels * len(values) + values.searchsorted(column), return_index=True, return_inverse=True
            )
            examples = first.tolist()
    return examples, labels
