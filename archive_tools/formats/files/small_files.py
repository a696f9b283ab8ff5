"""Scans small files together: numpy's cost per call would otherwise dwarf their records."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np
import xxhash

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.contents import kind_of
from archive_tools.formats.miniseed.encodings import UNSTATED
from archive_tools.formats.miniseed.framing import find_records
from archive_tools.formats.miniseed.scan import identify
from archive_tools.formats.miniseed.spanning import build_spans
from archive_tools.formats.miniseed.stream_keys import StreamKeys
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Contents, Stamp

_SMALL = 2**17


def read_small_files(paths: Iterable[str]) -> dict[str, Contents]:
    """What `read_contents` would find, for those of the files that are small and hold only self-describing records."""
    files = {}
    for path in paths:
        with suppress(ArchiveError), ArchiveFile(path) as file:
            if file.stamp.size <= _SMALL:
                files[path] = file.stamp, file.read(0, file.stamp.size)
    return _scan_together(files) if len(files) > 1 else {}


def _scan_together(files: Mapping[str, tuple[Stamp, bytes]]) -> dict[str, Contents]:
    data = b"".join(content for _, content in files.values())
    records, stream_keys = find_records(data, len(data), ends_file=True), StreamKeys()
    records = records[records.offset + records.length <= len(data)]
    if not len(records):
        return {}
    identify(stream_keys, data, records)

    bounds = np.cumsum([0, *(len(content) for _, content in files.values())])
    edges = records.offset.searchsorted(bounds)
    owner = np.repeat(np.arange(len(files)), np.diff(edges))
    # A file's records must follow one another from its first byte to its last.
    ends = records.offset + records.length
    due = np.where(np.diff(owner, prepend=-1), bounds[owner], np.roll(ends, 1))
    is_odd = (records.offset != due) | (records.encoding == UNSTATED) | (records.beam > 0)
    is_plain = (np.diff(edges) > 0) & (ends[edges[1:] - 1] == bounds[1:])
    is_plain[owner[is_odd]] = False

    records.offset = records.offset - bounds[owner]
    found = {}
    for number, (path, (stamp, content)) in enumerate(files.items()):
        if is_plain[number]:
            spans = build_spans(records[edges[number] : edges[number + 1]], stream_keys)
            found[path] = Contents(stamp, kind_of(spans), xxhash.xxh3_64_hexdigest(content), spans)
    return found
