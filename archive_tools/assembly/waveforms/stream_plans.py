"""Chains a stream's pieces into continuous series, and holds them packed until they are sent."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from archive_tools.assembly.answer import OutputSeries
from archive_tools.assembly.waveforms.batches import Blocks
from archive_tools.assembly.waveforms.pieces import Piece
from archive_tools.model.packed import PackedList
from archive_tools.model.source import Source
from archive_tools.model.spans import is_continuous
from archive_tools.model.time import SECOND

_MOST_OPEN = 64  # a stuck clock can give thousands of series the same times
_NONE = -1


@dataclass(slots=True)
class _OpenSeries:
    """Describes a series that a later piece may still continue."""

    number: int
    last_piece: int
    end: int
    rate: float


class StreamPlan:
    """Holds what is sent of one stream: its continuous series in the order of their starts, each whole before the next.

    Torn data have a series for every record, so a series is no object but a row in a few arrays.
    """

    def __init__(self, source: Source, pieces: Iterable[Piece]) -> None:
        """Chain the pieces, which come in the order of their starts."""
        self.source = source
        self._pieces = PackedList[Piece]()
        self._following = array("q")  # for each piece, the next of its series
        self._firsts = array("q")  # for each series, its first piece
        self._starts = array("q")
        self._ends = array("q")
        self._rates = array("d")
        self._sizes = array("q")
        current: list[_OpenSeries] = []
        for piece in pieces:
            current = [each for each in current[-_MOST_OPEN:] if (piece.start - each.end) * each.rate <= 2 * SECOND]
            self._add(piece, current)
        self._pieces.seal()
        self._chosen: Sequence[int] = range(len(self._firsts))

    def _add(self, piece: Piece, current: list[_OpenSeries]) -> None:
        """Add the piece to the first of the open series that it continues, or else start a series with it."""
        index = len(self._pieces)
        rate = piece.span.rate
        self._pieces.append(piece)
        self._following.append(_NONE)
        for series in current:
            if is_continuous(series.end, series.rate, piece.start, rate):
                self._following[series.last_piece] = index
                series.last_piece = index
                series.end = piece.end
                series.rate = rate
                self._ends[series.number] = piece.end
                size = self._sizes[series.number]
                self._sizes[series.number] = _NONE if piece.size is None or size == _NONE else size + piece.size
                return
        if rate:
            current.append(_OpenSeries(len(self._firsts), index, piece.end, rate))
        self._firsts.append(index)
        self._starts.append(piece.start)
        self._ends.append(piece.end)
        self._rates.append(rate)
        self._sizes.append(_NONE if piece.size is None else piece.size)

    def keep_longer_than(self, seconds: float) -> None:
        self._chosen = array("q", (each for each in self._chosen if self._duration(each) / SECOND >= seconds))

    def keep_longest(self) -> None:
        """Keep only the longest series, unless none has a duration."""
        if any(map(self._duration, self._chosen)):
            self._chosen = [max(self._chosen, key=self._duration)]

    def _duration(self, series: int) -> int:
        """Return the time that its samples cover, each counting for one period."""
        rate = self._rates[series]
        return self._ends[series] - self._starts[series] + round(SECOND / rate) if rate else 0

    def __bool__(self) -> bool:
        return bool(self._chosen)

    @property
    def size(self) -> int | None:
        """Return the number of bytes, or None where only making them can tell."""
        if any(self._sizes[each] == _NONE for each in self._chosen):
            return None
        return sum(self._sizes[each] for each in self._chosen)

    def series(self) -> Iterator[OutputSeries]:
        for each in self._chosen:
            yield OutputSeries(self.source, self._starts[each], self._ends[each], self._rates[each])

    def numbered_pieces(self) -> Iterator[tuple[int, Piece]]:
        """Yield the pieces in the order in which they are sent, each after the number of its series."""
        piece_at = self._pieces.reader()
        for series in self._chosen:
            index = self._firsts[series]
            while index != _NONE:
                yield series, piece_at(index)
                index = self._following[index]

    def pieces(self) -> Iterator[Piece]:
        return (piece for _, piece in self.numbered_pieces())


def blocks_to_send(planned: Iterable[StreamPlan]) -> Iterator[Blocks]:
    """Yield the blocks that are read to make the pieces' bytes."""
    return (piece.record_range.blocks for each in planned for piece in each.pieces() if piece.data is None)
