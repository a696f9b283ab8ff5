"""`seedloft verify` without files: it finds rot, has it left out, and notices when the file is sound again."""

import json
import os
import sqlite3
import time
from collections import Counter
from unittest import mock

import numpy as np
import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.tables import record_offsets
from archive_tools.model.time import DAY, format_time
from archive_tools.runners import auditing
from tests.support.growing import append, flip, stored
from tests.support.judges import assert_samples
from tests.support.records import INT32, MIDNIGHT, SECOND, pack, series, stationxml
from tests.support.releases import release, released_loft  # noqa: F401

NAME = "XX.STA..HHZ"
ROWS = series(10_100).reshape(101, 100, 2)  # by record, each of which lasts a second
RECORDS = [b"".join(pack(NAME, rows, encoding=INT32)) for rows in ROWS]
IN_SECOND_BLOCK = 40 * 512 + 200


def truth(*ranges):
    return {NAME: np.concatenate([ROWS[second] for each in ranges for second in each])}


def findings(loft, *words, status=1):
    return json.loads(loft.run("verify", "--json", *words, status=status).stdout)["findings"]


def test_rot_is_named_recorded_and_left_out_until_the_file_is_restored(any_loft):
    path = any_loft.add("day", RECORDS[:100])
    any_loft.index()
    flip(path, IN_SECOND_BLOCK)
    for _ in range(2):
        [found] = findings(any_loft)
        assert (found["rule"], found["path"], found["offset"]) == ("file-corrupted", str(path), 32 * 512)
        assert (found["source"], found["start"], found["end"]) == (
            NAME,
            *(format_time(MIDNIGHT + n * SECOND) for n in (32, 64)),
        )
        assert "bytes 16384 to 32767" in found["cause"]
        assert [each.cause for each in any_loft.index().problems] == [found["cause"]]
    assert_samples(any_loft.get(), truth(range(32), range(64, 100)))

    flip(path, IN_SECOND_BLOCK)
    assert f"{path} is sound again" in any_loft.run("verify").stderr
    assert not any_loft.index().problems
    assert_samples(any_loft.get(), truth(range(100)))


def test_a_sound_copy_takes_over(loft):
    paths = [loft.add(name, RECORDS[:100]) for name in ("one", "two")]
    loft.index()
    flip(paths[0], IN_SECOND_BLOCK)
    flip(paths[1], 70 * 512 + 200)
    assert len(findings(loft)) == 2
    assert loft.get() == b"".join(RECORDS[:100])


@pytest.mark.slow
def test_a_rotten_length_takes_no_sound_record_with_it(loft):
    path = loft.add("day", RECORDS[:100])
    loft.index()
    before, data = path.stat(), bytearray(path.read_bytes())
    data[63 * 512 + data.index(b"\x03\xe8", 48) + 6] = 13  # the exponent in the block's last blockette 1000, from 9
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert len(findings(loft)) == 1
    assert_samples(loft.get(), truth(range(32), range(64, 100)))


@pytest.mark.slow
def test_a_good_copy_with_another_time_restores_the_file(loft):
    path = loft.add("day", RECORDS[:100])
    loft.index()
    flip(path, IN_SECOND_BLOCK)
    assert findings(loft)
    loft.add("good", RECORDS[:100]).replace(path)
    assert "is sound again" in loft.run("verify").stderr
    assert loft.get() == path.read_bytes() and loft.index().unchanged == 1


@pytest.mark.slow
@pytest.mark.parametrize("is_indexed", [False, True])
def test_a_grown_file_is_judged_by_its_blocks(loft, is_indexed):
    path = loft.add("day", RECORDS[:100])
    loft.index()
    flip(path, IN_SECOND_BLOCK)
    append(path, RECORDS[100])
    if is_indexed:
        loft.index()
    assert [each["offset"] for each in findings(loft)] == [32 * 512]
    assert_samples(loft.get(), truth(range(32), range(64, 101)))
    flip(path, IN_SECOND_BLOCK)
    assert findings(loft, status=0) == []
    assert_samples(loft.get(), truth(range(101)))


@pytest.mark.slow
def test_corrupted_metadata_are_a_problem_and_what_was_indexed_is_served(any_loft):
    path = any_loft.add("stations.xml", stationxml(NAME))
    any_loft.index()
    served, place = any_loft.get(format="dataless"), path.read_bytes().index(b"</Latitude>") - 1
    flip(path, place)
    for _ in range(2):
        assert [each["rule"] for each in findings(any_loft)] == ["file-corrupted"]
    assert [each.kind for each in any_loft.index().problems] == ["damaged"]
    assert any_loft.get(format="dataless") == served
    flip(path, place)
    assert "is sound again" in any_loft.run("verify").stderr
    assert not any_loft.index().problems


@pytest.mark.slow
def test_rot_in_a_volume_leaves_its_other_records_and_its_metadata(loft):
    parts = [loft.add("day", RECORDS[:100]), loft.add("stations.xml", stationxml(NAME))]
    loft.index()
    volume = loft.get(format="seed")
    path = loft.add("volume", volume)
    for part in parts:
        part.unlink()
    loft.index()
    flip(path, volume.index(RECORDS[40][64:]))
    assert [each["source"] for each in findings(loft)] == [NAME]
    assert_samples(loft.get(format="seed"), truth(range(32), range(64, 100)))


def test_a_checksum_that_has_changed_in_the_catalog_is_taken_anew_from_an_intact_file(loft):
    loft.add("day", RECORDS[:32])
    loft.index()
    before = list(stored(loft, "day")[1].values())
    with Catalog(loft.catalog) as catalog, catalog.writing() as db:
        db.execute(record_offsets.update().values(checksums=b"12345678"))
    assert findings(loft, status=0) == []
    assert list(stored(loft, "day")[1].values()) == before


@pytest.mark.release
def test_a_released_file_gains_checksums_only_if_its_old_one_matches(released_loft):  # noqa: F811
    released_loft.add("sound", RECORDS[:40])
    rotten = released_loft.add("rotten", RECORDS[40:80])
    grown = released_loft.add("grown", RECORDS[80:100])
    released_loft.index()
    loft = released_loft.today()
    flip(rotten, 200)
    append(grown, RECORDS[100])
    [found] = findings(loft)
    assert (found["path"], found["offset"]) == (str(rotten), 0)
    checksums = {name: [len(s.checksums) for s in stored(loft, name)[1].values()] for name in os.listdir(loft.archive)}
    assert checksums == {"sound": [16], "rotten": [], "grown": [8]}
    assert_samples(loft.get(), truth(range(40), range(80, 101)))
    flip(rotten, 200)
    assert findings(loft, status=0) == []
    assert_samples(loft.get(), truth(range(101)))


@pytest.fixture
def audited(monkeypatch):
    """Count how often each file is read by an audit."""
    counts, recheck = Counter(), auditing.recheck_file

    def counting(catalog, archive, known, *more, **options):
        counts[known.file.path] += 1
        return recheck(catalog, archive, known, *more, **options)

    monkeypatch.setattr(auditing, "recheck_file", counting)
    return counts


@pytest.mark.slow
def test_n_runs_cover_every_file_once_whenever_they_come(any_loft, audited):
    names = [any_loft.add(f"day{number}", RECORDS[number]).name for number in range(7)]
    any_loft.index()
    assert "share 1 of 3" in any_loft.run("verify", "--nights", 3).stderr
    with mock.patch.object(auditing, "recheck_file", side_effect=SystemExit(143)):
        any_loft.run("verify", "--nights", 3, status=143)
    any_loft.add("another", RECORDS[7])
    any_loft.index()
    for _ in range(2):
        any_loft.run("verify", "--nights", 3)
    assert audited == Counter([*names, "another"])
    assert "share 1 of 3" in any_loft.run("verify", "--nights", 3).stderr


@pytest.mark.slow
def test_without_the_right_to_write_rot_is_reported_and_the_date_chooses_the_share(any_loft, audited, monkeypatch):
    paths = [any_loft.add(name, RECORDS[:40]) for name in ("one", "two")]
    any_loft.index()
    flip(paths[0], 200)
    reader = any_loft.catalog
    if "://" in reader:
        reader += "?options=-cdefault_transaction_read_only%3Don"
    else:
        connect = sqlite3.connect
        monkeypatch.setattr(sqlite3, "connect", lambda path, **more: connect(f"file:{path}?mode=ro", uri=True, **more))
    said = any_loft.run("verify", "--catalog", reader, status=1)
    assert "[file-corrupted] byte 0" in said.stdout and said.stderr.count("findings are not recorded") == 1
    assert not stored(any_loft, "one")[0].rot

    audited.clear()
    for now in (time.time_ns(), time.time_ns() + DAY):
        with mock.patch.object(time, "time_ns", return_value=now):
            any_loft.run("verify", "--nights", 2, "--catalog", reader, status=None)
    assert audited == Counter(["one", "two"])


def test_nights_must_be_a_number_of_runs_over_the_archive(loft):
    assert "--nights: 0 is not" in loft.run("verify", "--nights", 0, status=2).stderr
    assert "give it no FILE" in loft.run("verify", "--nights", 3, loft.archive, status=2).stderr
