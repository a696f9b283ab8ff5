"""Defines `seedloft user` and its subcommands."""

import sys
from typing import Annotated

import typer

from archive_tools.cli import options
from archive_tools.cli.help import Commands
from archive_tools.model.errors import NoDataError, RequestError
from archive_tools.runners.messages import say

user = Commands("Manage the users who may sign in for restricted data.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The name, as a [[restricted]] rule lists it in `users`.")]


@user.command()
def add(name: Name, catalog: options.CatalogOption = None, config: options.ConfigOption = None) -> None:
    """Add a user, or set a new password. The password is asked for, or read from standard input."""
    from archive_tools.catalog.database import Catalog, file_of
    from archive_tools.catalog.users import save_user
    from archive_tools.config.restricted import checked_user
    from archive_tools.config.settings import load_settings
    from archive_tools.model.caller import is_address
    from archive_tools.runners.rules import Rules

    name = checked_user(name)
    rules = Rules(load_settings(config, catalog=catalog))
    settings = rules.settings
    password = _password()
    file = file_of(settings.catalog)
    makes_catalog = file is not None and not file.exists()
    with Catalog(settings.catalog, write=True) as opened:
        with opened.writing() as db:
            is_new = save_user(db, name, password)
        rules.note(opened)
    say(f"Added {name}" if is_new else f"Changed the password of {name}")
    if makes_catalog:
        say(f"Warning: this made a new catalog, {file}; if your server has another, name it with --catalog or --config")
    if not password.isascii():
        say("Warning: the password has characters outside ASCII, so ObsPy cannot sign in with it")
    listed = [each for rule in settings.restricted for each in rule.users]
    if name not in listed:
        say(f"No [[restricted]] rule lists {name} in its users, so {name} gets only the open data")
        if alike := [each for each in listed if each.lower() == name.lower()]:
            say(f"Note: a rule lists {alike[0]}, and case matters in the names of users")
        return
    if is_new:
        say("Note: if you have changed the rules, restart the server; until then it serves by the old ones")
    if settings.issuers and is_address(name):
        say(f"Warning: the rules that list {name} admit both this user and whoever has a token for that address")


@user.command()
def remove(name: Name, catalog: options.CatalogOption = None, config: options.ConfigOption = None) -> None:
    """Remove a user. Running servers refuse the user's next request."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.catalog.users import remove_user
    from archive_tools.config.restricted import checked_user
    from archive_tools.config.settings import load_settings

    with Catalog(load_settings(config, catalog=catalog).catalog) as opened, opened.writing() as db:
        if not remove_user(db, checked_user(name)):
            raise NoDataError(f"there is no user {name}; `seedloft user list` names them")
    say(f"Removed {name}")


@user.command("list")
def list_(catalog: options.CatalogOption = None, config: options.ConfigOption = None) -> None:
    """List the users, when each password was set, and the restricted channels that each may have."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.catalog.users import list_users
    from archive_tools.config.settings import load_settings
    from archive_tools.model.time import format_time
    from archive_tools.runners.rules import Rules

    settings = Rules(load_settings(config, catalog=catalog)).settings
    with Catalog(settings.catalog) as opened, opened.reading() as db:
        users = list_users(db)
    for name, changed in users.items():
        patterns = [pattern for rule in settings.restricted if name in rule.users for pattern in rule.select]
        print(name.ljust(max(map(len, users))), format_time(changed, decimals=0), " ".join(patterns) or "-", sep="  ")
    if not users:
        say("There are no users; add one with `seedloft user add NAME`")


def _password() -> str:
    """Ask for the password, or read it from standard input. Other users of the machine could see an argument."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    if not (password := sys.stdin.readline().rstrip("\r\n")):
        raise RequestError("the password is empty; give it as one line on standard input")
    return password
