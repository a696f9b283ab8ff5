"""Defines the options that several commands share. Filters carry the names of the HTTP parameters."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive_tools.formats.text import decode_text
from archive_tools.model.errors import RequestError
from archive_tools.model.filters import FilterTexts
from archive_tools.model.output import DEFAULT_FORMAT, FORMATS
from archive_tools.model.selection import Selection, is_dotted, parse_selection
from archive_tools.model.time import parse_typed_time

if TYPE_CHECKING:
    from archive_tools.model.request import Request


def _filter(*names: str, metavar: str, help: str) -> object:
    return typer.Option(
        *names, metavar=metavar, help=help, rich_help_panel="Filters (left out: any; codes may be repeated)"
    )


def _of_events(name: str, metavar: str, help: str, default: str | bool = False) -> object:
    return typer.Option(name, metavar=metavar, help=help, show_default=default, rich_help_panel="Event volumes")


CatalogOption = Annotated[
    str | None,
    typer.Option(
        "--catalog", metavar="PATH|URL", help="The catalog: a file, or a postgresql:// URL.", show_default="seedloft.db"
    ),
]
ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="The configuration file.", show_default="seedloft.toml")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
CsvOption = Annotated[bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")]

EncodingOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The encoding of records that do not tell their own, such as int32 or dwwssn."),
]
ExcludeOption = Annotated[
    list[str] | None,
    typer.Option(metavar="PATTERN", help="Files or folders to leave out, written as in .gitignore. May be repeated."),
]

FormatOption = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help=f"One of {', '.join(FORMATS)}.",
        show_default=DEFAULT_FORMAT,
        autocompletion=lambda: list(FORMATS),
    ),
]
QualityOption = Annotated[
    str | None,
    typer.Option(metavar="B|M|Q|D|R", help="The data quality; B takes the best for each time.", show_default="B"),
]
MinimumLengthOption = Annotated[
    str | None, typer.Option(metavar="SECONDS", help="Keep only continuous series at least this long.")
]
LongestOnlyOption = Annotated[bool, typer.Option("--longestonly", help="Keep only each channel's longest series.")]
ReencodeOption = Annotated[
    str | None,
    typer.Option(
        metavar="none|legacy", help="Rewrite records in encodings that today's readers refuse.", show_default="none"
    ),
]
TrimOption = Annotated[
    str | None,
    typer.Option(metavar="sample|record", help="Cut at the sample, or keep whole records.", show_default="sample"),
]
NoMetadataOption = Annotated[
    str | None,
    typer.Option(
        metavar="error|skip",
        help="Refuse, or leave out, what the format cannot hold.",
        show_default="leave out if other channels remain; full SEED refuses",
    ),
]
VolumeOption = Annotated[
    str | None,
    typer.Option(
        metavar="KIND", help="The kind of full SEED volume: network, field or telemetry.", show_default="network"
    ),
]

EventsOption = Annotated[Path | None, _of_events("--events", "FILE", "A file of events: FDSN event text or QuakeML.")]
EventOption = Annotated[str | None, _of_events("--event", "IDS", "Indexed events, as `inventory events` names them.")]
BeforeOption = Annotated[str | None, _of_events("--before", "SECONDS", "Start so long before each origin time.", "60")]
AfterOption = Annotated[str | None, _of_events("--after", "SECONDS", "End so long after each origin time.", "600")]
RadiusOption = Annotated[str | None, _of_events("--radius", "DEGREES", "Only stations this near each epicentre.")]

NetworkOption = Annotated[
    list[str] | None,
    _filter("--network", "--net", metavar="CODES", help="A list with the wildcards * and ?, such as BW,G?"),
]
StationOption = Annotated[list[str] | None, _filter("--station", "--sta", metavar="CODES", help="Such as FURT,M*")]
LocationOption = Annotated[
    list[str] | None, _filter("--location", "--loc", metavar="CODES", help="Such as 00; the blank one is --")
]
ChannelOption = Annotated[
    list[str] | None,
    _filter("--channel", "--cha", metavar="CODES", help="Such as EH?, or all four codes: BW.FURT..EHZ"),
]
StartOption = Annotated[
    str | None,
    _filter(
        "--starttime",
        "--start",
        metavar="TIME",
        help="UTC: 2020-03-01T12:00:00, 20200301T120000, 2020,061,12:00 or yesterday",
    ),
]
EndOption = Annotated[
    str | None,
    _filter("--endtime", "--end", metavar="TIME", help="The end of the window; a sample at this time is included."),
]
DurationOption = Annotated[
    str | None, _filter("--duration", metavar="SECONDS", help="The length of the window, instead of --end.")
]
DateOption = Annotated[
    list[str] | None, _filter("--date", metavar="DAY", help="A whole UTC day: 2020-03-01, 2020,061, yesterday or today")
]
ChannelsArgument = Annotated[
    list[str] | None, typer.Argument(metavar="[NET.STA.LOC.CHA]...", help="Channels, such as BW.FURT..EH?")
]
SelectionOption = Annotated[
    Path | None, _filter("--selection", metavar="FILE", help="Lines of NET STA LOC CHA START END, as in an FDSN POST.")
]


def with_named(channel: Sequence[str] | None, names: Sequence[str] | None) -> list[str] | None:
    """Add the channels that a command's arguments name to those of `--channel`."""
    for name in names or ():
        if not is_dotted(name):
            if os.path.isfile(name):
                raise RequestError(
                    f"{name!r} is a file, and this command reads the catalog; "
                    "`seedloft convert` and `seedloft inspect` read files"
                )
            raise RequestError(
                f"{name!r} is not NET.STA.LOC.CHA, such as BW.FURT..EHZ. "
                "Separate a flag's codes with commas, and quote wildcards from the shell"
            )
    return [*(channel or ()), *(names or ())] or None


def read_selection(filters: FilterTexts, file: Path | None = None) -> tuple[Selection, list[tuple[str, str]]]:
    """Return the selection that the filters or a selection file give, and the file's `key=value` lines."""
    if file is None:
        return filters.selection("--{}".format), []
    if filters != FilterTexts():
        raise RequestError("--selection replaces the filters, such as --sta and --start; give one or the other")
    try:
        options, selection = parse_selection(decode_text(file.read_bytes()), parse_typed_time)
    except OSError as error:
        raise RequestError(f"{file}: the selection cannot be read: {error.strerror}") from None
    except RequestError as error:
        raise RequestError(f"{file}: {error}") from None
    return selection, options


def read_request(selection: Selection, from_file: Iterable[tuple[str, str]], **flags: str | bool | None) -> "Request":
    """Make a request from a selection file's `key=value` lines and from the flags, which override them.

    A flag that is None or False was not given.
    """
    from archive_tools.model.request import Request

    given = {name: str(value) for name, value in flags.items() if value not in (None, False)}
    try:
        return Request.parse(selection, {key.lower(): text for key, text in from_file} | given)
    except RequestError as error:
        if error.parameter in given:
            raise RequestError(f"--{error}") from None
        raise
