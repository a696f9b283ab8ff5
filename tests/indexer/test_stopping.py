"""Signals at the worst moments. The command sends them to itself, so that each moment is hit every time."""

import subprocess
import sys

import pytest

from tests.support.records import pack, series

pytestmark = pytest.mark.slow

FILES = 8
PRELUDE = """
import os
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command does, before numpy is imported
import signal, time
from archive_tools.indexer import run, scanning
scanning.cores, scanning._BATCH_BYTES = lambda: 2, 1
"""
# Each answer is more than a pipe holds, so a worker waits in the middle of it while the parent stores.
IN_MID_ANSWER = """
scan, store, fork, workers = scanning.scan_batch, run.store, os.fork, []
scanning.scan_batch = lambda *given, **named: scan(*given, **named) | {{"ballast": bytes(5_000_000)}}
os.fork = lambda: workers.append(fork()) or workers[-1]
def storing(catalog, batch, scanned):
    del scanned["ballast"]
    time.sleep(0.3)
    {act}
    return store(catalog, batch, scanned)
run.store = storing
"""


@pytest.fixture(autouse=True)
def files(loft):
    for number in range(FILES):
        loft.add(str(number), pack(f"XX.S{number}..HHZ", series(100)))


def ending(loft, prelude, *words):
    """The next run must find every file."""
    result = loft.stopped(PRELUDE + prelude, *words)
    report = loft.index()
    assert (report.new + report.unchanged, report.problems) == (FILES, [])
    return result


@pytest.mark.parametrize("moment", ["before", "after_in_parent", "after_in_child"])
@pytest.mark.parametrize(("name", "flags", "status"), [("SIGTERM", ["--watch"], 0), ("SIGINT", [], 130)])
def test_a_signal_during_a_fork_stops_the_scan(loft, moment, name, flags, status):
    prelude = f"""
scanning.scan_batch = lambda *given, **named: time.sleep(600)
os.register_at_fork({moment}=lambda: os.killpg(0, signal.{name}))
"""
    assert ending(loft, prelude, "index", loft.archive, *flags) == (status, "")


def test_sigterm_to_every_process_in_mid_answer_stops_the_scan(loft):
    prelude = IN_MID_ANSWER.format(act="os.killpg(0, signal.SIGTERM)")
    assert ending(loft, prelude, "index", loft.archive, "--watch") == (0, "")


def test_workers_killed_in_mid_answer_are_reported(loft):
    prelude = IN_MID_ANSWER.format(act="for worker in workers: os.kill(worker, signal.SIGKILL)")
    status, said = ending(loft, prelude, "index", loft.archive)
    assert status == 1 and said.startswith("seedloft: a scanning process was killed")


def test_workers_do_not_outlive_a_killed_parent(loft):
    prelude = """
parent = os.getpid()
scanning.scan_batch = lambda *given, **named: os.kill(parent, signal.SIGKILL) or time.sleep(600)
"""
    assert ending(loft, prelude, "index", loft.archive) == (-9, "")


def test_sigterm_in_a_finalizer_is_not_lost(loft):
    prelude = """
class Garbage:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
compare, signals._TIDYING_SECONDS = run.compare, 1
def comparing(*given):
    run.compare = compare
    Garbage()
    return compare(*given)
run.compare = comparing
"""
    status, said = ending(loft, prelude, "index", loft.archive, "--watch")
    assert status == 0 and "Garbage.__del__" in said and said.endswith("so it ends now\n")


def test_a_workers_fault_is_raised_with_its_traceback(loft):
    status, said = ending(loft, "scanning.read_small_files = lambda paths: 1 / 0", "index", loft.archive)
    assert status == 1 and "ZeroDivisionError" in said and "in scan_batch" in said


def test_results_keep_their_order_and_workers_keep_close(loft):
    script = """
import os, time
from archive_tools.indexer.forks import map_in_forks
def work(number):
    open(str(number), "x").close()
    while number == 0 and len(os.listdir()) < 6:
        time.sleep(0.01)
    time.sleep(0.2 * (number == 0))
    return number * number
for result in map_in_forks(work, range(40), 3, 5):
    print(result, len(os.listdir()))
"""
    (folder := loft.home / "begun").mkdir()
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=loft.env, timeout=60).splitlines()
    results, begun = zip(*(map(int, line.split()) for line in lines), strict=True)
    assert results == tuple(number * number for number in range(40))
    assert begun[0] == 6 and all(count <= due + 6 for due, count in enumerate(begun))


def test_a_worker_of_a_users_own_pool_can_index(loft):
    script = """
import archive_tools, multiprocessing
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(archive_tools.index, ["archive"]).new)
"""
    said = subprocess.check_output([sys.executable, "-c", PRELUDE + script], cwd=loft.home, env=loft.env, timeout=60)
    assert int(said) == FILES
