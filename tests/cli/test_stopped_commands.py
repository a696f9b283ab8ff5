"""A command that is stopped says so by its status, and leaves nothing behind."""

import json
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support.records import pack, series

pytestmark = pytest.mark.slow

SIGNALS = pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
JOB = '[[jobs]]\nname = "all"\nformat = "miniseed"\nselect = ["*.*.*.*"]\noutput = "out/{year}.{doy}.mseed"'


@pytest.fixture(autouse=True)
def day(loft):
    loft.add("day", pack("XX.A..HHZ", series(1000)))
    loft.index()


def while_writing(name):
    return f"os.fsync = lambda _: signal.raise_signal(signal.{name})"


def in_each_child(loft, statement):
    """Each process that the server starts runs this before anything else."""
    (site := loft.home / "site").mkdir()
    script = f"import os, signal, sys, time\nif '--multiprocessing-fork' in sys.orig_argv: {statement}"
    (site / "sitecustomize.py").write_text(script)
    loft.env["PYTHONPATH"] += f":{site}"


@SIGNALS
@pytest.mark.parametrize("words", [["extract"], ["convert", "archive"]])
def test_no_partial_file_is_left(loft, words, name, status):
    (out := loft.home / "out").mkdir()
    loft.env["TMPDIR"] = str(out)
    assert loft.stopped(while_writing(name), *words, "-o", out / "day") == (status, "")
    assert not list(out.iterdir())


@SIGNALS
def test_a_job_is_recorded_as_interrupted(loft, name, status):
    loft.configure(JOB)
    assert loft.stopped(while_writing(name), "jobs", "run", "--date", "2020-03-01") == (status, "")
    (job,) = json.loads(loft.run("jobs", "list", "--json").stdout)["items"]
    assert job["runs"][0]["state"] == "interrupted" and not list((loft.home / "out").iterdir())


@SIGNALS
def test_a_wait_for_another_writer_can_be_stopped(loft, name, status):
    prelude = f"""
import threading
from archive_tools.catalog.database import Catalog
def writing(catalog, writing=Catalog.writing):
    threading.Timer(0.5, os.kill, [os.getpid(), signal.{name}]).start()
    return writing(catalog)
Catalog.writing = writing
"""
    with closing(sqlite3.connect(loft.catalog)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert loft.stopped(prelude, "index", "archive") == (status, "")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_server_whose_processes_are_still_starting_ends_quietly(loft, workers, name):
    in_each_child(loft, f"os.killpg(0, signal.{name})")
    status, said = loft.stopped("", "serve", "archive", "--port", 0, "--workers", workers)
    assert status == 0 and "Serving at" in said and "Traceback" not in said and "KeyboardInterrupt" not in said


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_server_that_is_stopped_has_not_failed(loft, number):
    with loft.serve("archive"):
        loft.server.send_signal(number)
        assert loft.server.wait(60) == 0 and "Traceback" not in loft.server.log.read_text()


def test_workers_that_are_slow_to_start_are_not_replaced(loft):
    in_each_child(loft, "print('A worker starts', flush=True); time.sleep(6)")
    with loft.serve("--workers", 2):
        assert loft.server.log.read_text().count("A worker starts") == 2
