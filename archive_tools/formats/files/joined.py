"""Scans the bytes of many files in one buffer: numpy's cost per call would otherwise dwarf their few records."""

from collections.abc import Sequence

import numpy as np

from archive_tools.formats.miniseed.encodings import UNSTATED
from archive_tools.formats.miniseed.framing import find_records
from archive_tools.formats.miniseed.scan import identify
from archive_tools.formats.miniseed.spanning import build_spans_of_files
from archive_tools.formats.miniseed.stream_keys import StreamKeys
from archive_tools.model.spans import Integers, Span


class JoinedScan:
    """Finds the records of those parts that are *plain*.

    A plain part is whole records from its first byte to its last, and each has its encoding stated and no beam.
    """

    def __init__(self, parts: Sequence[bytes]) -> None:
        self._data = data = b"".join(parts)
        bounds = np.cumsum([0, *map(len, parts)])
        records = find_records(data, len(data), ends_file=True)
        records = records[records.offset + records.length <= len(data)]
        numbers = bounds.searchsorted(records.offset, "right") - 1

        # Records never overlap, so they fill a part if none reaches out of it and their lengths add up to its own.
        is_odd = records.offset + records.length > bounds[numbers + 1]
        is_odd |= (records.encoding == UNSTATED) | (records.beam > 0)
        is_plain = np.bincount(numbers, records.length, len(parts)) == np.diff(bounds)
        is_plain[numbers[is_odd]] = False

        self.is_plain: list[bool] = is_plain.tolist()
        self.records = records[is_plain[numbers]]
        self.part_numbers: Integers = numbers[is_plain[numbers]]
        self.offsets_in_parts: Integers = self.records.offset - bounds[self.part_numbers]
        self._stream_keys = StreamKeys()
        identify(self._stream_keys, data, self.records)

    def spans(self, file_offsets: Integers) -> list[list[Span]]:
        """Return the spans of each part, given where each of `records` lies in its file."""
        data = memoryview(self._data)
        found: list[list[Span]] = [[] for _ in self.is_plain]
        for number, span in build_spans_of_files(
            self.records, self._stream_keys, lambda at, length: data[at : at + length], self.part_numbers, file_offsets
        ):
            found[number].append(span)
        return found
