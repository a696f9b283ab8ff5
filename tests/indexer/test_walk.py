"""The walk meets each file once, in the catalog's order, and leaves out what it must."""

import errno
import os
import random
import shutil

import pytest

import archive_tools
from archive_tools.catalog import known_files
from archive_tools.catalog.database import Catalog
from archive_tools.config.exclusions import matcher
from archive_tools.indexer import job_output, spool
from archive_tools.indexer.run import Indexer
from archive_tools.indexer.walk import Walk
from archive_tools.model.errors import ArchiveError, SeedloftError
from tests.support.growing import append, counting_reads
from tests.support.records import pack, series
from tests.support.watching import indexed_paths

RECORDS = pack("XX.A..HHZ", series(3000))
RECORD = RECORDS[0]
# Some sort before `/` and some after it. A stray byte sorts before the last in Python, and after it in the catalog.
NAMES = ["a", "a b", "a-b", "a.b", "a0", "ab", "é", os.fsdecode(b"\xe9"), "\U0001f30b"]


def counts(report):
    return report.new, report.changed, report.unchanged, report.removed


def index(loft, *paths):
    return archive_tools.index(*paths, catalog=loft.catalog)


def disk_with(loft, *names):
    for name in names:
        (loft.home / "disk" / name).parent.mkdir(parents=True, exist_ok=True)
        (loft.home / "disk" / name).write_bytes(RECORD)
    return loft.home / "disk"


def test_any_tree_is_compared_rightly_a_page_at_a_time(any_loft, monkeypatch):
    monkeypatch.setattr(known_files, "_PAGE", 7)
    monkeypatch.setattr(spool, "_SORTED_AT_ONCE", 3)
    chance, before = random.Random(1), set()

    def tree(depth):
        for name in chance.sample(NAMES, 6):
            yield from (f"{name}/{each}" for each in tree(depth - 1)) if depth and chance.random() < 0.4 else [name]

    for _ in range(3):
        shutil.rmtree(any_loft.archive)
        now = set(tree(2))
        for path in now:
            os.utime(any_loft.add(path, RECORD), (1, 1))
        assert counts(any_loft.index()) == (len(now - before), 0, len(now & before), len(before - now))
        before = now
    with Catalog(any_loft.catalog) as catalog:
        report = Indexer(catalog).refresh(str(any_loft.archive / name) for name in NAMES)
    assert counts(report) == (0, 0, len(before), 0)


def test_a_spool_gives_back_more_than_it_holds_in_memory(monkeypatch):
    monkeypatch.setattr(spool, "_IN_MEMORY", 100)
    numbers = spool.Spool(range(1000), per_pack=64)
    assert len(numbers) == 1000 and list(zip(numbers, numbers, strict=True)) == [(n, n) for n in range(1000)]
    monkeypatch.setattr(spool.tempfile, "tempdir", "/nowhere")
    with pytest.raises(SeedloftError, match="in /nowhere: No such file or directory; set TMPDIR"):
        spool.Spool(range(1000))


def test_what_lies_in_an_unreadable_folder_is_kept_and_its_neighbours_are_not(any_loft, monkeypatch):
    for name in ("a/1", "a/b/2", "a-b", "a0", "z"):
        any_loft.add(name, RECORD)
    any_loft.index()
    (any_loft.archive / "a-b").unlink()
    (any_loft.archive / "a0").unlink()
    scandir = os.scandir

    def refuse(path):
        if str(path).endswith("/a"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refuse)
        for removed in (2, 0):
            report = any_loft.index()
            assert report.removed == removed and [each.cause for each in report.problems] == ["Permission denied"]
    report = any_loft.index()
    assert (report.unchanged, report.problems) == (3, [])


def test_files_that_another_indexer_stores_during_a_walk_are_neither_forgotten_nor_read(loft, monkeypatch):
    monkeypatch.setattr(known_files, "_PAGE", 1)
    growing = loft.add("a/growing", RECORD)
    loft.add("b/day", RECORD)
    loft.index()
    append(growing, RECORDS[1])

    def meanwhile(folder):
        if folder.endswith("/b"):
            loft.add("c", RECORD)  # in a folder that has been listed
            loft.index()
            lengths.clear()

    with Catalog(loft.catalog) as catalog, counting_reads() as lengths:
        assert counts(Indexer(catalog, on_folder=meanwhile).run([loft.archive])) == (0, 0, 2, 0)
    assert not lengths and "archive/c" in indexed_paths(loft)


def test_a_folder_with_several_names_is_entered_by_one(loft):
    loft.add("real/day", RECORD)
    disk = disk_with(loft, "inner/day", "other/day")
    links = {"alias": "real", "b": disk / "inner", "c": disk, "d": disk / "other", "real/up": ".."}
    for name, target in links.items():
        (loft.archive / name).symlink_to(target)
    assert [path for path, _ in Walk(str(loft.archive)).files()] == ["b/day", "c/other/day", "real/day"]


def test_a_disk_that_is_named_beside_a_link_to_it_is_indexed_once(any_loft):
    any_loft.add("day", RECORD)
    disk = disk_with(any_loft, "2019/day")
    (any_loft.archive / "2019").symlink_to(disk / "2019")
    any_loft.index()
    assert counts(index(any_loft, any_loft.archive, disk)) == (1, 0, 1, 1)
    disk_with(any_loft, "2019/later", "unlinked")
    assert counts(any_loft.index()) == (1, 0, 2, 0)
    assert indexed_paths(any_loft) == ["archive/day", "disk/2019/day", "disk/2019/later"]


def test_an_unmounted_disk_is_refused_and_the_others_are_indexed(loft):
    disk = disk_with(loft, "day")
    (loft.archive / "2019").symlink_to(disk)
    index(loft, disk)
    (disk / "day").unlink()
    loft.add("day", RECORD)
    with pytest.raises(ArchiveError, match="disk is empty, but the catalog has 1 files"):
        index(loft, disk, loft.archive)
    assert indexed_paths(loft) == ["archive/day", "disk/day"]
    [problem] = loft.index().problems
    assert problem.path == str(disk) and "Is its disk mounted?" in problem.cause


def test_the_catalog_is_never_opened_by_any_name(loft):
    day = loft.add("day", RECORD)
    with Catalog(loft.catalog, write=True) as catalog:
        (loft.archive / "home").symlink_to(loft.home)
        (loft.archive / "soft").symlink_to(loft.catalog + "-wal")
        os.link(loft.catalog + "-shm", loft.archive / "hard")
        indexer = Indexer(catalog)
        assert counts(indexer.run([loft.archive])) == (1, 0, 0, 0)
        events = [str(loft.archive / name) for name in ("soft", "hard", "home/catalog.db", day.name)]
        assert counts(indexer.refresh(events)) == (0, 0, 1, 0)


@pytest.mark.parametrize(
    ("patterns", "left_out"),
    [
        (["*.tmp"], ["a.tmp", "x/b.tmp"]),
        (["in/"], ["in/day", "x/in/day"]),
        (["/in"], ["in/day"]),
        (["./in", "ROOT/x/in/"], ["in/day", "x/in/day"]),
        (["**/in/*", "#*#"], ["#a#", "in/day", "x/in/day"]),
        (["/*", "!/x/", "*.tmp"], ["#a#", "a.tmp", "in/day", "x/b.tmp", "y/in"]),
        (["*", "!*/", "!day"], ["#a#", "a.tmp", "x/b.tmp", "y/in"]),
    ],
)
def test_excluded_files_are_left_out(tmp_path, patterns, left_out):
    every = ["#a#", "a.tmp", "in/day", "x/b.tmp", "x/in/day", "y/in"]
    for name in every:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    is_excluded = matcher([each.replace("ROOT", str(tmp_path)) for each in patterns], str(tmp_path))
    for places in ([""], every):
        found = [path for path, _ in Walk(str(tmp_path), is_excluded=is_excluded).files(places)]
        assert found == [name for name in every if name not in left_out]


def test_files_are_forgotten_once_they_are_excluded_but_never_all(any_loft):
    for name in ("day", "day.tmp", "incoming/day"):
        any_loft.add(name, RECORD)
    any_loft.index()
    any_loft.configure('exclude = ["incoming/", "*.tmp"]')
    assert counts(any_loft.index()) == (0, 0, 1, 2)
    any_loft.configure('exclude = ["*"]')
    assert "Does `exclude` match too much?" in any_loft.run("index", "archive", status=1).stderr
    any_loft.configure('exclude = [""]')
    assert "exclude" in (said := any_loft.run("index", "archive", status=2).stderr) and "is not a pattern" in said
    any_loft.configure('exclude = ["incoming/"]')
    assert "1 new, 0 changed, 0 unchanged, 1 removed" in any_loft.run("index", "archive", "--exclude", "day").stdout
    assert "--exclude: '!' is not a pattern" in any_loft.run("serve", "archive", "--exclude", "!", status=2).stderr
    any_loft.configure("")
    assert counts(any_loft.index()) == (2, 0, 1, 0)


def test_a_volume_is_known_by_a_manifest_that_comes_in_the_next_part(loft, monkeypatch):
    monkeypatch.setattr(job_output, "_FILES_AT_ONCE", 2)
    for name in ("day", "out/2020-03-01.mseed"):
        loft.add(name, RECORD)
    loft.index()
    loft.configure('[[jobs]]\nname = "j"\nformat = "miniseed"\noutput = "archive/out/{date}.mseed"')
    manifest = b'{"format_version": 1, "job": "j", "file": "2020-03-01.mseed"}'
    loft.add("out/2020-03-01.mseed" + job_output.MANIFEST_SUFFIX, manifest)
    assert counts(loft.index()) == (0, 0, 1, 1)
