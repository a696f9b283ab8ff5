"""The commands help with the mistakes of someone's first day."""

import pytest

from tests.support.records import MIDNIGHT, pack, series, stationxml

RULE = '[[restricted]]\nselect = ["XX.ALP.*.*"]\nusers = ["ops"]\n'


@pytest.fixture
def site(loft):
    loft.add("data", *(pack(f"XX.ALP..{code}", series(100, MIDNIGHT)) for code in ("HHE", "HHZ")))
    loft.add("metadata.xml", stationxml("XX.ALP..HHE", "XX.ALP..HHZ"))
    loft.index()
    return loft


def add_user(loft, monkeypatch, *words):
    monkeypatch.setattr("archive_tools.cli.commands.user._password", lambda: "a password")
    return loft.run("user", "add", *words).stderr


def test_a_folder_without_its_slash_is_refused_with_both_remedies(site):
    said = site.run("extract", "--format", "sac", "-o", "sac", status=2).stderr
    assert "give a folder that ends in /, or put {channel} in the name" in said


def test_extract_sends_a_file_to_convert(site):
    assert "`seedloft convert`" in site.run("extract", "archive/data", "-o", "out", status=2).stderr


def test_a_missing_catalog_may_be_elsewhere(loft):
    assert "name yours with --catalog or --config" in loft.run("inventory", status=1).stderr


def test_the_same_note_on_several_channels_is_printed_once(site):
    said = site.run("convert", "archive/data", "--format", "sac", "-o", "sac/").stderr
    assert said.count("no metadata describe") == 1
    assert "Note: XX.ALP..HHE, XX.ALP..HHZ: no metadata describe" in said


def test_the_mail_from_cron_gives_an_age_with_its_unit(site):
    title, first, _ = site.run("inventory", "status", "--check", status=4).stdout.splitlines()
    assert title.split()[:4] == ["channel", "state", "latest", "age"]
    channel, state, _, age, unit, *_ = first.split()
    assert (channel, state) == ("XX.ALP..HHE", "late") and float(age) > 0 and unit.isalpha()


def test_adding_a_user_warns_only_if_it_makes_a_catalog(site, monkeypatch):
    assert "new catalog" not in add_user(site, monkeypatch, "ops")
    assert f"new catalog, {site.home / 'other.db'}" in add_user(site, monkeypatch, "ops", "--catalog", "other.db")


def test_adding_a_user_points_to_a_name_in_another_case_and_to_the_restart(site, monkeypatch):
    site.configure(RULE)
    assert "a rule lists ops, and case matters" in add_user(site, monkeypatch, "Ops")
    assert "restart the server" in add_user(site, monkeypatch, "ops")
