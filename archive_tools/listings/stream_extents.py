"""Sets the streams' data beside their epochs of metadata."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

from archive_tools.catalog.availability.extents import stream_extents
from archive_tools.catalog.availability.series import data_bounds
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.waveforms import Stream, selected_streams
from archive_tools.model.availability import APART, Extent, reach
from archive_tools.model.joining import period
from archive_tools.model.selection import Selector
from archive_tools.model.time import SECOND
from archive_tools.model.windows import Window, subtract, touching, union

_USUAL_MARGIN = 20 * SECOND


class StreamExtents(NamedTuple):
    """Holds a stream with its extents, one for each quality and rate."""

    stream: Stream
    extents: list[Extent]

    def within(self, db: Transaction, window: Window) -> Window | None:
        """Return the first and last time in the window that has data."""
        return data_bounds(db, self.stream, self.extents, window)

    def outside(self, db: Transaction, epochs: Sequence[Window], window: Window) -> Iterator[Window]:
        """Yield each stretch of data before, between or after the epochs that reaches into the window."""
        # An epoch that ends at 23:59:59 is meant to meet one that starts at midnight.
        for hole in subtract([reach(self.extents)], union(epochs, bridge=SECOND)):
            if not touching([hole], *window):
                continue
            data = self.within(db, hole)
            if data and touching([data], *window):
                yield data


def with_margins(window: Window, extents: Sequence[Extent], at_least: int = _USUAL_MARGIN) -> Window:
    """Widen a window so far that no span beyond it can continue one in it, or has a sample that lasts into it.

    All but the slowest streams get the same margin, and so can be read together.
    """
    margin = max(at_least, *(ceil(2 * period(extent.rate or 0)) for extent in extents))
    return Window(window.start - margin, window.end + margin)


def extents_by_stream(db: Transaction, selector: Selector) -> list[StreamExtents]:
    """List the selected streams with their whole extents, in the order of their codes."""
    streams = [stream for stream, _ in selected_streams(db, [selector])]
    extents = stream_extents(db, [stream.id for stream in streams], APART)
    return [StreamExtents(stream, extents[stream.id]) for stream in streams]
