"""Defines `seedloft worker` and `seedloft scheduler`."""

from typing import TYPE_CHECKING, Annotated

import typer

from archive_tools.cli import options
from archive_tools.model.errors import SeedloftError
from archive_tools.runners.messages import start_logging

if TYPE_CHECKING:
    from pathlib import Path

    from archive_tools.cluster.broker import Role
    from archive_tools.config.settings import Settings

CheckOption = Annotated[bool, typer.Option("--check", help="Start nothing; exit with 0 if one runs on this machine.")]


def worker(
    processes: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many tasks to do at once.", show_default="one per core")
    ] = None,
    check: CheckOption = False,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Take tasks from the broker: index files, write job volumes and compute quality figures."""
    settings = _settings(config, catalog)
    if check:
        _check(settings, "worker")
        return
    from archive_tools.catalog.database import Catalog
    from archive_tools.cluster.worker import WorkerSetup, run_worker
    from archive_tools.indexer.scanning import cores
    from archive_tools.runners.jobs import run_night

    start_logging()
    with Catalog(settings.catalog, write=True) as opened:
        raise typer.Exit(run_worker(opened, WorkerSetup(settings, run_night, start_logging), processes or cores()))


def scheduler(
    check: CheckOption = False, catalog: options.CatalogOption = None, config: options.ConfigOption = None
) -> None:
    """Have the workers run each job once a night."""
    settings = _settings(config, catalog)
    if check:
        _check(settings, "scheduler")
        return
    from archive_tools.catalog.database import Catalog
    from archive_tools.cluster.scheduler import run_scheduler
    from archive_tools.runners.jobs import announce_schedule

    with Catalog(settings.catalog) as opened:
        announce_schedule(settings)
        run_scheduler(opened, settings)


def _settings(config: "Path | None", catalog: str | None) -> "Settings":
    from archive_tools.cluster.dispatch import require_cluster
    from archive_tools.config.settings import load_settings

    settings = load_settings(config, catalog=catalog)
    require_cluster(settings)
    return settings


def _check(settings: "Settings", role: "Role") -> None:
    from archive_tools.catalog.database import Catalog
    from archive_tools.cluster.broker import Broker

    with Catalog(settings.catalog) as catalog:
        if not Broker(settings.broker or "", catalog).is_running_here(role):
            raise SeedloftError(f"no {role} for {catalog.name} runs on this machine; start `seedloft {role}`")
