"""Loads the function behind an entry of `registry.py`, and reads the listing's options."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any, assert_never, get_args, get_type_hints

from pydantic import BaseModel

from archive_tools.catalog.database import Transaction
from archive_tools.config.settings import Settings
from archive_tools.listings.pages import Page
from archive_tools.listings.registry import LISTINGS, OptionName
from archive_tools.model.durations import parse_duration
from archive_tools.model.errors import RequestError
from archive_tools.model.parameters import BOOLEAN, Kind, Parameter, choice, read_values
from archive_tools.model.selection import Selection
from archive_tools.model.spans import QUALITIES
from archive_tools.model.timeliness import State

MOST_WITH_ACCELERATORS = 100  # spans on a page of the API: a day's span can have thousands
LATE_AFTER = Parameter(
    "late_after",
    Kind(parse_duration),
    "The silence after which a channel is late, such as 15m or 2d. By default the setting.",
)


def lister(listing: str) -> Callable[..., Page[Any]]:
    """Import and return the listing's function."""
    function: Callable[..., Page[Any]] = resolve_name(f"archive_tools.listings.{LISTINGS[listing].function}")
    return function


def list_rows(db: Transaction, listing: str, selection: Selection, arguments: Mapping[str, Any]) -> Page[Any]:
    """List the rows of each line of the selection in turn. A row that several lines select comes once."""
    pages = [lister(listing)(db, selector, **arguments) for selector in selection]
    if len(pages) == 1:
        return pages[0]
    if listing == "status":
        from archive_tools.listings.status import joined_pages

        return joined_pages(pages)
    rows = list({row.model_dump_json(): row for page in pages for row in page.items}.values())
    if arguments.get("sort") == "length":
        rows.sort(key=lambda row: -row.seconds)
    return page_type(listing)(items=rows, total=len(rows), next=None)


def page_type(listing: str) -> type[Page[Any]]:
    """Give the type that the listing's function is annotated to return, which describes its rows."""
    page: type[Page[Any]] = get_type_hints(lister(listing))["return"]
    return page


def row_type(listing: str) -> type[BaseModel]:
    """Give the type of the listing's rows."""
    row: type[BaseModel] = get_args(page_type(listing).model_fields["items"].annotation)[0]
    return row


def option_parameters(listing: str) -> list[Parameter]:
    """Describe the options that the listing takes besides codes, times and paging."""
    return [_parameter(listing, option) for option in LISTINGS[listing].options]


def check_options(listing: str, **options: str | bool | None) -> None:
    """Refuse an option that is set and that the listing does not take. The error starts with the option's name."""
    for name, value in options.items():
        takers = [other for other, entry in LISTINGS.items() if name in entry.options]
        if value and listing not in takers:
            raise RequestError(f"{name} is for {', '.join(takers)}; leave it out for {listing}", parameter=name)


def operator_arguments(listing: str, **options: str | bool | None) -> dict[str, Any]:
    """Make the arguments of the listing's function from the options that are set, and ask for whole paths.

    An error starts with the option's name.
    """
    check_options(listing, **options)
    given = {name: value for name, value in options.items() if value}
    typed = [
        each for each in option_parameters(listing) if each.name in given and (each.kind.choices or each is LATE_AFTER)
    ]
    arguments = given | read_values(typed, [(each.name, str(given[each.name])) for each in typed])
    if "path" in LISTINGS[listing].options:
        arguments["full_paths"] = True
    return arguments


def settings_argument(listing: str, settings: Settings) -> dict[str, Any]:
    """Give the argument `settings`, if the listing's function takes it."""
    return {"settings": settings} if LISTINGS[listing].takes_settings else {}


def _parameter(listing: str, option: OptionName) -> Parameter:
    match option:
        case "path":
            return Parameter(option, Kind(_read_path), "Only files whose path in their archive starts with this.")
        case "kind":
            kinds = get_args(row_type(listing).model_fields["kind"].annotation)
            return Parameter(option, choice(*kinds), "Only rows of this kind.")
        case "quality":
            return Parameter(option, choice(*QUALITIES), "Only spans of this quality.")
        case "sort":
            return Parameter(
                option, choice("channel", "length"), "By channel and time, or the longest first.", "channel"
            )
        case "state":
            return Parameter(option, choice(*get_args(State)), "Only channels in this state.")
        case "late_after":
            return LATE_AFTER
        case "accelerators":
            meaning = f"Add record offsets; a page then has {MOST_WITH_ACCELERATORS} spans at most."
            return Parameter(option, BOOLEAN, meaning, "false")
        case _:
            assert_never(option)


def _read_path(text: str) -> str:
    if "\0" in text:
        raise ValueError("no path holds a NUL character")
    return text
