"""`seedloft catalog`"""

from archive_tools.cli import options
from archive_tools.cli.help import Commands
from archive_tools.runners.messages import say

catalog_commands = Commands("Look after the catalog itself.")


@catalog_commands.command()
def upgrade(catalog: options.CatalogOption = None, config: options.ConfigOption = None) -> None:
    """Upgrade a catalog that an earlier release made. Any other command does so too, if it may write to it."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings

    with Catalog(load_settings(config, catalog=catalog).catalog) as opened:
        if not opened.was_upgraded:
            say(f"The catalog {opened.name} is up to date")


@catalog_commands.command("new-id")
def new_id(catalog: options.CatalogOption = None, config: options.ConfigOption = None) -> None:
    """Give the catalog on a clone of a whole database server an id, and so a queue, of its own."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.catalog.state import renew_id
    from archive_tools.config.settings import load_settings

    with Catalog(load_settings(config, catalog=catalog).catalog) as opened, opened.writing() as db:
        renew_id(db)
    say(f"The catalog {opened.name} has a new id; restart its workers, indexers and scheduler")
