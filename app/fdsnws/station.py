"""fdsnws-station 1.1: networks, stations, channels and responses."""

from collections.abc import Mapping
from typing import Any, cast, get_args

from fastapi import Request, Response

from app.context import Context
from app.fdsnws.parameters import NODATA, SELECTION, Query
from app.fdsnws.service import Method, Service
from app.streaming import omitted_header, send_answer, send_text
from archive_tools.assembly.flaws import with_flaws
from archive_tools.assembly.metadata import plan_metadata, plan_station_text
from archive_tools.model.errors import RequestError
from archive_tools.model.output import FORMATS, MetadataFormat, offered_by, service_choice
from archive_tools.model.parameters import BOOLEAN, TIME, Parameter, choice, number
from archive_tools.model.request import NOMETADATA
from archive_tools.model.selection import Selection
from archive_tools.model.station_filters import Box, Level, Ring, StationFilters

_LATITUDE, _LONGITUDE, _RADIUS = number(-90, 90), number(-180, 180), number(0, 180)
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

# By the field of `Box` or `Ring` that each one sets. None has a default, so that one left out can be told.
_BOX = {
    "south": Parameter("minlatitude", _LATITUDE, "Stations at or north of this latitude.", alias="minlat"),
    "north": Parameter("maxlatitude", _LATITUDE, "Stations at or south of this latitude.", alias="maxlat"),
    "west": Parameter("minlongitude", _LONGITUDE, "Stations at or east of this longitude.", alias="minlon"),
    "east": Parameter(
        "maxlongitude",
        _LONGITUDE,
        "Stations at or west of this longitude. Below minlongitude, the box crosses the antimeridian.",
        alias="maxlon",
    ),
}
_RING = {
    "latitude": Parameter("latitude", _LATITUDE, "The centre of a radius search; 0 if left out.", alias="lat"),
    "longitude": Parameter("longitude", _LONGITUDE, "The centre of a radius search; 0 if left out.", alias="lon"),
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
    *_BOX.values(),
    *_RING.values(),
    *_FILTERS.values(),
    Parameter("level", _LEVEL, "How deep xml and text go. The other formats always hold responses.", "station"),
    Parameter("includeavailability", BOOLEAN, "In xml, add the selected times that have data.", "false"),
    _FORMAT,
    NOMETADATA,
    NODATA,
)


def _restricted_by_settings(context: Context) -> Selection:
    """What `includerestricted=false` leaves out, besides the epochs that their metadata calls closed."""
    return [line for rule in context.settings.restricted for line in rule.selection]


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
            db, query.selection, format, include_availability=values["includeavailability"], **options
        )
    answer = with_flaws(context.catalog, query.selection, answer, filters)
    return send_answer(answer, request, "stations")


def _filters(values: Mapping[str, Any], restricted: Selection) -> StationFilters:
    box, ring = _given(_BOX, values), _given(_RING, values)
    if box and ring:
        first_of_box, first_of_ring = _BOX[next(iter(box))].name, _RING[next(iter(ring))].name
        raise RequestError(f"{first_of_box} is for a box and {first_of_ring} for a radius search; use one or the other")
    return StationFilters(
        box=Box(**box) if box else None,
        ring=Ring(**ring) if ring else None,
        restricted=restricted,
        **_given(_FILTERS, values),
    )


def _given(parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    return {field: values[each.name] for field, each in parameters.items() if values[each.name] is not None}


_MEDIA_TYPES = sorted({FORMATS[name].media_type for name in _FORMATS.values()})

STATION = Service(
    "station",
    "1.1.0",
    "Networks, stations, channels and their responses",
    [Method("query", "The epochs that intersect the selection", _PARAMETERS, _MEDIA_TYPES, _answer)],
)
