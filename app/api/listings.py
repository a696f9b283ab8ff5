"""What the archive holds and lacks."""

from fastapi import APIRouter, Request

from app.api.routes import PAGING, get, paging_of
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from archive_tools.listings.continuity import list_completeness, list_gaps
from archive_tools.listings.epochs import list_channels, list_stations
from archive_tools.listings.events import list_events
from archive_tools.listings.files import list_files, list_spans
from archive_tools.listings.pages import Page, Paging
from archive_tools.listings.problems import list_problems
from archive_tools.listings.rows import (
    KINDS,
    ChannelRow,
    CompletenessRow,
    EventRow,
    FileRow,
    GapRow,
    ProblemRow,
    SpanRow,
    StationRow,
    Summary,
)
from archive_tools.listings.summary import summarise
from archive_tools.model.parameters import BOOLEAN, Kind, Parameter, choice
from archive_tools.model.spans import QUALITIES

router = APIRouter()

_MOST_WITH_ACCELERATORS = 100  # a day's span can have thousands


def _read_path(text: str) -> str:
    if "\0" in text:
        raise ValueError("no path holds a NUL character")
    return text


def _kind(listing: str) -> Parameter:
    return Parameter("kind", choice(*KINDS[listing]), "Only rows of this kind.")


_PATH = Parameter("path", Kind(_read_path), "Only files whose path in their archive starts with this.")
_QUALITY = Parameter("quality", choice(*QUALITIES), "Only spans of this quality.")
_ACCELERATORS = Parameter(
    "accelerators", BOOLEAN, f"Add record offsets; a page then has {_MOST_WITH_ACCELERATORS} spans at most.", "false"
)


@get(router, "/summary")
def summary(context: Context, query: Query, request: Request) -> Summary:
    """The whole archive in a few figures."""
    with context.catalog.reading() as db:
        return summarise(db)


@get(router, "/stations", *SELECTION, *PAGING)
def stations(context: Context, query: Query, request: Request) -> Page[StationRow]:
    """Station epochs with the data held in each, and stations with data but no metadata."""
    with context.catalog.reading() as db:
        return list_stations(db, query.selection[0], paging_of(query))


@get(router, "/channels", *SELECTION, *PAGING)
def channels(context: Context, query: Query, request: Request) -> Page[ChannelRow]:
    """Channel epochs with the data held in each, and data that no epoch describes."""
    with context.catalog.reading() as db:
        return list_channels(db, query.selection[0], paging_of(query))


@get(router, "/files", *SELECTION, _PATH, _kind("files"), *PAGING)
def files(context: Context, query: Query, request: Request) -> Page[FileRow]:
    """Indexed files.

    Codes and times keep the files that hold such data, and those that describe such a station at any time.
    """
    path, kind = query.values["path"] or "", query.values["kind"]
    with context.catalog.reading() as db:
        return list_files(db, query.selection[0], paging_of(query), path=path, kind=kind)


@get(router, "/spans", *SELECTION, _PATH, _QUALITY, _ACCELERATORS, *PAGING)
def spans(context: Context, query: Query, request: Request) -> Page[SpanRow]:
    """Spans as they lie in the files, with their record offsets."""
    offset, limit, path, accelerators = (query.values[name] for name in ("offset", "limit", "path", "accelerators"))
    paging = Paging(offset, min(limit, _MOST_WITH_ACCELERATORS) if accelerators else limit)
    with context.catalog.reading() as db:
        return list_spans(
            db, query.selection[0], paging, path=path or "", quality=query.values["quality"], accelerators=accelerators
        )


@get(router, "/gaps", *SELECTION, _kind("gaps"), *PAGING)
def gaps(context: Context, query: Query, request: Request) -> Page[GapRow]:
    """Gaps and overlaps between each channel's first and last sample, clipped to the window."""
    with context.catalog.reading() as db:
        return list_gaps(db, query.selection[0], paging_of(query), kind=query.values["kind"])


@get(router, "/completeness", *SELECTION, *PAGING)
def completeness(context: Context, query: Query, request: Request) -> Page[CompletenessRow]:
    """How much of each UTC day each channel has data for.

    Days run from a channel's first to its last or, if `endtime` is given, to that day or today.
    """
    with context.catalog.reading() as db:
        return list_completeness(db, query.selection[0], paging_of(query))


@get(router, "/problems", *SELECTION, _PATH, _kind("problems"), *PAGING)
def problems(context: Context, query: Query, request: Request) -> Page[ProblemRow]:
    """What is wrong in the archive, with its cause and what to do."""
    path, kind = query.values["path"] or "", query.values["kind"]
    with context.catalog.reading() as db:
        return list_problems(db, query.selection[0], paging_of(query), path=path, kind=kind)


@get(router, "/events", *SELECTION, *PAGING)
def events(context: Context, query: Query, request: Request) -> Page[EventRow]:
    """Events of the indexed volumes, by origin time.

    Codes keep the events that have a phase on such a channel.
    """
    with context.catalog.reading() as db:
        return list_events(db, query.selection[0], paging_of(query))
