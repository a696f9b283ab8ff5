"""Describes a service for programs: as WADL for FDSN clients, and as OpenAPI."""

from collections.abc import Collection, Iterable
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from app.fdsnws.parameters import NODATA, SELECTION
from app.fdsnws.service import Method, Service
from archive_tools.config.limits import Limits
from archive_tools.model.parameters import Parameter

_WADL = "http://wadl.dev.java.net/2009/02"
_REFUSALS = {
    "400": "The request is malformed, or the format cannot hold what it selects",
    "401": "The user is unknown, or has not signed in",
    "403": "All that matches is restricted",
    "404": "Nothing matches, and nodata=404",
    "408": "The body did not arrive in time",
    "413": "The request or its answer is too large",
    "414": "The URL is too long",
    "429": "Too many wrong passwords have come from the caller's address",
    "500": "The selected records are damaged, or the server has failed",
    "503": "The server is busy, or the catalog or an archive file is not available",
}
LONGEST_URI = 2000  # the specification's limit
# What a WADL says of each key of `[limits]` that a client can keep to.
_LIMITS = {
    "body_bytes": "The body of a POST may have {} bytes",
    "selection_lines": "A POST may have {} selection lines",
    "query_seconds": "A query of the catalog may take {:g} seconds",
    "result_bytes": "A response may have {} bytes",
    "availability_rows": "A response may have {} rows",
    "quality_rows": "A response may have {} days and segments",
}


def _stated_limits(service: Service, limits: Limits) -> str:
    """Put the limits that bind the service into sentences."""
    takes_post = any("POST" in method.verbs for method in service.methods)
    keys = [*(["body_bytes", "selection_lines"] if takes_post else []), "query_seconds", *service.limits]
    sentences = [f"A URL may have {LONGEST_URI} bytes", *(_LIMITS[key].format(getattr(limits, key)) for key in keys)]
    return " ".join(f"{sentence}." for sentence in sentences)


def _refusals(method: Method, verb: str) -> dict[str, str]:
    """Pick the statuses with which this verb of a method can refuse."""
    is_possible = {"404": NODATA in method.parameters, "408": verb == "POST", "429": method.needs_user}
    return {status: text for status, text in _REFUSALS.items() if is_possible.get(status, True)}


def wadl(service: Service, base: str, limits: Limits) -> bytes:
    """Write the service's `application.wadl`. `base` is the service's URL."""
    tag = ElementMaker(namespace=_WADL, nsmap={None: _WADL, "xs": "http://www.w3.org/2001/XMLSchema"})

    def param(parameter: Parameter, method: Method) -> Any:
        more = {} if parameter.default is None else {"default": parameter.default}
        if parameter.name in method.required:
            more["required"] = "true"
        options = (tag.option(value=value) for value in parameter.kind.choices)
        kind = parameter.kind.xml_type
        return tag.param(
            tag.doc(title=parameter.description), *options, name=parameter.name, style="query", type=kind, **more
        )

    def responses(media_types: Iterable[str], refusals: Iterable[str]) -> list[Any]:
        return [
            tag.response(*(tag.representation(mediaType=name) for name in media_types), status="200"),
            tag.response(tag.representation(mediaType="text/plain"), status=" ".join(["204", *refusals])),
        ]

    def resource(method: Method) -> Any:
        query = tag.request(*(param(each, method) for each in method.parameters))
        verbs = [
            tag.method(query, *responses(method.media_types, _refusals(method, "GET")), name="GET", id=method.name)
        ]
        if "POST" in method.verbs:
            body = tag.request(tag.representation(mediaType="text/plain"))
            outcomes = responses(method.media_types, _refusals(method, "POST"))
            verbs.append(tag.method(body, *outcomes, name="POST", id=f"post_{method.name}"))
        return tag.resource(*verbs, path=method.name)

    plain = [
        tag.resource(tag.method(*responses([media_type], _REFUSALS), name="GET"), path=path)
        for path, media_type in (("version", "text/plain"), ("application.wadl", "application/xml"))
    ]
    resources = tag.resources(*map(resource, service.methods), *plain, base=base)
    application = tag.application(tag.doc(_stated_limits(service, limits), title=service.summary), resources)
    return etree.tostring(application, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def openapi_operation(method: Method, verb: str) -> dict[str, Any]:
    """Describe one verb of a method, with its parameters or body and its statuses."""
    responses: dict[str, Any] = {
        "200": {"description": method.summary, "content": {name: {} for name in method.media_types}},
        "204": {"description": "Nothing matches"},
        **{
            status: {"description": text, "content": {"text/plain": {}}}
            for status, text in _refusals(method, verb).items()
        },
    }
    if verb == "GET":
        return {"parameters": openapi_parameters(method.parameters, method.required), "responses": responses}
    options = ", ".join(parameter.name for parameter in method.parameters if parameter not in SELECTION)
    body = {
        "required": True,
        "description": f"Lines of key=value ({options}), then lines of NETWORK STATION LOCATION CHANNEL START END",
        "content": {"text/plain": {"schema": {"type": "string"}, "example": "XX * * BH? 2020-03-01 2020-03-02"}},
    }
    return {"requestBody": body, "responses": responses}


def openapi_parameters(parameters: Iterable[Parameter], required: Collection[str] = ()) -> list[dict[str, Any]]:
    """Describe the parameters of a URL. `required` names those that must be given."""
    return [_openapi_parameter(each, is_required=each.name in required) for each in parameters]


def _openapi_parameter(parameter: Parameter, *, is_required: bool) -> dict[str, Any]:
    schema: dict[str, Any] = {"type": parameter.kind.json_type}
    if parameter.kind.choices:
        schema["enum"] = list(parameter.kind.choices)
    if parameter.default is not None:
        is_text = parameter.kind.json_type == "string"
        schema["default"] = parameter.default if is_text else parameter.kind.read(parameter.default)
    alias = f" Short name: {parameter.alias}." if parameter.alias else ""
    described = {"name": parameter.name, "in": "query", "description": parameter.description + alias, "schema": schema}
    return described | {"required": True} if is_required else described
