"""Puts the `seedloft` command together. Its modules import what they need when they run, so that it starts quickly."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from archive_tools.cli import options
from archive_tools.cli.commands.archive import archive
from archive_tools.cli.commands.catalog import catalog_commands
from archive_tools.cli.commands.channel import channel
from archive_tools.cli.commands.convert import convert
from archive_tools.cli.commands.demo import demo
from archive_tools.cli.commands.extract import extract
from archive_tools.cli.commands.index import index
from archive_tools.cli.commands.inspect import inspect
from archive_tools.cli.commands.inventory import inventory
from archive_tools.cli.commands.jobs import jobs
from archive_tools.cli.commands.quality import quality
from archive_tools.cli.commands.serve import serve
from archive_tools.cli.commands.user import user
from archive_tools.cli.commands.verify import verify
from archive_tools.cli.commands.worker import scheduler, worker
from archive_tools.cli.help import Commands
from archive_tools.model.errors import NoDataError, RequestError, SeedloftError
from archive_tools.runners.messages import say
from archive_tools.runners.signals import fail_on_sigterm
from archive_tools.version import __version__

# Exit statuses
_FAILED = 1
_WRONG_USAGE = 2
_NOTHING_MATCHED = 3

cli = Commands(
    "Index an archive of seismic data, serve it to FDSN clients, and write miniSEED, SEED, SAC or metadata from it.\n\n"
    "Start with `seedloft demo`, or with `seedloft serve FOLDER` on your own files.",
    add_completion=True,
)
for section, commands in (
    ("An archive and its catalog", (demo, serve, index, extract, inventory, quality)),
    ("Single files and codes", (inspect, verify, convert, channel)),
    ("Many machines", (worker, scheduler)),
):
    for command in commands:
        cli.command(rich_help_panel=section)(command)
for name, group in (("jobs", jobs), ("archive", archive), ("catalog", catalog_commands), ("user", user)):
    cli.add_typer(group, name=name, rich_help_panel="Upkeep")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"seedloft {__version__}")
        raise typer.Exit


@cli.callback()
def seedloft(
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    for name, value in (("SEEDLOFT_CATALOG", catalog), ("SEEDLOFT_CONFIG", config)):
        if value is not None:
            os.environ[name] = str(value)


def main() -> None:
    """Run the command. An error becomes a message on standard error, and an exit status."""
    # Seedloft does no linear algebra, and starting numpy's thread pool would slow every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # at the default of 700, collecting takes a fifth of the start-up
    atexit.register(gc.freeze)  # or Python takes every module apart, which costs another tenth
    fail_on_sigterm()
    try:
        cli(prog_name="seedloft")
    except SeedloftError as error:
        say(f"seedloft: {error.worded('--{} {}')}")
        if isinstance(error, NoDataError):
            sys.exit(_NOTHING_MATCHED)
        sys.exit(_WRONG_USAGE if isinstance(error, RequestError) else _FAILED)
