"""Defines `seedloft verify`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive_tools.cli import options
from archive_tools.model.errors import RequestError, SeedloftError

if TYPE_CHECKING:
    from archive_tools.checks.findings import Findings
    from archive_tools.config.settings import Settings

_MOST_NIGHTS = 100_000


def verify(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Files, packed or not, folders, or s3://BUCKET/PREFIX; - is standard input. "
            "With none, the indexed archive is audited.",
        ),
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="List every finding, not the first few of each rule.")] = False,
    nights: Annotated[
        int | None,
        typer.Option(metavar="N", help="Audit the next share of the archive, so that N runs cover every file once."),
    ] = None,
    encoding: options.EncodingOption = None,
    json: options.JsonOption = False,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Check files against the standards or, with no FILE, check the catalog and the archive's checksums."""
    from archive_tools.checks.findings import MOST_LISTED, Findings
    from archive_tools.cli.printing import print_lines
    from archive_tools.cli.verify_output import as_json, as_text
    from archive_tools.config.settings import load_settings

    findings = Findings(None if every else MOST_LISTED)
    try:
        if nights is not None and files:
            raise RequestError("--nights divides the indexed archive; give it no FILE")
        if nights is not None and not 1 <= nights <= _MOST_NIGHTS:
            raise RequestError(f"--nights: {nights} is not a number of runs from 1 to {_MOST_NIGHTS}")
        settings = load_settings(config, catalog=catalog).with_encoding(encoding)
        if files:
            _verify_inputs(files, findings, settings)
        else:
            from archive_tools.runners.auditing import audit_archive

            audit_archive(settings, findings, nights or 1)
    except SeedloftError as error:
        if json:
            print_lines(as_json(findings, failure=str(error)))
        raise
    print_lines(as_json(findings) if json else as_text(findings))
    if findings.total("error"):
        raise typer.Exit(1)


def _verify_inputs(paths: Sequence[str], findings: "Findings", settings: "Settings") -> None:
    from archive_tools.checks.files import verify_files
    from archive_tools.checks.findings import Place
    from archive_tools.checks.rules import Rule
    from archive_tools.config.encodings import named_encodings
    from archive_tools.formats.files.unpacking import UnpackingError
    from archive_tools.runners.inputs import opened_inputs
    from archive_tools.runners.messages import say

    def fail(error: UnpackingError) -> None:
        findings.files += 1
        findings.add(Rule.UNREADABLE, Place(error.name), error.cause)

    with opened_inputs(settings, say) as inputs:
        findings.name_of = inputs.named
        files = inputs.one_by_one(dict.fromkeys(_files_in(paths, findings)), fail)
        verify_files((file.path for file in files), findings, named_encodings(settings.encodings))


def _files_in(paths: Sequence[str], findings: "Findings") -> Iterator[str]:
    """Yield the files and objects at the paths, and add a finding for what cannot be listed."""
    from archive_tools.checks.findings import Place
    from archive_tools.checks.rules import Rule
    from archive_tools.indexer.walk import Walk
    from archive_tools.runners.inputs import input_name, objects_at
    from archive_tools.storage.locations import in_bucket

    for given in map(input_name, paths):
        if in_bucket(given):
            yield from objects_at(given)
            continue
        path = Path(given)
        if not path.is_dir():
            yield str(path)
            continue
        walk = Walk(str(path.resolve()))
        yield from (str(path / name) for name, _ in walk.files())
        for name, fault in walk.skipped:
            if fault:
                findings.add(Rule.UNREADABLE, Place(str(path / name)), fault)
