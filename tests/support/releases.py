"""The released commits, installed from git history, and a `Loft` that one of them drives.

To test a migration, mark the test `release`, import the fixtures `release` and `released_loft`,
store something with `released_loft`, and look at it through `released_loft.today()`.
"""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.live import COMMAND, ROOT, Loft
from tests.support.shared import unavailable

RELEASES = ["390ddb0fb72b7f58a9e9dccef9d2f3a6a00525a7"]


class ReleasedLoft(Loft):
    """A loft whose `run`, `index`, `start` and `serve` are processes of the release that is installed at `site`.

    The release uses today's dependencies, as it would for a user who installed it today.
    """

    def __init__(self, site, home, catalog=None):
        super().__init__(home, catalog)
        self.env["PYTHONPATH"] = str(site)

    def today(self):
        """Give the same archive, catalog and configuration, driven by today's code."""
        return Loft(self.home, self.catalog)

    def inside(self):
        raise TypeError("this process holds today's code, not the release's; use `run`, `serve` or `today()`")

    def index(self):
        return self.run("index", self.archive)

    def run(self, *words, status=0, input=""):
        command = [*COMMAND, *map(str, words)]
        done = subprocess.run(command, cwd=self.home, env=self.env, input=input.encode(), capture_output=True)
        stdout, stderr = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
        assert status in (None, done.returncode), f"exit {done.returncode}: {stderr}"
        return SimpleNamespace(status=done.returncode, raw=done.stdout, stdout=stdout, stderr=stderr)


@pytest.fixture(scope="session", params=RELEASES, ids=lambda commit: commit[:7])
def release(request, tmp_path_factory):
    """The folder in which a release is installed. It stays in pytest's cache for later runs."""
    cache = getattr(request.config, "cache", None)
    site = (cache.mkdir("releases") if cache else tmp_path_factory.mktemp("releases")) / request.param
    if not site.exists():
        _install(request.param, site)
    loft = ReleasedLoft(site, tmp_path_factory.mktemp("release"))
    script = "import app, archive_tools; print(app.__file__); print(archive_tools.__file__)"
    found = subprocess.check_output([sys.executable, "-c", script], cwd=loft.home, env=loft.env, text=True)
    assert [Path(path).parents[1] for path in found.splitlines()] == [site, site], "other code hides the release's"
    return site


@pytest.fixture
def released_loft(release, tmp_path, catalog_url):
    """An empty archive that a release drives, for each release and on both engines."""
    return ReleasedLoft(release, tmp_path, catalog_url)


def _install(commit, site):
    with tempfile.TemporaryDirectory(dir=site.parent) as scratch:
        with tarfile.open(fileobj=io.BytesIO(_source_of(commit))) as source:
            source.extractall(f"{scratch}/source", filter="data")
        (wheel,) = WheelBuilder(f"{scratch}/source").build(directory=scratch, versions=["standard"])
        with zipfile.ZipFile(wheel) as packed:
            packed.extractall(f"{scratch}/site")
        with suppress(OSError):  # another test process has come first
            Path(scratch, "site").rename(site)


def _source_of(commit):
    if not shutil.which("git"):
        unavailable("git is not installed, and the releases come from its history")
    done = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if done.returncode:
        unavailable(f"git does not have the release {commit[:7]} here; in a shallow clone, run `git fetch --unshallow`")
    return done.stdout
