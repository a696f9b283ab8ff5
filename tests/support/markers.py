"""A pytest plugin that keeps the quick run quick.

`--quick` leaves out every test that has one of `MARKERS`, and says what it left out. A test gets its marker from the
fixtures that it uses, or from a decorator. One that uses a server, ../shared or a Python process unmarked fails.
"""

import os
import sys
from collections import Counter

import pytest

from tests.support.shared import SHARED, unavailable

MARKERS = ("browser", "bucket", "clients", "cluster", "corpus", "postgres", "release", "slow")
_MARKER_OF_FIXTURE = {
    "browser": "browser",
    "bucket_endpoint": "bucket",
    "client_programs": "clients",
    "postgres_url": "postgres",
    "real_processes": "slow",
}
_SHARED_FOLDERS = (f"{SHARED}{os.sep}", f"{SHARED.resolve()}{os.sep}")
_LEFT_OUT = pytest.StashKey[dict]()

_running_test = None


def require_marker(marker, *alternatives):
    """Fail the running test unless it has one of these markers."""
    if _running_test is not None and not {marker, *alternatives} & set(_markers_of(_running_test)):
        pytest.fail(f"this test needs @pytest.mark.{marker}, so that `make test` leaves it out")


def _markers_of(test):
    return [marker for marker in MARKERS if test.get_closest_marker(marker)]


def _check_audit_event(event, arguments):
    """Notice a file of ../shared or a new Python process, whichever helper or library reaches for it."""
    if event == "open" and str(arguments[0]).startswith(_SHARED_FOLDERS):
        require_marker("corpus")
    elif event == "subprocess.Popen" and sys.executable in str(arguments[1]):
        require_marker("slow", "browser", "bucket", "cluster", "release")


@pytest.fixture(scope="session")
def real_processes():
    """Mark a test as slow. A fixture that starts a process asks for this, and so marks every test that uses it."""


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help=f"leave out the tests marked {', '.join(MARKERS)}")
    parser.addoption("--only-marked", action="store_true", help="run only the tests that --quick leaves out")


def pytest_configure():
    sys.addaudithook(_check_audit_event)


@pytest.hookimpl(tryfirst=True)  # so that -m sees the markers that come from fixtures
def pytest_collection_modifyitems(config, items):
    for test in items:
        for fixture in _MARKER_OF_FIXTURE.keys() & test.fixturenames:
            test.add_marker(_MARKER_OF_FIXTURE[fixture])
    if config.getoption("only_marked"):
        config.hook.pytest_deselected(items=[test for test in items if not _markers_of(test)])
        items[:] = [test for test in items if _markers_of(test)]
    if config.getoption("quick"):
        left_out = [test for test in items if _markers_of(test)]
        items[:] = [test for test in items if not _markers_of(test)]
        config.hook.pytest_deselected(items=left_out)
        counts = Counter(marker for test in left_out for marker in _markers_of(test))
        config.stash[_LEFT_OUT] = {"total": len(left_out), **counts}
        if hasattr(config, "workeroutput"):
            config.workeroutput["left_out"] = config.stash[_LEFT_OUT]


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    """Take the counts from an xdist worker, since the main process collects nothing. Each worker has the same."""
    if counts := getattr(node, "workeroutput", {}).get("left_out"):
        node.config.stash[_LEFT_OUT] = counts


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    global _running_test
    _running_test = item
    try:
        return (yield)
    finally:
        _running_test = None


def pytest_runtest_setup(item):
    if item.get_closest_marker("corpus") and not SHARED.is_dir():
        unavailable("../shared is not beside this checkout")


def pytest_terminal_summary(terminalreporter, config):
    counts = config.stash.get(_LEFT_OUT, {})
    if counts.get("total"):
        by_marker = ", ".join(f"{marker} {counts[marker]}" for marker in MARKERS if marker in counts)
        terminalreporter.write_line(
            f"Left out {counts['total']} tests ({by_marker}; some have two markers). "
            "`make test-all` runs everything, and `.venv/bin/pytest -m MARKER` one kind."
        )
