"""`seedloft inspect`"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from archive_tools.cli import options
from archive_tools.model.errors import ArchiveError
from archive_tools.runners.messages import say


def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="SEED, miniSEED, StationXML or RESP.")],
    blockettes: Annotated[bool, typer.Option("--blockettes", help="List every blockette, field by field.")] = False,
    records: Annotated[bool, typer.Option("--records", help="List every data record's header.")] = False,
    samples: Annotated[bool, typer.Option("--samples", help="List every data record's samples.")] = False,
    encoding: options.EncodingOption = None,
    json: options.JsonOption = False,
    config: options.ConfigOption = None,
) -> None:
    """Show what is in a file, down to every blockette and sample."""
    from archive_tools.cli.printing import print_lines
    from archive_tools.config.encodings import named_encodings
    from archive_tools.config.settings import load_settings
    from archive_tools.formats.files.contents import read_contents
    from archive_tools.inspection.details import Details
    from archive_tools.inspection.listing import listing
    from archive_tools.model.files import Contents

    encodings, failed = named_encodings(load_settings(config).with_encoding(encoding).encodings), []

    def readable() -> Iterator[tuple[str, Contents]]:
        for path in map(str, files):
            try:
                contents = read_contents(path, encodings)
            except ArchiveError as error:
                say(f"seedloft: {error}")
                failed.append(path)
                continue
            if not (contents.spans or contents.metadata):
                failed.append(path)
            yield path, contents

    print_lines(listing(readable(), Details(blockettes, records, samples), encodings, as_json=json))
    if failed:
        raise typer.Exit(1)
