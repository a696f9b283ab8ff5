"""Reads an indexed file whole against its checksums, and stores what that shows. Rot is never accepted here."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.audit import is_marked_corrupted, mark_corrupted
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.files import StoredFile, stored_files
from archive_tools.catalog.spans import spans_of_files
from archive_tools.catalog.store import replace_data, replace_files, set_checksum
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.contents import read_records
from archive_tools.formats.files.rot import checksum_of_places, find_rot, is_restored, rot_in
from archive_tools.formats.files.scan_ends import is_very_file, was_appended_to
from archive_tools.formats.miniseed.bare import encodings_of
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.scanning import with_response_problems
from archive_tools.model.files import Contents, IndexedFile, Rot
from archive_tools.model.span_list import SpanList

Verdict = Literal[
    "sound",
    "restored",  # it was rotten or corrupted, and is again what was first indexed
    "rotten",  # blocks of records have changed, and are left out from now on
    "corrupted",  # bytes that are no data records have changed, such as metadata; the catalog keeps what it had
    "changed",  # somebody has replaced or rewritten it since it was indexed, so there is nothing to compare
]


class Recheck(NamedTuple):
    """Holds what the check of one file found."""

    verdict: Verdict
    rot: tuple[Rot, ...] = ()  # all that the file has, with what was found earlier


def recheck_file(
    catalog: Catalog,
    archive: Archive,
    known: StoredFile,
    encodings: Sequence[NamedEncoding] = (),
    *,
    record: bool = True,
) -> Recheck:
    """Check a file for rot, and `record` what is found. Raise ArchiveError if it cannot be read.

    A sound file gains what it lacks: the checksum of its whole if it was growing, and those of its blocks if an earlier
    release indexed it. Of a file that has grown, the part that was indexed is judged. `encodings` are only for restored
    records whose spans, which told their encoding, are gone.
    """
    with catalog.reading() as db:  # the row again, since it must be of the same moment as the spans
        known = stored_files(db, archive, [known.file.path]).get(known.file.path, known)
        spans = _spans_of(db, known)
        was_corrupted = is_marked_corrupted(db, known)
    with ArchiveFile(os.path.join(archive.root, known.file.path)) as file:
        if not 0 <= known.file.stamp.size <= file.stamp.size:
            return Recheck("changed")
        checksum = file.checksum(known.file.stamp.size)
        found = Recheck("sound") if checksum == known.file.checksum else _examine(file, known, spans)
        if record and found.verdict != "changed" and _needs_scan(file, known, spans, found):
            named = [*encodings_of(list(spans)), *(encodings if known.rot else ())]
            contents = _scan(file, known, named, found.rot)
            _store(catalog, archive, known, lambda db: _replace(db, archive, known, contents, found))
        elif record and found.verdict == "sound" and known.file.end and not known.file.checksum:
            _store(catalog, archive, known, lambda db: set_checksum(db, known, checksum))

    is_corrupted = found.verdict == "corrupted"
    if record and found.verdict != "changed" and is_corrupted != was_corrupted:
        _store(catalog, archive, known, lambda db: mark_corrupted(db, known, is_corrupted))
    if found.verdict == "sound" and (known.rot or was_corrupted):
        return Recheck("restored")
    return found


def rescan_around_rot(
    catalog: Catalog, archive: Archive, known: StoredFile, encodings: Sequence[NamedEncoding]
) -> Contents | None:
    """Scan a changed file from its start, without its rot. Return None if it is to be taken as a new file instead.

    After an append, every block that fails is rot. After any other write, nothing tells new rot from a correction, but
    the rot that was recorded lasts for as long as the same bytes lie there.
    """
    with ArchiveFile(os.path.join(archive.root, known.file.path)) as file:
        is_append = was_appended_to(file, known.file)
        if is_append:
            with catalog.reading() as db:
                spans = _spans_of(db, known)
            rot = _all_rot(file, known, spans)
        else:
            rot = _untouched_rot(file, known)
            if not rot:
                return None
        contents = _scan(file, known, encodings, rot)
    _store(
        catalog, archive, known, lambda db: replace_files(db, archive, {known.file.path: contents}, intact=is_append)
    )
    return contents


def _examine(file: ArchiveFile, known: StoredFile, spans: SpanList) -> Recheck:
    """Judge a file whose whole checksum does not match, or is not known."""
    if not _is_same_file(file, known.file):
        return Recheck("changed")
    rot = _all_rot(file, known, spans)
    if not _is_same_file(file.as_it_is_now(), known.file):  # it was rewritten while it was being read
        return Recheck("changed")
    if rot:
        return Recheck("rotten", rot)
    if not known.file.checksum:
        return Recheck("sound")
    # Whoever appends to a volume may complete its headers too.
    return Recheck("corrupted" if file.stamp == known.file.stamp else "changed")


def _is_same_file(file: ArchiveFile, indexed: IndexedFile) -> bool:
    return file.stamp == indexed.stamp or was_appended_to(file, indexed)


def _all_rot(file: ArchiveFile, known: StoredFile, spans: SpanList) -> tuple[Rot, ...]:
    """Return the rot that lasts, and then the new. Without checksums, none of a span's records can be trusted."""
    lasting = (each for each in known.rot if not is_restored(file, each))
    unproven = (rot_in(span, range(span.blocks)) for span in spans if not span.checksums)
    every = (*lasting, *find_rot(file, spans), *unproven)
    return tuple(each._replace(found=checksum_of_places(file, each)) for each in every)


def _untouched_rot(file: ArchiveFile, known: StoredFile) -> tuple[Rot, ...]:
    """Return the recorded rot that a write to the file has left as it was."""
    if not is_very_file(file, known.file) or file.stamp.size < known.file.stamp.size:
        return ()
    return tuple(each for each in known.rot if checksum_of_places(file, each) == each.found)


def _needs_scan(file: ArchiveFile, known: StoredFile, spans: SpanList, found: Recheck) -> bool:
    """Tell whether the file's rows are other than they should be."""
    if found.rot != known.rot or not all(span.checksums for span in spans):
        return True
    # A block of a file that is wholly as it was fails only if its checksum has changed in the catalog.
    return found.verdict == "sound" and bool(known.file.checksum) and bool(find_rot(file, spans))


def _spans_of(db: Transaction, known: StoredFile) -> SpanList:
    return SpanList(span for _, _, span in spans_of_files(db, [known.id]))


def _scan(file: ArchiveFile, known: StoredFile, encodings: Sequence[NamedEncoding], rot: tuple[Rot, ...]) -> Contents:
    """Scan the file around its rot. A rotten file keeps the checksum that it had, by which a good copy is known."""
    contents = with_response_problems(read_records(file, encodings, rot=rot))
    if file.stamp == known.file.stamp and (rot or known.file.checksum):
        contents.checksum = known.file.checksum
    elif rot:
        contents.checksum = ""
    return replace(contents, kind=known.kind) if rot else contents


def _replace(db: Transaction, archive: Archive, known: StoredFile, contents: Contents, found: Recheck) -> None:
    """Store a new scan. Its metadata are taken only where the indexer would take them too."""
    is_changed_volume = contents.kind == "seed" and contents.stamp != known.file.stamp
    if is_changed_volume or (known.is_outdated and found.verdict == "sound"):
        replace_files(db, archive, {known.file.path: contents})
    else:
        replace_data(db, archive, known, contents)


def _store(catalog: Catalog, archive: Archive, known: StoredFile, write: Callable[[Transaction], None]) -> None:
    """Write, unless another indexer has stored the file meanwhile."""
    with catalog.writing() as db:
        if stored_files(db, archive, [known.file.path]).get(known.file.path) == known:
            write(db)
