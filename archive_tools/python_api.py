"""Defines the functions that `archive_tools` exports.

They do what the commands do, with the same names and settings.
"""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, TypedDict, Unpack

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.destination import Destination
from archive_tools.assembly.extraction import Extraction, plan_extraction
from archive_tools.assembly.plan import plan
from archive_tools.assembly.reasons import explained
from archive_tools.assembly.shortfalls import unmet
from archive_tools.assembly.waveforms.request_planner import describe_omissions
from archive_tools.catalog.database import Catalog
from archive_tools.cluster.dispatch import indexer_for
from archive_tools.config.settings import Settings, load_settings
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.targets import find_target, held_by_any
from archive_tools.listings.registry import LISTINGS
from archive_tools.model.errors import RequestError
from archive_tools.model.filters import FilterTexts
from archive_tools.model.output import OutputFormat, Split, read_split
from archive_tools.model.output_names import suggested_format
from archive_tools.model.request import NoMetadata, Quality, Reencode, Request, Trim, VolumeKind
from archive_tools.model.selection import Codes, Selection, parse_selection
from archive_tools.model.time import parse_typed_time

FilePath = str | os.PathLike[str]
Patterns = str | Iterable[str]
Time = object  # text, a date or datetime (naive is UTC), or anything that prints as a time, such as a UTCDateTime


class Filters(TypedDict, total=False):
    """Lists the arguments that select channels and times, under the names that HTTP and the command line use."""

    network: Patterns
    net: Patterns
    station: Patterns
    sta: Patterns
    location: Patterns
    loc: Patterns
    channel: Patterns
    cha: Patterns
    starttime: Time
    start: Time
    endtime: Time
    end: Time
    duration: float
    date: Time


_LONG_NAMES = {
    "net": "network",
    "sta": "station",
    "loc": "location",
    "cha": "channel",
    "start": "starttime",
    "end": "endtime",
}


class RequestArguments(Filters, total=False):
    """Lists the arguments of a request: the filters, and the options for its output."""

    selection: str  # the text of an FDSN POST request, instead of the filters
    format: OutputFormat
    quality: Quality
    minimumlength: float
    longestonly: bool
    trim: Trim
    nometadata: NoMetadata
    volume: VolumeKind
    reencode: Reencode
    label: str


def index(
    *paths: FilePath,
    rescan: bool = False,
    encoding: str | None = None,
    catalog: FilePath | None = None,
    config: FilePath | None = None,
) -> IndexReport:
    """Scan new and changed files into the catalog, and forget deleted ones."""
    from archive_tools.listings.undescribed import count_undescribed

    if not paths:
        raise RequestError("index needs at least one folder or file")
    settings = settings_from(catalog, config).with_encoding(encoding)
    found = [find_target(path) for path in paths]
    with Catalog(settings.catalog, write=True) as opened:
        report = indexer_for(opened, settings).run(found, rescan=rescan)
        with opened.reading() as db:
            report.undescribed = count_undescribed(db, held_by_any(found))
    return report


def extract(
    output: FilePath,
    *,
    split: Split | None = None,
    catalog: FilePath | None = None,
    config: FilePath | None = None,
    **request: Unpack[RequestArguments],
) -> int:
    """Write a file, whole or not at all, and return its size. What is left out or not carried becomes a warning."""
    settings = settings_from(catalog, config)
    asked = replace(request_from(request), organization=settings.organization)
    name = os.fspath(output)
    if name == "-":  # only the command takes that for standard output
        name = os.path.abspath(name)
    with Catalog(settings.catalog) as opened:
        extraction = plan_extraction(opened, asked, Destination(name, asked.format, read_split(split)))
        size = extraction.save(opened)
    warn_of(extraction)
    return size


def read(
    *, catalog: FilePath | None = None, config: FilePath | None = None, **request: Unpack[RequestArguments]
) -> bytes:
    """Return the bytes that `extract` would write."""
    settings = settings_from(catalog, config)
    with Catalog(settings.catalog) as opened:
        answer = plan_explained(opened, replace(request_from(request), organization=settings.organization))
    data = b"".join(answer.chunks())
    warn_of(answer)
    return data


def list_inventory(
    listing: str,
    *,
    path: str | None = None,
    kind: str | None = None,
    quality: str | None = None,
    accelerators: bool = False,
    sort: str | None = None,
    state: str | None = None,
    late_after: str | float | timedelta | None = None,
    catalog: FilePath | None = None,
    config: FilePath | None = None,
    **filters: Unpack[Filters],
) -> list[dict[str, Any]]:
    """Return the `items` that `seedloft inventory LISTING --json` prints. The list is empty if nothing matches."""
    from archive_tools.listings.listers import list_rows, operator_arguments, settings_argument

    listing = listing.lower()
    if listing not in LISTINGS:
        raise RequestError(f"listing: {listing!r} is not one of {', '.join(LISTINGS)}")
    if isinstance(late_after, timedelta):
        late_after = late_after.total_seconds()
    threshold = None if late_after is None else str(late_after)
    own = operator_arguments(
        listing,
        path=path,
        kind=kind,
        quality=quality,
        accelerators=accelerators,
        sort=sort,
        state=state,
        late_after=threshold,
    )
    selection = _selection(_given(filters, Filters))
    settings = settings_from(catalog, config)
    with Catalog(settings.catalog) as opened, opened.reading() as db:
        page = list_rows(db, listing, selection, own | settings_argument(listing, settings))
    return [row.model_dump(mode="json") for row in page.items]


def settings_from(catalog: FilePath | None, config: FilePath | None, **flags: object) -> Settings:
    """Load the settings, with `catalog` and `flags` overriding the configuration file."""
    return load_settings(Path(config) if config else None, catalog=os.fspath(catalog) if catalog else None, **flags)


def plan_explained(catalog: Catalog, request: Request) -> Answer:
    """Plan one answer, and note what the request names that matches nothing. If nothing does, the error says why."""
    with explained(catalog, request):
        answer = plan(catalog, request)
    answer.notes |= unmet(catalog, request, answer.series, answer.omissions)
    return answer


def _given(arguments: Mapping[str, object], known: type) -> dict[str, str]:
    """Return the arguments that are not None, as text. Raise TypeError for one that `known` does not list."""
    if unknown := arguments.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected argument {min(unknown)!r}; choose from {', '.join(known.__annotations__)}")
    return {name: as_text(name, value) for name, value in arguments.items() if value is not None}


def request_from(arguments: RequestArguments) -> Request:
    """Make a request from keyword arguments, which select either by filters or by the text of a POST request."""
    given = _given(arguments, RequestArguments)
    filters = {name: given.pop(name) for name in Filters.__annotations__ if name in given}
    if "selection" not in given:
        return Request.parse(_selection(filters), given)
    if filters:
        raise RequestError(f"selection replaces {', '.join(filters)}; give one or the other")
    options, selection = parse_selection(given.pop("selection"), parse_typed_time)
    return Request.parse(selection, {key.lower(): text for key, text in options} | given)


def _selection(filters: dict[str, str]) -> Selection:
    for short, long in _LONG_NAMES.items():
        if short in filters and long in filters:
            raise RequestError(f"{long} is given more than once")
    named = {_LONG_NAMES.get(name, name): text for name, text in filters.items()}
    lists = {name: [named[name]] for name in (*Codes._fields, "date") if name in named}
    network, station, location, channel = (lists.get(name) for name in Codes._fields)
    start, end, duration = (named.get(name) for name in ("starttime", "endtime", "duration"))
    texts = FilterTexts(network, station, location, channel, start, end, duration, lists.get("date"))
    return texts.selection(lambda name: _LONG_NAMES.get(name, name))


def as_text(name: str, value: object) -> str:
    """Write an argument as it would be typed: a list with commas, and a date or time in ISO 8601."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        if not (patterns := list(map(str, value))):  # as text it would be empty, and select everything
            raise RequestError(f"{name} is an empty list; give at least one pattern, or leave it out for any")
        return ",".join(patterns)
    return value.isoformat() if isinstance(value, date | datetime) else str(value)


def warn_of(answer: Answer | Extraction, stacklevel: int = 3) -> None:
    """Warn of what was left out or lost, and of a file whose name suggests another format."""
    notes = sorted(answer.notes)
    if isinstance(answer, Extraction):
        path, first = answer.files[0]
        if named := suggested_format(path.name, first.format):
            notes.append(f'the name suggests {named}; for that, pass format="{named}"')
    left_out = [f"left out: {describe_omissions(answer.omissions)}"] if answer.omissions else []
    for message in (*left_out, *notes):
        warnings.warn(message, stacklevel=stacklevel)
