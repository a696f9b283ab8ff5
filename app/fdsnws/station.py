"""Serves fdsnws-station 1.1, which gives networks, stations, channels and responses."""

from typing import cast

from fastapi import Request, Response

from app.context import Context
from app.fdsnws.parameters import NODATA, SELECTION, Query
from app.fdsnws.service import Method, Service
from app.no_data import explained_if_404
from app.streaming import omitted_header, send_answer, send_text
from archive_tools.assembly.flaws import with_flaws
from archive_tools.assembly.metadata import plan_metadata, plan_station_text
from archive_tools.model.output import FORMATS, MetadataFormat, offered_by, service_choice
from archive_tools.model.parameters import Parameter, read_values
from archive_tools.model.request import NOMETADATA
from archive_tools.model.request import Request as VolumeRequest
from archive_tools.model.selection import Selection
from archive_tools.model.station_parameters import INCLUDE_AVAILABILITY, LEVEL, NARROWING, station_filters

_FORMATS = offered_by("station")
_DEFAULT_LABEL, *_LABELS = (FORMATS[name].label for name in _FORMATS.values())
_FORMAT = Parameter(
    "format",
    service_choice("station", "text"),  # a listing of stations, which no other interface writes
    f"{', '.join([_DEFAULT_LABEL, 'text', *_LABELS[:-1]])}, or {_LABELS[-1]}.",
    next(iter(_FORMATS)),
)

_PARAMETERS = (
    *SELECTION,
    *NARROWING,
    LEVEL,
    INCLUDE_AVAILABILITY,
    _FORMAT,
    NOMETADATA,
    NODATA,
)
_DEFAULTS = read_values(_PARAMETERS, [])


def _restricted_by_settings(context: Context) -> Selection:
    """Return what `includerestricted=false` leaves out, besides the epochs that their metadata calls closed."""
    return [line for rule in context.settings.restricted for line in rule.selection]


def _query(context: Context, query: Query, request: Request) -> Response:
    given = [each.name for each in NARROWING if query.values[each.name] != _DEFAULTS[each.name]]
    with explained_if_404(request, query.values["nodata"], VolumeRequest(query.selection, "stationxml"), given):
        return _answer(context, query, request)


def _answer(context: Context, query: Query, request: Request) -> Response:
    values = query.values
    filters = station_filters(values, _restricted_by_settings(context))
    options = {
        "filters": filters,
        "level": values["level"],
        "nometadata": values["nometadata"],
    }
    if values["format"] == "text":
        with context.catalog.reading() as db:
            lines, omissions = plan_station_text(db, query.selection, **options)
        return send_text(lines, request, "text/plain", omitted_header(omissions))
    format = cast(MetadataFormat, _FORMATS[values["format"]])
    with context.catalog.reading() as db:
        answer = plan_metadata(
            db,
            query.selection,
            format,
            include_availability=values["includeavailability"],
            organization=context.settings.organization,
            **options,
        )
    answer = with_flaws(context.catalog, query.selection, answer, filters)
    return send_answer(answer, request, "stations")


def send_stations(context: Context, selection: Selection, format: MetadataFormat, request: Request) -> Response:
    """Answer as `query` does when it is given only codes, times and the format."""
    return _answer(context, Query(selection, read_values(_PARAMETERS, [("format", format)])), request)


_MEDIA_TYPES = sorted({FORMATS[name].media_type for name in _FORMATS.values()})

STATION = Service(
    "station",
    "1.1.0",
    "Networks, stations, channels and their responses",
    [Method("query", "The epochs that intersect the selection", _PARAMETERS, _MEDIA_TYPES, _query)],
    routed_by="metadata",
)
