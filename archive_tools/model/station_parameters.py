"""Describes the parameters of a request for stations, which fdsnws-station and the Python client share."""

from collections.abc import Mapping
from typing import Any, get_args

from archive_tools.model.errors import RequestError
from archive_tools.model.parameters import BOOLEAN, TIME, Parameter, choice, number
from archive_tools.model.selection import Selection
from archive_tools.model.station_filters import Box, Level, Ring, StationFilters

_RADIUS = number(0, 180)
_LEVEL = choice(
    *get_args(Level), net="network", sta="station", cha="channel", chan="channel", res="response", resp="response"
)
_LATITUDE, _LONGITUDE = number(-90, 90), number(-180, 180)
# By the field of `Box` that each one sets. None has a default, so that one left out can be told.
BOX = {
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
# As `BOX`, by the field of `Ring` or `StationFilters` that each one sets.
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
NARROWING = (*BOX.values(), *_RING.values(), *_FILTERS.values())
LEVEL = Parameter("level", _LEVEL, "How deep xml and text go. The other formats always hold responses.", "station")
INCLUDE_AVAILABILITY = Parameter(
    "includeavailability", BOOLEAN, "In xml, add the selected times that have data.", "false"
)


def given_values(parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that are set, under the keys of a table such as `BOX`."""
    return {field: values[each.name] for field, each in parameters.items() if values[each.name] is not None}


def station_filters(values: Mapping[str, Any], restricted: Selection) -> StationFilters:
    """Make the filters from the values of `NARROWING`."""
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
