"""Computes and stores the figures of the days that are due. Each day is stored alone, so a run can stop anywhere."""

import logging
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.days import store_failure, store_figures
from archive_tools.indexer.forks import can_fork, map_in_forks
from archive_tools.model.errors import CatalogError, SeedloftError
from archive_tools.model.quality import ChannelDay, DayFigures
from archive_tools.model.time import to_datetime
from archive_tools.quality.day import compute_day

_log = logging.getLogger("seedloft")

_AHEAD = 256  # days that other processes may finish while one is busy with a long day


class Task(NamedTuple):
    """Names a day that is to be computed."""

    day: ChannelDay
    token: int  # stands for the day's data as they were when it was found to be due


class Outcome(NamedTuple):
    """Says what became of a day. Nothing is stored if its data changed meanwhile, and it then stays due."""

    day: ChannelDay
    is_stored: bool
    figures: DayFigures | None = None  # without their segments
    failure: str | None = None


Updater = Callable[[Iterable[Task]], Generator[Outcome, None, None]]


def day_name(day: ChannelDay) -> str:
    """Return the words that name a day in messages."""
    return f"{day.source}, quality {day.quality}, {to_datetime(day.start).date()}"


def update_day(catalog: Catalog, task: Task) -> Outcome:
    """Compute a day, and store its figures or why that failed. Only a fault of the catalog is raised."""
    try:
        figures = compute_day(catalog, task.day)
    except CatalogError:
        raise
    except SeedloftError as error:
        return _failed(catalog, task, str(error))
    except Exception as error:  # or one strange day would keep all later ones from being computed
        _log.exception("The quality figures of %r failed unexpectedly", day_name(task.day))
        return _failed(catalog, task, f"an unexpected fault ({error!r}); please report it")
    with catalog.writing() as db:
        is_stored = store_figures(db, task.day, task.token, figures)
    if figures is None:
        return Outcome(task.day, is_stored)
    return Outcome(task.day, is_stored, replace(figures, segments=()))


def _failed(catalog: Catalog, task: Task, cause: str) -> Outcome:
    with catalog.writing() as db:
        return Outcome(task.day, store_failure(db, task.day, task.token, cause), failure=cause)


def update_days(catalog: Catalog, processes: int, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
    """Update the days in so many processes, or in this one if it cannot fork, and yield their outcomes in order."""
    remaining = iter(tasks)
    first = list(islice(remaining, processes))
    update = partial(update_day, catalog)
    if len(first) < 2 or not can_fork():
        yield from map(update, chain(first, remaining))
        return
    catalog.close()  # each forked process makes connections of its own
    death = "a process that computed figures was killed, perhaps for lack of memory; run the command again"
    yield from map_in_forks(update, chain(first, remaining), len(first), _AHEAD, death)
