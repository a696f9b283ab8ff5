"""`seedloft inventory`: the listings of the JSON API, as tables, CSV or JSON."""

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
    as_json: options.JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")] = False,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """List what the catalog holds, and what is missing or wrong."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings
    from archive_tools.listings.listers import check_options, operator_arguments
    from archive_tools.listings.summary import summarise

    listing = name.lower()
    if listing not in LISTING_NAMES:
        raise RequestError(f"listing: {name!r} is not one of {', '.join(LISTING_NAMES)}")
    if as_csv and (as_json or accelerators):
        raise RequestError(f"--csv does not go with {'--json' if as_json else '--accelerators'}; give one or the other")
    filters = FilterTexts(network, station, location, options.with_named(channel, names), start, end, duration, date)
    selection, _ = options.read_selection(filters)
    flags = {"path": path, "kind": kind, "quality": quality, "accelerators": accelerators, "sort": sort}
    try:
        check_options(listing, **flags)
        given = operator_arguments(listing, **flags) if listing in LISTINGS else {}
    except RequestError as error:
        raise RequestError(f"--{error}") from None
    if listing == "summary" and list(selection) != [Selector()]:
        raise RequestError("the summary is of the whole catalog; leave the filters out, or list stations or channels")
    with Catalog(load_settings(config, catalog=catalog).catalog) as opened, opened.reading() as db:
        if listing == "summary":
            _print_summary(summarise(db), as_json=as_json, as_csv=as_csv)
        else:
            _print_listing(db, listing, selection, given, as_json=as_json, as_csv=as_csv)


def _print_summary(summary: "Summary", *, as_json: bool, as_csv: bool) -> None:
    figures = summary.model_dump(mode="json")
    if as_json:
        print(summary.model_dump_json())
    elif as_csv:
        print_lines(tables.csv_lines(list(figures), [figures]))
    else:
        print_lines(tables.figure_lines(figures, terminal_width()))


def _print_listing(
    db: "Transaction", listing: str, selection: Selection, given: Mapping[str, Any], *, as_json: bool, as_csv: bool
) -> None:
    from archive_tools.listings.listers import list_rows, row_type
    from archive_tools.runners.listing import notes_on, refuse_empty

    page = list_rows(db, listing, selection, given)
    if as_json:
        print(page.model_dump_json())
    if not page.items:
        refuse_empty(db, listing, selection, given)
    rows = [] if as_json else page.model_dump(mode="json")["items"]
    if as_csv:
        print_lines(tables.csv_lines(list(row_type(listing).model_fields), rows))
    elif rows:
        print_lines(tables.table_lines(rows, terminal_width()))
    if not page.items and not as_json:
        say(f"no {listing} of the kind {given['kind']}" if "kind" in given else f"no {listing}")
    for note in notes_on(db, listing, selection):
        say(f"Note: {note}")
