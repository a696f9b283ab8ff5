"""Makes a listing for a person, and says what its filters did not match."""

from collections.abc import Mapping, Sequence
from typing import Any

from archive_tools.assembly.reasons import Reasons, instant_warning, with_reasons
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.gauges import known_sources, last_indexing
from archive_tools.listings.listers import list_rows, lister
from archive_tools.listings.pages import Paging
from archive_tools.listings.registry import LISTINGS
from archive_tools.listings.status_rows import StatusRow
from archive_tools.model.errors import NoDataError
from archive_tools.model.near_misses import unmatched_codes
from archive_tools.model.request import Request
from archive_tools.model.selection import Codes, Selection, Selector
from archive_tools.model.time import format_time

_OF_EPOCHS = ("stations", "channels", "status")  # for which one instant is a sensible question


def refuse_empty(db: Transaction, listing: str, selection: Selection, options: Mapping[str, Any]) -> None:
    """Raise `NoDataError` with the reasons for an empty listing, unless its being empty is good news."""
    if any(_is_good_news(db, listing, selector, options.get("path")) for selector in selection):
        return
    if "state" in options and list_rows(db, listing, selection, {**options, "state": None}).items:
        return
    error = NoDataError(f"no {LISTINGS[listing].needs or listing} match")
    if reasons := _reasons(db, listing, selection, options):
        raise with_reasons(error, reasons)
    raise NoDataError(f"{error}; `seedloft inventory` shows what is indexed")


def notes_on(db: Transaction, listing: str, selection: Selection) -> list[str]:
    """Name the codes that the catalog does not know, and warn of a window that is one instant."""
    if listing in _OF_EPOCHS:
        return _unknown_codes(db, selection)
    return [*_unknown_codes(db, selection), *instant_warning(selection)]


def notes_on_silence(db: Transaction, rows: Sequence[StatusRow]) -> list[str]:
    """Say what else may be the cause, if every channel that should record is late."""
    due = [row for row in rows if row.completeness is not None]
    if not due or any(row.state != "late" for row in due):
        return []
    last = last_indexing(db)
    if not last:
        return []
    if all(row.latest is None for row in due):
        return ["only metadata are indexed for these channels"]
    indexed = format_time(last.indexed, decimals=0)
    return [
        f"nothing is coming in, and the last file was indexed at {indexed}. Check the feed and the indexer; "
        "if the recording is over, list its channels as `ended` under [status] in the configuration"
    ]


def _is_good_news(db: Transaction, listing: str, selector: Selector, path: str | None) -> bool:
    """Tell whether an empty listing means no faults, which needs the filters to match something that could have one."""
    searched = LISTINGS[listing].faults_of
    if searched is None:
        return False
    if selector == Selector() and not path:
        return True
    within = {"path": path} if path else {}
    return bool(lister(searched)(db, selector, Paging(limit=1), **within).items)


def _reasons(db: Transaction, listing: str, selection: Selection, options: Mapping[str, Any]) -> list[str]:
    """Say why a listing is empty: an option narrows it to nothing, a code is unknown, or the times have nothing."""

    def has_rows(**given: Any) -> bool:
        searched = lister(LISTINGS[listing].faults_of or listing)
        return any(searched(db, selector, Paging(limit=1), **given).items for selector in selection)

    narrowing = [f"--{name} {options[name]}" for name in ("path", "kind", "quality") if name in options]
    if narrowing and has_rows():
        return [f"there are some, but none with {' and '.join(narrowing)}"]
    if listing == "events" or _unknown_codes(db, selection):
        return notes_on(db, listing, selection)
    return Reasons(db, Request(selection, "stationxml" if listing in _OF_EPOCHS else "miniseed")).of_request()


def _unknown_codes(db: Transaction, selection: Selection) -> list[str]:
    patterns = [codes for codes in dict.fromkeys(line.codes for line in selection) if codes != Codes()]
    sources = known_sources(db) if patterns else set()
    return [reason for codes in patterns for reason in unmatched_codes(codes, sources)]
