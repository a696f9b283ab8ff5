"""An archive that changes while it is watched and served."""

import errno
import json
import logging
import os
import signal
import threading
import time
from collections import Counter
from types import SimpleNamespace

import inotify_simple
import psycopg
import pytest
import requests

from archive_tools.catalog.archives import list_archives
from archive_tools.catalog.database import Catalog
from archive_tools.indexer import run, scanning, walk, watch
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.storing import Batch, forget, stamp_of, store
from archive_tools.model.errors import ArchiveError
from archive_tools.runners import indexing
from tests.support.live import Loft, eventually
from tests.support.records import pack, series
from tests.support.servers import POSTGRES
from tests.support.watching import catalogued, watching

A, B = (pack(f"XX.{code}..HHZ", series(12_000)) for code in "AB")


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr(watch, "_RETRY_SECONDS", 0.1)


def test_an_older_scan_never_replaces_a_newer_one(any_loft):
    path = any_loft.add("day", A[:2])
    any_loft.index()
    with Catalog(any_loft.catalog) as catalog:
        with catalog.reading() as db:
            (archive,) = list_archives(db)
        batch = Batch(archive, {"day": stamp_of(str(path)), "brief": None})
        any_loft.add("day", A[:3])
        brief = any_loft.add("brief", B)
        older = scanning.scan_batch(archive.root, ["day", "brief"], ())
        any_loft.add("day", A)
        brief.unlink()
        any_loft.index()
        assert sorted(store(catalog, batch, older, wary=True).postponed) == ["brief", "day"]
        assert forget(catalog, archive, {"day": stamp_of(str(path))}, {"day"}).report.removed == 0
        assert catalogued(any_loft) == {"A": len(A)}
        any_loft.run("archive", "remove", "archive")
        with pytest.raises(ArchiveError, match="moved or removed in the catalog meanwhile"):
            store(catalog, batch, older)


def test_a_disk_that_goes_during_a_scan_is_not_forgotten(loft):
    loft.add("day", A[:2])
    loft.add("deleted", B)
    loft.index()
    loft.add("day", A)
    (loft.archive / "deleted").unlink()

    def unmount(done, total):
        if done and loft.archive.exists():
            loft.archive.rename(loft.home / "away")

    with Catalog(loft.catalog) as catalog, pytest.raises(ArchiveError, match="Is its disk mounted"):
        run.Indexer(catalog, on_progress=unmount).run([loft.archive])
    assert catalogued(loft).keys() == {"A", "B"}


@pytest.mark.slow
def test_an_unfinished_record_is_a_problem_only_until_it_is_finished(loft):
    path = loft.add("day", A[:2], A[2][:100])
    assert [(problem.offset, problem.length) for problem in loft.index().problems] == [(1024, 100)]
    with watching(loft):
        assert loft.get() == b"".join(A[:2])
        with path.open("ab") as file:
            file.write(A[2][100:])
        eventually(lambda: catalogued(loft) == {"A": 3})
    assert not loft.index().problems


@pytest.mark.slow
def test_a_file_being_rewritten_keeps_its_rows_until_it_rests(loft):
    loft.add("day", A)
    with watching(loft) as reports:
        reports.clear()
        loft.add("day", A[:1])
        eventually(lambda: reports)
        assert not reports[0].changed
        eventually(lambda: catalogued(loft) == {"A": 1})


@pytest.mark.slow
def test_notices_index_nothing_that_a_sweep_would_not(loft):
    loft.add("real/day", A)
    with watching(loft):
        loft.add(".git/object", A)
        (loft.archive / "link").symlink_to("real")
        loft.add("real/other", B)
        eventually(lambda: "B" in catalogued(loft))
    report = loft.index()
    assert (report.new, report.unchanged, report.removed) == (0, 2, 0)


def test_a_name_that_is_not_utf8_does_not_deafen_the_watch(loft, monkeypatch):
    monkeypatch.setattr(watch, "_RETRY_SECONDS", 3600)
    loft.add("a", A)
    with watching(loft):
        loft.add(os.fsdecode(b"caf\xe9"), B)
        eventually(lambda: "B" in catalogued(loft))


@pytest.mark.slow
def test_sweeps_find_what_gives_no_notice(loft, monkeypatch):
    def refuse():
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(inotify_simple, "INotify", refuse)
    loft.add("a", A)
    with watching(loft, sweep_seconds=0.1):
        loft.add("b", B)
        eventually(lambda: "B" in catalogued(loft))


@pytest.mark.slow
def test_a_long_sweep_holds_up_neither_notices_nor_stopping(loft, monkeypatch):
    is_slow, is_stuck = threading.Event(), threading.Event()

    def crawl(_, path):
        if is_slow.is_set() and path.startswith("old/"):
            is_stuck.set()
            time.sleep(0.2)
        return False

    for number in range(1000):
        loft.add(f"old/{number}", A[0])
    monkeypatch.setattr(walk.Walk, "_is_left_out", crawl)
    with watching(loft, sweep_seconds=0.1) as reports:
        is_slow.set()
        assert is_stuck.wait(60)
        loft.add("live", B)
        eventually(lambda: any(report.new for report in reports))
    eventually(lambda: not [thread for thread in threading.enumerate() if "until_stopped" in thread.name])


@pytest.mark.slow
def test_an_unmounted_archive_is_kept_and_watched_again_when_it_is_back(loft, caplog):
    loft.add("a", A)
    with watching(loft):
        loft.archive.rename(loft.home / "away")
        loft.archive.mkdir()
        eventually(lambda: "Is its disk mounted?" in caplog.text)
        assert catalogued(loft) == {"A": len(A)}
        (loft.home / "away/b").write_bytes(B[0])
        (loft.home / "away").rename(loft.archive)
        eventually(lambda: catalogued(loft) == {"A": len(A), "B": 1})
        time.sleep(1)
        loft.add("b", B)
        eventually(lambda: catalogued(loft) == {"A": len(A), "B": len(B)})


def test_changes_wait_for_a_database_that_is_away(tmp_path, postgres_url, caplog):
    loft, name = Loft(tmp_path, postgres_url), postgres_url.rpartition("/")[2]
    loft.add("a", A)
    caplog.set_level(logging.INFO, "seedloft")
    with watching(loft), psycopg.connect(f"{POSTGRES}/postgres", autocommit=True) as server:
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        server.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", [name])
        loft.add("b", B)
        eventually(lambda: "cannot be used" in caplog.text)
        time.sleep(1)
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        eventually(lambda: f"Indexing {loft.archive} again" in caplog.messages)
        assert catalogued(loft).keys() == {"A", "B"}
    assert max(Counter(caplog.messages).values()) == 1


@pytest.mark.slow
def test_growing_files_share_one_line_of_the_log(caplog, monkeypatch):
    monkeypatch.setattr(indexing, "_LOG_SECONDS", 1)
    caplog.set_level(logging.INFO, "seedloft")
    changes = indexing.ChangeLog()
    changes.add(IndexReport(new=1))
    eventually(lambda: caplog.messages)
    for _ in range(50):
        changes.add(IndexReport(changed=2, size=10))
    eventually(lambda: len(caplog.messages) > 1)
    assert caplog.messages[1:] == ["Files: 0 new, 100 changes, 0 removed. Read 500 bytes."]


@pytest.mark.slow
def test_sigterm_during_the_first_scan_is_no_failure(loft):
    for number in range(3000):
        loft.add(str(number), A[0])
    with Catalog(loft.catalog, write=True) as catalog, loft.start("index", loft.archive, "--watch") as watcher:

        def has_begun():
            with catalog.reading() as db:
                return list_archives(db)

        eventually(has_begun)
        watcher.send_signal(signal.SIGTERM)
        assert watcher.wait(60) == 0 and "Traceback" not in watcher.log.read_text()
    report = loft.index()
    assert report.new + report.unchanged == 3000


@pytest.mark.slow
def test_requests_miss_nothing_while_files_grow_and_are_replaced_and_renamed(loft):
    growing, whole = loft.add("growing", A[0]), b"".join(B)
    moving = loft.add("0/day", B)
    answers, done = [], threading.Event()

    def ask(url):
        with requests.Session() as session:
            while not done.wait(0.01):
                for code in "AB":
                    was_settled = settled
                    try:
                        answer = session.get(f"{url}/fdsnws/dataselect/1/query?sta={code}", timeout=60)
                    except requests.exceptions.ChunkedEncodingError:  # which is how an answer under way is refused
                        answer = SimpleNamespace(status_code=503, content=b"")
                    answers.append((code, answer, was_settled is not None and was_settled is settled))

    def files():
        return [file["path"] for file in json.loads(loft.run("inventory", "files", "--json").stdout)["items"]]

    with loft.serve(loft.archive) as url:
        eventually(lambda: "Watching" in loft.server.log.read_text())
        settled = object()
        (client := threading.Thread(target=ask, args=(url,))).start()
        try:
            for step in range(1, 4):
                with growing.open("ab", buffering=0) as file:
                    for part in (A[step][:200], A[step][200:]):
                        file.write(part)
                        time.sleep(0.2)
                (loft.home / "next").write_bytes(b"".join(B[step:] + B[:step]))
                settled = None
                os.replace(loft.home / "next", moving)
                time.sleep(0.2)
                old, moving = moving, loft.archive / f"{step}/day"
                old.parent.rename(moving.parent)
                eventually(lambda old=old: not any(path.endswith(f"{old.parent.name}/day") for path in files()))
                settled = object()
                time.sleep(0.2)
        finally:
            done.set()
            client.join()
    sizes = [len(answer.content) for code, answer, _ in answers if code == "A"]
    assert sizes == sorted(sizes) and sizes[-1] == 4 * 512
    for code, answer, is_settled in answers:
        if code == "A":
            assert answer.status_code == 200 and b"".join(A).startswith(answer.content)
        else:  # a file that is not where the catalog has it may be refused, but is never left out
            assert answer.content == whole or (answer.status_code == 503 and not is_settled)


def test_a_file_that_its_scanner_did_not_see_is_kept_and_reported(loft, monkeypatch):
    loft.add("day", A[:2])
    loft.index()
    loft.add("new", A).replace(loft.archive / "day")  # an append would not go to a scanner
    monkeypatch.setattr(scanning, "_scan", lambda path, encodings: None)
    (problem,) = loft.index().problems
    assert "do all the workers see it?" in problem.cause and catalogued(loft) == {"A": 2}
