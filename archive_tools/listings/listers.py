"""The listings by name."""

from collections.abc import Callable
from typing import Any

from archive_tools.listings import continuity, epochs, events, files, problems
from archive_tools.listings.rows import KINDS
from archive_tools.model.errors import RequestError
from archive_tools.model.parameters import choice
from archive_tools.model.spans import QUALITIES

LISTERS: dict[str, Callable[..., Any]] = {
    "stations": epochs.list_stations,
    "channels": epochs.list_channels,
    "spans": files.list_spans,
    "gaps": continuity.list_gaps,
    "completeness": continuity.list_completeness,
    "files": files.list_files,
    "problems": problems.list_problems,
    "events": events.list_events,
}
_TAKEN_BY = {
    "path": ("files", "spans", "problems"),
    "kind": tuple(KINDS),
    "quality": ("spans",),
    "accelerators": ("spans",),
}


def operator_arguments(listing: str, **options: Any) -> dict[str, Any]:
    """For the listing's function: the options that are set, and whole paths. An error starts with the option's name."""
    given = {name: value for name, value in options.items() if value}
    choices = {"kind": KINDS.get(listing), "quality": QUALITIES}
    for name, value in given.items():
        if listing not in _TAKEN_BY[name]:
            raise RequestError(f"{name} is for {', '.join(_TAKEN_BY[name])}; leave it out for {listing}")
        if words := choices.get(name):
            try:
                given[name] = choice(*words).read(value)
            except ValueError as error:
                raise RequestError(f"{name}: {error}") from None
    return given | ({"full_paths": True} if listing in _TAKEN_BY["path"] else {})
