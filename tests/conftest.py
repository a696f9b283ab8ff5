import gc

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.support.judges", "tests.support.live", "tests.support.markers")

from tests.support import servers  # noqa: E402
from tests.support.live import Loft  # noqa: E402

pytest_plugins = ["tests.support.buckets", "tests.support.markers", "tests.support.old_sqlite", "tests.support.reuse"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the collector the libraries' millions of objects, which it would go through again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def postgres_url():
    """An empty PostgreSQL database of this test's own."""
    with servers.new_database() as url:
        yield url


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.postgres)])
def catalog_url(request, tmp_path):
    """Where to make a catalog; a test that takes this runs on both engines."""
    return str(tmp_path / "catalog.db") if request.param == "sqlite" else request.getfixturevalue("postgres_url")


@pytest.fixture
def loft(tmp_path):
    """An empty archive with a SQLite catalog."""
    return Loft(tmp_path)


@pytest.fixture
def any_loft(tmp_path, catalog_url):
    """The same on both engines."""
    return Loft(tmp_path, catalog_url)
