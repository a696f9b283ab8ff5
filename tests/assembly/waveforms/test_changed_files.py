"""A file that changed since it was indexed never yields wrong bytes."""

import os

import pytest

from archive_tools import NoDataError
from archive_tools.assembly.plan import plan
from archive_tools.catalog.database import Catalog
from archive_tools.model.errors import ArchiveError
from archive_tools.model.request import Request
from tests.support.growing import append, counting_reads
from tests.support.judges import assert_samples, data_records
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


@pytest.mark.slow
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


@pytest.mark.slow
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


def test_a_grown_file_is_read_only_for_its_window_and_its_tail(loft):
    path = loft.add("day", RECORDS[:500])
    loft.index()
    append(path, RECORDS[500:520], RECORDS[520][:200])
    per_record = data_records(RECORDS[0])[0].numsamples
    tail, end = 500 * per_record, 520 * per_record
    with counting_reads() as inside:
        assert_samples(loft.get(**WINDOW), {NAME: ROWS[30_000:31_001]})
    with counting_reads() as across:
        assert_samples(loft.get(start=iso(ROWS[tail - 10, 0])), {NAME: ROWS[tail - 10 : end]})
    assert max(sum(inside), sum(across)) < path.stat().st_size / 3
    assert_samples(loft.get(start=iso(ROWS[tail + 500, 0])), {NAME: ROWS[tail + 500 : end]})
    with pytest.raises(NoDataError):
        loft.get(start=iso(ROWS[end, 0]))


def test_a_tail_with_junk_in_it_is_served_too(any_loft):
    path = any_loft.add("day", RECORDS[:100])
    any_loft.index()
    append(path, RECORDS[100:200], b"junk" * 100, RECORDS[200:])
    assert any_loft.get() == b"".join(RECORDS)
    assert_samples(any_loft.get(**WINDOW), {NAME: ROWS[30_000:31_001]})


def test_an_earlier_file_that_has_gone_does_not_fail_a_later_window(loft, path):
    path.unlink()
    with pytest.raises(NoDataError):
        loft.get(start=iso(ROWS[-1, 0] + 1))
