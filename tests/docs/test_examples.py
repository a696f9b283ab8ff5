"""Runs each page's examples in order, in a demo folder of the page's own."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
import requests

from archive_tools.config.settings import load_settings
from archive_tools.demo.folder import make_demo
from archive_tools.model.time import parse_time
from tests.support.buckets import Bucket
from tests.support.live import ROOT, Loft
from tests.support.manual import PAGES, blocks, prose
from tests.support.records import pack, series

SERVER, ARCHIVE = "http://127.0.0.1:8080", "/data/archive"  # as the manual writes them
SHOWN_ONLY = ("text", "sql", "ini", "nginx")

_STATEMENT = re.compile(r"^.*<<END\n(?s:.*?)^END$|^(?:.*\\\n)*.+$", re.MULTILINE)
_SHELL = f"""set -eo pipefail
seedloft() {{ {shlex.quote(sys.executable)} -m archive_tools "$@"; }}
curl() {{ command curl --silent --noproxy '*' --write-out '%{{stderr}}HTTP %{{http_code}}' "$@"; }}
"""


class Reader:
    """Someone who types the examples. They use the shared server, unless they start or configure their own."""

    def __init__(self, loft, stack, url):
        self.loft, self._stack, self._url, self._names = loft, stack, url, {}

    @property
    def url(self):
        self._url = self._url or self._stack.enter_context(self.loft.serve())
        return self._url

    def localised(self, code):
        others = code.replace(SERVER, "").replace("s3://", "")  # in a test, every bucket is on loopback
        assert "://" not in others, "an example that is run may address only the reader's own server"
        code = code.replace(ARCHIVE, "archive")
        return code.replace(SERVER, self.url) if SERVER in code else code

    def sh(self, code):
        for statement in _STATEMENT.findall(code):
            self._type(self.localised(statement))

    def _type(self, statement):
        program, *words = shlex.split(statement.partition("\n")[0].rstrip("\\"), comments=True)
        if program == "seedloft" and words[0] in ("serve", "demo"):
            self._url = self._stack.enter_context(self.loft.serve(*words[1:], command=words[0]))
            return
        if program == "seedloft" and not re.search(r"[|<>$\n]", statement):
            self.loft.run(*words)  # quicker than a process
            return
        if program == "curl" and not shutil.which(program):
            pytest.skip(f"there is no {program} on the search path")
        command = ["bash", "-c", _SHELL + statement]
        done = subprocess.run(command, cwd=self.loft.home, env=self.loft.env, capture_output=True, input=b"")
        assert done.returncode == 0, (statement, done.stderr)
        if program == "curl":
            refusal = re.search(r"# Error (\d{3})", statement)  # an example that is meant to be refused says so
            status = refusal[1] if refusal else "200"
            assert done.stderr.decode() == f"HTTP {status}", (statement, done.stderr, done.stdout[:500])

    def console(self, code):
        command, _, output = code.partition("\n")
        assert self.loft.run(*shlex.split(command.removeprefix("$ seedloft")), status=None).stdout == output

    def python(self, code):
        code = self.localised(code)
        with self.loft.inside():
            exec(code, self._names)

    def toml(self, code):
        """Jobs are also run. They and restrictions hold for the examples that follow."""
        path = self.loft.home / "example.toml"
        path.write_text(code)
        with self.loft.inside():
            settings = load_settings(path)
        if code.startswith("[["):
            self.loft.configure(code)
            self._url = None if settings.restricted else self._url
        for job in settings.jobs:
            assert re.search(r"[1-9]\d* written", self.loft.run("jobs", "run", job.name, "--date", "2024-03-14").stderr)

    def json(self, code):
        json.loads(code)


@pytest.fixture(scope="module")
def demo_archive(tmp_path_factory):
    return make_demo(tmp_path_factory.mktemp("demo")).archive


def indexed_copy(archive, folder):
    loft = Loft(folder)
    loft.env["no_proxy"] = "127.0.0.1"
    shutil.copytree(archive, loft.archive, dirs_exist_ok=True)
    loft.index()
    return loft


@pytest.fixture(scope="module")
def shared_url(demo_archive, tmp_path_factory, real_processes):
    loft = indexed_copy(demo_archive, tmp_path_factory.mktemp("shared"))
    loft.run("quality", "--sta", "RAVN", "--quiet")  # a reader's own command would not reach this catalog
    with loft.serve() as url:
        yield url


def addresses(page):
    """Those in the prose: whole URLs, and routes with a query that has no placeholder."""
    whole = re.findall(re.escape(SERVER) + r"(/[^\s`>)]*)", prose(page))
    return whole + re.findall(r"`(/(?:api|fdsnws)/[^`?]*\?[^`]*)(?<!=ID)`", prose(page))


def examples(page):
    return [block for block in blocks(page) if not block.is_exempt and block.language not in SHOWN_ONLY]


BUCKETS_PAGE = ROOT / "docs/buckets.md"
PAGES_ON_DISK = [page for page in PAGES if page != BUCKETS_PAGE and (examples(page) or addresses(page))]


@pytest.mark.parametrize("page", PAGES_ON_DISK, ids=lambda page: page.name)
def test_the_examples_work(page, demo_archive, shared_url, tmp_path):
    with ExitStack() as stack:
        reader = Reader(indexed_copy(demo_archive, tmp_path), stack, shared_url)
        for block in examples(page):
            assert block.language in ("sh", "console", "python", "toml", "json"), f"name the language of {block.code}"
            getattr(reader, block.language)(block.code)
        for address in addresses(page):
            assert requests.get(reader.url + address, timeout=60).status_code == 200, address


def test_the_examples_work_on_buckets(demo_archive, loft, bucket):
    """The public archives are imitated by the one key of each that the page shows, which its pattern must find."""
    loft.env["no_proxy"] = "127.0.0.1"
    shutil.copytree(demo_archive, loft.archive, dirs_exist_ok=True)
    own = Bucket(bucket.endpoint, "my-archive")
    for prefix in ("seismic", "moved"):
        own.upload(demo_archive, prefix)
    layouts = re.findall(r"^\| [^|]+ \| `([\w-]+)` \|.* `(\S+)` \| `(\S+)` \|$", prose(BUCKETS_PAGE), re.MULTILINE)
    assert len(layouts) == 4
    for name, key, pattern in layouts:
        public = Bucket(bucket.endpoint, name)
        public.put(key, pack("CI.GMR..LHN", series(100, parse_time("2022-01-02"))))
        assert public.url(key) in loft.run("inspect", public.url(pattern)).stdout
    with ExitStack() as stack:
        reader = Reader(loft, stack, None)
        for block in examples(BUCKETS_PAGE):
            assert "endpoint" not in block.code.lower(), "an example that is run may not choose another server"
            getattr(reader, block.language)(block.code)


def test_few_examples_are_exempt():
    assert sum(block.is_exempt for page in PAGES for block in blocks(page)) <= 6
