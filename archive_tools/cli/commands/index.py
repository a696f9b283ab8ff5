"""Defines `seedloft index`."""

import sys
from typing import Annotated

import typer

from archive_tools.cli import options
from archive_tools.runners.signals import run_until_stopped


def index(
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Folders, files or s3://BUCKET/PREFIX. They are only read.")
    ],
    watch: Annotated[bool, typer.Option("--watch", help="Keep running, and index changes as they happen.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if any file has a problem.")] = False,
    rescan: Annotated[bool, typer.Option("--rescan", help="Read files even if size and time are unchanged.")] = False,
    exclude: options.ExcludeOption = None,
    encoding: options.EncodingOption = None,
    json: options.JsonOption = False,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Scan new and changed files into the catalog, and forget deleted ones."""
    from archive_tools.config.settings import load_settings
    from archive_tools.runners.indexing import index_once, keep_indexing, print_report
    from archive_tools.runners.rules import note_rules_for_servers

    settings = load_settings(config, catalog=catalog).with_encoding(encoding).with_exclusions(exclude)
    if watch:
        run_until_stopped()
    run = index_once(settings, paths, rescan=rescan)
    note_rules_for_servers(settings)
    print_report(run, as_json=json)
    if strict and run.problems:
        raise typer.Exit(1)
    if watch:
        sys.stdout.flush()
        keep_indexing(settings, paths)
