"""What monitors and browsers ask of HTTP: HEAD, `Allow`, conditional requests, and headers that scripts may read."""

import pytest

from app import streaming
from tests.support import nightly
from tests.support.live import Loft

QUERY = "/fdsnws/dataselect/1/query"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("head"))
    nightly.fill(loft)
    nightly.run(loft)
    return loft.client()


@pytest.mark.slow
def test_every_get_route_answers_head_alike(client):
    paths = [path for path, operations in client.get("/openapi.json").json()["paths"].items() if "get" in operations]
    assert len(paths) > 40
    for path in [*paths, "/", "/docs", "/openapi.json", "/console/tables.js", "/console/main.js"]:
        head, got = client.head(path), client.get(path)
        assert (head.status_code, head.headers.keys()) == (got.status_code, got.headers.keys()), path


def test_head_makes_only_the_first_block_of_a_long_answer(client, monkeypatch):
    made = []

    def blocks(chunks, least_bytes):
        whole = b"".join(chunks)
        for start in range(0, len(whole), 512):
            made.append(start)
            yield whole[start : start + 512]

    size = len(client.get(QUERY).content)
    monkeypatch.setattr(streaming, "_BLOCK", 512)
    monkeypatch.setattr(streaming, "in_blocks", blocks)
    assert int(client.head(QUERY).headers["content-length"]) == size > 512
    assert made == [0]


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        (QUERY, "GET, HEAD, POST, OPTIONS"),
        ("/api/v1/events/volume", "GET, HEAD, POST, OPTIONS"),
        ("/health", "GET, HEAD, OPTIONS"),
    ],
)
def test_a_refused_method_is_told_the_allowed_ones(client, path, allowed):
    refused = client.put(path)
    assert (refused.status_code, refused.headers["allow"]) == (405, allowed)


def test_a_script_can_resume_and_revalidate_a_download(client):
    url = f"/api/v1/volumes/download?id={client.get('/api/v1/volumes').json()['items'][0]['id']}"
    part = client.get(url, headers={"Range": "bytes=0-9"})
    exposed = set(part.headers["access-control-expose-headers"].split(", "))
    assert {"Content-Range", "ETag", "Seedloft-Omitted", "Seedloft-Problems"} <= exposed
    allowed = set(client.options(url).headers["access-control-allow-headers"].split(", "))
    assert {"Authorization", "If-None-Match", "If-Range", "Range"} <= allowed
    etag = part.headers["etag"]
    statuses = {etag: 304, f'"old", W/{etag}': 304, "*": 304, '"old"': 200}
    assert {tags: client.get(url, headers={"If-None-Match": tags}).status_code for tags in statuses} == statuses


def test_the_wadl_states_the_limits(loft):
    loft.configure("[limits]\nresult_bytes = 123456\navailability_rows = 789\nselection_lines = 55")
    loft.index()
    client = loft.client()
    dataselect, availability = (
        client.get(f"/fdsnws/{name}/1/application.wadl").text for name in ("dataselect", "availability")
    )
    assert "123456 bytes" in dataselect and "55 selection lines" in dataselect and "789 rows" not in dataselect
    assert "789 rows" in availability
