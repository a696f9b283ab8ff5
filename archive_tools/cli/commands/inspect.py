"""Defines `seedloft inspect`."""

from collections.abc import Iterator
from typing import Annotated

import typer

from archive_tools.cli import options
from archive_tools.model.errors import ArchiveError
from archive_tools.runners.messages import say
from archive_tools.storage.locations import in_bucket


def inspect(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="SEED, miniSEED, StationXML or RESP, packed or not, also at s3://; - is standard input.",
        ),
    ],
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
    from archive_tools.formats.files.unpacking import InputFile
    from archive_tools.inspection.details import Details
    from archive_tools.inspection.listing import listing
    from archive_tools.model.files import Contents
    from archive_tools.runners.inputs import input_name, objects_at, opened_inputs

    settings = load_settings(config).with_encoding(encoding)
    encodings = named_encodings(settings.encodings)
    failed: list[str] = []

    def complain(error: ArchiveError) -> None:
        say(f"seedloft: {inputs.named(str(error))}")

    def readable() -> Iterator[tuple[InputFile, Contents]]:
        """Yield each file that can be read, and note the inputs that gave nothing.

        A tar or zip file has not failed if one of its members can be read, since it may hold notes too.
        """
        for path in map(input_name, files):
            has_contents = False
            for file in inputs.one_by_one(objects_at(path) if in_bucket(path) else [path], complain):
                try:
                    contents = read_contents(file.path, encodings)
                except ArchiveError as error:
                    complain(error)
                    continue
                has_contents |= bool(contents.spans or contents.metadata)
                yield file, contents
            if not has_contents:
                failed.append(path)

    with opened_inputs(settings, say) as inputs:
        print_lines(listing(readable(), Details(blockettes, records, samples), encodings, as_json=json))
    if failed:
        raise typer.Exit(1)
