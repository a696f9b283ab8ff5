"""Finds the data that no metadata describe. `index` counts them, so this does without the rows' slow imports."""

import os
from collections.abc import Callable, Iterable, Iterator

from archive_tools.catalog import listings
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.queries import channel_epochs
from archive_tools.catalog.waveforms import Stream
from archive_tools.listings.stream_extents import StreamExtents, extents_by_stream
from archive_tools.model.selection import Selector
from archive_tools.model.windows import Window


def undescribed(
    db: Transaction, held: Iterable[StreamExtents], selector: Selector, path: str = ""
) -> Iterator[tuple[Stream, Window]]:
    """Yield the stretches of these streams' data that no metadata describe."""
    epochs = channel_epochs(db, [Selector(selector.codes)])
    candidates = listings.streams_under(db, path) if path else None
    for stream_extents in held:
        stream = stream_extents.stream
        if candidates is None or stream.id in candidates:
            for data in stream_extents.outside(db, epochs.get(stream.source, []), selector.window):
                if not path or listings.list_spans(db, stream, data, path, 1):
                    yield stream, data


def count_undescribed(db: Transaction, is_meant: Callable[[str], bool]) -> int:
    """Count the stretches of data without metadata that begin in the files whose locations `is_meant` accepts."""
    count = 0
    for stream, data in undescribed(db, extents_by_stream(db, Selector()), Selector()):
        (first,) = listings.list_spans(db, stream, data, "", 1)
        if is_meant(os.path.join(first.root, first.path)):
            count += 1
    return count
