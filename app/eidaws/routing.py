"""Serves eidaws-routing 1.2, which tells clients and federations which streams this server has, and at which URLs."""

from fastapi import Request, Response

from app.context import Context
from app.eidaws.routing_formats import FORMATS, Target, registry_entry, routing_table
from app.fdsnws.parameters import NODATA, SELECTION, Query, site_url
from app.fdsnws.service import Method, Service
from app.streaming import send_text
from archive_tools.listings.routes import Route, find_routes, station_routes
from archive_tools.model.errors import NoDataError
from archive_tools.model.parameters import BOOLEAN, Kind, Parameter, choice
from archive_tools.model.station_filters import Box
from archive_tools.model.station_parameters import BOX, given_values

_PARAMETERS = (
    *SELECTION,
    *BOX.values(),
    Parameter("service", Kind(str.lower), "The service to find, such as station or availability.", "dataselect"),
    Parameter("format", choice(*FORMATS), "get gives URLs, and post a URL with the lines to send to it.", "xml"),
    Parameter("alternative", BOOLEAN, "Changes nothing, since every route leads to this server.", "false"),
    NODATA,
)


def _targets(request: Request) -> list[Target]:
    return [Target(service, site_url(request)) for service in request.app.state.services if service.routed_by]


def _query(context: Context, query: Query, request: Request) -> Response:
    targets = {target.service.name: target for target in _targets(request)}
    target = targets.get(query.values["service"])
    if not target or not target.service.routed_by:
        raise NoDataError(f"there are routes only to the services {', '.join(targets)}")
    bounds = given_values(BOX, query.values)
    with context.catalog.reading() as db:
        routes = find_routes(db, query.selection, target.service.routed_by, Box(**bounds) if bounds else None)
    if not routes:
        raise NoDataError(f"the archive has no {target.service.routed_by} for these codes, times and places")
    media_type, write = FORMATS[query.values["format"]]
    return send_text([write(target, routes)], request, media_type)


def _all_routes(context: Context) -> list[Route]:
    with context.catalog.reading() as db:
        return station_routes(db)


def _localconfig(context: Context, query: Query, request: Request) -> Response:
    return send_text([routing_table(_targets(request), _all_routes(context))], request, "text/xml")


def _data_centre(context: Context, query: Query, request: Request) -> Response:
    entry = registry_entry(context.settings.organization, site_url(request), _targets(request), _all_routes(context))
    return send_text([entry], request, "application/json")


def _info(context: Context, query: Query, request: Request) -> Response:
    networks = sorted({route.network or "--" for route in _all_routes(context)})
    lines = [
        f"Routes to the archive of {context.settings.organization or site_url(request)}",
        f"Networks: {', '.join(networks) or 'none'}",
        f"Services: {', '.join(target.service.name for target in _targets(request))}",
    ]
    return send_text([f"{line}\n".encode() for line in lines], request, "text/plain")


ROUTING = Service(
    "routing",
    "1.2.0",
    "Which streams this server has, and at which URLs",
    [
        Method("query", "The routes to the selected streams", _PARAMETERS, ["text/xml", "text/plain"], _query),
        Method("localconfig", "Every station's routes, for other routing services", (), ["text/xml"], _localconfig),
        Method("dc", "This data centre's entry for the FDSN's registry", (), ["application/json"], _data_centre),
        Method("info", "What is routed, in a few lines for people", (), ["text/plain"], _info),
    ],
    family="eidaws",
)
