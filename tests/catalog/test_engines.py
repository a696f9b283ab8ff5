"""The catalog on databases as data centres set them up."""

import os
import shutil
import socket
import sqlite3
import threading
import time
from contextlib import ExitStack, closing

import psycopg
import pytest
import sqlalchemy as sa

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.engines import postgres, sqlite
from archive_tools.catalog.identity import identity_of
from archive_tools.catalog.state import read_state, renew_id, save_state
from archive_tools.model.deadline import OutOfTimeError
from archive_tools.model.errors import CatalogError
from tests.support.records import pack, series
from tests.support.servers import new_database


def execute(url, statement):
    with psycopg.connect(url, autocommit=True) as db:
        db.execute(statement)


def identity(location):
    with Catalog(location, write=True) as catalog:
        return identity_of(catalog)


@pytest.mark.parametrize(("kind", "warnings"), [("nfs4", 1), ("ext4", 0)])
def test_a_catalog_on_a_network_file_system_is_warned_of_once(tmp_path, monkeypatch, caplog, kind, warnings):
    device = tmp_path.stat().st_dev
    (tmp_path / "mounts").write_text(
        "20 1 999:1 / /other rw - nfs host:/other rw\n"
        f"21 1 {os.major(device)}:{os.minor(device)} / /data rw shared:1 - {kind} host:/data rw\n"
    )
    monkeypatch.setattr(sqlite, "_MOUNTS", tmp_path / "mounts")
    for _ in range(2):
        Catalog(tmp_path / "catalog.db", write=True).close()
    assert sum("on a network file system (nfs4)" in message for message in caplog.messages) == warnings


def test_overlapping_readers_do_not_let_the_log_grow(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "_LONGEST_LOG", 2**20)
    done, sizes = threading.Event(), []

    def read():
        """Begin each reading before the last has ended."""
        earlier = ExitStack()
        while not done.wait(0.002):
            with earlier:
                earlier = ExitStack()
                read_state(earlier.enter_context(catalog.reading()), "id")
        earlier.close()

    with Catalog(tmp_path / "catalog.db", write=True) as catalog:
        monkeypatch.setattr("archive_tools.catalog.database.time_limit", lambda _: ExitStack())  # they do not nest
        (reader := threading.Thread(target=read)).start()
        try:
            for number in range(40):
                with catalog.writing() as db:
                    save_state(db, str(number), "x" * 200_000)
                sizes.append((tmp_path / "catalog.db-wal").stat().st_size)
        finally:
            done.set()
            reader.join()
    assert max(sizes) < 3 * 2**20


def test_the_log_shrinks_once_a_long_reader_has_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "_LONGEST_LOG", 2**20)
    monkeypatch.setattr(sqlite, "_READERS_SECONDS", 0)

    def write(names, size):
        for name in names:
            with catalog.writing() as db:
                save_state(db, name, "x" * size)
        return (tmp_path / "catalog.db-wal").stat().st_size

    with Catalog(tmp_path / "catalog.db", write=True) as catalog:
        with catalog.reading() as db:
            read_state(db, "id")
            assert write("abcde", 2**20) > 5 * 2**20
        assert write("xyz", 1) <= 2**20


@pytest.mark.parametrize("revision", ["0001", "ae1027a6acf"])
def test_another_programs_alembic_version_is_not_taken_for_ours(catalog_url, revision):
    is_sqlite = "://" not in catalog_url
    with closing(sqlite3.connect(catalog_url) if is_sqlite else psycopg.connect(catalog_url)) as other:
        other.execute("CREATE TABLE alembic_version (version_num text)")
        other.execute(f"INSERT INTO alembic_version VALUES ('{revision}')")
        other.commit()
    with pytest.raises(CatalogError, match="another program's database"):
        Catalog(catalog_url, write=True)
    if not is_sqlite:  # as the message advises
        execute(catalog_url, "CREATE SCHEMA seedloft")
        Catalog(f"{catalog_url}?options=-csearch_path%3Dseedloft", write=True).close()


@pytest.mark.postgres
@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_no_catalog_is_made_in_a_database_that_is_not_utf8(encoding):
    with (
        new_database(f"ENCODING {encoding} LOCALE 'C' TEMPLATE template0") as url,
        pytest.raises(CatalogError, match=f"has the encoding {encoding}.*createdb --encoding=UTF8"),
    ):
        Catalog(url, write=True)


@pytest.mark.postgres
def test_a_catalog_that_is_in_latin1_already_opens_and_says_what_it_cannot_hold(loft, monkeypatch):
    with new_database("ENCODING LATIN1 LOCALE 'C' TEMPLATE template0") as url:
        with monkeypatch.context() as patch:
            patch.setattr(postgres.Postgres, "prepare_empty", lambda *_: None)
            Catalog(url, write=True).close()
        loft.add("café", pack("XX.A..HHZ", series(10)))
        loft.run("index", loft.archive, "--catalog", url)
        assert "café" in loft.run("inventory", "files", "--catalog", url).stdout
        loft.add("Łódź", pack("XX.B..HHZ", series(10)))
        assert "createdb --encoding=UTF8" in loft.run("index", loft.archive, "--catalog", url, status=1).stderr


def test_a_writer_sees_the_one_before_it_whatever_the_default_isolation(postgres_url):
    url, seen = f"{postgres_url}?options=-cdefault_transaction_isolation%3Dserializable", []

    def second():
        with catalog.writing() as db:
            seen.append(read_state(db, "first"))

    with Catalog(url, write=True) as catalog:
        with catalog.writing() as db:
            (waiting := threading.Thread(target=second)).start()
            while not db.scalar(sa.text("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")):
                time.sleep(0.01)
            save_state(db, "first", "written")
        waiting.join()
    assert seen == ["written"]


def test_neither_a_writer_nor_a_silent_server_is_waited_for_without_end(postgres_url, monkeypatch):
    monkeypatch.setattr(postgres, "_BUSY_SECONDS", 0.05)
    with Catalog(postgres_url, write=True) as catalog, catalog.writing() as db:
        with pytest.raises(CatalogError, match="another writer has not finished"), catalog.writing():
            pass
        assert db.connection.dbapi_connection.info.get_parameters()["tcp_user_timeout"] == "60000"


def test_nothing_outlasts_a_transaction_if_statements_are_not_prepared(postgres_url):
    with Catalog(f"{postgres_url}?prepare_threshold=None", write=True, query_seconds=0.2) as catalog:
        for _ in range(8):
            with catalog.writing() as db:
                renew_id(db)
            with catalog.reading() as db:
                read_state(db, "id")
                driver = db.connection.dbapi_connection
        assert driver.execute("SELECT name FROM pg_prepared_statements").fetchall() == []
        assert driver.execute("SELECT name FROM pg_settings WHERE source = 'session'").fetchall() == []
        with pytest.raises(OutOfTimeError), catalog.reading() as db:
            db.exec_driver_sql("SELECT pg_sleep(30)")
    with pytest.raises(CatalogError, match=r"prepare_threshold .* not 'never'"):
        Catalog(f"{postgres_url}?prepare_threshold=never")


@pytest.mark.parametrize("is_pooled", [False, True])
def test_statements_are_prepared_unless_a_pooler_answers(postgres_url, monkeypatch, is_pooled):
    if is_pooled:
        monkeypatch.setattr(psycopg.ConnectionInfo, "backend_pid", -1)
    with Catalog(postgres_url, write=True) as catalog, catalog.reading() as db:
        for _ in range(8):
            read_state(db, "id")
        assert bool(db.scalar(sa.text("SELECT count(*) FROM pg_prepared_statements"))) != is_pooled


def test_the_first_host_that_answers_is_used(postgres_url):
    url = sa.make_url(postgres_url)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        hosts = f"127.0.0.1:{closed.getsockname()[1]},{url.host}"
        several = postgres_url.replace(url.host, hosts, 1) + "?target_session_attrs=read-write"
        assert identity(several) == identity(postgres_url)


def test_a_list_of_hosts_is_read_as_libpq_reads_it():
    url, name = postgres._parse("postgres://ada:a,b@[::1]:5433,db.example.org/loft?sslmode=require")
    assert dict(url.query) == {"host": "::1,db.example.org", "port": "5433,", "sslmode": "require"}
    assert (url.password, name) == ("a,b", "postgresql://ada:***@[::1]:5433,db.example.org/loft")
    with pytest.raises(CatalogError, match="malformed"):
        postgres._parse("postgresql://one:port,two/loft")


def test_catalogs_in_two_schemas_have_two_identities_even_if_one_is_a_copy(postgres_url):
    execute(postgres_url, "CREATE SCHEMA one; CREATE SCHEMA two")
    one, two = (f"{postgres_url}?options=-csearch_path%3D{schema}" for schema in ("one", "two"))
    assert identity(one) != identity(two)
    execute(postgres_url, "UPDATE two.catalog_state SET value = (SELECT value FROM one.catalog_state)")
    assert identity(one) != identity(two)


def test_a_copy_has_another_identity_and_so_has_a_clone_with_a_new_id(loft):
    first = identity(loft.catalog)
    assert identity(shutil.copy(loft.catalog, loft.home / "copy.db")) != first == identity(loft.catalog)
    loft.run("catalog", "new-id")
    assert identity(loft.catalog) != first


@pytest.mark.parametrize("statement", ["DELETE FROM files RETURNING id", "SELECT floor(1.5)", "SELECT '{}' ->> 'a'"])
def test_sql_that_sqlite_3_34_lacks_fails_whichever_test_runs_it(tmp_path, statement):
    with Catalog(tmp_path / "catalog.db", write=True) as catalog:
        for run in (sa.Connection.exec_driver_sql, lambda db, text: sqlite.driver_of(db).execute(text)):
            with pytest.raises(pytest.fail.Exception, match=r"SQLite 3\.34 lacks"), catalog.writing() as db:
                run(db, statement)
