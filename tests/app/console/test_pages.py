"""What the server sends for the console, without a browser."""

import re
from pathlib import Path
from urllib.parse import urljoin

import pytest
from lxml import html

import app.console
from app.main import SERVICES
from tests.support.live import Loft

STATIC = Path(app.console.__file__).parent / "static"
PAGES = ["/", "/docs", *(f"{service.path}/" for service in SERVICES)]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("pages"))
    loft.index()
    return loft.client()


@pytest.mark.parametrize("path", PAGES)
def test_a_page_may_load_only_from_its_own_server(client, path):
    policy = dict(rule.split(None, 1) for rule in client.get(path).headers["content-security-policy"].split("; "))
    assert policy.pop("require-trusted-types-for") == "'script'"
    assert policy["default-src"] == "'none'"
    assert set(policy.values()) == {"'none'", "'self'"}


@pytest.mark.slow
@pytest.mark.parametrize("path", PAGES)
def test_every_link_stays_under_a_prefix_and_leads_somewhere(client, path):
    links = {link for _, _, link, _ in html.fromstring(client.get(path).text).iterlinks()}
    assert len(links) > 10
    for link in links:
        target = urljoin(f"/prefix{path}", link)
        assert target.startswith("/prefix/")
        assert client.get(target.removeprefix("/prefix")).status_code == 200, link


@pytest.mark.parametrize("service", SERVICES, ids=lambda service: service.name)
def test_a_service_lists_every_parameter(client, service):
    text = html.fromstring(client.get(f"{service.path}/").text).text_content()
    parameters = [parameter for method in service.methods for parameter in method.parameters]
    assert parameters
    for parameter in parameters:
        assert parameter.name in text
        assert parameter.help in text
    assert "YYYY-MM-DDThh:mm:ss" in text


def test_no_script_writes_markup_or_names_another_host():
    files = [*STATIC.rglob("*.js"), *STATIC.rglob("*.css")]
    assert files
    for path in files:
        assert not re.search(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|https?://", path.read_text()), (
            path
        )


def test_files_are_sent_again_only_if_they_changed(client):
    first = client.get("/console/main.js")
    assert first.headers["content-type"].startswith("text/javascript")
    assert client.get("/console/main.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304
    assert client.get("/console/docs.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 200


@pytest.mark.parametrize("name", ["none.js", "..%2Froutes.py", "core", "%00"])
def test_only_the_console_s_own_files_are_served(client, name):
    assert client.get(f"/console/{name}").status_code == 404
