"""Sets the streams' data beside their epochs of metadata."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from archive_tools.catalog.availability.extents import stream_extents
from archive_tools.catalog.availability.series import data_bounds
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.waveforms import Stream, selected_streams
from archive_tools.model.availability import APART, Extent, reach
from archive_tools.model.selection import Selector
from archive_tools.model.time import SECOND
from archive_tools.model.windows import Window, subtract, touching, union


class StreamExtents(NamedTuple):
    stream: Stream
    extents: list[Extent]

    def within(self, db: Transaction, window: Window) -> Window | None:
        """The first and last time in the window that has data."""
        return data_bounds(db, self.stream, self.extents, window)

    def outside(self, db: Transaction, epochs: Sequence[Window], window: Window) -> Iterator[Window]:
        """Each stretch of data before, between or after the epochs that reaches into the window."""
        # An epoch that ends at 23:59:59 is meant to meet one that starts at midnight.
        for hole in subtract([reach(self.extents)], union(epochs, bridge=SECOND)):
            if touching([hole], *window) and (data := self.within(db, hole)) and touching([data], *window):
                yield data


def extents_by_stream(db: Transaction, selector: Selector) -> list[StreamExtents]:
    streams = [stream for stream, _ in selected_streams(db, [selector])]
    extents = stream_extents(db, [stream.id for stream in streams], APART)
    return [StreamExtents(stream, extents[stream.id]) for stream in streams]
