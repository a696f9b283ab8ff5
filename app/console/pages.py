"""Writes the frame that all pages share, and the page that lists an FDSN service's parameters.

Every URL is relative, so the pages work under a proxy's path prefix.
"""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby
from operator import attrgetter

from fastapi.responses import HTMLResponse

from app.fdsnws.service import Method, Service
from archive_tools.model.parameters import Parameter
from archive_tools.version import __version__

# Trusted types make the browser refuse any script that would turn text into markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_MENU = {
    "Archive": "#/",
    "Events": "#/events",
    "Get data": "#/request",
    "Gaps": "#/gaps",
    "Jobs": "#/jobs",
    "Problems": "#/problems",
    "API": "docs",
}
_PLAIN_TYPES = {
    "xs:dateTime": "YYYY-MM-DDThh:mm:ss",
    "xs:string": "text",
    "xs:double": "number",
    "xs:int": "whole number",
    "xs:boolean": "true, false",
}
_BY_POST = ", or by POST as <code>key=value</code> lines followed by lines of <code>NET STA LOC CHA START END</code>"
_STYLES = ("base", "parts", "plots", "status")
_LOADING = "<p class='state loading' role='status'>Loading…</p>"
_WITHOUT_SCRIPTS = "<noscript><p class='state'>This page needs JavaScript. The services below do not.</p></noscript>"


def scripted_page(title: str, script: str, services: Sequence[Service]) -> HTMLResponse:
    """Make an empty page, which the script fills."""
    element = f'<script type="module" src="console/{script}"></script>'
    return _page(title, _LOADING + _WITHOUT_SCRIPTS, "./", services, element)


def indexing_page(progress: str, services: Sequence[Service]) -> HTMLResponse:
    """Make the page that stands in for the console during a first index. It reloads itself."""
    content = f"""<div class="state" role="status"><strong>The archive is being indexed for the first time</strong>
<span>{escape(progress[0].upper() + progress[1:])}. The console opens when that is done.</span></div>"""
    return _page("Indexing", content, "./", services, '<script type="module" src="console/reload.js"></script>')


def usage_page(service: Service, services: Sequence[Service]) -> HTMLResponse:
    """Make the page that lists a service's methods and their parameters."""
    root = "../" * service.path.count("/")
    operation = f"{service.name}_{service.methods[0].name}_get"
    heading = f"""<div class="heading"><div>
<h1>{escape(service.title)} <span class="tag">{escape(service.version)}</span></h1>
<p>{escape(service.summary)}.</p></div><div class="actions">
<a class="button" href="application.wadl">application.wadl</a><a class="button" href="version">version</a>
<a class="button primary" href="{root}docs#{escape(operation)}">Try a query</a></div></div>"""
    return _page(
        service.title, heading + "".join(_method(method, service) for method in service.methods), root, services
    )


def _method(method: Method, service: Service) -> str:
    if not method.parameters:
        return f"""<section class="panel"><header><h2>{escape(method.name)}</h2></header>
<p><a href="{escape(method.name)}">{escape(method.summary)}</a>. It takes no parameters.</p></section>"""
    first = next(each for each in service.methods if each.parameters == method.parameters)
    if first is not method:
        return f"""<section class="panel"><header><h2>{escape(method.name)}</h2></header>
<p>{escape(method.summary)}. It takes the parameters of <code>{escape(first.name)}</code>.</p></section>"""
    tables = "".join(_table(*group) for group in groupby(method.parameters, attrgetter("suffixes")))
    return f"""<section class="panel"><header><h2>{escape(method.name)}</h2></header>
<p>{escape(method.summary)}. By GET{_BY_POST if "POST" in method.verbs else ""}.{_required(method)}</p>
{tables}</section>"""


def _required(method: Method) -> str:
    return f" It requires {' and '.join(map(_code, method.required))}." if method.required else ""


def _table(suffixes: Sequence[str], parameters: Iterable[Parameter]) -> str:
    lead = f"<p>Each of the following may also end in {', '.join(map(_code, suffixes))}.</p>" if suffixes else ""
    return f"""{lead}<table class="stacked"><thead><tr><th>Parameter<th>Values<th>Default<th>Meaning</thead>
<tbody>{"".join(map(_parameter, parameters))}</tbody></table>"""


def _code(text: str) -> str:
    return f"<code>{escape(text)}</code>"


def _parameter(parameter: Parameter) -> str:
    alias = f' <span class="quiet">or</span> <code>{escape(parameter.alias)}</code>' if parameter.alias else ""
    values = ", ".join(parameter.kind.choices) or _PLAIN_TYPES[parameter.kind.xml_type]
    cells = {"Values": values, "Default": parameter.default or "", "Meaning": parameter.help}
    rest = "".join(f'<td data-label="{label}">{escape(text)}</td>' for label, text in cells.items())
    return f'<tr><td class="tight"><code>{escape(parameter.name)}</code>{alias}</td>{rest}</tr>'


def _page(title: str, content: str, root: str, services: Sequence[Service], script: str = "") -> HTMLResponse:
    """Put HTML content into the shared frame. `root` is the relative URL of the site's top."""
    styles = "".join(f'<link rel="stylesheet" href="{root}console/styles/{name}.css">' for name in _STYLES)
    menu = "".join(f'<a href="{root}{target}">{label}</a>' for label, target in _MENU.items())
    links = "".join(f'<a href="{root}{each.path.lstrip("/")}/">{escape(each.title)}</a>' for each in services)
    page = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)} · Seedloft</title><link rel="icon" href="{root}console/icon.svg">{styles}{script}</head>
<body><header class="bar"><a class="brand" href="{root}#/"><img src="{root}console/icon.svg" alt="">Seedloft</a>
<nav aria-label="Main">{menu}</nav></header>
<main tabindex="-1">{content}</main>
<footer><span>Seedloft {escape(__version__)} · Times are in UTC</span>{links}</footer></body></html>
"""
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"})
