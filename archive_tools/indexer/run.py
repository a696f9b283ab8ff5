"""One run of the indexer: compare the files with the catalog, scan what differs, store the results."""

import os
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

from archive_tools.catalog.archives import (
    Archive,
    archive_for,
    files_with_encoding_problems,
    is_within,
    known_at,
    outdated_files,
    problems_under,
)
from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.files import files_come_to_rest, stored_files
from archive_tools.config.encodings import named_encodings
from archive_tools.config.settings import Settings
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.growing import index_appends
from archive_tools.indexer.job_output import leave_out_job_output
from archive_tools.indexer.rechecking import recheck_file
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.scanning import make_batches, scan_batches, unreadable
from archive_tools.indexer.storing import Batch, Stored, forget, in_turns, store
from archive_tools.indexer.walk import FoundFiles, has_entries, places_of, walk
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Stamp
from archive_tools.model.problems import FileProblem
from archive_tools.model.time import SECOND

_RESTING = 900 * SECOND  # a file that has not been written to for so long is taken to have stopped growing
_SQLITE_SUFFIXES = ("", "-wal", "-shm", "-journal")


@dataclass
class Indexer:
    catalog: Catalog
    encodings: Sequence[NamedEncoding] = ()
    workers: int | None = None  # one per core
    is_ignored: Callable[[str], bool] = lambda path: False
    on_progress: Callable[[int, int], None] = lambda done, total: None  # in bytes
    settings: Settings | None = None  # whose jobs' output is not indexed
    dispatch: Callable[[Sequence[Batch]], Generator[Stored, None, None]] | None = None  # instead of `index_here`
    may_forget: Callable[[], bool] = lambda: True  # asked before files that have gone are forgotten
    on_postponed: Callable[[str], None] | None = None  # if set, gets the files that are being rewritten, to try later

    @classmethod
    def configured(cls, catalog: Catalog, settings: Settings) -> "Indexer":
        return cls(catalog, named_encodings(settings.encodings), settings=settings)

    def run(self, paths: Sequence[str | os.PathLike[str]], *, rescan: bool = False) -> IndexReport:
        """Index files and folders. `rescan` reads even the files whose size and time are unchanged."""
        started, report = time.monotonic(), IndexReport()
        for path in sorted(outermost(map(existing_path, paths)), key=_may_be_metadata, reverse=True):
            with self.catalog.writing() as db:
                archive = archive_for(db, path if os.path.isdir(path) else os.path.dirname(path))
            under = "" if path == archive.root else os.path.relpath(path, archive.root)
            listing, known = self._survey(archive, [under])
            _refuse_if_unmounted(path, listing, known, under)
            self._update(archive, listing, known, self._suspects(archive, under, known, rescan), report, rescan)
            self._complete_checksums(archive, under)
            with self.catalog.reading() as db:
                stored = problems_under(db, archive, under)
            report.problems += [FileProblem.of(os.path.join(archive.root, name), problem) for name, problem in stored]
        return self._finish(report, started)

    def refresh(self, archive: Archive, changed: Iterable[str]) -> IndexReport:
        """Look only at these absolute paths, which may have gone."""
        started, report = time.monotonic(), IndexReport()
        places = outermost(places_of(archive.root, changed))
        if "." in places or not has_entries(archive.root):
            return self.run([archive.root])
        self._update(archive, *self._survey(archive, places), set(), report, rescan=False)
        return self._finish(report, started)

    def _survey(self, archive: Archive, places: Sequence[str]) -> tuple[FoundFiles, dict[str, Stamp]]:
        """What is on disk at these places, and what the catalog has there."""
        own = {os.path.realpath(self.catalog.path) + suffix for suffix in _SQLITE_SUFFIXES} if self.catalog.path else ()
        with self.catalog.reading() as db:
            known = known_at(db, archive, places)
        listing = walk(archive.root, places, lambda path: path in own or self.is_ignored(path))
        if self.settings:
            leave_out_job_output(self.catalog, self.settings, archive.root, listing.files, known)
        return listing, known

    def _suspects(self, archive: Archive, under: str, known: dict[str, Stamp], rescan: bool) -> set[str]:
        """Name the files that are read even if their stamps are unchanged."""
        if rescan:
            return set(known)
        with self.catalog.reading() as db:
            suspects = set(outdated_files(db, archive, under))
            if self.encodings:
                suspects.update(files_with_encoding_problems(db, archive))
        return suspects

    def _complete_checksums(self, archive: Archive, under: str) -> None:
        """Read the files that have stopped growing, since the checksum of a whole file cannot be taken in parts."""
        with self.catalog.reading() as db:
            resting = files_come_to_rest(db, archive, under, time.time_ns() - _RESTING)
        for paths in in_turns(resting):
            with self.catalog.reading() as db:
                known = stored_files(db, archive, paths)
            for file in known.values():
                self.on_progress(0, 0)
                with suppress(ArchiveError):  # the next run finds that it has gone
                    recheck_file(self.catalog, archive, file)

    def _update(
        self,
        archive: Archive,
        listing: FoundFiles,
        known: dict[str, Stamp],
        suspects: set[str],
        report: IndexReport,
        rescan: bool,
    ) -> None:
        due = {path: stamp for path, stamp in listing.files.items() if known.get(path) != stamp or path in suspects}
        report.unchanged += len(listing.files) - len(due)
        total, done = sum(stamp.size for stamp in due.values()), 0
        if not rescan:
            longer = {path: stamp for path, stamp in due.items() if path in known and stamp.size > known[path].size}
            for appended, stored in index_appends(self.catalog, archive, longer, self.encodings):
                self._note(archive, stored, report)
                done += sum(due.pop(path).size for path in appended)
                self.on_progress(done, total)
        # What cannot be listed is not known to be gone.
        missing = (path for path in known if path not in listing.files)
        gone = [path for path in missing if not any(is_within(path, folder) for folder in listing.unreadable)]
        absent = {path for path in gone if not os.path.isfile(os.path.join(archive.root, path))}  # the rest is left out
        for batches in self._stages(archive, due, known, rescan):
            with closing((self.dispatch or self.index_here)(batches)) as results:
                for batch, stored in zip(batches, results, strict=True):
                    self._note(archive, stored, report)
                    gone += stored.vanished
                    absent.update(stored.vanished)
                    done += sum(due[path].size for path in batch.known)
                    self.on_progress(done, total)
        # Last, so that the data of a renamed file are never absent.
        gone = [path for path in gone if path in known]
        if gone and not self.may_forget():
            gone = []
        for paths in in_turns(gone):
            self._note(archive, forget(self.catalog, archive, {path: known[path] for path in paths}, absent), report)
        if faults := {path: unreadable(cause) for path, cause in listing.unreadable.items()}:
            batch = Batch(archive, {path: known.get(path) for path in faults})
            self._note(archive, store(self.catalog, batch, faults), report)

    def _stages(
        self, archive: Archive, due: dict[str, Stamp], known: dict[str, Stamp], rescan: bool
    ) -> list[list[Batch]]:
        """Likely metadata go first, so that what they call closed is never served meanwhile.

        This process stores batches in order. Workers do not, so they finish the metadata before they get the rest.
        """
        first = {path: stamp for path, stamp in due.items() if _may_be_metadata(path)}
        stages = [first | due]
        if first and self.dispatch:
            stages = [first, {path: stamp for path, stamp in due.items() if path not in first}]
        return [
            [
                Batch(
                    archive, {path: known.get(path) for path in paths}, self.encodings, bool(self.on_postponed), rescan
                )
                for paths in make_batches(files)
            ]
            for files in stages
        ]

    def index_here(self, batches: Sequence[Batch]) -> Generator[Stored, None, None]:
        if batches:
            root, paths = batches[0].archive.root, [list(batch.known) for batch in batches]
            with closing(scan_batches(root, paths, self.encodings, self.workers)) as results:
                for batch, scanned in zip(batches, results, strict=True):
                    yield store(self.catalog, batch, scanned)

    def _note(self, archive: Archive, stored: Stored, report: IndexReport) -> None:
        report.add(stored.report)
        for path in filter(os.path.isfile, (os.path.join(archive.root, name) for name in stored.vanished)):
            cause = "it was not there when it was to be read; do all the workers see it? Index again"
            report.problems.append(FileProblem(path, "unreadable", cause))
        if self.on_postponed:
            for path in stored.postponed:
                self.on_postponed(os.path.join(archive.root, path))

    def _finish(self, report: IndexReport, started: float) -> IndexReport:
        refresh_extents(self.catalog)
        report.seconds = time.monotonic() - started
        return report


def existing_path(path: str | os.PathLike[str]) -> str:
    """The absolute path. A folder's links are resolved, so that one archive has one name."""
    try:
        os.stat(path)
    except OSError as error:
        raise ArchiveError(f"{os.fspath(path)} cannot be indexed: {error.strerror}") from None
    folder, name = os.path.split(os.path.abspath(path))
    return os.path.realpath(path) if os.path.isdir(path) else os.path.join(os.path.realpath(folder), name)


def outermost(paths: Iterable[str]) -> list[str]:
    kept: list[str] = []
    for path in sorted(set(paths), key=lambda path: path.split("/")):
        if not kept or not is_within(path, kept[-1]):
            kept.append(path)
    return kept


def _may_be_metadata(path: str) -> bool:
    """By name, since opening every file twice would slow an archive of small files."""
    lower = path.lower()
    return "xml" in lower or "meta" in lower


def _refuse_if_unmounted(path: str, listing: FoundFiles, known: dict[str, Stamp], under: str) -> None:
    if under in listing.unreadable:
        raise ArchiveError(f"{path} cannot be indexed: {listing.unreadable[under]}")
    if known and not listing.files:
        raise ArchiveError(
            f"{path} is empty, but the catalog has {len(known)} files there. Is its disk mounted? "
            "Nothing was forgotten; to forget them, use `seedloft archive remove`"
        )
