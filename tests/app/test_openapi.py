"""What the routes send is what /openapi.json says that they send."""

from fnmatch import fnmatch

import pytest

from tests.support import nightly
from tests.support.access import add_user, get_as
from tests.support.live import Loft

EVENTS = "#EventID|Time|Latitude|Longitude|Depth/km\none|2020-03-01T00:00:00|48|11|7\n"
WINDOW = "start=2020-03-01&end=2020-03-02"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("openapi"))
    nightly.fill(loft)
    loft.configure(nightly.job() + '[[restricted]]\nselect = ["BW.MANZ.*.*"]\nusers = ["ops"]\n')
    nightly.run(loft)
    add_user(loft, "ops")
    add_user(loft, "guest")
    return loft.client()


@pytest.fixture(scope="module")
def paths(client):
    return client.get("/openapi.json").json()["paths"]


@pytest.fixture(scope="module")
def ids(client):
    rows = client.get("/api/v1/volumes").json()["items"]
    return {station: row["id"] for row in rows for station in ("FURT", "MANZ") if station in str(row)}


def assert_documented(paths, answer, status):
    assert answer.status_code == status, answer.text
    described = paths[answer.request.url.path][answer.request.method.lower()]["responses"][str(status)]
    if answer.content:
        sent = answer.headers["content-type"].partition(";")[0]
        assert any(fnmatch(sent, pattern) for pattern in described.get("content", ())), sent


@pytest.mark.parametrize(
    ("url", "body", "status"),
    [
        ("/metrics", None, 200),
        ("/fdsnws/station/1/application.wadl", None, 200),
        (f"/api/v1/preview?sta=MANZ&{WINDOW}", None, 403),
        ("/api/v1/preview?sta=MANZ&start=2000-01-01&end=2021-01-01", None, 413),
        ("/api/v1/size?sta=MANZ", None, 403),
        ("/api/v1/events/volume?sta=MANZ", EVENTS, 403),
        ("/api/v1/events/volume?format=miniseed", EVENTS, 200),
        ("/api/v1/events/volume?format=sac.zip", EVENTS, 200),
    ],
)
def test_statuses_and_media_types_are_documented(client, paths, url, body, status):
    assert_documented(paths, client.request("POST" if body else "GET", url, content=body), status)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Range": "bytes=0-9"}, 206),
        ({"If-None-Match": "*"}, 304),
        ({"Range": "pages=1"}, 400),
        ({"Range": "bytes=99999999-"}, 416),
    ],
)
def test_a_download_is_documented_whatever_its_headers(client, paths, ids, headers, status):
    assert_documented(paths, client.get(f"/api/v1/volumes/download?id={ids['FURT']}", headers=headers), status)


def test_a_range_beyond_the_file_is_told_the_size(client, ids):
    url = f"/api/v1/volumes/download?id={ids['FURT']}"
    size = len(client.get(url).content)
    answer = client.get(url, headers={"Range": f"bytes={size}-"})
    assert answer.headers["content-range"] == f"bytes */{size}"
    assert f"{size} bytes" in answer.json()["detail"]


@pytest.mark.parametrize("route", ["download", "manifest"])
def test_the_refusals_of_a_restricted_volume_are_documented(client, paths, ids, route):
    url = f"/api/v1/volumes/{route}?id={ids['MANZ']}"
    assert_documented(paths, client.get(url), 401)
    assert_documented(paths, get_as(client, "guest", url), 403)


def test_the_throttle_a_slow_body_and_ill_health_are_documented(paths):
    for path, operations in paths.items():
        for verb, operation in operations.items():
            assert ("408" in operation["responses"]) == (verb == "post"), path
            asks_for_password = path.endswith("auth") or path.startswith("/api/v1/volumes/")
            assert ("429" in operation["responses"]) == asks_for_password, path
    assert "503" in paths["/health"]["get"]["responses"]


def test_a_parameter_that_is_called_required_is_marked_so(paths):
    parameters = [each for verbs in paths.values() for each in verbs.get("get", {}).get("parameters", ())]
    called_required = [each for each in parameters if each["description"].endswith("Required.")]
    assert called_required and all(each.get("required") for each in called_required)
