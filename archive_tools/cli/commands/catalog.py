"""Defines `seedloft catalog` and its subcommands."""

from pathlib import Path
from typing import Annotated

import typer

from archive_tools.cli import options
from archive_tools.cli.help import Commands
from archive_tools.runners.messages import say, size_text

catalog_commands = Commands("Check, back up, restore or upgrade the catalog.")


@catalog_commands.command()
def check(catalog: options.CatalogOption = None, config: options.ConfigOption = None) -> None:
    """Read the whole catalog, and look for damage. Nothing is changed."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.catalog.integrity import check_catalog
    from archive_tools.cli.printing import print_lines
    from archive_tools.config.settings import load_settings

    with Catalog(load_settings(config, catalog=catalog).catalog, as_it_is=True) as opened:
        report = check_catalog(opened)
    print_lines(report.faults or [f"Checked the catalog {opened.name}: nothing wrong."])
    report.raise_if_damaged(opened.name)
    for note in report.unchecked:
        say(note)


@catalog_commands.command()
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, or an earlier backup of this catalog.")],
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Copy the catalog to a file, even while it is in use, and check the copy."""
    from archive_tools.catalog.backup import back_up
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings

    with Catalog(load_settings(config, catalog=catalog).catalog, as_it_is=True) as opened:
        back_up(opened, file)
    say(f"Copied the catalog {opened.name} to {file} ({size_text(file.stat().st_size)}), and checked the copy")


@catalog_commands.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup, or any SQLite catalog.")],
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Make the catalog from a backup. The file must not exist yet, or the database must be empty."""
    from archive_tools.catalog.backup import restore_backup
    from archive_tools.config.settings import load_settings

    name = restore_backup(file, load_settings(config, catalog=catalog).catalog)
    say(f"Restored the catalog {name}; run `seedloft index PATH` to take in what has changed since the backup")


@catalog_commands.command()
def upgrade(catalog: options.CatalogOption = None, config: options.ConfigOption = None) -> None:
    """Upgrade a catalog that an earlier release made. Most other commands do so too, if they may write to it."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings

    with Catalog(load_settings(config, catalog=catalog).catalog) as opened:
        if not opened.was_upgraded:
            say(f"The catalog {opened.name} is up to date")


@catalog_commands.command("new-id")
def new_id(catalog: options.CatalogOption = None, config: options.ConfigOption = None) -> None:
    """Give a cloned catalog its own id, so that it does not share the original's workers.

    Run it on the clone, after copying a whole database server.
    """
    from archive_tools.catalog.database import Catalog
    from archive_tools.catalog.state import renew_id
    from archive_tools.config.settings import load_settings

    with Catalog(load_settings(config, catalog=catalog).catalog) as opened, opened.writing() as db:
        renew_id(db)
    say(f"The catalog {opened.name} has a new id; restart its workers, indexers and scheduler")
