"""`seedloft archive` changes the catalog, and never a file."""

import json
import os
import shutil

import pytest
import sqlalchemy as sa

from archive_tools.catalog.database import Catalog
from archive_tools.indexer import copies, moving
from tests.support.records import pack, series, stationxml

FILES = {f"{folder}/{code}": pack(f"XX.{code}..HHZ", series(3000)) for folder, code in ["aA", "aB", "bC"]}
EVERYTHING = b"".join(record for records in FILES.values() for record in records)


def fill(loft, *roots):
    for name, records in FILES.items():
        os.utime(loft.add(name, records), ns=(0, 1_600_000_000_123_456_789))
    loft.add("b/stations.xml", stationxml("XX.A..HHZ"))
    loft.run("index", *(roots or ["archive"]))


def roots(loft):
    listed = json.loads(loft.run("archive", "list", "--json").stdout)["items"]
    return {os.path.relpath(row["path"], loft.home): row["files"] for row in listed}


def assert_current(loft, *paths):
    report = json.loads(loft.run("index", *paths, "--json").stdout)
    assert [report[count] for count in ("new", "changed", "unchanged", "removed")] == [0, 0, 4, 0]
    assert loft.get() == EVERYTHING


@pytest.mark.slow
@pytest.mark.parametrize(
    ("indexed", "old", "new", "expected"),
    [
        (["archive"], "archive", "disk", {"disk": 4}),
        (["archive/a", "archive/b"], "archive", "disk", {"disk/a": 2, "disk/b": 2}),
        (["archive"], "archive/a", "disk", {"archive": 2, "disk": 2}),
        (["archive"], "archive/a", "archive/b/é", {"archive": 4}),
        (["archive/a", "archive/b"], "archive/a", "archive/b/a", {"archive/b": 4}),
    ],
)
def test_a_moved_folder_needs_no_indexing(any_loft, indexed, old, new, expected):
    fill(any_loft, *indexed)
    (any_loft.home / old).rename(any_loft.home / new)
    any_loft.run("archive", "move", old, new)
    assert roots(any_loft) == expected
    assert_current(any_loft, *expected)


def test_a_new_root_takes_in_the_roots_below_it_and_the_old_may_be_a_link(loft):
    fill(loft, "archive/a", "archive/b")
    for code in "AB":
        (loft.archive / "a" / code).rename(loft.archive / code)
    (loft.archive / "a").rmdir()
    assert "(missing or empty)" in loft.run("archive", "list").stdout
    (loft.archive / "a").symlink_to(loft.archive)
    loft.run("archive", "move", "archive/a", "archive")
    assert roots(loft) == {"archive": 4}
    assert_current(loft, "archive")


def test_a_copy_without_its_times_is_known_by_checksum_and_a_rounded_one_is_not_read(any_loft, monkeypatch):
    fill(any_loft)
    copy = shutil.copytree(any_loft.archive, any_loft.home / "copy", copy_function=shutil.copyfile)
    os.utime(copy / "a/A", (0, 1_600_000_000))
    opened, real = [], copies.ArchiveFile
    monkeypatch.setattr(copies, "ArchiveFile", lambda path: opened.append(os.path.basename(path)) or real(path))
    assert "modification time: 4 files" in any_loft.run("archive", "move", "archive", "copy").stdout
    assert opened == ["B", "C", "stations.xml"]
    shutil.rmtree(any_loft.archive)
    assert_current(any_loft, "copy")


def test_a_copy_that_differs_is_left_for_the_indexer(loft):
    fill(loft)
    copy = shutil.copytree(loft.archive, loft.home / "copy")
    (copy / "a/A").write_bytes(b"".join(FILES["a/A"][::-1]))
    assert "Changed since indexing: 1 file;" in loft.run("archive", "move", "archive", "copy").stdout
    assert loft.get() == EVERYTHING
    assert "1 changed" in loft.run("index", "copy").stdout


def test_a_move_that_cannot_be_right_changes_nothing(any_loft):
    fill(any_loft)
    copy = shutil.copytree(any_loft.archive, any_loft.home / "copy")
    (copy / "a/B").unlink()

    def refusal(old, new):
        return any_loft.run("archive", "move", old, new, status=1).stderr

    assert "1 of 4 files are not at" in refusal("archive", "copy")
    assert "is not a folder" in refusal("archive", "nowhere")
    assert "has nothing at" in refusal("nowhere", "copy")
    any_loft.run("index", "copy")
    assert "C is already indexed" in refusal("archive/b", "copy/b")
    assert roots(any_loft) == {"archive": 4, "copy": 3}


def test_removal_forgets_every_row_in_turns_and_keeps_the_files(any_loft, monkeypatch):
    any_loft.add("b/junk", b"junk")
    fill(any_loft)
    turns, real = [], moving.replace_files
    monkeypatch.setattr(moving, "FILES_AT_ONCE", 2)
    monkeypatch.setattr(moving, "replace_files", lambda *call: turns.append(len(call[2])) or real(*call))
    any_loft.run("archive", "remove", "", status=2)
    assert any_loft.run("archive", "remove", "archive/a").stdout == "Forgot 2 files.\n"
    assert any_loft.get() == b"".join(FILES["b/C"])
    any_loft.run("archive", "remove", "archive")
    assert turns == [2, 2, 1]
    with Catalog(any_loft.catalog) as catalog, catalog.reading() as db:
        tables = sa.inspect(db).get_table_names()
        filled = {name for name in tables if db.scalar(sa.text(f'SELECT count(*) FROM "{name}"'))}
        assert filled == {"alembic_version", "catalog_state"}  # which are about the catalog, and no archive
    assert all((any_loft.archive / name).read_bytes() == b"".join(records) for name, records in FILES.items())
