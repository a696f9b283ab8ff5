"""Defines `seedloft serve`."""

from typing import Annotated

import typer

from archive_tools.cli import options
from archive_tools.runners.signals import run_until_stopped

HostOption = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="The address to listen on; 0.0.0.0 lets other machines in.", show_default="127.0.0.1"
    ),
]
PortOption = Annotated[
    int | None,
    typer.Option(
        min=0, max=65535, metavar="NUMBER", help="The port to listen on; 0 picks a free one.", show_default="8080"
    ),
]


def serve(
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PATH]...", help="Folders or s3://BUCKET/PREFIX, to index and keep current."),
    ] = None,
    host: HostOption = None,
    port: PortOption = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many server processes to run.", show_default="1")
    ] = None,
    exclude: options.ExcludeOption = None,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Run the FDSN web services, the JSON API and the console."""
    run_until_stopped()
    from archive_tools.config.settings import load_settings
    from archive_tools.runners.server import run_server

    settings = load_settings(config, catalog=catalog, host=host, port=port, workers=workers)
    run_server(settings.with_exclusions(exclude), paths or [])
