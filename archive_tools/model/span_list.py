"""A list of spans that stays small in memory, since a clock that tears at every record makes a span of each."""

import pickle
from collections.abc import Iterable, Iterator

from archive_tools.model.spans import Span

_PER_PACK = 2048


class SpanList:
    """Holds all but its last spans pickled, which takes a fifth of the room."""

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._packs: list[bytes] = []
        self._last: list[Span] = []
        self.extend(spans)

    def extend(self, spans: Iterable[Span]) -> None:
        for span in spans:
            self._last.append(span)
            if len(self._last) == _PER_PACK:
                self._packs.append(pickle.dumps(self._last))
                self._last = []

    def __iter__(self) -> Iterator[Span]:
        for pack in self._packs:
            yield from pickle.loads(pack)
        yield from self._last

    def __len__(self) -> int:
        return len(self._packs) * _PER_PACK + len(self._last)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SpanList | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"SpanList({list(self)})"
