"""Defines `seedloft jobs run` and `seedloft jobs list`."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from archive_tools.cli import options
from archive_tools.cli.help import Commands
from archive_tools.model.errors import RequestError
from archive_tools.model.time import DAY, read_day, to_datetime

if TYPE_CHECKING:
    from archive_tools.config.settings import Settings

jobs = Commands("Write the nightly volumes that the configuration describes.")


@jobs.command()
def run(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One job; by default all.")] = None,
    day: Annotated[str | None, typer.Option("--date", metavar="DATE", help="One UTC day, such as 2020-03-01.")] = None,
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day of several.")] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day of several.", show_default="yesterday")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be done, and change nothing.")] = False,
    accept_loss: Annotated[
        bool,
        typer.Option(
            "--accept-loss", help="Replace a volume even if the new one holds less, and forget those that are gone."
        ),
    ] = False,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Write the volumes that are missing or out of date: by default yesterday's and the look-back days'."""
    from archive_tools.config.settings import load_settings
    from archive_tools.runners.jobs import run_jobs

    days = _days(day, first, last)
    settings = _with_jobs(load_settings(config, catalog=catalog))
    chosen = settings.jobs if name is None else [settings.job(name)]
    if not run_jobs(settings, chosen, days, dry_run=dry_run, accept_loss=accept_loss):
        raise typer.Exit(1)


@jobs.command("list")
def list_jobs(
    as_json: options.JsonOption = False, catalog: options.CatalogOption = None, config: options.ConfigOption = None
) -> None:
    """Show each job's last result and next run."""
    from archive_tools.config.settings import load_settings
    from archive_tools.runners.jobs import print_jobs

    print_jobs(_with_jobs(load_settings(config, catalog=catalog)), as_json=as_json)


def _with_jobs(settings: "Settings") -> "Settings":
    if not settings.jobs:
        lack = f"{settings.config} has no [[jobs]]" if settings.config else "there is no seedloft.toml in this folder"
        raise RequestError(f"{lack}; a job needs at least a name and an output, as docs/jobs.md shows")
    return settings


def _days(day: str | None, first: str | None, last: str | None) -> tuple[date, date] | None:
    """Read the first and last day from the flags, or return None if there are none."""
    from time import time_ns

    if day is not None:
        if first is not None or last is not None:
            raise RequestError("--date is one day, and --from and --to are several; give one or the other")
        return _day("--date", day), _day("--date", day)
    if first is None:
        if last is not None:
            raise RequestError("--to needs --from")
        return None
    first_day = _day("--from", first)
    last_day = to_datetime(time_ns() - DAY).date() if last is None else _day("--to", last)
    if first_day > last_day:
        raise RequestError(f"--from, {first_day}, is after --to, {last_day}")
    return first_day, last_day


def _day(flag: str, text: str) -> date:
    return to_datetime(read_day(flag, text)).date()
