"""Brings the catalog up to date with files that were appended to, at the cost of what was appended.

A file's *tail* is what lies beyond the end of its last scan. Its records are made into spans by themselves, and then
joined to those of the file's spans that they continue. With one sample a second:

    indexed:  BHZ 0-99, BHZ 200-299, BHN 0-299
    tail:     BHZ 300-349, BHN 320-349
    removed:  BHZ 200-299
    added:    BHZ 200-349, BHN 320-349

The other two spans keep their rows. If the tail alone cannot tell what one scan would give, as when it closes a gap,
the file is scanned from its start, and its old blocks are checked against their checksums.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.files import StoredFile, problems_of_files, stored_files
from archive_tools.catalog.spans import SpanKey, spans_of_files
from archive_tools.catalog.store import Growth, extend_files
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.contents import kind_of
from archive_tools.formats.files.damage import MOST_LISTED
from archive_tools.formats.files.growth import SpanChanges, Tail, join_tails, scan_tails
from archive_tools.formats.files.scan_ends import was_appended_to
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.rechecking import rescan_around_rot
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.storing import Stored, count_contents, require_unmoved
from archive_tools.model.errors import ArchiveError
from archive_tools.model.problems import Problem
from archive_tools.model.spans import Span
from archive_tools.model.time import SECOND, clamp

_TAIL_BYTES = 8 * 2**20  # of all the tails that are read together
_LONGEST_TAIL = 32 * 2**20  # a file that has gained more is scanned whole, which needs no more memory for more bytes
_SHARED_LOOKUP = 600 * SECOND  # tails that begin this close in time share one statement


def index_appends(
    catalog: Catalog, archive: Archive, paths: Iterable[str], encodings: Sequence[NamedEncoding]
) -> Iterator[tuple[list[str], Stored]]:
    """Index those of these files that were only appended to. Yield their paths, some at a time, and what was stored.

    So are files that keep their recorded rot, and those that another indexer has brought up to date meanwhile. The rest
    were replaced or rewritten, and must be scanned as new ones are.
    """
    with catalog.reading() as db:
        known = stored_files(db, archive, paths)
    for current, files, tails in _read_tails(known.values()):
        stored = Stored(IndexReport(unchanged=len(current)), [], [])
        extended = _extend(catalog, archive, files, tails, stored)
        yield current + [files[path].file.path for path in extended], stored
        for file in (file for path, file in files.items() if path not in extended):
            stored = Stored(IndexReport(), [], [])
            try:
                contents = rescan_around_rot(catalog, archive, file, encodings)
            except ArchiveError:  # the ordinary scan says what is wrong with it
                continue
            if contents:
                count_contents(stored.report, contents, is_new=False)
                yield [file.file.path], stored


class _Looked(NamedTuple):
    """Holds what a look at some files has shown."""

    current: list[str]  # those that are as the catalog has them
    changed: dict[str, StoredFile]  # those that were appended to or have rot, by absolute path
    tails: list[Tail]  # of the grown files that may need no more to be read


def _read_tails(known: Iterable[StoredFile]) -> Iterator[_Looked]:
    """Open each file, see how it has changed, and read its tail. Yield what was found, some megabytes at a time."""
    looked = _Looked([], {}, [])
    size = 0
    for stored in known:
        end = stored.file.end
        with suppress(ArchiveError), ArchiveFile(os.path.join(stored.file.root, stored.file.path)) as file:
            if file.stamp == stored.file.stamp:
                looked.current.append(stored.file.path)
            elif end and was_appended_to(file, stored.file):
                looked.changed[file.path] = stored
                is_plain = stored.kind in ("miniseed", "miniseed3") and not stored.is_outdated
                if is_plain and file.stamp.size - end.offset <= _LONGEST_TAIL:
                    looked.tails.append(Tail.read(file, end))
                    size += len(looked.tails[-1].data)
            elif stored.rot:
                looked.changed[file.path] = stored
        if size >= _TAIL_BYTES:
            yield looked
            looked = _Looked([], {}, [])
            size = 0
    if looked.current or looked.changed:
        yield looked


def _extend(
    catalog: Catalog, archive: Archive, files: Mapping[str, StoredFile], tails: Sequence[Tail], stored: Stored
) -> set[str]:
    """Store the tails that can be joined to their files' spans, and return their absolute paths."""
    tails = scan_tails(tails)
    with catalog.reading() as db:
        problems = problems_of_files(db, (files[tail.path].id for tail in tails))
        tails = [tail for tail in tails if _can_add_to(problems.get(files[tail.path].id, ()))]
        late_spans = _late_spans(db, files, tails)
    touched = [tail.touched([span for _, span in late_spans[tail.path]]) for tail in tails]

    grown = {}
    for tail, changes in zip(tails, join_tails(tails, touched), strict=True):
        if changes is not None:
            before = files[tail.path]
            grown[tail.path] = _growth(before, tail, changes, late_spans[tail.path], problems.get(before.id, []))
    if not grown:
        return set()

    with catalog.writing() as db:
        require_unmoved(db, archive)
        now = stored_files(db, archive, (each.before.file.path for each in grown.values()))
        overtaken = {path for path, each in grown.items() if now.get(each.before.file.path) != each.before}
        extend_files(db, [each for path, each in grown.items() if path not in overtaken])
    stored.postponed.extend(files[path].file.path for path in overtaken)  # another indexer has been there meanwhile
    for tail in (tail for tail in tails if tail.path in grown):
        stored.report.changed += 1
        stored.report.size += tail.stamp.size - tail.resumed.offset
        stored.report.spans += len(tail.spans)
        stored.report.records += sum(span.records for span in tail.spans)
    return set(grown)


def _growth(
    before: StoredFile,
    tail: Tail,
    changes: SpanChanges,
    late_spans: Sequence[tuple[SpanKey, Span]],
    old_problems: list[Problem],
) -> Growth:
    """Work out what a tail changes in its file's rows."""
    keys = {id(span): key for key, span in late_spans}
    removed = [keys[id(span)] for span in changes.removed]
    # A problem from where the scan resumed, such as an unfinished record, has been judged again with the tail.
    problems = [each for each in old_problems if (each.offset or 0) < tail.resumed.offset] + tail.problems
    kind = kind_of(tail.spans) if before.kind == "miniseed3" else before.kind
    return Growth(
        before, tail.stamp, kind, tail.end, removed, changes.added, None if problems == old_problems else problems
    )


def _can_add_to(problems: Sequence[Problem]) -> bool:
    """Tell whether each problem stands for its own bytes. Others sum up the file, so only a whole scan renews them."""
    return len(problems) < MOST_LISTED and all(each.kind == "damaged" for each in problems)


class _Lookup(NamedTuple):
    """A lookup is one statement, for the spans of some files that end at `since` or later."""

    since: int
    file_ids: list[int]


def _late_spans(
    db: Transaction, files: Mapping[str, StoredFile], tails: Sequence[Tail]
) -> dict[str, list[tuple[SpanKey, Span]]]:
    """Look up the spans of each tail's file that end late enough to be touched by it, and perhaps a few more."""
    paths = {files[tail.path].id: tail.path for tail in tails}
    earliest = sorted(
        (clamp(min(span.start - span.reach for span in tail.spans)), files[tail.path].id)
        for tail in tails
        if tail.spans
    )
    lookups: list[_Lookup] = []
    for since, file_id in earliest:
        if not lookups or since - lookups[-1].since > _SHARED_LOOKUP:
            lookups.append(_Lookup(since, []))
        lookups[-1].file_ids.append(file_id)
    found: dict[str, list[tuple[SpanKey, Span]]] = {tail.path: [] for tail in tails}
    for since, file_ids in lookups:
        for file_id, key, span in spans_of_files(db, file_ids, since):
            found[paths[file_id]].append((key, span))
    return found
