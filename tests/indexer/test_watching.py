"""Every folder that the walk enters is watched, whatever is wrong with the others. No sweep comes to help here."""

import errno
import os
import threading
import time

import inotify_simple
import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.indexer import file_events, loops, watch
from tests.support.growing import append
from tests.support.live import eventually
from tests.support.records import pack, series
from tests.support.watching import catalogued, indexed_paths, watching

pytestmark = pytest.mark.slow

A, B, C = (pack(f"XX.{code}..HHZ", series(3000)) for code in "ABC")


@pytest.mark.parametrize(("code", "said"), [(errno.EACCES, "Permission denied"), (errno.ENOSPC, "max_user_watches")])
def test_a_watch_that_fails_is_said_and_the_rest_are_kept(loft, monkeypatch, caplog, code, said):
    add_watch, watched = inotify_simple.INotify.add_watch, set()

    def refuse_some(inotify, folder, mask):
        if "bad" in os.path.basename(folder):
            raise OSError(code, os.strerror(code))
        watched.add(os.path.relpath(folder, loft.archive))
        return add_watch(inotify, folder, mask)

    monkeypatch.setattr(inotify_simple.INotify, "add_watch", refuse_some)
    odd = os.fsdecode(b"caf\xe9")
    for folder in ("bad", "bad2", odd, "excluded/deep", "last"):
        loft.add(f"{folder}/day", A[0])
    with watching(loft, settings=Settings(exclude=["excluded/"])):
        loft.add(f"{odd}/new", B[0])
        loft.add("last/new", C[0])
        eventually(lambda: catalogued(loft).keys() == {"A", "B", "C"})
    assert watched == {".", odd, "last"}
    [warning] = caplog.messages
    assert f"{loft.archive}/bad cannot be watched" in warning and said in warning


@pytest.mark.parametrize("place", ["archive", "disk"])
def test_repointing_a_link_ends_no_events(any_loft, place):
    for year in ("2023", "2024"):
        (any_loft.home / place / year).mkdir(parents=True)
        if place == "disk":
            (any_loft.archive / year).symlink_to(any_loft.home / place / year)
    old, new = any_loft.add("2023/day", A[0]), any_loft.add("2024/day", B[0])
    (any_loft.archive / "current").symlink_to(any_loft.home / place / "2023")
    with watching(any_loft) as reports:
        reports.clear()
        (any_loft.home / "next").symlink_to(any_loft.home / place / "2024")
        (any_loft.home / "next").replace(any_loft.archive / "current")
        eventually(lambda: reports)
        append(old, A[1])
        append(new, B[1])
        eventually(lambda: catalogued(any_loft) == {"A": 2, "B": 2})
    assert indexed_paths(any_loft) == ["archive/2023/day", "archive/2024/day"]


def test_a_renamed_folder_and_a_new_link_are_watched(loft):
    loft.add("old/deep/day", A[0])
    (disk := loft.home / "disk").mkdir()
    (disk / "day").write_bytes(B[0])
    with watching(loft):
        (loft.archive / "old").rename(loft.archive / "new")
        (loft.archive / "link").symlink_to(disk)
        eventually(lambda: indexed_paths(loft) == ["archive/link/day", "archive/new/deep/day"])
        append(loft.archive / "new/deep/day", A[1])
        append(disk / "day", B[1])
        eventually(lambda: catalogued(loft) == {"A": 2, "B": 2})


def test_events_of_a_catalog_behind_a_link_come_to_nothing(loft):
    day = loft.add("day", A[0])
    (loft.archive / "home").symlink_to(loft.home)
    with watching(loft):
        append(day, A[1])
        eventually(lambda: catalogued(loft) == {"A": 2})
        append(day, A[2])
        eventually(lambda: catalogued(loft) == {"A": 3})
    assert indexed_paths(loft) == ["archive/day"]


def test_one_file_is_watched_without_its_neighbours(loft):
    day = loft.add("day", A[0])
    with watching(loft, paths=[day]):
        loft.add("neighbour", B[0])
        loft.add("next", A[:2]).replace(day)
        eventually(lambda: catalogued(loft) == {"A": 2})


def test_lost_events_bring_a_sweep(loft, monkeypatch):
    overflow = [[inotify_simple.Event(-1, inotify_simple.flags.Q_OVERFLOW, 0, "")]]
    loft.add("a", A[0])
    with watching(loft):
        monkeypatch.setattr(inotify_simple.INotify, "read", lambda *_, **__: [])
        loft.add("b", B[0])
        monkeypatch.setattr(inotify_simple.INotify, "read", lambda *_, **__: overflow.pop() if overflow else [])
        eventually(lambda: "B" in catalogued(loft))


def test_other_systems_get_events_for_the_whole_tree(loft, monkeypatch):
    monkeypatch.setattr(watch, "events_under", file_events.TreeEvents)
    day = loft.add("folder/day", A[0])
    with watching(loft) as reports:
        eventually(lambda: len(reports) > 1)  # a new watch asks for a sweep
        append(day, A[1])
        eventually(lambda: catalogued(loft) == {"A": 2})


def test_the_heartbeat_stops_while_the_catalog_is_held(loft, monkeypatch):
    monkeypatch.setattr(loops, "_SILENT_SECONDS", 0.5)
    day, beaten = loft.add("day", A[0]), threading.Event()
    with watching(loft, on_heartbeat=beaten.set), Catalog(loft.catalog, write=True) as other:
        assert beaten.wait(60)
        with other.writing():
            append(day, A[1])
            eventually(lambda: beaten.clear() or time.sleep(2) or not beaten.is_set())
        assert beaten.wait(60)
