"""Does a server's work apart from requests: checks its catalog at the start, keeps it current, and runs the jobs."""

import sys
from collections.abc import Sequence

from archive_tools.assembly.policy import unmatched_patterns
from archive_tools.catalog.database import Catalog
from archive_tools.cluster.dispatch import require_cluster
from archive_tools.config.settings import Settings
from archive_tools.indexer.first_index import begin_first_index, require_readable
from archive_tools.indexer.targets import find_target
from archive_tools.model.deadline import on_each_check
from archive_tools.model.errors import DamagedCatalogError
from archive_tools.model.vitals import Vitals
from archive_tools.runners.indexing import index_once, keep_indexing, print_report
from archive_tools.runners.jobs import keep_schedule
from archive_tools.runners.messages import say


def prepare_catalog(settings: Settings, paths: Sequence[str], vitals: Vitals) -> None:
    """Make or open the catalog, and note whether a first index is due.

    A mistake fails here, at once and with a clear message, and not again and again in another process.
    """
    if not paths:
        _warn_of_unmatched_patterns(settings)
        return
    found = [find_target(path) for path in paths]  # before a catalog is made for a mistyped path
    if settings.broker:
        require_cluster(settings)
    with Catalog(settings.catalog, write=True) as catalog:
        require_readable(catalog, found)
        vitals.is_first_index = bool(begin_first_index(catalog, found))


def index_and_watch(settings: Settings, paths: Sequence[str], vitals: Vitals, greeting: str) -> None:
    """Catch up with the archive, and then follow its changes until SIGTERM."""

    def note_progress(done: int, total: int) -> None:
        vitals.bytes_done = done
        vitals.bytes_total = total
        vitals.indexer.beat()

    settings.take_effect()
    note_progress(0, 0)
    try:
        print_report(index_once(settings, paths, on_progress=note_progress), file=sys.stderr)
        _warn_of_unmatched_patterns(settings)
    except DamagedCatalogError:
        vitals.is_catalog_damaged = True
        raise
    if greeting:
        say(greeting)
    vitals.is_first_index = False
    vitals.indexer.is_ready = True
    keep_indexing(settings, paths, on_heartbeat=vitals.indexer.beat)


def run_schedule(settings: Settings, vitals: Vitals) -> None:
    """Run the jobs each night, until SIGTERM. The scheduler's loop and the building of a volume both check the time."""
    settings.take_effect()
    with on_each_check(vitals.scheduler.beat):
        keep_schedule(settings)


def _warn_of_unmatched_patterns(settings: Settings) -> None:
    with Catalog(settings.catalog) as catalog, catalog.reading() as db:
        for pattern in unmatched_patterns(db, settings.restricted):
            say(f"Warning: the restricted pattern {pattern} matches nothing that is indexed")
