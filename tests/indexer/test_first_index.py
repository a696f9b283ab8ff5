"""The catalog knows which paths were never indexed to the end."""

import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.indexer import run
from archive_tools.indexer.first_index import begin_first_index
from archive_tools.indexer.targets import find_target
from tests.support.records import pack, series


def first_among(loft, *names):
    paths = {str(loft.archive / name): name for name in names}
    with Catalog(loft.catalog, write=True) as catalog:
        return [paths[target.location] for target in begin_first_index(catalog, list(map(find_target, paths)))]


def fill(loft):
    for name in ("2023/day", "2024/day", "loose"):
        loft.add(name, pack("XX.A..HHZ", series(10)))


def test_an_interrupted_first_index_is_still_a_first_one(any_loft, monkeypatch):
    def fail(catalog):
        raise RuntimeError

    fill(any_loft)
    with monkeypatch.context() as patch, pytest.raises(RuntimeError):
        patch.setattr(run, "refresh_extents", fail)  # once the files are stored
        any_loft.run("index", "archive")
    assert first_among(any_loft, "2023") == ["2023"]
    assert first_among(any_loft, "") == [""]
    any_loft.run("index", "archive")
    any_loft.add("2025/day", pack("XX.A..HHZ", series(10)))
    assert first_among(any_loft, "", "2023", "loose", "2025") == ["2025"]


def test_a_part_does_not_vouch_for_its_folder(loft):
    fill(loft)
    loft.run("index", "archive/loose", "archive/2023")
    assert first_among(loft, "loose", "2023", "2024/day", "") == ["2024/day", ""]


def test_a_folder_that_was_indexed_in_part_is_not_made_whole_by_a_move(loft):
    fill(loft)
    loft.run("index", "archive/2024/day")
    (loft.archive / "2024").rename(loft.archive / "new")
    loft.run("archive", "move", "archive/2024", "archive/new")
    assert first_among(loft, "new") == ["new"]


def test_a_moved_archive_is_whole_and_a_removed_one_is_not(loft):
    fill(loft)
    loft.run("index", "archive/2023", "archive/2024")
    (loft.archive / "2023").rename(loft.archive / "old")
    loft.run("archive", "move", "archive/2023", "archive/old")
    loft.run("archive", "remove", "archive/2024")
    assert first_among(loft, "old", "2024") == ["2024"]
