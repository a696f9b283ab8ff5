"""What counts as a problem of the archive, and that every place counts the same."""

import gzip
import json
import re
import time

import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.gauges import latest_sample
from archive_tools.formats.files.contents import read_contents
from archive_tools.model.time import format_time, parse_time
from tests.support import handmade as h
from tests.support.records import pack, series, stationxml

NAME = "XX.A..HHZ"
SOUND = series(500)
RECORDS = b"".join(pack(NAME, SOUND))
AHEAD = series(500, parse_time("2211-12-06"))


def listed(loft, name, *filters):
    return json.loads(loft.run("inventory", name, "--json", *filters).stdout)


@pytest.mark.parametrize(
    ("name", "content", "kinds"),
    [
        ("data", RECORDS + b"\n", []),
        ("data", RECORDS + b"\0", []),
        ("data", RECORDS + b" \r\n\x1a", []),
        ("dataless", bytes(h.dataless(h.b050(), h.b052())) + b"\n", []),
        ("data", RECORDS + bytes(512), ["damaged"]),
        ("data", RECORDS + b"x", ["damaged"]),
        ("README", b"Data of 2020, days 001-366", []),
        ("00readme.txt", b"", []),
        ("sites.PDF", b"%PDF-1.4\n\0\1", []),
        ("notes.txt", b"The vault flooded in May.", []),
        ("samples.txt", b"TIMESERIES XX_A__HHZ\n" + b"123 -456 789\n" * 20, ["unrecognised"]),
        ("XX.A.mseed", b"Error: not found", ["unrecognised"]),
        ("XX.A..LOG", bytes(512), ["unrecognised"]),
        ("data.txt", gzip.compress(RECORDS), ["unrecognised"]),
        ("README", RECORDS[:300], ["damaged"]),
    ],
    ids=range(15),
)
def test_only_what_may_be_lost_data_is_a_problem(tmp_path, name, content, kinds):
    (tmp_path / name).write_bytes(content)
    assert [problem.kind for problem in read_contents(tmp_path / name).problems] == kinds


def test_index_and_the_listing_count_the_same(loft):
    loft.add("README", b"About these data")
    loft.add("data", RECORDS, b"\n")
    assert "1 problem, " in loft.run("index", loft.archive, "--strict").stdout  # no metadata, which fails no file
    loft.add("torn", pack("XX.B..HHZ", SOUND), b"junk")
    loft.add("ahead", pack(NAME, AHEAD))
    loft.add("A.xml", stationxml(NAME))
    printed = loft.run("index", loft.archive, "--strict", status=1).stdout
    found = listed(loft, "problems")
    assert [row["kind"] for row in found["items"]] == ["damaged", "future", "undescribed"]
    assert int(re.search(r"(\d+) problems", printed)[1]) == found["total"] == listed(loft, "summary")["problems"]
    assert loft.index().undescribed == 1


def test_a_date_to_come_is_a_problem_and_no_latest_sample_until_it_comes(loft, monkeypatch):
    def latest():
        with Catalog(loft.catalog) as catalog, catalog.reading() as db:
            gauge = format_time(latest_sample(db))
        rows = [listed(loft, name, "--sta", "A")["items"][0] for name in ("stations", "channels")]
        return {gauge, *(row["latest"] for row in (listed(loft, "summary"), *rows))}

    loft.add("data", RECORDS, pack(NAME, AHEAD), pack("XX.B..HHZ", AHEAD))
    loft.add("A.xml", stationxml(NAME, "XX.B..HHZ"))
    assert [problem.kind for problem in loft.index().problems] == ["future"] * 2
    [row] = listed(loft, "problems", "--sta", "A", "--kind", "future")["items"]
    assert row["source"] == NAME and "from 2211-12-06T00:00:00Z" in row["cause"]
    assert latest() == {format_time(int(SOUND[-1, 0]))}
    assert listed(loft, "channels", "--sta", "B")["items"][0]["latest"] is None

    monkeypatch.setattr(time, "time_ns", lambda: parse_time("2212-01-01"))
    assert latest() == {format_time(int(AHEAD[-1, 0]))} and not listed(loft, "problems")["items"]
