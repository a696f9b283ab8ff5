"""Chooses between this process and the workers. Celery is imported only when a broker is set."""

from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.indexer.run import Indexer
from archive_tools.model.errors import RequestError, SeedloftError

if TYPE_CHECKING:
    from archive_tools.jobs.run import Builder
    from archive_tools.quality.updating import Updater


def indexer_for(catalog: Catalog, settings: Settings) -> Indexer:
    """Make an indexer that scans in this process or, with a broker, through the workers."""
    indexer = Indexer.configured(catalog, settings)
    if settings.broker:
        require_cluster(settings)
        from archive_tools.cluster.tasks import Cluster

        indexer.dispatch = Cluster(catalog, settings).index
    return indexer


def builder_for(catalog: Catalog, settings: Settings) -> "Builder | None":
    """Return the function that has the workers build a job's volumes, or None if there is no broker."""
    if not settings.broker:
        return None
    require_cluster(settings)
    from archive_tools.cluster.tasks import Cluster

    return Cluster(catalog, settings).build


def updater_for(catalog: Catalog, settings: Settings, *, processes: int, most_queued: int) -> "Updater":
    """Have quality figures computed by so many processes here or, with a broker, by the workers."""
    if not settings.broker:
        from archive_tools.quality.updating import update_days

        return partial(update_days, catalog, processes)
    require_cluster(settings)
    from archive_tools.cluster.tasks import Cluster

    return partial(Cluster(catalog, settings).update_days, most_queued)


def require_cluster(settings: Settings) -> None:
    """Raise an error unless a broker is set and the `cluster` extra is installed."""
    if not settings.broker:
        raise RequestError("no broker is set; give `broker` or SEEDLOFT_BROKER a Redis URL, like redis://localhost")
    if not (find_spec("celery") and find_spec("redis")):
        raise SeedloftError(
            "a broker needs Celery and its Redis client; add the `cluster` extra: in a clone of Seedloft, "
            'pip install ".[cluster]"'
        )
