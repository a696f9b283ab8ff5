"""A running server says when the rules on disk are not those in force."""

from itertools import count

import httpx2
import pytest

from archive_tools.config.settings import load_settings
from archive_tools.runners.rule_changes import RuleChanges
from archive_tools.runners.rules import Rules
from tests.support.access import QUERY, rule
from tests.support.live import Loft, eventually
from tests.support.records import pack, series

RULE = rule("BW.ZUGS.*.*", users=["ops"])


def watch(loft, caplog):
    """Start watching as a server in the loft would. The result looks once, and returns what that logged."""
    with loft.inside():
        settings = load_settings()
        changes = RuleChanges(settings, Rules(settings))
    seconds = count(step=10)

    def look():
        caplog.clear()
        with loft.inside():
            changes.look(next(seconds))
        return caplog.text

    return look


@pytest.mark.parametrize("is_started_elsewhere", [False, True])
def test_each_change_of_the_rules_is_logged_once(loft, caplog, is_started_elsewhere):
    look = watch(Loft(loft.home / "elsewhere", loft.catalog) if is_started_elsewhere else loft, caplog)
    warning = f"rules in {loft.home}/seedloft.toml have changed"
    assert look() == ""
    loft.configure("sweep_seconds = 5")
    assert look() == ""
    loft.configure(RULE)
    assert warning in look()
    assert look() == ""
    loft.configure(f"# a comment\n{RULE}")
    assert look() == ""
    loft.configure(rule("BW.ZUGS.*.*", users=["ops", "guest"]))
    assert warning in look()
    loft.configure("[[restricted")
    assert "not valid TOML" in look()
    assert look() == ""
    loft.configure("")
    assert look() == ""


def test_deleting_the_file_is_a_change_unless_the_variable_gives_the_rules(loft, caplog):
    loft.configure(RULE)
    look = watch(loft, caplog)
    assert look() == ""
    (loft.home / "seedloft.toml").unlink()
    assert f"rules in {loft.home}/seedloft.toml have changed" in look()
    loft.env["SEEDLOFT_RESTRICTED"] = '[{"select": ["XX.*.*.*"]}]'
    look = watch(loft, caplog)
    assert look() == ""
    loft.configure(RULE)
    assert look() == ""


@pytest.mark.slow
def test_a_running_server_warns_and_serves_as_before(loft):
    loft.add("data", pack("BW.ZUGS..EHZ", series(100)))
    loft.index()
    with loft.serve() as url, httpx2.Client(base_url=url, trust_env=False) as client:
        loft.configure(RULE)
        eventually(lambda: "Restart the server to apply it" in loft.server.log.read_text())
        assert [client.get(path).status_code for path in (QUERY, "/health")] == [200, 200]
