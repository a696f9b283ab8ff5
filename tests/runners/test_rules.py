"""A server has its catalog's rules wherever it is started, or does not start."""

from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from app.main import create_app
from archive_tools.catalog.database import Catalog
from archive_tools.model.errors import ReadOnlyCatalogError
from archive_tools.runners import server
from tests.support.access import QUERY, add_user, rule
from tests.support.live import Loft
from tests.support.records import pack, series

RULE = rule("BW.ZUGS.*.*", users=["ops"])


@pytest.fixture
def serve(monkeypatch):
    """Run `serve` up to where it would listen. The result has its messages, and the status of the restricted data."""
    started = []
    monkeypatch.setattr(server, "_configure", lambda settings, vitals: started.append(settings))
    monkeypatch.setattr(server, "_OneWorker", lambda *_: SimpleNamespace(serve=lambda: None, is_stopping=lambda: True))

    def serve(loft, *words, status=0):
        said = loft.run("serve", "--port", 0, *words, status=status).stderr
        with loft.inside():
            data = TestClient(create_app(started.pop())).get(QUERY).status_code if started else None
        return SimpleNamespace(said=said, data=data)

    return serve


def fill(loft, text=RULE):
    """Index without the rules, so that the catalog has no note of them, like one of an earlier release."""
    loft.add("data", pack("BW.ZUGS..EHZ", series(100)))
    loft.index()
    loft.configure(text)
    return loft


def elsewhere(loft):
    return Loft(loft.home / "elsewhere", loft.catalog)


@pytest.mark.parametrize("way", ["variable", "flag", "url", "link", "stray file"])
def test_the_rules_beside_the_catalog_apply(loft, serve, way):
    other, words = elsewhere(fill(loft, f'[[jobs]]\nname = "a"\noutput = "{{date}}.seed"\n{RULE}')), []
    if way == "link":
        (loft.home / "disk").mkdir()
        (loft.home / "catalog.db").rename(loft.home / "disk/catalog.db")
        (loft.home / "catalog.db").symlink_to("disk/catalog.db")
        (other.home / "link.db").symlink_to("../catalog.db")
    if way in ("link", "stray file"):
        other.configure("sweep_seconds = 5")
    if location := {"flag": "../catalog.db", "url": f"sqlite:///{loft.catalog}", "link": "link.db"}.get(way):
        del other.env["SEEDLOFT_CATALOG"]
        words = ["--catalog", location]
    result = serve(other, *words)
    assert result.data == 403
    assert f"In force: 1 rule (from {loft.home}/seedloft.toml), 0 jobs\n" in result.said


def test_doubt_about_the_rules_beside_the_catalog_stops_only_a_server(loft, serve):
    other = elsewhere(fill(loft))
    other.configure(rule("XX.*.*.*"))
    assert "has no rule for them" in serve(other, status=2).said
    other.configure("")
    loft.configure(RULE.replace("restricted", "restrcted"))
    assert f"{loft.home}/seedloft.toml: restrcted" in serve(other, status=2).said
    other.run("index", loft.archive)


def test_a_catalog_that_had_rules_is_not_served_without_by_accident(any_loft, serve):
    keeper = Loft(any_loft.home / "etc", any_loft.catalog)
    other, file = elsewhere(any_loft), keeper.home / "seedloft.toml"
    assert serve(fill(keeper)).data == 403
    assert f"{file} restricted (BW.ZUGS.*.*), and no configuration was found" in serve(other, status=2).said
    for stray in ("", rule("XX.*.*.*")):
        other.configure(stray)
        other.run("index", keeper.archive)
        assert "--config FILE" in serve(other, status=2).said
    other.configure("")
    opened = serve(other, "--config", "seedloft.toml")
    assert opened.data == 200 and "no longer name BW.ZUGS.*.*" in opened.said
    serve(other, status=2)
    keeper.configure("")
    assert "no longer name BW.ZUGS.*.*" in serve(keeper).said
    assert serve(other).data == 200


def test_rules_can_be_moved_and_dropped(loft, serve):
    serve(fill(loft))
    (loft.home / "seedloft.toml").rename(elsewhere(loft).home / "seedloft.toml")
    assert "SEEDLOFT_RESTRICTED='[]'" in serve(loft, status=2).said
    assert serve(elsewhere(loft)).data == 403
    assert "elsewhere/seedloft.toml restricted" in serve(loft, status=2).said
    loft.env["SEEDLOFT_RESTRICTED"] = "[]"
    assert serve(loft).data == 200
    del loft.env["SEEDLOFT_RESTRICTED"]
    assert "Warning" not in serve(loft).said


@pytest.mark.parametrize("write", [lambda loft: loft.run("index", "archive"), lambda loft: add_user(loft, "ops")])
def test_writers_leave_the_note_for_a_server_that_only_reads(loft, serve, monkeypatch, write):
    def refuse(_):
        raise ReadOnlyCatalogError("read-only")

    with monkeypatch.context() as patch:
        fill(loft)
        patch.setattr(Catalog, "writing", refuse)
        result = serve(loft)
    assert result.data == 403 and "may not note its rules" in result.said
    write(loft)
    monkeypatch.setattr(Catalog, "writing", refuse)
    assert "may not note" not in serve(loft).said
    (loft.home / "seedloft.toml").unlink()
    serve(loft, status=2)


def test_the_start_names_the_configuration_and_doubtful_rules(loft, serve):
    rules = [
        rule("BW.*.*.*", users=["ops", "opps", "@example.org"]) + "end = 2025-12-31\n",
        rule("BW.*.*.EHZ", end="2024,060"),
        rule("BW.ZUGS.*.*", end="2025-12-31T00:00:00"),
    ]
    add_user(fill(loft, "".join(rules)), "ops")
    assert serve(loft).said.splitlines()[:-1] == [
        f"Configuration: {loft.home}/seedloft.toml",
        f"Catalog: {loft.catalog}",
        "In force: 3 rules, 0 jobs",
        "Warning: a rule names opps, who is no user; run `seedloft user add opps`",
        "Warning: a rule names @example.org, which only a token can match, and there are no [[issuers]]",
        "Warning: the rule for BW.*.*.* ends at the first instant of 2025-12-31, and leaves that day open; "
        "to cover it, write end = 2026-01-01T00:00:00Z",
        "Warning: the rule for BW.*.*.EHZ ends at the first instant of 2024-02-29, and leaves that day open; "
        "to cover it, write end = 2024-03-01T00:00:00Z",
    ]


def test_the_start_shows_no_password_of_the_database(tmp_path, postgres_url, serve):
    said = serve(fill(Loft(tmp_path, f"{postgres_url}{'&' if '?' in postgres_url else '?'}sslpassword=hunter2"))).said
    assert "Catalog: postgresql://" in said and "hunter2" not in said
