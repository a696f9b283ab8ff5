"""An archive with its catalog, driven as users drive it: from Python, by the command, and through a live server."""

import fcntl
import io
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import requests
from fastapi.testclient import TestClient

import archive_tools
from app.main import create_app
from archive_tools.cli.main import main
from archive_tools.config.settings import load_settings
from archive_tools.runners import signals

COMMAND = [sys.executable, "-m", "archive_tools"]
ROOT = Path(__file__).resolve().parents[2]
_MAIN = "from archive_tools.cli.main import main; main()"
_STOPPABLE = """
import fcntl, os, signal, time
from archive_tools.runners import signals
fcntl.flock(1, fcntl.LOCK_EX)  # held until the last of the command's processes has ended
signal.signal(signal.SIGINT, signal.default_int_handler)  # which a test run in the background has lost
signals._TIDYING_SECONDS = 600  # or its end would hide a hang
"""


class Loft:
    def __init__(self, home, catalog=None):
        self.home = Path(home)
        self.archive = self.home / "archive"
        self.archive.mkdir(parents=True, exist_ok=True)
        self.catalog = catalog or str(self.home / "catalog.db")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("SEEDLOFT_")}
        self.env = {**inherited, "SEEDLOFT_CATALOG": self.catalog, "PYTHONPATH": str(ROOT), "COLUMNS": "200"}

    def add(self, name, *parts):
        """Write an archive file from bytes, or lists of bytes."""
        path = self.archive / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"".join(part if isinstance(part, bytes) else b"".join(part) for part in parts))
        return path

    def configure(self, text):
        (self.home / "seedloft.toml").write_text(text)

    @contextmanager
    def inside(self):
        """The working folder and variables that the command would have."""
        with chdir(self.home), mock.patch.dict(os.environ, self.env, clear=True):
            yield

    def index(self, **options):
        with self.inside():
            return archive_tools.index(self.archive, **options)

    def get(self, **request):
        """The bytes of an answer."""
        with self.inside():
            return archive_tools.read(**request)

    def run(self, *words, status=0):
        """The command, within this process, which is quick. `status=None` accepts any."""
        out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
        arguments = mock.patch.object(sys, "argv", ["seedloft", *map(str, words)])
        handlers = mock.patch.object(signals, "_exit_on")  # this process keeps its own handlers
        with self.inside(), arguments, handlers, redirect_stdout(out), redirect_stderr(err):
            try:
                main()
                code = 0
            except SystemExit as end:
                code = end.code or 0
        assert status in (None, code), f"exit {code}: {err.getvalue()}"
        raw = out.buffer.getvalue()
        return SimpleNamespace(status=code, raw=raw, stdout=raw.decode(errors="replace"), stderr=err.getvalue())

    def client(self, vitals=None):
        """The web service, within this process."""
        with self.inside():
            return TestClient(create_app(load_settings(), vitals=vitals), raise_server_exceptions=False)

    @contextmanager
    def start(self, *words, prelude=None):
        """The command as a process of its own, whose output goes to the file `process.log`. `prelude` is run first."""
        command = [sys.executable, "-c", f"{prelude}\n{_MAIN}"] if prelude else COMMAND
        log = self.home / f"{words[0]}-{time.monotonic_ns()}.log"
        with log.open("w") as sink:
            process = subprocess.Popen(
                [*command, *map(str, words)],
                cwd=self.home,
                env=self.env,
                stdout=sink,
                stderr=sink,
                start_new_session=True,
            )
        process.log = log
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def stopped(self, prelude, *words):
        """The status and output of a command that `prelude` has signalled, once none of its processes is left."""
        with self.start(*words, prelude=_STOPPABLE + prelude) as process:
            status = process.wait(60)
            eventually(lambda: _is_unlocked(process.log))
        return status, process.log.read_text()

    @contextmanager
    def serve(self, *words, command="serve", until_healthy=True):
        """A live server on loopback. Gives its URL; `self.server` is its process."""
        with self.start(command, "--port", "0", *words) as self.server:

            def address():
                assert self.server.poll() is None, self.server.log.read_text()
                return re.search(r"Serving at (http://\S+)/", self.server.log.read_text())

            url = eventually(address)[1]
            if until_healthy:
                eventually(lambda: requests.get(f"{url}/health", timeout=60).ok)
            yield url


def _is_unlocked(path):
    with path.open() as file, suppress(BlockingIOError):
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def eventually(probe, seconds=60):
    """The first true value of `probe`. The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value
