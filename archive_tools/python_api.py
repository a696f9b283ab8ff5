"""The functions that `archive_tools` exports. They do what the commands do, with the same names and settings."""

import os
import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypedDict, Unpack

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.plan import plan
from archive_tools.assembly.saving import save_answer
from archive_tools.assembly.waveforms.request_planner import describe_omissions
from archive_tools.catalog.database import Catalog
from archive_tools.cluster.dispatch import indexer_for
from archive_tools.config.settings import Settings, load_settings
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.run import existing_path
from archive_tools.listings.registry import LISTINGS
from archive_tools.model.errors import RequestError
from archive_tools.model.output import OutputFormat
from archive_tools.model.request import NoMetadata, Quality, Reencode, Request, Trim, VolumeKind
from archive_tools.model.selection import Codes, Selection, Selector, parse_selection
from archive_tools.model.time import read_time

FilePath = str | os.PathLike[str]
Patterns = str | Iterable[str]
Time = object  # text, a date or datetime (naive is UTC), or anything that prints as a time, such as a UTCDateTime


class Filters(TypedDict, total=False):
    """Each has the two names that it has over HTTP and on the command line."""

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


_LONG_NAMES = {
    "net": "network",
    "sta": "station",
    "loc": "location",
    "cha": "channel",
    "start": "starttime",
    "end": "endtime",
}


class RequestArguments(Filters, total=False):
    selection: str  # the text of an FDSN POST request, instead of the filters
    format: OutputFormat
    quality: Quality
    minimumlength: float
    longestonly: bool
    trim: Trim
    nometadata: NoMetadata
    volume: VolumeKind
    reencode: Reencode


def index(
    *paths: FilePath,
    rescan: bool = False,
    encoding: str | None = None,
    catalog: FilePath | None = None,
    config: FilePath | None = None,
) -> IndexReport:
    """Scan new and changed files into the catalog, and forget deleted ones."""
    from archive_tools.listings.problems import count_undescribed

    if not paths:
        raise RequestError("index needs at least one folder or file")
    settings, found = settings_from(catalog, config).with_encoding(encoding), [existing_path(path) for path in paths]
    with Catalog(settings.catalog, write=True) as opened:
        report = indexer_for(opened, settings).run(found, rescan=rescan)
        with opened.reading() as db:
            report.undescribed = count_undescribed(db, found)
    return report


def extract(
    output: FilePath,
    *,
    catalog: FilePath | None = None,
    config: FilePath | None = None,
    **request: Unpack[RequestArguments],
) -> int:
    """Write a file, whole or not at all, and return its size. What is left out or not carried becomes a warning."""
    with Catalog(settings_from(catalog, config).catalog) as opened:
        answer = plan(opened, _request(request))
        size = save_answer(answer, Path(output), opened)
    _warn(answer)
    return size


def read(
    *, catalog: FilePath | None = None, config: FilePath | None = None, **request: Unpack[RequestArguments]
) -> bytes:
    """The bytes that `extract` would write."""
    with Catalog(settings_from(catalog, config).catalog) as opened:
        answer = plan(opened, _request(request))
    data = b"".join(answer.chunks())
    _warn(answer)
    return data


def list_inventory(
    listing: str,
    *,
    path: str | None = None,
    kind: str | None = None,
    quality: str | None = None,
    accelerators: bool = False,
    catalog: FilePath | None = None,
    config: FilePath | None = None,
    **filters: Unpack[Filters],
) -> list[dict[str, Any]]:
    """The `items` that `seedloft inventory LISTING --json` prints. The list is empty if nothing matches."""
    from archive_tools.listings.listers import lister, operator_arguments

    listing = listing.lower()
    if listing not in LISTINGS:
        raise RequestError(f"listing: {listing!r} is not one of {', '.join(LISTINGS)}")
    own = operator_arguments(listing, path=path, kind=kind, quality=quality, accelerators=accelerators)
    (selector,) = _selection(_given(filters, Filters))
    with Catalog(settings_from(catalog, config).catalog) as opened, opened.reading() as db:
        page = lister(listing)(db, selector, **own)
    return [row.model_dump(mode="json") for row in page.items]


def settings_from(catalog: FilePath | None, config: FilePath | None, **flags: object) -> Settings:
    return load_settings(Path(config) if config else None, catalog=os.fspath(catalog) if catalog else None, **flags)


def _given(arguments: Mapping[str, object], known: type) -> dict[str, str]:
    if unknown := arguments.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected argument {min(unknown)!r}; choose from {', '.join(known.__annotations__)}")
    return {name: _text(name, value) for name, value in arguments.items() if value is not None}


def _request(arguments: RequestArguments) -> Request:
    given = _given(arguments, RequestArguments)
    filters = {name: given.pop(name) for name in Filters.__annotations__ if name in given}
    if "selection" not in given:
        return Request.parse(_selection(filters), given)
    if filters:
        raise RequestError(f"selection replaces {', '.join(filters)}; give one or the other")
    options, selection = parse_selection(given.pop("selection"))
    return Request.parse(selection, {key.lower(): text for key, text in options} | given)


def _selection(filters: dict[str, str]) -> Selection:
    for short, long in _LONG_NAMES.items():
        if short in filters and long in filters:
            raise RequestError(f"{long} is given more than once")
    named = {_LONG_NAMES.get(name, name): text for name, text in filters.items()}
    start, end = (read_time(name, named.pop(name, None)) for name in ("starttime", "endtime"))
    return [Selector.between(Codes.parse(**named), start, end)]


def _text(name: str, value: object) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        if not (patterns := list(map(str, value))):  # as text it would be empty, and select everything
            raise RequestError(f"{name} is an empty list; give at least one pattern, or leave it out for any")
        return ",".join(patterns)
    return value.isoformat() if isinstance(value, date | datetime) else str(value)


def _warn(answer: Answer) -> None:
    left_out = [f"left out: {describe_omissions(answer.omissions)}"] if answer.omissions else []
    for message in (*left_out, *sorted(answer.notes)):
        warnings.warn(message, stacklevel=3)
