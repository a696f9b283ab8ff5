"""Exit statuses, messages and output files of the command line."""

import json
import socket
import subprocess
import sys

import pytest

import archive_tools
from tests.support.judges import assert_samples
from tests.support.live import ROOT
from tests.support.records import pack, series

ROWS = series(3000)


@pytest.fixture
def indexed(loft):
    loft.add("day", pack("XX.ALP..HHZ", ROWS))
    loft.index()
    return loft


def test_extract_writes_and_says_what(indexed):
    done = indexed.run("extract", "-o", "out", "--net", "xx", "--loc", "--", "--start", "2020,061,00:00:10")
    assert_samples((indexed.home / "out").read_bytes(), {"XX.ALP..HHZ": ROWS[1000:]})
    assert done.stdout == ""
    assert "1 channel from 2020-03-01T00:00:10Z to 2020-03-01T00:00:29.990000Z" in done.stderr


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--sta", "NONE"], 3, "no data match"),
        (["--format", "dataless"], 3, "no metadata"),
        (["--format", "wav"], 2, "--format: 'wav' is not one of miniseed,"),
        (["--start", "noon"], 2, "--start: 'noon' is not a time"),
        (["--selection", "missing"], 2, "missing: the selection cannot be read"),
        (["--selection", "x", "--net", "XX"], 2, "give one or the other"),
        (["--format", "seed"], 1, "XX.ALP..HHZ has no metadata"),
        (["--catalog", "none.db"], 1, "there is no catalog at"),
        (["-o", "no/such/folder"], 1, "no/such/folder cannot be written"),
        (["-o", "archive/day"], 2, "is a file of the archive"),
        (["-o", "catalog.db"], 2, "is the catalog"),
    ],
)
def test_a_refusal_names_the_cause_and_leaves_no_file(indexed, words, status, message):
    assert message in indexed.run("extract", "-o", "out", *words, status=status).stderr
    assert [path.name for path in indexed.home.iterdir() if not path.name.startswith("catalog.db")] == ["archive"]


def test_a_mistyped_path_makes_no_catalog(loft):
    assert "nowhere cannot be indexed" in loft.run("index", "nowhere", status=1).stderr
    assert not list(loft.home.glob("*.db"))


def test_a_taken_port_is_reported(indexed):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another" in indexed.run("serve", "--port", taken.getsockname()[1], status=1).stderr


@pytest.mark.slow
def test_help_loads_no_heavy_library():
    probe = "import sys, archive_tools.cli.main; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", probe], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "sqlalchemy", "pydantic", "fastapi", "lxml", "pymseed"} & set(loaded.split())


def test_spans_by_quality_agree_in_every_interface(loft):
    loft.add("raw", pack("XX.ALP..HHZ", ROWS[:100], quality="R"), pack("XX.ALP..HHZ", ROWS[200:300], quality="R"))
    loft.add("reviewed", pack("XX.ALP..HHZ", ROWS[500:], quality="Q"))
    loft.index()
    rows = json.loads(loft.run("inventory", "spans", "--quality", "q", "--json").stdout)["items"]
    assert [(row["quality"], row["samples"]) for row in rows] == [("Q", 2500)]
    assert archive_tools.list_inventory("spans", quality="Q", catalog=loft.catalog) == rows
    page = loft.client().get("/api/v1/spans?quality=Q&limit=1").json()
    assert (page["items"], page["next"]) == ([rows[0] | {"path": "reviewed"}], None)
    assert "--quality is for spans" in loft.run("inventory", "gaps", "--quality", "Q", status=2).stderr
    assert "--quality: 'B' is not one of" in loft.run("inventory", "spans", "--quality", "B", status=2).stderr


def test_convert_takes_the_options_of_extract(loft):
    day = loft.add("day", pack("XX.ALP..HHZ", ROWS[:100]), pack("XX.ALP..HHZ", ROWS[200:]))
    for option in (["--longestonly"], ["--minimumlength", "2"]):
        assert_samples(loft.run("convert", day, "-o", "-", *option).raw, {"XX.ALP..HHZ": ROWS[200:]})
    whole = loft.run("convert", day, "-o", "-", "--end", "2020-03-01", "--trim", "record").raw
    assert_samples(whole, {"XX.ALP..HHZ": ROWS[:100]})
    assert "files to the inputs" in loft.run("convert", day, "-o", "out", "--format", "seed", status=1).stderr
