"""Brings the catalog up to date with what surveys found: appends, then whole files, and last what has gone."""

import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import chain

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.files import stored_files
from archive_tools.catalog.known_files import files_come_to_rest
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.growing import index_appends
from archive_tools.indexer.rechecking import recheck_file
from archive_tools.indexer.report import IndexReport, Progress
from archive_tools.indexer.scanning import in_batches, unreadable
from archive_tools.indexer.spool import Spool, in_lists
from archive_tools.indexer.storing import FILES_AT_ONCE, Batch, Stored, forget, stamp_of, store
from archive_tools.indexer.survey import Due, Gone, Survey, may_be_metadata
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Stamp
from archive_tools.model.problems import FileProblem
from archive_tools.model.time import SECOND
from archive_tools.storage.locations import in_bucket

Dispatch = Callable[[Spool[Batch]], Generator[Stored, None, None]]  # scans and stores, and yields results in order

_APPENDS_AT_ONCE = 500
_RESTING = 900 * SECOND  # a file that has not been written to for so long is taken to have stopped growing


@dataclass
class Update:
    """Does the work of one run. `Indexer` describes the fields that it shares."""

    catalog: Catalog
    encodings: Sequence[NamedEncoding]
    progress: Progress
    on_problem: Callable[[FileProblem], None] | None
    on_postponed: Callable[[str], None] | None
    rescan: bool
    report: IndexReport = field(default_factory=IndexReport)

    def add_appends(self, survey: Survey) -> None:
        """Index the files that were only appended to, and leave the other changed files to be scanned whole."""
        for part in in_lists(survey.changed, _APPENDS_AT_ONCE):
            waiting = {file.path: file for file in part}
            for paths, stored in index_appends(self.catalog, survey.archive, list(waiting), self.encodings):
                self._note(survey.archive, stored)
                self.progress.advance(sum(waiting.pop(path).size for path in paths))
            for file in waiting.values():
                survey.scan_whole(file)

    def scan(self, surveys: Sequence[Survey], dispatch: Dispatch, *, is_in_order: bool) -> None:
        """Scan whole files. Likely metadata go first, so that what they call closed is never served meanwhile.

        Workers store batches in any order, so they must finish one round before they get the next.
        """
        by_name = [(survey.archive, survey.likely_metadata) for survey in surveys]
        by_folder = [(survey.archive, survey.others) for survey in surveys if may_be_metadata(survey.archive.root)]
        rest = [(survey.archive, survey.others) for survey in surveys if not may_be_metadata(survey.archive.root)]
        rounds = [by_name + by_folder + rest] if is_in_order else [by_name, by_folder, rest]
        for files_by_archive in rounds:
            batches = Spool(chain.from_iterable(self._batches(*each) for each in files_by_archive), per_pack=1)
            if not batches:
                continue
            with closing(dispatch(batches)) as results:
                for batch, stored in zip(batches, results, strict=True):
                    self._note(batch.archive, stored)
                    survey = next(survey for survey in surveys if survey.archive == batch.archive)
                    for path in stored.vanished:
                        self._note_vanished(survey, path, batch.known[path])
                    self.progress.advance(batch.size)

    def forget(self, survey: Survey, may_forget: Callable[[], bool]) -> None:
        """Remove the files that have gone from the catalog, unless `may_forget` says no."""
        for number, part in enumerate(in_lists(survey.gone(), FILES_AT_ONCE)):
            if number == 0 and not may_forget():
                return
            absent = {file.path for file in part if not file.is_left_out}
            known = {file.path: file.known for file in part}
            self._note(survey.archive, forget(self.catalog, survey.archive, known, absent, since=survey.began))
            self.progress.pulse()

    def store_faults(self, survey: Survey) -> None:
        """Record the folders and links that could not be read as problems."""
        faults = ((path, unreadable(fault)) for path, fault in survey.skipped if fault)
        for part in map(dict, in_lists(faults, FILES_AT_ONCE)):
            with self.catalog.reading() as db:
                stamps = {path: each.file.stamp for path, each in stored_files(db, survey.archive, part).items()}
            batch = Batch(survey.archive, {path: stamps.get(path) for path in part})
            self._note(survey.archive, store(self.catalog, batch, part))
            self.progress.pulse()

    def complete_checksums(self, archive: Archive, under: str) -> None:
        """Read the files that have stopped growing, since the checksum of a whole file cannot be taken in parts."""
        resting = files_come_to_rest(self.catalog, archive, under, time.time_ns() - _RESTING)
        for paths in in_lists(resting, FILES_AT_ONCE):
            with self.catalog.reading() as db:
                known = stored_files(db, archive, paths)
            for file in known.values():
                self.progress.pulse()
                with suppress(ArchiveError):  # the next run finds that it has gone
                    recheck_file(self.catalog, archive, file, self.encodings)

    def note_problem(self, problem: FileProblem) -> None:
        if self.on_problem:
            self.on_problem(problem)
        else:
            self.report.problems.append(problem)

    def _batches(self, archive: Archive, files: Iterable[Due]) -> Iterator[Batch]:
        for part in in_batches(files, archive.root):
            self.progress.pulse()
            known = {file.path: file.known for file in part}
            size = sum(file.size for file in part)
            yield Batch(archive, known, self.encodings, bool(self.on_postponed), self.rescan, size)

    def _note_vanished(self, survey: Survey, path: str, known: Stamp | None) -> None:
        """Have a file forgotten that a scan did not find, unless it can be seen from here."""
        location = os.path.join(survey.archive.root, path)
        if stamp_of(location):
            cause = "it was not there when it was to be read; do all the workers see it? Index again"
            self.note_problem(FileProblem(location, "unreadable", cause))
            if known and self.on_postponed:
                self.on_postponed(location)
        elif known:
            survey.missing.append(Gone(path, known))
        elif in_bucket(location):  # the client drops a key's first and last slash, and then asks for another key
            cause = "it was listed and then not found; if it is still there, its key begins or ends with `/`: rename it"
            self.note_problem(FileProblem(location, "unreadable", cause))

    def _note(self, archive: Archive, stored: Stored) -> None:
        self.report.add(replace(stored.report, problems=[]))
        for problem in stored.report.problems:
            self.note_problem(problem)
        if self.on_postponed:
            for path in stored.postponed:
                self.on_postponed(os.path.join(archive.root, path))
