"""Refuses a request that is past a limit, from the catalog alone and before the costly part of the work."""

from collections import Counter
from collections.abc import Sequence

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.gauges import channels_by_station
from archive_tools.config.limits import Limits
from archive_tools.model.errors import TooLargeError
from archive_tools.model.selection import ANY, Codes, Selection, has_wildcard
from archive_tools.model.spans import Span
from archive_tools.model.windows import Window, clip

_PER_PATTERN = 200  # compiling a wildcard takes as long as this many matches


def check_lines(lines: int, limits: Limits) -> None:
    if lines > limits.selection_lines:
        raise TooLargeError(
            f"the request has more than {limits.selection_lines} lines (the limit selection_lines); split it"
        )


def check_selection(db: Transaction, selection: Selection, limits: Limits) -> None:
    """Refuse a selection that would take too many matches of its lines with the channels.

    A line that names its stations is tried on their channels; one with a wildcard there, on all that may match.
    """
    check_lines(len(selection), limits)
    lines = Counter(line.codes for line in selection)
    wildcards = {codes: _wildcards(codes) for codes in lines}
    matches = _PER_PATTERN * sum(sum(map(has_wildcard, each)) for each in {each for codes in lines for each in codes})
    channels = channels_by_station(db, selection)
    every = channels.total()
    for codes, count in lines.items():
        tried = every if any(map(has_wildcard, codes.station)) else sum(channels[code] for code in codes.station)
        matches += tried * (count + wildcards[codes])
    if matches > limits.selection_matches:
        raise TooLargeError(
            f"the request's lines and wildcards make about {matches} matches with channels, and "
            f"{limits.selection_matches} is the most (the limit selection_matches); name the stations, or split it"
        )


def _wildcards(codes: Codes) -> int:
    """Count the patterns with a wildcard, beyond the first of each code."""
    return sum(max(sum(map(has_wildcard, patterns)) - 1, 0) for patterns in codes if patterns != ANY)


class SizeEstimate:
    """Adds up the bytes of an answer, and refuses it as soon as they are too many."""

    def __init__(self, most: float) -> None:
        self._most = most
        self._size = 0

    def add_span(self, span: Span, windows: Sequence[Window]) -> None:
        """Take the span's bytes as spread evenly over its time. A window gets at least one record."""
        for start, end in clip(windows, span.start, span.end):
            self.add(max(span.size * (end - start + 1) // (span.end - span.start + 1), span.record_length))

    def add(self, size: int) -> None:
        self._size += size
        if self._size > self._most:
            raise TooLargeError(
                f"the answer would be larger than {self._most} bytes (the limit result_bytes); "
                "select fewer channels or a shorter time"
            )
