"""`serve PATH` stays up: it answers while it indexes, and starts again the processes that die."""

import os
import signal
from types import SimpleNamespace

import pytest
import requests

from archive_tools.model.vitals import Pulse
from archive_tools.runners import supervision
from tests.support.access import QUERY
from tests.support.live import eventually
from tests.support.records import pack, series

ONE, TWO = (b"".join(pack(f"XX.{code}..HHZ", series(10))) for code in ("ONE", "TWO"))
JOB = '[[jobs]]\nname = "all"\nformat = "miniseed"\nselect = ["*.*.*.*"]\noutput = "out/{year}.{doy}.mseed"'

# The indexer and the scheduler leave their ids in files. The indexer waits at the end of a run while `hold` exists.
SPY = """
import os, pathlib, sys, time
if "--multiprocessing-fork" in sys.orig_argv:
    from archive_tools.indexer import forks, run
    from archive_tools.runners import jobs

    def held(catalog, refresh=run.refresh_extents):
        print(f"May fork: {forks.can_fork()}", flush=True)
        pathlib.Path("indexer").write_text(str(os.getpid()))
        while os.path.exists("hold"):
            time.sleep(0.05)
        refresh(catalog)

    def announced(settings, announce=jobs.announce_schedule):
        pathlib.Path("scheduler").write_text(str(os.getpid()))
        announce(settings)

    run.refresh_extents, jobs.announce_schedule = held, announced
"""


@pytest.fixture
def spied(loft):
    (loft.home / "site").mkdir()
    (loft.home / "site/sitecustomize.py").write_text(SPY)
    loft.env["PYTHONPATH"] += f":{loft.home / 'site'}"
    loft.add("one", ONE)
    return loft


def id_of(loft, name, other_than=None):
    def read():
        text = (loft.home / name).read_text() if (loft.home / name).exists() else ""
        return int(text) if text and int(text) != other_than else None

    return eventually(read)


def get(url, path):
    return requests.get(url + path, timeout=60)


def test_the_pause_before_a_restart_grows_and_is_forgotten(monkeypatch):
    starts, now, pulse = [], 0, Pulse()

    def process(**_):
        return SimpleNamespace(start=lambda: starts.append(now), exitcode=1 if len(starts) < 8 else None)

    monkeypatch.setattr(supervision.multiprocessing, "get_context", lambda _: SimpleNamespace(Process=process))
    monkeypatch.setattr(supervision.resource_tracker, "ensure_running", lambda: None)
    task, states = supervision.Supervised("indexer", print, pulse), {}
    for now in range(400):
        task.tend(now)
        states[now] = pulse.state()
    assert starts == [0, 2, 5, 10, 19, 36, 69, 130, 191]  # each death is noticed a second after the start
    assert [states[time] for time in (0, 1, 2, 6, 300, 399)] == [
        *("running", "restarting", "running", "keeps dying", "keeps dying", "running")
    ]


def test_mistakes_fail_before_the_server_starts(loft):
    assert "nowhere cannot be indexed" in loft.run("serve", "nowhere", "--port", 0, status=1).stderr
    assert not os.path.exists(loft.catalog)
    day = loft.add("day", ONE)
    loft.index()
    day.unlink()
    said = loft.run("serve", "archive", "--port", 0, status=1).stderr
    assert "Is its disk mounted?" in said and "Serving" not in said


@pytest.mark.slow
def test_a_first_index_refuses_until_it_has_ended_and_a_restart_answers_at_once(spied):
    hold, indexer = spied.home / "hold", None
    spied.configure(JOB)
    hold.touch()
    for is_interrupted in (True, False):
        with spied.serve("archive", until_healthy=False) as url:
            indexer = id_of(spied, "indexer", other_than=indexer)
            assert get(url, QUERY).status_code == 503 and get(url, "/health").json()["status"] == "indexing"
            assert not (spied.home / "scheduler").exists()
            if not is_interrupted:
                hold.unlink()
                eventually(lambda: get(url, "/health").ok)
                assert get(url, QUERY).content == ONE
                assert "May fork: True" in spied.server.log.read_text() and "Files: " in spied.server.log.read_text()
    hold.touch()
    with spied.serve("archive", until_healthy=False) as url:
        assert get(url, QUERY).content == ONE and get(url, "/health").json()["status"] == "catching up"


@pytest.mark.slow
def test_killed_processes_come_back_and_every_worker_knows(spied):
    spied.configure(JOB)
    with spied.serve("archive", "--workers", 2) as url:
        killed = {name: id_of(spied, name) for name in ("indexer", "scheduler")}
        (spied.home / "hold").touch()
        for process in killed.values():
            os.kill(process, signal.SIGKILL)
        spied.add("two", TWO)
        id_of(spied, "indexer", other_than=killed["indexer"])
        assert {get(url, "/health").status_code for _ in range(20)} == {503}
        (spied.home / "hold").unlink()
        id_of(spied, "scheduler", other_than=killed["scheduler"])
        eventually(lambda: get(url, "/health").ok)
        assert get(url, f"{QUERY}?sta=TWO").content == TWO
        assert 'seedloft_process_deaths_total{name="indexer"} 1.0' in get(url, "/metrics").text
        assert "The indexer was killed by signal 9; starting it again" in spied.server.log.read_text()


@pytest.mark.slow
def test_the_indexer_does_not_outlive_a_killed_server(loft):
    prelude = """
import threading
def kill_once_watching():
    while "Watching" not in "".join(open(name).read() for name in os.listdir() if name.endswith(".log")):
        time.sleep(0.05)
    os.kill(os.getpid(), signal.SIGKILL)
threading.Thread(target=kill_once_watching, daemon=True).start()
"""
    loft.add("one", ONE)
    status, said = loft.stopped(prelude, "serve", "archive", "--port", 0)  # this waits until no process is left
    assert status == -signal.SIGKILL and "Traceback" not in said
