"""An installation that a release has filled: the demo's archive, a configuration, a user and a day's volumes."""

from contextlib import contextmanager
from functools import cache

import pytest

from archive_tools.demo.archive import archive_files
from tests.support import servers
from tests.support.nightly import job
from tests.support.releases import ReleasedLoft, release, released_loft  # noqa: F401

CONFIGURATION = "".join(
    [
        "sweep_seconds = 60\n[limits]\nresult_bytes = 1_000_000_000\n",
        '[[restricted]]\nselect = ["XX.PUFN.*.*"]\nusers = ["ada"]\n',
        job(select=["XX.EIDR,ASHF.*.*Z"]),
        job(name="plain", format="miniseed", select=["XX.TERN.*.*Z"], output="volumes/{network}.{station}.{date}.ms"),
        job(name="quakes", events="catalog", split="none", output="volumes/events.{date}.seed"),
        job(name="stations", format="stationxml", split="none", output="volumes/stations.xml"),
    ]
)


@cache
def _files():
    return list(archive_files())


@contextmanager
def _catalog(engine):
    if engine == "sqlite":
        yield None
    else:
        with servers.new_database() as url:
            yield url


@pytest.fixture(scope="module", params=["sqlite", pytest.param("postgresql", marks=pytest.mark.postgres)])
def stored(request, release, tmp_path_factory):  # noqa: F811
    """The release's loft. A module's tests share it, and once today's code has opened it, the release may not."""
    with _catalog(request.param) as catalog:
        loft = ReleasedLoft(release, tmp_path_factory.mktemp("stored"), catalog)
        for name, data in _files():
            loft.add(name, data)
        loft.configure(CONFIGURATION)
        loft.index()
        loft.run("user", "add", "ada", input="open sesame\n")
        loft.run("jobs", "run", "--date", "2024-03-14")
        yield loft
