"""Runs the indexer for a person: with a progress bar, a summary, and a log of later changes."""

import json
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from textwrap import indent
from typing import NamedTuple, TextIO

from archive_tools.catalog.database import Catalog
from archive_tools.cluster.dispatch import indexer_for
from archive_tools.config.settings import Settings
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.spool import Spool
from archive_tools.indexer.targets import Target, find_target, held_by_any, outermost_targets
from archive_tools.listings.undescribed import count_undescribed
from archive_tools.model.problems import FileProblem, printable, valid_text
from archive_tools.runners.messages import counted, size_text, start_logging
from archive_tools.runners.progress import progress

log = logging.getLogger("seedloft")

_MOST_LISTED = 25
_LOG_SECONDS = 60


class IndexRun(NamedTuple):
    """Holds what a run did. An archive may have a problem in every file, so problems are kept apart from the report."""

    report: IndexReport
    problems: Spool[FileProblem]


def index_once(
    settings: Settings,
    paths: Sequence[str | os.PathLike[str] | Target],
    *,
    rescan: bool = False,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> IndexRun:
    """Index the paths, and show the progress. `on_progress` gets it too, in bytes."""
    found = [find_target(path) for path in paths]  # before a catalog is made for a mistyped path
    with Catalog(settings.catalog, write=True) as catalog, progress("Indexing", "Indexed", size_text) as show_progress:

        def tell_both(done: int, total: int) -> None:
            show_progress(done, total)
            on_progress(done, total)

        indexer = indexer_for(catalog, settings)
        indexer.on_progress = tell_both
        problems = Spool[FileProblem]()
        indexer.on_problem = problems.append
        report = indexer.run(found, rescan=rescan)
        with catalog.reading() as db:
            report.undescribed = count_undescribed(db, held_by_any(found))
        return IndexRun(report, problems)


def keep_indexing(
    settings: Settings,
    paths: Sequence[str | os.PathLike[str] | Target],
    on_heartbeat: Callable[[], None] = lambda: None,
) -> None:
    """Index changes until SIGTERM or Ctrl-C. `on_heartbeat` is called again and again while that goes well."""
    from archive_tools.indexer.watch import watch

    start_logging()
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    found = outermost_targets(map(find_target, paths))
    log.info("Watching %s for changes", printable(", ".join(target.name for target in found)))
    with Catalog(settings.catalog, write=True) as catalog:
        watch(
            indexer_for(catalog, settings),
            found,
            stop,
            sweep_seconds=settings.sweep_seconds,
            on_report=ChangeLog().add,
            on_heartbeat=on_heartbeat,
        )


class ChangeLog:
    """Logs at most a line a minute, however often files grow. A line counts all that happened since the one before."""

    def __init__(self) -> None:
        self._sum = IndexReport()
        self._due = 0.0  # when the next line may be written
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None

    def add(self, report: IndexReport) -> None:
        if not (report.new or report.changed or report.removed):
            return
        with self._lock:
            self._sum.add(replace(report, unchanged=0, problems=[]))
            if not self._timer:
                self._timer = threading.Timer(max(self._due - time.monotonic(), 0), self._write)
                self._timer.daemon = True
                self._timer.start()

    def _write(self) -> None:
        with self._lock:
            total = self._sum
            self._sum = IndexReport()
            self._timer = None
            self._due = time.monotonic() + _LOG_SECONDS
        counts = f"{total.new:,} new, {counted(total.changed, 'change')}, {total.removed:,} removed"
        log.info("Files: %s. Read %s.", counts, size_text(total.size))


def print_report(run: IndexRun, *, as_json: bool = False, file: TextIO | None = None) -> None:
    """Print a run's first problems and its summary, or all of it as JSON."""
    report, problems = run
    if as_json:
        _print_json(report, problems)
        return
    for each in islice(problems, _MOST_LISTED):
        print(problem_line(each), file=sys.stderr)
    if len(problems) > _MOST_LISTED:
        print(f"... and {len(problems) - _MOST_LISTED} more", file=sys.stderr)
    print(_summary(report), file=file)
    if total := len(problems) + report.undescribed:
        periods = counted(report.undescribed, "period")
        aside = f", counting {periods} of data without metadata" if report.undescribed else ""
        print(f"{counted(total, 'problem')}{aside}; see `seedloft inventory problems`.", file=file)


def _print_json(report: IndexReport, problems: Spool[FileProblem]) -> None:
    """Print one JSON object, with the problems written into their list one at a time."""
    counts = json.dumps({**vars(report), "seconds": round(report.seconds, 3), "problems": []}, indent=2)
    before, after = counts.split("[]")
    print(before, end="[")
    for number, each in enumerate(problems):
        text = json.dumps(each._asdict() | {"path": valid_text(each.path)}, indent=2)
        print(",\n" if number else "\n", indent(text, "    "), sep="", end="")
    print("\n  ]" if problems else "]", after, sep="")


def problem_line(problem: FileProblem) -> str:
    """Write a problem as its file, its line or byte if that is known, and its cause."""
    place = ""
    if problem.line:
        place = f", line {problem.line}"
    elif problem.offset is not None:
        place = f", byte {problem.offset}"
    return printable(f"{problem.path}{place}: {problem.cause}")


def _summary(report: IndexReport) -> str:
    files = (
        f"{report.new:,} new, {report.changed:,} changed, {report.unchanged:,} unchanged, {report.removed:,} removed"
    )
    if not report.new + report.changed:
        return f"Files: {files}."
    found = f"{counted(report.records, 'record')} in {counted(report.spans, 'span')}"
    epochs = counted(report.channel_epochs, "channel epoch")
    return f"Files: {files}. Read {size_text(report.size)} in {report.seconds:.1f} s: {found}, {epochs}."
