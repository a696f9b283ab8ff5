"""Defines `seedloft demo`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from archive_tools.cli.commands.serve import HostOption, PortOption
from archive_tools.runners.signals import run_until_stopped

_FOLDER = "seedloft-demo"
_KEPT_VARIABLES = ("SEEDLOFT_HOST", "SEEDLOFT_PORT")


def demo(
    folder: Annotated[
        Path, typer.Option(metavar="PATH", help="Where the sample archive and its catalog go.", show_default=_FOLDER)
    ] = Path(_FOLDER),
    host: HostOption = None,
    port: PortOption = None,
) -> None:
    """Make a small sample network, index it, serve it, and print URLs to try."""
    run_until_stopped()
    from archive_tools.config.settings import load_settings
    from archive_tools.demo.folder import make_demo
    from archive_tools.demo.suggestions import suggestions
    from archive_tools.runners.messages import say
    from archive_tools.runners.server import run_server

    # The other variables describe the user's own archive, whose catalog, jobs and rules are not the demo's.
    for name in list(os.environ):
        if name.upper().startswith("SEEDLOFT_") and name.upper() not in _KEPT_VARIABLES:
            del os.environ[name]
    say(f"Making a sample network in {folder}")
    made = make_demo(folder)
    settings = load_settings(made.config, catalog=str(made.catalog), host=host, port=port)
    run_server(settings, [str(made.archive)], lambda url: suggestions(url, made))
