"""One run of the indexer: compare the files with the catalog, scan what differs, store the results."""

import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

from archive_tools.catalog.archives import Archive, archive_for, files_under, is_within, list_archives
from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.future import future_records
from archive_tools.catalog.known_files import known_files, problems_under
from archive_tools.config.encodings import named_encodings
from archive_tools.config.exclusions import matcher
from archive_tools.config.settings import Settings
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.dataless_formats import apply_dataless_formats
from archive_tools.indexer.first_index import noting_first_index
from archive_tools.indexer.job_output import leave_out_job_output
from archive_tools.indexer.report import IndexReport, Progress
from archive_tools.indexer.rereading import reread_headers
from archive_tools.indexer.scanning import scan_batches
from archive_tools.indexer.spool import Spool
from archive_tools.indexer.storing import Batch, Stored, require_mounted, store
from archive_tools.indexer.survey import Survey, compare, place_in
from archive_tools.indexer.updating import Dispatch, Update
from archive_tools.indexer.walk import Walk
from archive_tools.model.errors import ArchiveError
from archive_tools.model.problems import FileProblem

_SQLITE_SUFFIXES = ("", "-wal", "-shm", "-journal")


@dataclass
class Indexer:
    catalog: Catalog
    encodings: Sequence[NamedEncoding] = ()
    workers: int | None = None  # one per core
    settings: Settings | None = None  # whose `exclude` patterns and jobs' output are left out
    dispatch: Dispatch | None = None  # instead of `index_here`
    indexed_elsewhere: Sequence[str] = ()  # folders that another indexer keeps current, should links lead there
    may_forget: Callable[[], bool] = lambda: True  # asked before files that have gone are forgotten
    on_progress: Callable[[int, int], None] = lambda done, total: None  # see `Progress`
    on_folder: Callable[[str], None] = lambda folder: None  # gets each folder before it is listed
    on_problem: Callable[[FileProblem], None] | None = None  # if set, gets the problems in place of the report
    on_postponed: Callable[[str], None] | None = None  # if set, gets the files that are being rewritten, to try later

    @classmethod
    def configured(cls, catalog: Catalog, settings: Settings) -> "Indexer":
        return cls(catalog, named_encodings(settings.encodings), settings=settings)

    def run(self, paths: Sequence[str | os.PathLike[str]], *, rescan: bool = False) -> IndexReport:
        """Index files and folders. `rescan` reads even the files whose size and time are unchanged.

        A path that seems to be an unmounted disk raises ArchiveError, once the other paths have been indexed.
        """
        named = outermost(map(existing_path, paths))
        with noting_first_index(self.catalog, named):
            return self._run(named, rescan)

    def _run(self, named: Sequence[str], rescan: bool) -> IndexReport:
        started, update = time.monotonic(), self._begin(rescan)
        with self.catalog.writing() as db:
            for path in named:
                archive_for(db, path if os.path.isdir(path) else os.path.dirname(path))
            archives = list_archives(db)

        surveys, refusals = self._survey_with_links(update, archives, named)
        self._apply(update, list(surveys.values()))
        apply_dataless_formats(self.catalog, self.encodings)
        places = [(survey.archive, place_in(survey.archive, path)) for path, survey in surveys.items()]
        for archive, under in places:
            reread_headers(self.catalog, archive, under, update.progress.pulse)
            update.complete_checksums(archive, under)
        refresh_extents(self.catalog)

        for archive, under in places:
            for problem in self._stored_problems(archive, under):
                update.note_problem(problem)
                update.progress.pulse()
        for path, cause in refusals.items():
            if path in named:
                raise ArchiveError(f"{path} {cause}")
            update.note_problem(FileProblem(path, "unreadable", f"it {cause}"))
        update.report.seconds = time.monotonic() - started
        return update.report

    def refresh(self, changed: Iterable[str]) -> IndexReport:
        """Look only at these absolute paths, which may have gone, and leave the streams' summaries for later.

        The paths must be named as a walk names them. Those that lie in no archive are passed over.
        """
        started, update = time.monotonic(), self._begin(rescan=False)
        with self.catalog.reading() as db:
            archives = list_archives(db)
        paths, surveys = outermost(changed), []
        for archive in archives:
            if places := [place_in(archive, path) for path in paths if archive.holds(path)]:
                require_mounted(archive.root)
                surveys.append(self._survey(update, archive, self._walk(update, archive, archives), places))
        self._apply(update, surveys)
        may_have_changed_metadata = update.report.channel_epochs or update.report.removed
        apply_dataless_formats(self.catalog, self.encodings, only_new=not may_have_changed_metadata)
        update.report.seconds = time.monotonic() - started
        return update.report

    def index_here(self, batches: Spool[Batch]) -> Generator[Stored, None, None]:
        with closing(scan_batches(batches, self.workers)) as results:
            for batch, scanned in zip(batches, results, strict=True):
                yield store(self.catalog, batch, scanned)

    def _begin(self, rescan: bool) -> Update:
        progress = Progress(self.on_progress)
        return Update(self.catalog, self.encodings, progress, self.on_problem, self.on_postponed, rescan)

    def _survey_with_links(
        self, update: Update, archives: Sequence[Archive], named: Sequence[str]
    ) -> tuple[dict[str, Survey], dict[str, str]]:
        """Survey the paths, and the archives' folders that their links lead to. Return also why any was refused."""
        surveys: dict[str, Survey] = {}
        refusals: dict[str, str] = {}
        wanted = named
        while waiting := [path for path in wanted if path not in surveys and path not in refusals]:
            path = waiting[0]
            archive = next(archive for archive in archives if archive.holds(path))
            walk, under = self._walk(update, archive, archives), place_in(archive, path)
            survey = self._survey(update, archive, walk, [under])
            if cause := _refusal(survey, under):
                refusals[path] = cause
            else:
                surveys[path] = survey
            linked = (real for real in walk.linked if not any(is_within(real, at) for at in self.indexed_elsewhere))
            wanted = outermost([*wanted, *linked])
        return {path: surveys[path] for path in wanted if path in surveys}, refusals

    def _walk(self, update: Update, archive: Archive, archives: Sequence[Archive]) -> Walk:
        patterns = self.settings.exclude if self.settings else ()
        return Walk(
            archive.root,
            archive_roots=[each.root for each in archives],
            is_excluded=matcher(patterns, archive.root) if patterns else None,
            never_opened=_own_files(self.catalog),
            on_folder=self.on_folder,
            on_step=update.progress.pulse,
        )

    def _survey(self, update: Update, archive: Archive, walk: Walk, places: Sequence[str]) -> Survey:
        known = known_files(self.catalog, archive, places, suspect_encodings=bool(self.encodings))
        files = compare(walk.files(places), known)
        if self.settings:
            files = leave_out_job_output(self.catalog, self.settings, archive.root, files, walk.skipped)
        survey = Survey(archive, walk.skipped)
        survey.add(files, rescan=update.rescan)
        return survey

    def _stored_problems(self, archive: Archive, under: str) -> Iterator[FileProblem]:
        for name, problem in problems_under(self.catalog, archive, under):
            yield FileProblem.of(os.path.join(archive.root, name), problem)
        with self.catalog.reading() as db:
            future = future_records(db, files_under(archive, under))
        yield from (FileProblem.of(os.path.join(each.root, each.path), each.problem) for each in future)

    def _apply(self, update: Update, surveys: Sequence[Survey]) -> None:
        update.report.unchanged += sum(survey.found - survey.due for survey in surveys)
        update.progress.total = sum(survey.due_size for survey in surveys)
        for survey in surveys:
            update.add_appends(survey)
        update.scan(surveys, self.dispatch or self.index_here, is_in_order=not self.dispatch)
        for survey in surveys:  # last, so that the data of a renamed file are never absent
            update.forget(survey, self.may_forget)
            update.store_faults(survey)


def existing_path(path: str | os.PathLike[str]) -> str:
    """Return the absolute path. A folder's links are resolved, so that one archive has one name."""
    try:
        os.stat(path)
    except OSError as error:
        raise ArchiveError(f"{os.fspath(path)} cannot be indexed: {error.strerror}") from None
    folder, name = os.path.split(os.path.abspath(path))
    return os.path.realpath(path) if os.path.isdir(path) else os.path.join(os.path.realpath(folder), name)


def outermost(paths: Iterable[str]) -> list[str]:
    """Sort the paths, and leave out those that lie in another."""
    kept: list[str] = []
    for path in sorted(set(paths), key=lambda path: path.split("/")):
        if not kept or not is_within(path, kept[-1]):
            kept.append(path)
    return kept


def _own_files(catalog: Catalog) -> set[tuple[int, int]]:
    """Return the device and inode of each of SQLite's files.

    They must never be opened, by whatever name: closing any descriptor of a file drops the process's locks on it, and
    another process would then delete a log that still holds commits.
    """
    found = set()
    if catalog.path:
        real = os.path.realpath(catalog.path)
        for suffix in _SQLITE_SUFFIXES:
            with suppress(FileNotFoundError):
                status = os.stat(real + suffix)
                found.add((status.st_dev, status.st_ino))
    return found


def _refusal(survey: Survey, under: str) -> str | None:
    """Say why a place where nothing was found must be left as the catalog has it, if it must."""
    if survey.found:
        return None
    for path, fault in survey.skipped:
        if path == under and fault:
            return f"cannot be indexed: {fault}"
    if not survey.known:
        return None
    state = "has nothing to index" if survey.skipped else "is empty"
    doubt = "Is its disk mounted? Does `exclude` match too much?" if survey.skipped else "Is its disk mounted?"
    return (
        f"{state}, but the catalog has {survey.known} files there. {doubt} "
        "Nothing was forgotten; to forget them, use `seedloft archive remove`"
    )
