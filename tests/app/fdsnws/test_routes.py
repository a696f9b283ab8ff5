"""A service needs neither the four codes nor `nodata`, and may live outside /fdsnws/."""

import pytest
from fastapi.responses import PlainTextResponse
from fastapi.testclient import TestClient
from lxml import etree

from app.fdsnws.service import Method, Service
from app.main import create_app
from archive_tools.config.settings import load_settings
from archive_tools.model.errors import NoDataError
from archive_tools.model.parameters import Parameter, number
from tests.support.live import Loft


def repeat(context, query, request):
    if not query.values["times"]:
        raise NoDataError("nothing is repeated")
    return PlainTextResponse("ho" * query.values["times"])


METHODS = [
    Method(
        "repeat", "A word", [Parameter("times", number(0, 9, whole=True), "How often.", "1")], ["text/plain"], repeat
    ),
    Method("name", "Its name", [], ["text/plain"], lambda *_: PlainTextResponse("toy")),
]
TOY = Service("toy", "1.2.3", "Repeats a word", METHODS, family="playws")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("toy"))
    loft.index()
    with loft.inside():
        return TestClient(create_app(load_settings(), services=[TOY]))


def test_it_responds_under_its_own_path(client):
    assert client.get("/playws/toy/1/repeat?times=2").text == "hoho"
    assert client.get("/playws/toy/1/name").text == "toy"
    assert client.get("/playws/toy/1/version").text == "1.2.3"
    assert client.get("/playws/toy/1/repeat?times=0").status_code == 204


@pytest.mark.parametrize(
    ("verb", "path", "status", "cause"),
    [
        ("GET", "repeat?net=XX", 400, "unknown parameter 'net'; the parameters are times"),
        ("GET", "repeat?nodata=404", 400, "unknown parameter 'nodata'"),
        ("GET", "name?times=1", 400, "this route takes none"),
        ("GET", f"repeat?times={'0' * 2000}", 414, "longer than 2000 bytes\n"),
        ("POST", "repeat", 405, "does not take this method"),
        ("GET", "absent", 404, "there is nothing at this path"),
    ],
    ids=["codes", "nodata", "none", "long", "post", "path"],
)
def test_it_refuses_what_it_does_not_take(client, verb, path, status, cause):
    response = client.request(verb, f"/playws/toy/1/{path}")
    assert response.status_code == status and cause in response.text
    assert "available from http://testserver/playws/toy/1/" in response.text


def test_its_documents_promise_only_what_it_takes(client):
    wadl = etree.fromstring(client.get("/playws/toy/1/application.wadl").content)
    assert {each.get("name") for each in wadl.iter("{*}method")} == {"GET"}
    assert [each.get("name") for each in wadl.iter("{*}param")] == ["times"]
    operations = client.get("/openapi.json").json()["paths"]["/playws/toy/1/repeat"]
    assert list(operations) == ["get"] and "404" not in operations["get"]["responses"]
    page = client.get("/playws/toy/1/").text
    assert "<h1>playws-toy" in page and "docs#toy_repeat_get" in page and "POST" not in page
    assert '<a href="./playws/toy/1/">playws-toy</a>' in client.get("/").text
