import json

import pytest

from archive_tools.cli.commands import inventory
from archive_tools.cli.commands.inventory import LISTING_NAMES
from tests.support.catalogs import ROOT, client_of, fill, iso
from tests.support.records import pack, series


@pytest.fixture(scope="module")
def location(tmp_path_factory):
    path = tmp_path_factory.mktemp("inventory") / "catalog.db"
    fill(path)
    return path


@pytest.fixture
def run(location, loft):
    def run(words):
        result = loft.run("inventory", *words.split(), "--catalog", location, status=None)
        return result.status, result.stdout, result.stderr

    return run


@pytest.mark.parametrize("listing", LISTING_NAMES)
def test_json_is_that_of_the_api_with_whole_paths(run, location, listing):
    status, out, _ = run(f"{listing} --json")
    with client_of(location) as client:
        assert (status, json.loads(out.replace(f"{ROOT}/", ""))) == (0, client.get(f"/api/v1/{listing}").json())
    assert (ROOT in out) == (listing in ("files", "spans", "problems"))


def test_a_table(run):
    assert run("gaps")[1].splitlines() == [
        "network  station  location  channel  kind     start                 end                   seconds",
        "XX       COPY     00        BHZ      overlap  2020-03-01T00:00:50Z  2020-03-01T00:01:39Z     49.0",
        "XX       GAP      --        BHZ      gap      2020-02-29T23:59:09Z  2020-02-29T23:59:20Z     11.0",
    ]


@pytest.mark.parametrize("listing", LISTING_NAMES)
def test_a_table_fits_the_terminal(run, monkeypatch, listing):
    monkeypatch.setattr(inventory, "terminal_width", lambda: 80)
    lines = run(listing)[1].splitlines()
    assert len(lines) > 1 and max(map(len, lines)) <= 80


def test_a_terminal_gets_words_and_hears_what_it_lacks(run, monkeypatch):
    monkeypatch.setattr(inventory, "terminal_width", lambda: 100)
    title, row, *_ = lines = run("spans XX.GAP..BHZ")[1].splitlines()
    assert row.startswith("XX.GAP..BHZ") and "steim2" in row and ("kB" in row or "bytes" in row)
    assert "last_offset" not in title and "last_offset" in "".join(lines[-2:])


def test_small_figures_have_no_exponent(loft):
    loft.add("slow", pack("XX.ALP..HHZ", series(200)))
    loft.add("fast", pack("XX.BAY..HHZ", series(1, rate=20_000), rate=20_000))
    loft.index()
    figures = [line.split()[-2:] for line in loft.run("inventory", "completeness").stdout.splitlines()]
    assert figures == [["seconds", "completeness"], ["2.0", "0.00002"], ["0.00005", "0.00000"]]


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("", "dataless 1, miniseed 9, unknown 1"),
        ("stations", "[bold]GAP[/bold] <Hill>"),
        ("channels --loc -- --cha BHZ", "800.0"),
        ("files", f"{ROOT}/mix/caf\\xe9"),
        ("spans --accelerators", f"    {iso(32)}  7680"),
        ("completeness --end 2020,060", "2020-02-29"),
        ("problems", "\ndamaged: The other records are served."),
        ("EVENTS", "ML3.1"),
    ],
)
def test_a_pipe_gets_the_whole_text_whatever_the_terminal(run, loft, words, text):
    loft.env["COLUMNS"] = "20"
    status, out, _ = run(words)
    assert status == 0 and text in out


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("gaps --sta MIX", 0, "no gaps"),
        ("problems --sta GAP --cha BHZ", 0, "no problems"),
        ("gaps --sta TYPO", 3, "no data match"),
        ("problems --sta TYPO", 3, "no files match"),
        ("stations --net NO", 3, "no stations match"),
        ("events --start 2030-01-01", 3, "no events match"),
        ("stations --path gap", 2, "--path is for files, spans, problems"),
        ("gaps --kind damaged", 2, "not one of gap, overlap"),
        ("station", 2, "seedloft: listing: 'station' is not one of summary, stations, channels"),
        ("summary --net XX", 2, "whole catalog"),
        ("spans --start soon", 2, "--start: 'soon' is not a time"),
    ],
)
def test_exit_statuses(run, words, status, message):
    found, out, errors = run(words)
    assert (found, out) == (status, "") and message in errors
