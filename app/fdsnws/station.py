"""fdsnws-station 1.1: networks, stations, channels and responses."""

from collections.abc import Mapping
from typing import Any, cast, get_args

from fastapi import Request, Response

from app.context import Context
from app.fdsnws.parameters import BOX, LATITUDE, LONGITUDE, NODATA, SELECTION, Query, given_values
from app.fdsnws.service import Method, Service
from app.no_data import explained_if_404
from app.streaming import omitted_header, send_answer, send_text
from archive_tools.assembly.flaws import with_flaws
from archive_tools.assembly.metadata import plan_metadata, plan_station_text
from archive_tools.model.errors import RequestError
from archive_tools.model.output import FORMATS, MetadataFormat, offered_by, service_choice
from archive_tools.model.parameters import BOOLEAN, TIME, Parameter, choice, number, read_values
from archive_tools.model.request import NOMETADATA
from archive_tools.model.request import Request as VolumeRequest
from archive_tools.model.selection import Selection
from archive_tools.model.station_filters import Box, Level, Ring, StationFilters

_RADIUS = number(0, 180)
_LEVEL = choice(
    *get_args(Level), net="network", sta="station", cha="channel", chan="channel", res="response", resp="response"
)
_FORMATS = offered_by("station")
_DEFAULT_LABEL, *_LABELS = (FORMATS[name].label for name in _FORMATS.values())
_FORMAT = Parameter(
    "format",
    service_choice("station", "text"),  # a listing of stations, which no other interface writes
    f"{', '.join([_DEFAULT_LABEL, 'text', *_LABELS[:-1]])}, or {_LABELS[-1]}.",
    next(iter(_FORMATS)),
)

# As `BOX`, by the field of `Ring` or `StationFilters` that each one sets.
_RING = {
    "latitude": Parameter("latitude", LATITUDE, "The centre of a radius search; 0 if left out.", alias="lat"),
    "longitude": Parameter("longitude", LONGITUDE, "The centre of a radius search; 0 if left out.", alias="lon"),
    "min_radius": Parameter("minradius", _RADIUS, "Stations at least this many degrees from the centre."),
    "max_radius": Parameter("maxradius", _RADIUS, "Stations at most this many degrees from the centre."),
}
_FILTERS = {
    "start_before": Parameter("startbefore", TIME, "Epochs of the level asked for that start before this time."),
    "start_after": Parameter("startafter", TIME, "Epochs of the level asked for that start after this time."),
    "end_before": Parameter("endbefore", TIME, "Epochs of the level asked for that end before this time."),
    "end_after": Parameter("endafter", TIME, "Epochs of the level asked for that end after this time, or are open."),
    "updated_after": Parameter("updatedafter", TIME, "Epochs that were added to the catalog or changed since."),
    "include_restricted": Parameter("includerestricted", BOOLEAN, "Also list what has restricted data.", "true"),
    "match_timeseries": Parameter(
        "matchtimeseries", BOOLEAN, "Only channels that have data at the selected times.", "false"
    ),
}
_PARAMETERS = (
    *SELECTION,
    *BOX.values(),
    *_RING.values(),
    *_FILTERS.values(),
    Parameter("level", _LEVEL, "How deep xml and text go. The other formats always hold responses.", "station"),
    Parameter("includeavailability", BOOLEAN, "In xml, add the selected times that have data.", "false"),
    _FORMAT,
    NOMETADATA,
    NODATA,
)
_DEFAULTS = read_values(_PARAMETERS, [])


def _restricted_by_settings(context: Context) -> Selection:
    """What `includerestricted=false` leaves out, besides the epochs that their metadata calls closed."""
    return [line for rule in context.settings.restricted for line in rule.selection]


def _query(context: Context, query: Query, request: Request) -> Response:
    narrowing = (*BOX.values(), *_RING.values(), *_FILTERS.values())
    given = [each.name for each in narrowing if query.values[each.name] != _DEFAULTS[each.name]]
    with explained_if_404(request, query.values["nodata"], VolumeRequest(query.selection, "stationxml"), given):
        return _answer(context, query, request)


def _answer(context: Context, query: Query, request: Request) -> Response:
    values = query.values
    filters = _filters(values, _restricted_by_settings(context))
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


def _filters(values: Mapping[str, Any], restricted: Selection) -> StationFilters:
    box, ring = given_values(BOX, values), given_values(_RING, values)
    if box and ring:
        first_of_box, first_of_ring = BOX[next(iter(box))].name, _RING[next(iter(ring))].name
        raise RequestError(f"{first_of_box} is for a box and {first_of_ring} for a radius search; use one or the other")
    return StationFilters(
        box=Box(**box) if box else None,
        ring=Ring(**ring) if ring else None,
        restricted=restricted,
        **given_values(_FILTERS, values),
    )


_MEDIA_TYPES = sorted({FORMATS[name].media_type for name in _FORMATS.values()})

STATION = Service(
    "station",
    "1.1.0",
    "Networks, stations, channels and their responses",
    [Method("query", "The epochs that intersect the selection", _PARAMETERS, _MEDIA_TYPES, _query)],
    routed_by="metadata",
)
