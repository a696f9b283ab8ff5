"""Brings the daily quality figures up to date: once for a person, or again and again for a server."""

import heapq
import logging
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import NoReturn

from archive_tools.assembly.reasons import Reasons, with_reasons
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.days import due_days
from archive_tools.catalog.quality.reading import current_figures
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.cluster.dispatch import updater_for
from archive_tools.config.settings import Settings
from archive_tools.indexer.scanning import cores
from archive_tools.model.deadline import on_each_check
from archive_tools.model.errors import NoDataError, SeedloftError
from archive_tools.model.problems import printable
from archive_tools.model.quality import DayFigures
from archive_tools.model.request import Request
from archive_tools.model.time import DAY
from archive_tools.model.vitals import Pulse
from archive_tools.model.windows import Window, touching
from archive_tools.quality.background import Rounds
from archive_tools.quality.unindexed import unindexed_times
from archive_tools.quality.updating import Task, day_name
from archive_tools.runners.messages import counted, say
from archive_tools.runners.progress import progress

log = logging.getLogger("seedloft")

_MOST_LISTED = 25
_NICENESS = 10
_BEAT_SECONDS = 5
# The most days in the workers' queue. A new file must wait behind them to be indexed.
_QUEUED_BY_COMMAND = 64
_QUEUED_BY_SERVER = 4


@dataclass
class QualityRun:
    """Counts what a run did. `growing` has the figures of days that still grow, which the catalog cannot vouch for."""

    computed: int = 0
    failed: int = 0
    growing: list[DayFigures] = field(default_factory=list)
    unindexed: int = 0  # days that `figures_after` has left out so far


def update_figures(catalog: Catalog, settings: Settings, request: Request) -> QualityRun:
    """Compute the request's days that are missing or stale, or that failed before, and report to the user."""

    def tasks() -> Iterator[Task]:
        due = due_days(catalog, request.selection)
        return (Task(each.day, each.token) for each in due if request.quality in ("B", each.day.quality))

    run = QualityRun()
    began = time.monotonic()
    total = sum(1 for _ in tasks())
    if not total:
        return run
    update = updater_for(catalog, settings, processes=cores(), most_queued=_QUEUED_BY_COMMAND)
    failures = []
    with progress("Computing", "Computed", lambda days: counted(days, "day")) as show, closing(update(tasks())) as done:
        for day, is_stored, figures, failure in done:
            if failure:
                run.failed += 1
            else:
                run.computed += 1
            if failure and run.failed <= _MOST_LISTED:
                failures.append(f"{day_name(day)}: {failure}")
            if figures and (not is_stored or day.start + DAY > time.time_ns()):
                run.growing.append(figures)
            show(run.computed + run.failed, total)
    for line in failures:
        say(line)
    if run.failed > _MOST_LISTED:
        say(f"... and {run.failed - _MOST_LISTED:,} more")
    say(f"Computed {counted(run.computed, 'day')} in {time.monotonic() - began:.1f} s.")
    return run


def figures_after(catalog: Catalog, request: Request, run: QualityRun) -> Iterator[DayFigures]:
    """Yield the request's figures in order. A day that has grown since the run computed it is given as it was then.

    Stored figures are left out, and counted in `run`, if a file of their day has changed since it was indexed.
    """

    def place(figures: DayFigures) -> tuple[object, ...]:
        return figures.day.source, figures.day.start, figures.day.quality

    stored = current_figures(catalog, request.selection)
    wanted = (each for each in stored if request.quality in ("B", each.day.quality))
    current = _without_unindexed(catalog, request, wanted, run)
    for _, alike in groupby(heapq.merge(current, run.growing, key=place), attrgetter("day")):
        yield next(alike)


def _without_unindexed(
    catalog: Catalog, request: Request, stored: Iterable[DayFigures], run: QualityRun
) -> Iterator[DayFigures]:
    """Yield the figures whose days' files are as they were indexed, and count the others in `run`."""
    with catalog.reading() as db:
        streams = {stream.source: stream for stream, _ in selected_streams(db, request.selection)}
    just_computed = {figures.day for figures in run.growing}
    for source, of_source in groupby(stored, attrgetter("day.source")):
        if source not in streams:  # it was first indexed a moment ago
            continue
        days = list(of_source)
        # A figure is of its whole day, even if the request names only an hour of it.
        whole_days = Window(days[0].day.start, days[-1].day.start + DAY - 1)
        with catalog.reading() as db:
            unindexed = unindexed_times(db, streams[source], [whole_days])
        for figures in days:
            if not touching(unindexed, figures.day.start, figures.day.start + DAY - 1):
                yield figures
            elif figures.day not in just_computed:
                run.unindexed += 1


def unindexed_message(run: QualityRun) -> str:
    """Say how many days were left out because their files have changed, and what to do."""
    return (
        f"no figures are given for {counted(run.unindexed, 'day')} whose files have changed or gone since they were "
        "indexed; run `seedloft index PATH`, and then this command again"
    )


def refuse_no_figures(catalog: Catalog, request: Request) -> NoReturn:
    """Raise NoDataError, with the reasons why the request selects no day that has figures."""
    with catalog.reading() as db:
        reasons = Reasons(db, request).of_request()
    fallback = ["logs and other records without sample times have no figures"]
    raise with_reasons(NoDataError("no days with samples match"), reasons or fallback)


def keep_figures_current(settings: Settings, pulse: Pulse) -> None:
    """Make rounds until SIGTERM, on one core and at low priority. A fault is logged once while it lasts."""
    settings.take_effect()
    os.nice(_NICENESS)
    logged = None
    with Catalog(settings.catalog) as catalog, on_each_check(pulse.beat):
        rounds = Rounds(catalog, updater_for(catalog, settings, processes=1, most_queued=_QUEUED_BY_SERVER))
        while True:
            try:
                while rounds.run():
                    pass
                logged = None
            except SeedloftError as error:
                if str(error) != logged:
                    log.warning("Quality figures cannot be computed: %s", printable(str(error)))
                logged = str(error)
            _pause(settings.quality_seconds or 0, pulse)


def _pause(seconds: float, pulse: Pulse) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        pulse.beat()
        time.sleep(min(left, _BEAT_SECONDS))
