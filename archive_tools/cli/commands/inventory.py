"""Defines `seedloft inventory`, which prints the listings of the JSON API as tables, CSV or JSON."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from archive_tools.cli import options, tables
from archive_tools.cli.printing import print_lines, terminal_width
from archive_tools.listings.registry import LISTINGS
from archive_tools.model.errors import RequestError
from archive_tools.model.filters import FilterTexts
from archive_tools.model.selection import Selection, Selector
from archive_tools.runners.messages import say

if TYPE_CHECKING:
    from archive_tools.catalog.database import Transaction
    from archive_tools.listings.rows import Summary


LISTING_NAMES = ("summary", *LISTINGS)
_SOME_ARE_LATE = 4  # the exit status; `cli/main.py` has the lower ones
_MAIL_WIDTH = 120  # a person reads what --check prints, though cron gives it no terminal


def inventory(
    name: Annotated[
        str,
        typer.Argument(
            metavar="[LISTING]",
            help=f"One of {', '.join(LISTING_NAMES)}. Default: summary.",
            autocompletion=lambda: LISTING_NAMES,
        ),
    ] = "summary",
    names: options.ChannelsArgument = None,
    network: options.NetworkOption = None,
    station: options.StationOption = None,
    location: options.LocationOption = None,
    channel: options.ChannelOption = None,
    start: options.StartOption = None,
    end: options.EndOption = None,
    duration: options.DurationOption = None,
    date: options.DateOption = None,
    path: Annotated[
        str | None, typer.Option(metavar="PREFIX", help="Only files whose path in their archive starts with this.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="Only files, gaps or problems of this kind.")
    ] = None,
    quality: Annotated[str | None, typer.Option(metavar="M|Q|D|R", help="Only spans of this quality.")] = None,
    accelerators: Annotated[bool, typer.Option("--accelerators", help="Add the record offsets of spans.")] = False,
    sort: Annotated[
        str | None, typer.Option(metavar="channel|length", help="List gaps by channel, or the longest first.")
    ] = None,
    state: Annotated[
        str | None, typer.Option(metavar="late|current|ended", help="Only the status of channels in this state.")
    ] = None,
    late_after: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="In status, the silence after which a channel is late, as 15m or 2d."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="For cron: list only the late channels, and exit with 4 if there are any.")
    ] = False,
    as_json: options.JsonOption = False,
    as_csv: options.CsvOption = False,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """List what the catalog holds, what is missing or wrong, and which channels are late."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings
    from archive_tools.listings.listers import check_options, operator_arguments, settings_argument
    from archive_tools.listings.summary import summarise

    listing = name.lower()
    if listing not in LISTING_NAMES:
        raise RequestError(f"listing: {name!r} is not one of {', '.join(LISTING_NAMES)}")
    if as_csv and (as_json or accelerators):
        raise RequestError(f"--csv does not go with {'--json' if as_json else '--accelerators'}; give one or the other")
    if check and listing != "status":
        raise RequestError(f"--check is for status; leave it out for {listing}")
    if check and state:
        raise RequestError("--check does not go with --state; give one or the other")
    filters = FilterTexts(network, station, location, options.with_named(channel, names), start, end, duration, date)
    selection, _ = options.read_selection(filters)
    flags = {"path": path, "kind": kind, "quality": quality, "accelerators": accelerators, "sort": sort}
    flags |= {"state": "late" if check else state, "late_after": late_after}
    try:
        check_options(listing, **flags)
        given = operator_arguments(listing, **flags) if listing in LISTINGS else {}
    except RequestError as error:
        raise RequestError(f"--{error}".replace("late_after", "late-after", 1)) from None
    if listing == "summary" and list(selection) != [Selector()]:
        raise RequestError("the summary is of the whole catalog; leave the filters out, or list stations or channels")
    settings = load_settings(config, catalog=catalog)
    with Catalog(settings.catalog) as opened, opened.reading() as db:
        if listing == "summary":
            _print_summary(summarise(db), as_json=as_json, as_csv=as_csv)
            return
        given |= settings_argument(listing, settings)
        count = _print_listing(db, listing, selection, given, as_json=as_json, as_csv=as_csv, is_quiet=check)
    if check and count:
        raise typer.Exit(_SOME_ARE_LATE)


def _print_summary(summary: "Summary", *, as_json: bool, as_csv: bool) -> None:
    figures = summary.model_dump(mode="json")
    if as_json:
        print(summary.model_dump_json())
    elif as_csv:
        print_lines(tables.csv_lines(list(figures), [figures]))
    else:
        print_lines(tables.figure_lines(figures, terminal_width()))


def _print_listing(
    db: "Transaction",
    listing: str,
    selection: Selection,
    given: Mapping[str, Any],
    *,
    as_json: bool,
    as_csv: bool,
    is_quiet: bool,
) -> int:
    """Print the rows and return their number. With `is_quiet`, do not say that there are none."""
    from archive_tools.listings.listers import list_rows, row_type
    from archive_tools.runners.listing import notes_on, notes_on_silence, refuse_empty

    page = list_rows(db, listing, selection, given)
    if as_json:
        print(page.model_dump_json())
    if not page.items:
        refuse_empty(db, listing, selection, given)
    rows = [] if as_json else page.model_dump(mode="json")["items"]
    if as_csv:
        print_lines(tables.csv_lines(list(row_type(listing).model_fields), rows))
    elif rows:
        print_lines(tables.table_lines(rows, terminal_width() or (_MAIL_WIDTH if is_quiet else None)))
    if not page.items and not as_json and not is_quiet:
        say(_none_found(listing, given))
    notes = notes_on(db, listing, selection)
    if listing == "status" and "state" not in given:
        notes += notes_on_silence(db, page.items)
    for note in notes:
        say(f"Note: {note}")
    return len(page.items)


def _none_found(listing: str, given: Mapping[str, Any]) -> str:
    if "state" in given:
        return f"no channel is {given['state']}"
    if "kind" in given:
        return f"no {listing} of the kind {given['kind']}"
    return f"no {listing}"
