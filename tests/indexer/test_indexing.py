"""The catalog follows the files, and nothing that goes wrong with one file costs the others."""

import errno
import gzip
import json
import os
import signal
import time

import pytest

import archive_tools
from tests.support.judges import assert_samples, samples
from tests.support.live import eventually
from tests.support.records import pack, series, stationxml

ROWS = series(3000)


def station(code):
    return pack(f"XX.{code}..HHZ", ROWS)


def stations_in(loft):
    return [name.split(".")[1] for name in samples(loft.get())]


def counts(report):
    return report.new, report.changed, report.unchanged, report.removed


def test_new_changed_and_deleted_files(any_loft):
    for code in "ABC":
        any_loft.add(f"2020/{code}", station(code))
    assert counts(any_loft.index()) == (3, 0, 0, 0)
    assert counts(any_loft.index()) == (0, 0, 3, 0)
    any_loft.add("2020/A", station("D"), station("E"))
    (any_loft.archive / "2020/B").unlink()
    (any_loft.archive / "2020/C").rename(any_loft.archive / "moved")
    assert counts(any_loft.index()) == (1, 1, 0, 2)
    assert stations_in(any_loft) == ["C", "D", "E"]


def test_indexing_a_part_leaves_the_rest_and_a_parent_takes_it_in(any_loft):
    for path in ("a/1", "a/2", "a-b/3", "ab/4"):
        any_loft.add(path, station(f"S{path[-1]}"))

    def index(path):
        return counts(archive_tools.index(any_loft.archive / path, catalog=any_loft.catalog))

    assert index("a/1") == (1, 0, 0, 0)
    assert index("a") == (1, 0, 1, 0)
    assert index(".") == (2, 0, 2, 0)
    (any_loft.archive / "a/1").unlink()
    assert index("a") == (0, 0, 1, 1)
    assert stations_in(any_loft) == ["S2", "S3", "S4"]


@pytest.mark.slow
@pytest.mark.parametrize("name", [b"caf\xe9", b"it's %; DROP TABLE files", b"two\nlines", b"\x1b[31m", b".hidden"])
def test_any_file_name_will_do(any_loft, name):
    any_loft.add(os.fsdecode(name), station("A"), b"junk")
    assert "\x1b" not in any_loft.run("index", any_loft.archive).stderr
    assert counts(any_loft.index()) == (0, 0, 1, 0)
    assert stations_in(any_loft) == ["A"]


@pytest.mark.parametrize(
    "command", ["index ROOT", "inventory files", "inventory problems", "inspect DAY", "verify ROOT", "archive list"]
)
def test_every_json_spells_a_name_that_is_not_utf8_alike(loft, command):
    day = loft.add(os.fsdecode(b"caf\xe9/day"), station("A"), b"junk")
    loft.run("index", day.parent)
    words = [{"ROOT": day.parent, "DAY": day}.get(word, word) for word in command.split()]
    printed = loft.run(*words, "--json", status=None).stdout
    assert r"/caf\\xe9" in printed and "udc" not in printed and json.loads(printed)


def test_files_that_are_no_use_are_listed_with_the_cause(loft):
    loft.add("good", station("A"))
    loft.add("empty")
    loft.add("notes", b"123456 a text file\n" * 40)
    loft.add("packed", gzip.compress(b"".join(station("B"))))
    loft.add("broken.xml", stationxml("XX.A..HHZ")[:-40])
    (loft.archive / "loop").symlink_to(loft.archive)
    (loft.archive / "dangling").symlink_to("nowhere")
    os.mkfifo(loft.archive / "pipe")
    problems = json.loads(loft.run("index", loft.archive, "--json").stdout)["problems"]
    assert {os.path.basename(each["path"]): each["kind"] for each in problems} == {
        "empty": "unrecognised",
        "notes": "unrecognised",
        "packed": "unrecognised",
        "broken.xml": "metadata",
        "dangling": "unreadable",
    }
    assert "packed: the file is compressed with gzip" in loft.run("index", loft.archive, "--strict", status=1).stderr
    assert stations_in(loft) == ["A"]


def test_a_damaged_file_gives_every_whole_record(loft):
    records = station("A")
    loft.add("day", records[:3], b"\xff" * 333, records[3:], records[0][:77])
    found = [(each.offset, each.length) for each in loft.index().problems]
    assert found == [(3 * 512, 333), (len(records) * 512 + 333, 77)]
    assert_samples(loft.get(), {"XX.A..HHZ": ROWS})


def test_a_catalog_inside_the_archive_is_not_indexed(loft):
    loft.add("day", station("A"))
    for expected in [(1, 0, 0, 0), (0, 0, 1, 0)]:
        assert counts(archive_tools.index(loft.archive, catalog=loft.archive / "seedloft.db")) == expected


def test_an_unmounted_archive_is_not_forgotten(loft):
    loft.add("day", station("A"))
    loft.index()
    loft.archive.rename(loft.home / "away")
    assert "No such file" in loft.run("index", loft.archive, status=1).stderr
    loft.archive.mkdir()
    assert "Is its disk mounted?" in loft.run("index", loft.archive, status=1).stderr
    loft.archive.rmdir()
    (loft.home / "away").rename(loft.archive)
    assert stations_in(loft) == ["A"]


def test_files_behind_a_link_that_broke_are_not_forgotten(loft):
    loft.add("day", station("A"))
    disk = loft.home / "disk"
    disk.mkdir()
    (disk / "day").write_bytes(b"".join(station("B")))
    (loft.archive / "2019").symlink_to(disk)
    loft.index()
    disk.rename(loft.home / "away")
    assert loft.index().removed == 0
    (loft.home / "away").rename(disk)
    assert not loft.index().problems
    assert stations_in(loft) == ["A", "B"]


def test_a_read_error_keeps_the_rows_and_is_tried_again(loft, monkeypatch):
    loft.add("day", station("A"))
    loft.index()
    loft.add("day", station("A"), station("B"))

    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(os, "pread", fail)
        (problem,) = loft.index().problems
    assert problem.cause.startswith("Input/output error")
    assert "A" in stations_in(loft)
    assert counts(loft.index()) == (0, 1, 0, 0)


@pytest.mark.slow
def test_two_indexers_and_a_killed_one_leave_a_right_catalog(any_loft):
    records = pack("XX.A..HHZ", series(200_000))
    for number, record in enumerate(records):
        any_loft.add(str(number), record)
    with any_loft.start("index", any_loft.archive) as victim:
        time.sleep(1)
        victim.send_signal(signal.SIGKILL)
    with any_loft.start("index", any_loft.archive) as one, any_loft.start("index", any_loft.archive) as two:
        assert (one.wait(), two.wait()) == (0, 0), one.log.read_text() + two.log.read_text()
    assert any_loft.get() == b"".join(records)
    assert counts(any_loft.index()) == (0, 0, len(records), 0)


@pytest.mark.slow
def test_a_watched_archive_stays_current(loft):
    records = station("A")
    path = loft.add("day", records[:4], records[4][:100])

    def catalogued():
        spans = json.loads(loft.run("inventory", "spans", "--json").stdout)["items"]
        return {span["station"]: span["samples"] for span in spans}

    with loft.start("index", loft.archive, "--watch") as watcher:
        eventually(lambda: "Watching" in watcher.log.read_text())
        with path.open("ab") as file:
            file.write(b"".join(records)[4 * 512 + 100 :])
        loft.add("new/folder/day", station("B"))
        eventually(lambda: catalogued() == {"A": 3000, "B": 3000})
        path.unlink()
        eventually(lambda: catalogued() == {"B": 3000})
        watcher.terminate()
        assert watcher.wait(30) == 0
