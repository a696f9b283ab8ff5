"""Runs the indexer once: it compares the files with the catalog, scans what differs, and stores the results."""

import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import takewhile

from archive_tools.catalog.archives import Archive, archive_for, files_under, list_archives
from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.engines.sqlite import SIDE_FILES
from archive_tools.catalog.future import future_records
from archive_tools.catalog.known_files import known_files, problems_under
from archive_tools.config.encodings import named_encodings
from archive_tools.config.exclusions import matcher
from archive_tools.config.settings import Settings
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.bucket_walk import BucketWalk
from archive_tools.indexer.dataless_formats import apply_dataless_formats
from archive_tools.indexer.first_index import noting_first_index
from archive_tools.indexer.job_output import leave_out_job_output
from archive_tools.indexer.report import IndexReport, Progress
from archive_tools.indexer.rereading import reread_headers
from archive_tools.indexer.scanning import scan_batches
from archive_tools.indexer.spool import Spool
from archive_tools.indexer.storing import Batch, Stored, require_mounted, store
from archive_tools.indexer.survey import Survey, compare
from archive_tools.indexer.targets import HOW_TO_FORGET, Target, find_target, outermost, outermost_targets
from archive_tools.indexer.updating import Dispatch, Update
from archive_tools.indexer.walk import Walk
from archive_tools.model.errors import ArchiveError
from archive_tools.model.problems import FileProblem
from archive_tools.storage.interface import storage_of
from archive_tools.storage.locations import in_bucket, is_within, join, relative


@dataclass
class Indexer:
    """Indexes files into one catalog."""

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

    def run(self, paths: Sequence[str | os.PathLike[str] | Target], *, rescan: bool = False) -> IndexReport:
        """Index files and folders, on disks or in buckets. `rescan` reads even the files whose stamps are unchanged.

        A path that cannot be listed, or seems to be an unmounted disk, raises ArchiveError once the others are indexed.
        """
        named = outermost_targets(map(find_target, paths))
        with noting_first_index(self.catalog, named):
            return self._run(named, rescan)

    def _run(self, named: Sequence[Target], rescan: bool) -> IndexReport:
        started = time.monotonic()
        update = self._begin(rescan)
        with self.catalog.writing() as db:
            for target in named:
                archive_for(db, target.folder)
            archives = list_archives(db)

        surveys, refusals = self._survey_with_links(update, archives, named)
        self._apply(update, list(surveys.values()))
        apply_dataless_formats(self.catalog, self.encodings)
        for target, survey in surveys.items():
            under = relative(target.location, survey.archive.root)
            reread_headers(self.catalog, survey.archive, under, update.progress.pulse)
            update.complete_checksums(survey.archive, under)
        refresh_extents(self.catalog)

        for target, survey in surveys.items():
            is_meant = _test_for_files_of(target, named)
            for problem in self._stored_problems(survey.archive, relative(target.location, survey.archive.root)):
                if is_meant is None or is_meant(problem.path):
                    update.note_problem(problem)
                update.progress.pulse()
        for target, cause in refusals.items():
            if target in named:
                raise ArchiveError(f"{target.name} {cause}")
            update.note_problem(FileProblem(target.name, "unreadable", f"it {cause}"))
        update.report.seconds = time.monotonic() - started
        return update.report

    def refresh(self, changed: Iterable[str]) -> IndexReport:
        """Look only at these absolute paths, which may have gone, and leave the streams' summaries for later.

        The paths must be named as a walk names them. Those that lie in no archive are passed over.
        """
        started = time.monotonic()
        update = self._begin(rescan=False)
        with self.catalog.reading() as db:
            archives = list_archives(db)
        paths = outermost(changed)
        surveys = []
        for archive in archives:
            if places := [relative(path, archive.root) for path in paths if archive.holds(path)]:
                require_mounted(archive.root)
                walk = self._walk(update, archive, archives, Target(archive.root))
                surveys.append(self._survey(update, archive, walk, places))
        self._apply(update, surveys)
        may_have_changed_metadata = update.report.channel_epochs or update.report.removed
        apply_dataless_formats(self.catalog, self.encodings, only_new=not may_have_changed_metadata)
        update.report.seconds = time.monotonic() - started
        return update.report

    def index_here(self, batches: Spool[Batch]) -> Generator[Stored, None, None]:
        """Scan and store the batches on this machine, and yield what was stored of each."""
        with closing(scan_batches(batches, self.workers)) as results:
            for batch, scanned in zip(batches, results, strict=True):
                yield store(self.catalog, batch, scanned)

    def _begin(self, rescan: bool) -> Update:
        progress = Progress(self.on_progress)
        return Update(self.catalog, self.encodings, progress, self.on_problem, self.on_postponed, rescan)

    def _survey_with_links(
        self, update: Update, archives: Sequence[Archive], named: Sequence[Target]
    ) -> tuple[dict[Target, Survey], dict[Target, str]]:
        """Survey the targets, and the archives' folders that their links lead to. Return also why any was refused."""
        surveys: dict[Target, Survey] = {}
        refusals: dict[Target, str] = {}
        wanted = named
        while waiting := [target for target in wanted if target not in surveys and target not in refusals]:
            target = waiting[0]
            archive = next(archive for archive in archives if archive.holds(target.location))
            walk = self._walk(update, archive, archives, target)
            under = relative(target.location, archive.root)
            try:
                survey = self._survey(update, archive, walk, [under], _test_for_files_of(target, named))
            except ArchiveError as error:
                refusals[target] = f"cannot be listed: {error.cause}. Nothing was forgotten"
                continue
            if cause := _refusal(survey, walk, under):
                refusals[target] = cause
            else:
                surveys[target] = survey
            linked = (real for real in walk.linked if not any(is_within(real, at) for at in self.indexed_elsewhere))
            wanted = outermost_targets([*wanted, *map(Target, linked)])
        return {target: surveys[target] for target in wanted if target in surveys}, refusals

    def _walk(self, update: Update, archive: Archive, archives: Sequence[Archive], target: Target) -> Walk | BucketWalk:
        patterns = self.settings.exclude if self.settings else ()
        is_excluded = matcher(patterns, archive.root) if patterns else None
        if in_bucket(archive.root):
            return BucketWalk(archive.root, is_excluded, target.pattern, not target.is_folder, update.progress.pulse)
        return Walk(
            archive.root,
            archive_roots=[each.root for each in archives],
            is_excluded=is_excluded,
            never_opened=_catalog_files(self.catalog),
            on_folder=self.on_folder,
            on_step=update.progress.pulse,
        )

    def _survey(
        self,
        update: Update,
        archive: Archive,
        walk: Walk | BucketWalk,
        places: Sequence[str],
        is_meant: Callable[[str], bool] | None = None,
    ) -> Survey:
        """Compare what a walk finds at these places with the catalog. `is_meant` picks the files that count."""
        survey = Survey(archive, walk.skipped)
        known = known_files(self.catalog, archive, places, suspect_encodings=bool(self.encodings))
        files = compare(walk.files(places), known)
        if is_meant:
            files = (file for file in files if is_meant(join(archive.root, file.path)))
        if self.settings and not in_bucket(archive.root):  # jobs write only to disks
            files = leave_out_job_output(self.catalog, self.settings, archive.root, files, walk.skipped)
        survey.add(files, rescan=update.rescan)
        return survey

    def _stored_problems(self, archive: Archive, under: str) -> Iterator[FileProblem]:
        for name, problem in problems_under(self.catalog, archive, under):
            yield FileProblem.of(os.path.join(archive.root, name), problem)
        with self.catalog.reading() as db:
            future = future_records(db, files_under(archive, under))
        yield from (FileProblem.of(os.path.join(each.root, each.path), each.problem) for each in future)

    def _apply(self, update: Update, surveys: Sequence[Survey]) -> None:
        """Store what the surveys found: appends, then whole files, and last what has gone."""
        update.report.unchanged += sum(survey.found - survey.due for survey in surveys)
        update.progress.total = sum(survey.due_size for survey in surveys)
        for survey in surveys:
            update.add_appends(survey)
        update.scan(surveys, self.dispatch or self.index_here, is_in_order=not self.dispatch)
        for survey in surveys:  # last, so that the data of a renamed file are never absent
            update.forget(survey, self.may_forget)
            update.store_faults(survey)


def _test_for_files_of(target: Target, named: Sequence[Target]) -> Callable[[str], bool] | None:
    """Return a test for the files below the target that belong to it, or None if they all do.

    A pattern has only what it matches, and what an earlier one matches too is left to that.
    """
    before = takewhile(lambda each: each != target, named)
    earlier = [each for each in before if each.pattern and is_within(target.location, each.location)]
    if not target.pattern and not earlier:
        return None
    return lambda location: target.holds(location) and not any(each.holds(location) for each in earlier)


def _catalog_files(catalog: Catalog) -> set[tuple[int, int]]:
    """Return the device and inode of each of SQLite's files.

    They must never be opened, by whatever name: closing any descriptor of a file drops the process's locks on it, and
    another process would then delete a log that still holds commits.
    """
    found = set()
    if catalog.path:
        real = os.path.realpath(catalog.path)
        for suffix in ("", *SIDE_FILES):
            with suppress(FileNotFoundError):
                status = os.stat(real + suffix)
                found.add((status.st_dev, status.st_ino))
    return found


def _refusal(survey: Survey, walk: Walk | BucketWalk, under: str) -> str | None:
    """Say why a place where nothing was found must be left as the catalog has it, if it must."""
    if survey.found:
        return None
    for path, fault in survey.skipped:
        if path == under and fault:
            return f"cannot be indexed: {fault}"
    if not survey.known:
        if isinstance(walk, BucketWalk) and walk.pattern and not walk.matched:
            return "matches no object; a wildcard stands for part of one name, and never for a `/`"
        return None
    state = "is empty"
    doubt = storage_of(walk.root).why_empty
    if survey.skipped or (isinstance(walk, BucketWalk) and walk.matched):
        state = "has nothing to index"
        doubt += " Does `exclude` match too much?"
    return f"{state}, but the catalog has {survey.known} files there. {doubt} {HOW_TO_FORGET}"
