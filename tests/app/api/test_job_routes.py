import hashlib
import os

import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger.volumes import find_file
from archive_tools.model.source import Source
from tests.support.nightly import CHANNELS, FURT, MANZ, fill, manifest, path_of, rewritten, run
from tests.support.records import MIDNIGHT, SECOND, pack, series

SHARED_KEYS = ("job", "date", "file", "format", "size", "sha256", "completeness")


def rows(client, query=""):
    return client.get(f"/api/v1/volumes?{query}").json()["items"]


@pytest.mark.slow
def test_runs_and_volumes_are_listed(any_loft):
    fill(any_loft)
    run(any_loft, day="2020-02-29")
    run(any_loft)
    client = any_loft.client()
    [job] = client.get("/api/v1/jobs").json()["items"]
    runs = [(each["first_date"], each["state"], each["volumes"]) for each in job["runs"]]
    assert runs == [(day, "succeeded", {"written": 2}) for day in ("2020-03-01", "2020-02-29")]
    assert [path_of(row) for row in rows(client)] == [FURT, MANZ, *(n.replace("061", "060") for n in (FURT, MANZ))]
    assert [path_of(row) for row in rows(client, "start=2020-03-01&job=daily&offset=1")] == [MANZ]
    assert [row["date"] for row in rows(client, "end=2020-02-29")] == ["2020-02-29"] * 2
    assert rows(client, "job=no%00ne") == []
    assert client.get("/api/v1/volumes?limit=3").json()["next"] == 3
    first = rows(client)[0]
    assert ([".".join(each.values()) for each in first["channels"]], first["state"]) == (list(CHANNELS[:2]), "written")
    written = manifest(any_loft, FURT)
    assert all(ours.items() <= its.items() for ours, its in zip(first["channels"], written["channels"], strict=True))
    assert first.keys() & written.keys() == {*SHARED_KEYS, "channels"}
    assert all(first[key] == written[key] for key in SHARED_KEYS)
    with Catalog(any_loft.catalog) as catalog, catalog.reading() as db:
        windows = find_file(db, first["id"])[1].windows
    assert windows == {Source(*name.split(".")): [(MIDNIGHT, MIDNIGHT + 29_990_000_000)] for name in CHANNELS[:2]}


@pytest.mark.slow
def test_downloads_take_ranges_and_never_join_two_builds(loft):
    fill(loft)
    run(loft)
    client, data = loft.client(), (loft.home / FURT).read_bytes()
    url = f"/api/v1/volumes/download?id={rows(client)[0]['id']}"
    whole = client.get(url)
    assert (whole.content, whole.headers["etag"]) == (data, f'"{hashlib.sha256(data).hexdigest()}"')
    assert "BW.FURT.2020.061.seed" in whole.headers["content-disposition"]
    resumed = {"Range": "bytes=5000-", "If-Range": whole.headers["etag"]}
    part = client.get(url, headers=resumed)
    assert (part.status_code, part.content) == (206, data[5000:])
    assert client.get(url, headers={"Range": "bytes=9999999-"}).status_code == 416
    assert client.get(url.replace("download", "manifest")).json() == manifest(loft, FURT)

    loft.add("late", pack(CHANNELS[0], series(100, MIDNIGHT + 900 * SECOND)))
    rewritten(loft)
    again = client.get(url, headers=resumed)
    assert (again.status_code, again.content) == (200, (loft.home / FURT).read_bytes())

    os.utime(loft.home / FURT, (1, 1))
    assert client.get(url).content == again.content
    (loft.home / f"{FURT}.json").write_text("")
    assert client.get(url.replace("download", "manifest")).status_code == 503
    (loft.home / FURT).write_bytes(bytes(len(again.content)))
    assert client.get(url).status_code == 503
    (loft.home / FURT).write_text("something else")
    assert client.get(url).status_code == 503
    (loft.home / FURT).unlink()
    assert client.get(url).status_code == 404


@pytest.mark.slow
def test_head_gives_the_headers_of_a_download(loft):
    fill(loft)
    run(loft)
    client = loft.client()
    url = f"/api/v1/volumes/download?id={rows(client)[0]['id']}"
    head = client.head(url)
    assert (head.status_code, head.content, head.headers) == (200, b"", client.get(url).headers)
    assert client.head(f"{url}0").status_code == 404
    loft.configure((loft.home / "seedloft.toml").read_text() + '\n[[restricted]]\nselect = ["BW.*.*.*"]\n')
    assert loft.client().head(url).status_code == 401


@pytest.mark.parametrize(("query", "status"), [("", 400), ("id=../seedloft.toml", 404), ("id=%00", 404)])
def test_only_the_ledgers_files_can_be_asked_for(any_loft, query, status):
    fill(any_loft)
    assert any_loft.client().get(f"/api/v1/volumes/download?{query}").status_code == status


def test_no_answer_names_a_path_of_the_server(loft, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    fill(loft, output=f"{elsewhere}/{{network}}/{{station}}.{{date}}")
    (loft.archive / CHANNELS[0]).unlink()
    run(loft, status=1)
    client = loft.client()
    listed = [(path_of(row), row["state"], row["error"]) for row in rows(client)]
    failure = "a file changed or cannot be read"
    assert listed == [("BW/FURT.2020-03-01", "failed", failure), ("BW/MANZ.2020-03-01", "written", None)]
    jobs = client.get("/api/v1/jobs")
    assert jobs.json()["items"][0]["failures"] == [{"folder": "BW", "file": "FURT.2020-03-01", "error": failure}]
    assert str(elsewhere.parent) not in jobs.text
