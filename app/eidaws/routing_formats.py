"""Writes the four formats of a routing query, and the two documents that a federation collects from its members."""

import json
import re
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from anyascii import anyascii
from lxml import etree

from app.fdsnws.service import Service
from archive_tools.listings.routes import OPEN_END, Route
from archive_tools.model.selection import written_pattern
from archive_tools.model.time import format_time

_NAMESPACE = "http://geofon.gfz-potsdam.de/ns/Routing/1.0/"
_PRIORITY = 1  # the authoritative source; this server knows of no other


class Target(NamedTuple):
    """A target is a service, at the address by which the client has reached this server."""

    service: Service
    site: str

    @property
    def query_url(self) -> str:
        return f"{self.site}{self.service.path}/query"


def _codes(route: Route, names: Sequence[str]) -> dict[str, str]:
    return dict(zip(names, map(written_pattern, route.patterns), strict=True))


def _times(route: Route) -> dict[str, str]:
    end = "" if route.end is None else format_time(route.end, zone="")
    return {"start": format_time(route.start, zone=""), "end": end}


def _parameters(route: Route) -> dict[str, str]:
    return _codes(route, ("net", "sta", "loc", "cha")) | _times(route)


def _document(root: etree._Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _as_xml(target: Target, routes: Sequence[Route]) -> bytes:
    root = etree.Element("service")
    centre = etree.SubElement(root, "datacenter")
    etree.SubElement(centre, "url").text = target.query_url
    for route in routes:
        parameters = etree.SubElement(centre, "params")
        for name, text in (_parameters(route) | {"priority": str(_PRIORITY)}).items():
            etree.SubElement(parameters, name).text = text
    etree.SubElement(centre, "name").text = target.service.name
    return _document(root)


def _as_json(target: Target, routes: Sequence[Route]) -> bytes:
    parameters = [{**_parameters(route), "priority": _PRIORITY} for route in routes]
    return json.dumps([{"url": target.query_url, "name": target.service.name, "params": parameters}]).encode()


def _as_urls(target: Target, routes: Sequence[Route]) -> bytes:
    queries = ({name: text for name, text in _parameters(route).items() if text} for route in routes)
    return "".join(f"{target.query_url}?{urlencode(query, safe='*?:')}\n" for query in queries).encode()


def _as_selection_lines(target: Target, routes: Sequence[Route]) -> bytes:
    """Write the URL and the body of a POST. Clients expect six fields, so an open end is written as a date."""
    closed = (route._replace(end=max(route.start, OPEN_END)) if route.end is None else route for route in routes)
    lines = [target.query_url, *(" ".join(_parameters(route).values()) for route in closed)]
    return "".join(f"{line}\n" for line in lines).encode()


# The media types are those of the specification, which sends JSON as plain text.
FORMATS: dict[str, tuple[str, Callable[[Target, Sequence[Route]], bytes]]] = {
    "xml": ("text/xml", _as_xml),
    "json": ("text/plain", _as_json),
    "get": ("text/plain", _as_urls),
    "post": ("text/plain", _as_selection_lines),
}


def routing_table(targets: Sequence[Target], routes: Sequence[Route]) -> bytes:
    """Write the XML that other routing services merge into their own tables."""
    root = etree.Element(f"{{{_NAMESPACE}}}routing", nsmap={"ns0": _NAMESPACE})
    names = "networkCode", "stationCode", "locationCode", "streamCode"
    for codes, periods in groupby(routes, key=lambda route: _codes(route, names)):
        element = etree.SubElement(root, f"{{{_NAMESPACE}}}route", codes)
        for route in periods:
            for target in targets:
                attributes = {"address": target.query_url, "priority": str(_PRIORITY), **_times(route)}
                etree.SubElement(element, f"{{{_NAMESPACE}}}{target.service.name}", attributes)
    return _document(root)


def registry_entry(organization: str, site: str, targets: Sequence[Target], routes: Sequence[Route]) -> bytes:
    """Write one data centre of the FDSN's registry. Without an organization, it goes by the name of its host."""
    full_name = organization or urlsplit(site).netloc
    services = [{"name": _registered_name(each.service), "url": f"{site}{each.service.path}/"} for each in targets]
    centre = {
        "name": "-".join(re.findall(r"[A-Za-z0-9_]+", anyascii(full_name))) or "Seedloft",
        "fullName": full_name,
        "website": f"{site}/",
        "repositories": [{"name": "archive", "services": services, "datasets": list(map(_dataset, routes))}],
    }
    return json.dumps(centre, indent=1).encode()


def _registered_name(service: Service) -> str:
    return f"{service.title}-1" if service.family == "fdsnws" else service.title


def _dataset(route: Route) -> dict[str, object]:
    end = {} if route.end is None else {"endtime": format_time(route.end)}
    codes = _codes(route, ("network", "station", "location", "channel"))
    return {**codes, "starttime": format_time(route.start), **end, "priority": _PRIORITY}
