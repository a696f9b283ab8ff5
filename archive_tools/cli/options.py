"""Options that several commands share. Filters carry the names of the HTTP parameters."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive_tools.formats.text import decode_text
from archive_tools.model.errors import RequestError
from archive_tools.model.output import DEFAULT_FORMAT, FORMATS
from archive_tools.model.selection import Codes, Selection, Selector, parse_selection
from archive_tools.model.time import read_time

if TYPE_CHECKING:
    from archive_tools.model.request import Request


def _filter(*names: str, metavar: str, help: str) -> object:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel="Filters (left out: any)")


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

EncodingOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The encoding of records that do not tell their own, such as int32 or dwwssn."),
]
ExcludeOption = Annotated[
    list[str] | None,
    typer.Option(metavar="PATTERN", help="Files or folders to leave out, written as in .gitignore. May be repeated."),
]

OutputOption = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output.")
]
FormatOption = Annotated[
    str | None,
    typer.Option("--format", metavar="FORMAT", help=f"One of {', '.join(FORMATS)}.", show_default=DEFAULT_FORMAT),
]
QualityOption = Annotated[
    str | None, typer.Option(metavar="B|M|Q|D|R", help="B takes the best there is for each time.", show_default="B")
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
    typer.Option(metavar="KIND", help="Of full SEED: network, field or telemetry.", show_default="network"),
]

EventsOption = Annotated[Path | None, _of_events("--events", "FILE", "FDSN event text or QuakeML.")]
EventOption = Annotated[str | None, _of_events("--event", "IDS", "Indexed events, as `inventory events` names them.")]
BeforeOption = Annotated[str | None, _of_events("--before", "SECONDS", "Before each origin time.", "60")]
AfterOption = Annotated[str | None, _of_events("--after", "SECONDS", "After each origin time.", "600")]
RadiusOption = Annotated[str | None, _of_events("--radius", "DEGREES", "Only stations this near each epicentre.")]

NetworkOption = Annotated[
    str | None, _filter("--network", "--net", metavar="CODES", help="A list with the wildcards * and ?, such as BW,G?")
]
StationOption = Annotated[str | None, _filter("--station", "--sta", metavar="CODES", help="Such as FURT,M*")]
LocationOption = Annotated[
    str | None, _filter("--location", "--loc", metavar="CODES", help="Such as 00; the blank one is --")
]
ChannelOption = Annotated[str | None, _filter("--channel", "--cha", metavar="CODES", help="Such as EH?")]
StartOption = Annotated[
    str | None, _filter("--starttime", "--start", metavar="TIME", help="UTC: 2020-03-01T12:00:00 or 2020,061,12:00")
]
EndOption = Annotated[
    str | None, _filter("--endtime", "--end", metavar="TIME", help="A sample at this time is included.")
]
SelectionOption = Annotated[
    Path | None, _filter("--selection", metavar="FILE", help="Lines of NET STA LOC CHA START END, as in an FDSN POST.")
]


def read_selection(
    network: str | None,
    station: str | None,
    location: str | None,
    channel: str | None,
    start: str | None,
    end: str | None,
    file: Path | None = None,
) -> tuple[Selection, list[tuple[str, str]]]:
    """The selection that the filters give, and the `key=value` lines of a selection file."""
    if file is None:
        codes = Codes.parse(network, station, location, channel)
        return [Selector.between(codes, read_time("--start", start), read_time("--end", end))], []
    if any(value is not None for value in (network, station, location, channel, start, end)):
        raise RequestError("--selection replaces --net, --sta, --loc, --cha, --start and --end; give one or the other")
    try:
        options, selection = parse_selection(decode_text(file.read_bytes()))
    except OSError as error:
        raise RequestError(f"{file}: the selection cannot be read: {error.strerror}") from None
    except RequestError as error:
        raise RequestError(f"{file}: {error}") from None
    return selection, options


def read_request(selection: Selection, from_file: Iterable[tuple[str, str]], **flags: str | bool | None) -> "Request":
    """Flags override the `key=value` lines of a selection file. One that is None or False was not given."""
    from archive_tools.model.request import Request

    given = {name: str(value) for name, value in flags.items() if value not in (None, False)}
    try:
        return Request.parse(selection, {key.lower(): text for key, text in from_file} | given)
    except RequestError as error:
        if error.parameter in given:
            raise RequestError(f"--{error}") from None
        raise
