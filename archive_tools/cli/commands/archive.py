"""Defines `seedloft archive list`, `move` and `remove`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive_tools.cli import options
from archive_tools.cli.help import Commands
from archive_tools.model.errors import ArchiveError, BucketError
from archive_tools.model.problems import printable, valid_text
from archive_tools.runners.messages import counted, size_text

if TYPE_CHECKING:
    from archive_tools.catalog.database import Catalog

archive = Commands("List, move or forget indexed folders. No file is ever changed.")


@archive.command("list")
def list_roots(
    as_json: options.JsonOption = False, catalog: options.CatalogOption = None, config: options.ConfigOption = None
) -> None:
    """Show each indexed folder, and whether it is there."""
    from archive_tools.catalog.relocation import archive_sizes
    from archive_tools.listings.pages import WHOLE

    with _open(config, catalog) as opened, opened.reading() as db:
        sizes = archive_sizes(db)
    if as_json:
        rows = [
            {"path": valid_text(root), "files": count, "size": size, "present": not _absence(root)}
            for root, count, size in sizes
        ]
        print(WHOLE.page(rows, len(rows)).model_dump_json())
        return
    for root, count, size in sizes:
        state = f" ({absence})" if (absence := _absence(root)) else ""
        print(f"{printable(root)}: {counted(count, 'file')}, {size_text(size)}{state}")


@archive.command()
def move(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The folder as it was indexed. It need not exist.")],
    new: Annotated[
        str, typer.Argument(metavar="NEW", help="Where its files are now: a folder, or s3://BUCKET/PREFIX.")
    ],
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Tell the catalog that a folder was moved or copied, without indexing it again."""
    from archive_tools.indexer.moving import move_archive

    with _open(config, catalog) as opened:
        report = move_archive(opened, old, new)
    print(f"The catalog now has {counted(report.files, 'file')} at {printable(new)}.")
    if report.restamped:
        print(f"The same but for the modification time: {counted(report.restamped, 'file')}.")
    if report.different:
        print(f"Changed since indexing: {counted(report.different, 'file')}; run `seedloft index` on the new folder.")


@archive.command()
def remove(
    path: Annotated[str, typer.Argument(metavar="PATH", help="An indexed folder or file. It need not exist.")],
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Forget everything that was indexed at a path. The files stay."""
    from archive_tools.indexer.moving import remove_archive

    if not path:  # an unset shell variable must not stand for the working folder
        raise typer.BadParameter("PATH is empty")
    with _open(config, catalog) as opened:
        print(f"Forgot {counted(remove_archive(opened, path), 'file')}.")


def _absence(root: str) -> str:
    """Say why nothing can be read from the folder, or return nothing if it has files."""
    from archive_tools.storage.interface import storage_of

    try:
        if storage_of(root).has_entries(root):
            return ""
    except BucketError as error:
        return f"cannot be read: {error.cause}"
    except ArchiveError:
        pass
    return "missing or empty"


def _open(config: Path | None, catalog: str | None) -> "Catalog":
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings

    return Catalog(load_settings(config, catalog=catalog).catalog)
