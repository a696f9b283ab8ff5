"""Opening, creating and refusing catalogs, on both engines."""

import importlib
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import archive_tools.catalog
from archive_tools.catalog import revisions, tables
from archive_tools.catalog.columns import schema
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.waveforms import SPANS_IN_RANGE
from archive_tools.model.errors import CatalogError
from tests.support.records import pack, series


def _layout(db):
    looker = sa.inspect(db)
    unordered = (looker.get_foreign_keys, looker.get_unique_constraints, looker.get_indexes)
    return {
        table: (
            repr([looker.get_columns(table), looker.get_pk_constraint(table)]),
            {repr(each) for part in unordered for each in part(table)},
        )
        for table in looker.get_table_names()
    }


def test_the_migrations_lead_to_what_a_new_catalog_has(catalog_url):
    with Catalog(catalog_url, write=True) as catalog, catalog.writing() as db:
        new = _layout(db)
        found = sa.MetaData()
        found.reflect(db)
        found.drop_all(db)
        assert not _layout(db)
        revisions.upgrade(db, "")
        assert _layout(db) == new
        assert revisions.current(db, "") == revisions.newest()


def test_a_new_catalog_has_every_table(catalog_url):
    folder = Path(archive_tools.catalog.__file__).parent
    for path in folder.rglob("*tables.py"):
        importlib.import_module(".".join(path.relative_to(folder.parents[1]).with_suffix("").parts))
    with Catalog(catalog_url, write=True) as catalog, catalog.reading() as db:
        assert compare_metadata(MigrationContext.configure(db, opts={"compare_type": True}), schema) == []
    assert {"spans", "channels", "responses"} <= schema.tables.keys()


@pytest.mark.parametrize("write", [False, True])
def test_a_catalog_from_a_newer_release_is_refused(catalog_url, write):
    with Catalog(catalog_url, write=True) as catalog, catalog.writing() as db:
        db.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(CatalogError, match="from a newer release"):
        Catalog(catalog_url, write=write)


def test_a_reader_keeps_its_view_while_a_file_is_replaced(any_loft):
    any_loft.add("day", pack("XX.A..HHZ", series(100)))
    any_loft.index()
    count = sa.select(sa.func.sum(tables.spans.c.samples))
    with Catalog(any_loft.catalog) as catalog:
        with catalog.reading() as db:
            assert db.scalar(count) == 100
            any_loft.add("day", pack("XX.A..HHZ", series(2500)))
            any_loft.index()
            assert db.scalar(count) == 100
        with catalog.reading() as db:
            assert db.scalar(count) == 2500


def test_a_window_is_one_range_of_an_index(tmp_path):
    with Catalog(tmp_path / "catalog.db", write=True) as catalog, catalog.reading() as db:
        query = SPANS_IN_RANGE.query.params({"stream": 1, "floor": 0, "from": 1, "until": 2})
        text = query.compile(db, compile_kwargs={"literal_binds": True})
        steps = [row[-1] for row in db.exec_driver_sql(f"EXPLAIN QUERY PLAN {text}")]
    assert "(stream_id=? AND start>? AND start<?)" in steps[0]
    assert all(step.startswith("SEARCH") for step in steps)


def test_other_files_are_not_taken_for_catalogs(tmp_path):
    (tmp_path / "text").write_text("not a database " * 20)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE tsindex (network)")
    for name, cause in [("text", "not a database"), ("other.db", "another program's"), ("none", "no catalog at")]:
        before = (tmp_path / name).exists() and (tmp_path / name).read_bytes()
        with pytest.raises(CatalogError, match=cause):
            Catalog(tmp_path / name, write=name != "none")
        assert before == ((tmp_path / name).exists() and (tmp_path / name).read_bytes())


def test_a_password_is_not_repeated_in_errors(postgres_url):
    with pytest.raises(CatalogError) as caught:
        Catalog(postgres_url.replace("://", "://nobody:sesame@") + "_missing")
    assert "nobody" in str(caught.value)
    assert "sesame" not in str(caught.value)
