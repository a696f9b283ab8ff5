"""Gives records without blockette 1000 the format that a dataless names, whichever of the two was indexed first.

A scan sees one file, and leaves such records opaque. Afterwards, their files are read again if what the catalog's SEED
headers say of their stations has changed since they were last read.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import xxhash

from archive_tools.catalog.bare_files import BareFile, bare_files, channels_in_seed_headers, note_formats
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.files import stored_files
from archive_tools.catalog.spans import spans_of_files
from archive_tools.catalog.store import replace_files
from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.miniseed.bare import encodings_of
from archive_tools.formats.miniseed.encodings import OPAQUE, NamedEncoding
from archive_tools.indexer.scanning import with_response_problems
from archive_tools.model.errors import ArchiveError


def apply_dataless_formats(catalog: Catalog, named: Sequence[NamedEncoding], *, only_new: bool = False) -> None:
    """Bring the bare records of all archives up to date. `only_new` is enough if no metadata have changed."""

    @lru_cache(256)
    def of_station(network: str, station: str) -> list[NamedEncoding]:
        from archive_tools.formats.seed.dataless_formats import described_encodings  # late: seldom needed

        with catalog.reading() as db:
            return described_encodings(channels_in_seed_headers(db, network, station))

    with catalog.reading() as db:
        found = bare_files(db, only_new=only_new)
    undescribed = []
    for file in found:
        described = []
        if file.formats or OPAQUE in file.encodings:
            described = [each for codes in sorted(file.stations) for each in of_station(*codes)]
        formats = xxhash.xxh3_64_hexdigest(repr(described).encode()) if described else ""
        if formats != (file.formats or ""):
            with suppress(ArchiveError):  # the next run finds that it has gone
                _read_again(catalog, file, named, described, formats)
        elif file.formats is None:
            undescribed.append(file.id)
    if undescribed:
        with catalog.writing() as db:
            note_formats(db, undescribed, "")


def _read_again(
    catalog: Catalog, file: BareFile, named: Sequence[NamedEncoding], described: list[NamedEncoding], formats: str
) -> None:
    """Scan the file with these formats. One that has changed or rotted is left to the indexer and to `verify`."""
    with catalog.reading() as db:
        known = stored_files(db, file.archive, [file.path]).get(file.path)
        if known is None or known.rot:
            return
        # `--encoding` is not remembered, so the spans are the only trace of it.
        earlier = [] if file.formats else encodings_of([span for _, _, span in spans_of_files(db, [known.id])])
    contents = read_contents(os.path.join(file.archive.root, file.path), [*named, *earlier, *described])
    if contents.stamp != known.file.stamp or known.file.checksum not in ("", contents.checksum):
        return
    with catalog.writing() as db:
        if stored_files(db, file.archive, [file.path]).get(file.path) == known:
            replace_files(db, file.archive, {file.path: with_response_problems(contents)})
            note_formats(db, [known.id], formats)
