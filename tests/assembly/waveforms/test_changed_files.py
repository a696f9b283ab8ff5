"""A file that changed since it was indexed never yields wrong bytes."""

import os

import pytest

from archive_tools.assembly.plan import plan
from archive_tools.catalog.database import Catalog
from archive_tools.model.errors import ArchiveError
from archive_tools.model.request import Request
from tests.support.judges import assert_samples
from tests.support.records import INT32, iso, pack, series

NAME = "XX.ALP..HHZ"
ROWS = series(60_000)
RECORDS = pack(NAME, ROWS, encoding=INT32)
WINDOW = {"start": iso(ROWS[30_000, 0]), "end": iso(ROWS[31_000, 0])}
OTHER_CONTENT = {
    "rotated": RECORDS[100:] + RECORDS[:100],
    "another channel": pack("XX.BAY..HHZ", ROWS, encoding=INT32),
    "another day": pack(NAME, series(60_000, start=0), encoding=INT32),
    "zeros": [bytes(512)] * len(RECORDS),
}


@pytest.fixture
def path(loft):
    path = loft.add("day", RECORDS)
    loft.index()
    return path


@pytest.mark.parametrize(
    "records", [RECORDS, RECORDS[::-1], [b"junk", *RECORDS], pack(NAME, ROWS, length=4096), RECORDS[:400]]
)
def test_a_rewritten_file_is_planned_again(loft, path, records):
    loft.add("day", records)
    os.utime(path, ns=(1, 1))
    assert_samples(loft.get(**WINDOW), {NAME: ROWS[30_000:31_001]})


@pytest.mark.parametrize("content", OTHER_CONTENT)
@pytest.mark.parametrize("window", [WINDOW, {}])
def test_a_change_that_keeps_size_and_time_is_noticed(loft, path, content, window):
    modified = path.stat().st_mtime_ns
    loft.add("day", OTHER_CONTENT[content])
    os.utime(path, ns=(modified, modified))
    with pytest.raises(ArchiveError, match="day has changed since it was indexed"):
        loft.get(**window)
    assert loft.index(rescan=True).changed == 1


@pytest.mark.parametrize("records", [*OTHER_CONTENT.values(), RECORDS[:10]])
def test_a_change_after_planning_stops_the_answer(loft, path, records):
    with Catalog(loft.catalog) as catalog:
        answer = plan(catalog, Request())
    loft.add("day", records)
    with pytest.raises(ArchiveError):
        b"".join(answer.chunks())


def test_growth_after_planning_does_not(loft, path):
    with Catalog(loft.catalog) as catalog:
        answer = plan(catalog, Request())
    with path.open("ab") as file:
        file.write(RECORDS[0])
    assert b"".join(answer.chunks()) == b"".join(RECORDS)
    assert answer.size == 512 * len(RECORDS)


@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 0)])
def test_a_lost_file_is_an_error_and_no_empty_answer(loft, path, damage):
    damage(path)
    (loft.home / "out").write_bytes(b"earlier")
    assert str(path) in loft.run("extract", "-o", "out", status=1).stderr
    assert (loft.home / "out").read_bytes() == b"earlier"
    answer = loft.client().get("/fdsnws/dataselect/1/query")
    assert answer.status_code == 503
    assert str(loft.home) not in answer.text


def test_a_change_among_many_short_spans_names_its_file(loft):
    for name, records in (("good", RECORDS[0:40:2]), ("bad", RECORDS[40:80:2])):
        path = loft.add(name, records)
    loft.index()
    modified = path.stat().st_mtime_ns
    loft.add("bad", RECORDS[41:81:2])
    os.utime(path, ns=(modified, modified))
    with pytest.raises(ArchiveError, match="bad has changed"):
        loft.get()


def test_a_file_that_was_rotated_gives_no_short_answer(loft, path):
    path.rename(loft.archive / "old")
    loft.add("day", RECORDS[400:])
    with pytest.raises(ArchiveError, match=r"day has lost data of XX\.ALP\.\.HHZ"):
        loft.get()
    loft.index()
    assert_samples(loft.get(), {NAME: ROWS})
