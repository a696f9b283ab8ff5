"""Faults of other archive software: selecting, trimming and serving."""

import random
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from archive_tools.assembly.plan import plan
from archive_tools.catalog.database import Catalog
from archive_tools.model.errors import ArchiveError
from archive_tools.model.request import Request
from tests.support.judges import assert_samples, data_records
from tests.support.known_faults import NAME, between, index, listed
from tests.support.records import MIDNIGHT, SECOND, iso, pack, series

QUERY = "/fdsnws/dataselect/1/query"
DAY = 86400 * SECOND
TRUTH = series(30_000)
RECORDS = pack(NAME, TRUTH)


def served(loft, start, end, **more):
    return loft.client().get(QUERY, params={**between(start, end), **more})


def lines(*windows):
    return "".join(f"XX STA -- HHZ {iso(TRUTH[first, 0])} {iso(TRUTH[last, 0])}\n" for first, last in windows)


@pytest.mark.parametrize(("first", "last"), [(10, 12), (100, 20_000)])
def test_records_that_overlap_the_window_s_ends_are_cut_and_not_dropped(loft, first, last):
    index(loft, RECORDS)
    assert_samples(served(loft, TRUTH[first, 0], TRUTH[last, 0]).content, {NAME: TRUTH[first : last + 1]})


@pytest.mark.parametrize("trim", ["sample", "record"])
def test_a_window_that_begins_in_a_gap_brings_nothing_from_before(loft, trim):
    index(loft, pack(NAME, TRUTH[:1000]), pack(NAME, TRUTH[20_000:]))
    assert_samples(served(loft, TRUTH[5000, 0], TRUTH[-1, 0], trim=trim).content, {NAME: TRUTH[20_000:]})


def test_missing_days_do_not_end_the_search(loft):
    days = [series(100, MIDNIGHT + day * DAY) for day in (9, 25)]
    for number, rows in enumerate(days):
        index(loft, pack(NAME, rows), name=str(number))
    assert_samples(served(loft, MIDNIGHT, MIDNIGHT + 31 * DAY).content, {NAME: np.concatenate(days)})


def test_both_ends_are_inclusive(loft):
    index(loft, RECORDS)
    before_accelerator = sum(record.samplecnt for record in data_records(b"".join(RECORDS[:32]))) - 1
    for number in (0, before_accelerator, before_accelerator + 1, len(TRUTH) - 1):
        assert_samples(served(loft, TRUTH[number, 0], TRUTH[number, 0]).content, {NAME: TRUTH[[number]]})


def test_seeking_does_not_assume_that_records_are_in_order(loft):
    index(loft, random.Random(1).sample(RECORDS, len(RECORDS)))
    assert_samples(served(loft, TRUTH[7000, 0], TRUTH[23_000, 0]).content, {NAME: TRUTH[7000:23_001]})


def test_two_windows_within_one_record_are_each_cut(loft):
    index(loft, RECORDS)
    answer = loft.client().post(QUERY, content=lines((50, 60), (0, 10), (5, 20)))
    assert_samples(answer.content, {NAME: np.concatenate([TRUTH[:21], TRUTH[50:61]])})


def test_a_record_is_found_days_after_the_day_of_its_file(loft):
    slow = series(1500, rate=1 / 600)
    index(loft, pack(NAME, slow, rate=1 / 600, length=4096), name="2020/XX.STA..HHZ.D.2020.061")
    assert_samples(served(loft, MIDNIGHT + 7 * DAY, MIDNIGHT + 8 * DAY).content, {NAME: slow[1008:1153]})


def test_quality_is_honoured_and_a_change_of_it_is_no_gap(loft):
    index(loft, pack(NAME, TRUTH[:1000], quality="R"), pack(NAME, TRUTH[1000:], quality="Q"))
    whole = TRUTH[0, 0], TRUTH[-1, 0]
    assert_samples(served(loft, *whole, quality="R").content, {NAME: TRUTH[:1000]})
    assert [served(loft, *whole, quality=letter).status_code for letter in "MX"] == [204, 400]
    assert {record.pubversion for record in data_records(served(loft, *whole).content)} == {1, 3}
    merged = loft.client().get("/fdsnws/availability/1/query?net=XX&merge=quality&format=json").json()
    assert [len(source["timespans"]) for source in merged["datasources"]] == [1]
    assert listed(loft, "gaps") == []


def test_the_size_comes_first_and_a_late_failure_cannot_pass_for_the_end(loft):
    path = loft.add("file", pack(NAME, series(1_500_000), length=4096))
    loft.index()
    answer = served(loft, MIDNIGHT, MIDNIGHT + DAY)
    assert int(answer.headers["Content-Length"]) == len(answer.content) == path.stat().st_size
    with Catalog(loft.catalog) as catalog:
        chunks = plan(catalog, Request()).chunks()
    first = next(chunks)
    assert len(first) < len(answer.content)
    path.write_bytes(first)
    with pytest.raises(ArchiveError, match="shorter"):
        list(chunks)


@pytest.mark.slow
def test_a_long_list_is_answered_and_a_missing_code_means_any(loft):
    index(loft, RECORDS)
    others = "".join(f"XX S{number} -- HHZ 2020-03-01 2020-03-02\n" for number in range(5000))
    answer = loft.client().post(QUERY, content=others + lines(*((n, n + 9) for n in range(0, 10_000, 10))))
    assert_samples(answer.content, {NAME: TRUTH[:10_000]})
    assert served(loft, MIDNIGHT, MIDNIGHT + 365 * DAY, sta="STA").content == b"".join(RECORDS)
    loft.configure("[limits]\nresult_bytes = 2000")
    assert served(loft, MIDNIGHT, MIDNIGHT + 10**9, sta="STA").status_code == 200
    refusal = served(loft, MIDNIGHT, MIDNIGHT + 365 * DAY, sta="STA")
    assert (refusal.status_code, "result_bytes" in refusal.text) == (413, True)


@pytest.mark.slow
def test_two_indexers_and_a_reader_do_not_lock_each_other_out(loft):
    index(loft, RECORDS)
    for number in range(40):
        loft.add(f"{number % 2}/{number}", pack(f"XX.S{number}..HHZ", TRUTH[:100]))
    with loft.start("index", loft.archive / "0") as one, loft.start("index", loft.archive / "1") as other:
        while one.poll() is None or other.poll() is None:
            assert loft.get(station="STA") == b"".join(RECORDS)
    assert (one.returncode, other.returncode, len(listed(loft, "spans"))) == (0, 0, 41)


def test_lookups_by_channel_and_deletes_by_foreign_key_use_indexes(loft):
    index(loft, RECORDS)
    with closing(sqlite3.connect(loft.catalog)) as db:
        tables = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()]
        keys = [(table, row[3]) for table in tables for row in db.execute(f"PRAGMA foreign_key_list({table})")]
        queries = [f"SELECT 1 FROM {table} WHERE {column} = 1" for table, column in keys]
        queries.append("SELECT * FROM spans WHERE stream_id = 1 AND start BETWEEN 1 AND 2")
        scans = [query for query in queries if "SEARCH" not in db.execute(f"EXPLAIN QUERY PLAN {query}").fetchone()[-1]]
    assert ("spans", "file_id") in keys and scans == []
