"""Reads an indexed file whole against its checksums, and stores what that shows. New bytes are never accepted here."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.files import StoredFile, stored_files
from archive_tools.catalog.spans import spans_of_files
from archive_tools.catalog.store import replace_data, replace_files, set_checksum
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.contents import read_records
from archive_tools.formats.files.rot import find_rot, rot_in
from archive_tools.formats.files.scan_ends import was_appended_to
from archive_tools.formats.miniseed.bare import encodings_of
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.model.files import Contents, Rot
from archive_tools.model.span_list import SpanList

Verdict = Literal[
    "sound",
    "restored",  # it had rot, and is again what was first indexed
    "rotten",  # blocks of records have changed, and are left out from now on
    "corrupted",  # bytes that are no data records have changed, such as metadata; the catalog keeps what it had
    "changed",  # somebody has replaced or rewritten it since it was indexed, so there is nothing to compare
]


class Recheck(NamedTuple):
    verdict: Verdict
    rot: tuple[Rot, ...] = ()  # all that the file has, with what was found earlier


def recheck_file(catalog: Catalog, archive: Archive, known: StoredFile) -> Recheck:
    """Check a file for rot, and record what is found. Raise ArchiveError if it cannot be read.

    A sound file gains what it lacks: the checksum of its whole if it was growing, and those of its blocks if an earlier
    release indexed it.
    """
    with ArchiveFile(os.path.join(archive.root, known.file.path)) as file:
        if file.stamp != known.file.stamp and not was_appended_to(file, known.file):
            is_only_touched = file.stamp.size == known.file.stamp.size and file.checksum() == known.file.checksum
            return Recheck("sound" if is_only_touched else "changed")
        spans = _spans_of(catalog, known)
        has_block_checksums = all(span.checksums for span in spans)
        checksum = file.checksum(known.file.stamp.size)
        is_as_first_indexed = checksum == known.file.checksum

        if is_as_first_indexed:
            new_rot = []
        elif has_block_checksums:
            new_rot = find_rot(file, spans)
        else:  # nothing tells which of its records are still right
            new_rot = [rot_in(span, range(span.blocks)) for span in spans]
        if file.current_stamp() != known.file.stamp and not was_appended_to(file.as_it_is_now(), known.file):
            return Recheck("changed")

        rot = () if is_as_first_indexed else (*known.rot, *new_rot)
        if rot != known.rot or not has_block_checksums:
            contents = _scan(file, known, encodings_of(list(spans)), rot)
            if file.stamp == known.file.stamp or contents.kind != "seed":
                _store(catalog, archive, known, lambda db: replace_data(db, archive, known, contents))
            else:  # what was appended to a volume may hold metadata
                _store(catalog, archive, known, lambda db: replace_files(db, archive, {known.file.path: contents}))
    if rot:
        return Recheck("rotten", rot)
    if known.rot:
        return Recheck("restored")
    if not known.file.checksum and known.file.end:
        _store(catalog, archive, known, lambda db: set_checksum(db, known, checksum))
    return Recheck("corrupted" if known.file.checksum and not is_as_first_indexed else "sound")


def rescan_grown_file(
    catalog: Catalog, archive: Archive, known: StoredFile, encodings: Sequence[NamedEncoding]
) -> Contents | None:
    """Scan a file that was appended to from its start, without its rot. Return None if it has been rewritten since."""
    with ArchiveFile(os.path.join(archive.root, known.file.path)) as file:
        if not was_appended_to(file, known.file):
            return None
        contents = _scan(file, known, encodings, (*known.rot, *find_rot(file, _spans_of(catalog, known))))
    _store(catalog, archive, known, lambda db: replace_files(db, archive, {known.file.path: contents}))
    return contents


def _spans_of(catalog: Catalog, known: StoredFile) -> SpanList:
    with catalog.reading() as db:
        return SpanList(span for _, _, span in spans_of_files(db, [known.id]))


def _scan(file: ArchiveFile, known: StoredFile, encodings: Sequence[NamedEncoding], rot: tuple[Rot, ...]) -> Contents:
    """Scan the file around its rot. A rotten file keeps the checksum that it had, by which a good copy is known."""
    contents = read_records(file, encodings, rot=rot)
    if not rot:
        return contents
    return replace(contents, kind=known.kind, checksum=known.file.checksum if file.stamp == known.file.stamp else "")


def _store(catalog: Catalog, archive: Archive, known: StoredFile, write: Callable[[Transaction], None]) -> None:
    """Write, unless another indexer has stored the file meanwhile."""
    with catalog.writing() as db:
        if stored_files(db, archive, [known.file.path]).get(known.file.path) == known:
            write(db)
