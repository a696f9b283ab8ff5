"""`seedloft inventory`: the listings of the JSON API, as tables or JSON."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any

import typer

from archive_tools.cli import options
from archive_tools.cli.printing import print_lines
from archive_tools.listings.registry import LISTINGS
from archive_tools.model.errors import NoDataError, RequestError
from archive_tools.model.problems import printable
from archive_tools.model.selection import Selector

if TYPE_CHECKING:
    from archive_tools.catalog.database import Transaction


LISTING_NAMES = ("summary", *LISTINGS)
_NOT_COLUMNS = ("archive", "advice", "accelerators")  # the path is whole, and the other two are printed below
_LAST_COLUMNS = ("sensor", "site", "region", "path", "cause", "file", "reason")  # long text would part the figures


def inventory(
    name: Annotated[
        str, typer.Argument(metavar="[LISTING]", help=f"One of {', '.join(LISTING_NAMES)}. Default: summary.")
    ] = "summary",
    network: options.NetworkOption = None,
    station: options.StationOption = None,
    location: options.LocationOption = None,
    channel: options.ChannelOption = None,
    start: options.StartOption = None,
    end: options.EndOption = None,
    path: Annotated[
        str | None, typer.Option(metavar="PREFIX", help="Only files whose path in their archive starts with this.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="Only files, gaps or problems of this kind.")
    ] = None,
    quality: Annotated[str | None, typer.Option(metavar="M|Q|D|R", help="Only spans of this quality.")] = None,
    accelerators: Annotated[bool, typer.Option("--accelerators", help="Add the record offsets of spans.")] = False,
    as_json: options.JsonOption = False,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """List what the catalog holds, and what is missing or wrong."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings
    from archive_tools.listings.listers import check_options, lister, operator_arguments
    from archive_tools.listings.summary import summarise

    listing = name.lower()
    if listing not in LISTING_NAMES:
        raise RequestError(f"listing: {name!r} is not one of {', '.join(LISTING_NAMES)}")
    (selector,), _ = options.read_selection(network, station, location, channel, start, end)
    flags = {"path": path, "kind": kind, "quality": quality, "accelerators": accelerators}
    try:
        check_options(listing, **flags)
        given = operator_arguments(listing, **flags) if listing in LISTINGS else {}
    except RequestError as error:
        raise RequestError(f"--{error}") from None
    if listing == "summary" and selector != Selector():
        raise RequestError("the summary is of the whole catalog; leave the filters out, or list stations or channels")
    with Catalog(load_settings(config, catalog=catalog).catalog) as opened, opened.reading() as db:
        found: Any = summarise(db) if listing == "summary" else lister(listing)(db, selector, **given)
        is_empty = listing != "summary" and not found.items
        if is_empty and not _is_good_news(db, listing, selector, path):
            if as_json:
                print(found.model_dump_json())
            missing = LISTINGS[listing].needs or listing
            raise NoDataError(f"no {missing} match; `seedloft inventory` shows what is indexed")
    if as_json:
        print(found.model_dump_json())
    elif is_empty:
        print(f"no {listing}{f' of the kind {kind}' if kind else ''}", file=sys.stderr)
    elif listing == "summary":
        figures = found.model_dump(mode="json")
        print_lines(f"{key:<20}{_cell(value)}" for key, value in figures.items())
    else:
        print_lines(_table(found.model_dump(mode="json")["items"]))


def _is_good_news(db: "Transaction", listing: str, selector: Selector, path: str | None) -> bool:
    """Tell whether an empty listing means no faults, which needs the filters to match something that could have one."""
    from archive_tools.listings.listers import lister
    from archive_tools.listings.pages import Paging

    searched = LISTINGS[listing].faults_of
    if searched is None:
        return False
    if selector == Selector() and not path:
        return True
    within = {"path": path} if path else {}
    return bool(lister(searched)(db, selector, Paging(limit=1), **within).items)


def _table(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Plain aligned text, whatever the terminal's width: nothing is cut off, wrapped or read as markup."""
    names = [name for name in rows[0] if name not in _NOT_COLUMNS + _LAST_COLUMNS]
    names += [name for name in _LAST_COLUMNS if name in rows[0]]
    columns, layouts = [], []
    for name in names:
        values = [row[name] for row in rows]
        cell = "{:.5f}".format if name == "completeness" else _cell  # all its digits, so that the shares line up
        columns.append([name, *map(cell, values)])
        is_number = any(type(value) in (int, float) for value in values)
        layouts.append(f"{{:{'>' if is_number else '<'}{max(map(len, columns[-1]))}}}")
    layout = "  ".join(layouts)
    for row, cells in zip([{}, *rows], zip(*columns, strict=True), strict=True):
        yield layout.format(*cells).rstrip()
        for accelerator in row.get("accelerators") or ():
            yield f"    {accelerator['time']}  {accelerator['offset']}"
    if advice := {row["kind"]: row["advice"] for row in rows if "advice" in row}:
        yield ""
        yield from (f"{kind}: {text}" for kind, text in advice.items())


def _cell(value: object) -> str:
    """Never empty, so that the columns before the free text can be split on spaces."""
    if isinstance(value, str):
        return printable(value) or "--"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{Decimal(str(value)):f}"  # never with an exponent
    if isinstance(value, dict):
        return ", ".join(f"{name} {_cell(each)}" for name, each in value.items()) or "-"
    if isinstance(value, list):  # of magnitudes
        return ",".join(printable(f"{each['type']}{each['value']}") for each in value) or "-"
    return "-" if value is None else str(value)
