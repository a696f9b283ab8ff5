"""Upgrading an older catalog, with a stand-in for a later revision."""

import os
import shutil
import sqlite3
import uuid
from contextlib import ExitStack, closing

import psycopg
import pytest
import sqlalchemy as sa

from archive_tools.catalog import revisions
from archive_tools.catalog.database import Catalog
from archive_tools.model.errors import CatalogError
from tests.support.judges import assert_samples
from tests.support.live import Loft
from tests.support.records import pack, series

NAME, ROWS = "XX.A..HHZ", series(100)
ADD_TABLE = "op.execute('CREATE TABLE later (id INTEGER)')"
COPY_FILES = """
    with op.batch_alter_table('files', recreate='always' if op.get_bind().dialect.name == 'sqlite' else 'auto') as t:
        t.add_column(sa.Column('later', sa.Integer))
"""


def fill(loft):
    loft.add("day", pack(NAME, ROWS))
    loft.index()


@pytest.fixture
def add_revision(tmp_path, monkeypatch):
    """Make this process a later release, whose migration has the given body."""

    def add(body):
        folder, last = shutil.copytree(revisions.MIGRATIONS, tmp_path / "100% migrations"), revisions.newest()
        (folder / "versions/9000_later.py").write_text(
            f"import sqlalchemy as sa\nfrom alembic import op\nrevision, down_revision = '9000', '{last}'\n"
            f"def upgrade():\n    {body.strip()}\n"
        )
        monkeypatch.setattr(revisions, "MIGRATIONS", folder)
        monkeypatch.setattr(revisions, "known", revisions.known.__wrapped__)
        return folder

    return add


def test_a_command_that_only_reads_upgrades_and_no_row_is_lost(any_loft, add_revision, caplog):
    fill(any_loft)
    add_revision(COPY_FILES)
    assert_samples(any_loft.run("extract", "-o", "-").raw, {NAME: ROWS})
    assert "is up to date" in any_loft.run("catalog", "upgrade").stderr
    (line,) = [message for message in caplog.messages if message.startswith("Upgraded")]
    assert line.endswith(" to 9000")


def test_foreign_keys_are_on_again_after_an_upgrade(loft, add_revision):
    fill(loft)
    add_revision(COPY_FILES)
    with Catalog(loft.catalog) as catalog, catalog.writing() as db:
        assert catalog.was_upgraded
        db.exec_driver_sql("DELETE FROM files")
        assert db.exec_driver_sql("SELECT count(*) FROM spans").scalar() == 0


def test_a_failed_upgrade_changes_nothing(any_loft, add_revision, monkeypatch):
    fill(any_loft)
    add_revision(f"{ADD_TABLE}{COPY_FILES}    op.execute('DROP TABLE no_such_table')")
    with pytest.raises(CatalogError, match=r"could not be upgraded, and is as it was: .*no_such_table"):
        Catalog(any_loft.catalog)
    monkeypatch.undo()
    with Catalog(any_loft.catalog) as catalog, catalog.reading() as db:
        assert "later" not in sa.inspect(db).get_table_names()
        assert "later" not in {column["name"] for column in sa.inspect(db).get_columns("files")}
    assert_samples(any_loft.get(), {NAME: ROWS})


def test_a_migration_that_breaks_a_foreign_key_is_undone(loft, add_revision, monkeypatch):
    fill(loft)
    add_revision("op.execute('DELETE FROM files')")
    with pytest.raises(CatalogError, match="broke a foreign key"):
        Catalog(loft.catalog)
    monkeypatch.undo()
    assert_samples(loft.get(), {NAME: ROWS})


@pytest.mark.slow
def test_processes_that_start_at_once_upgrade_once(any_loft, add_revision):
    fill(any_loft)
    folder = add_revision(ADD_TABLE)
    prelude = f"""
import os, pathlib, time
from archive_tools.catalog import database, revisions
revisions.MIGRATIONS = pathlib.Path({str(folder)!r})
take_turn = database.Catalog._take_turn
def together(*arguments):  # by now, each has found the catalog to be old
    pathlib.Path(f"ready-{{os.getpid()}}").touch()
    while len(list(pathlib.Path().glob("ready-*"))) < 2:
        time.sleep(0.01)
    take_turn(*arguments)
database.Catalog._take_turn = together
"""
    with ExitStack() as stack:
        processes = [stack.enter_context(any_loft.start("catalog", "upgrade", prelude=prelude)) for _ in range(2)]
        assert [process.wait(60) for process in processes] == [0, 0]
    waited, upgraded = sorted(process.log.read_text() for process in processes)
    assert waited.endswith("is up to date\n")
    assert upgraded.startswith("Upgraded the catalog") and upgraded.count("\n") == 1


def test_an_earlier_release_that_is_still_running_reads_but_does_not_write(catalog_url):
    with Catalog(catalog_url, write=True) as running:
        with Catalog(catalog_url) as newer, newer.writing() as db:
            db.exec_driver_sql("UPDATE alembic_version SET version_num = '9000'")
        with running.reading() as db:
            assert db.exec_driver_sql("SELECT count(*) FROM files").scalar() == 0
        with pytest.raises(CatalogError, match="restart this command"), running.writing():
            pass


def test_a_server_with_a_read_only_file_says_what_to_run(tmp_path, add_revision, monkeypatch):
    loft = Loft(tmp_path / "my loft")
    fill(loft)
    add_revision(ADD_TABLE)
    os.chmod(loft.catalog, 0o444)
    if os.access(loft.catalog, os.W_OK):  # root may write to any file, so open it as SQLite does for other users
        connect = sqlite3.connect
        monkeypatch.setattr(sqlite3, "connect", lambda path, **more: connect(f"file:{path}?mode=ro", uri=True, **more))
    with pytest.raises(CatalogError, match=f"run `seedloft catalog upgrade --catalog '{loft.catalog}'` as a user"):
        loft.client()


def test_a_role_without_rights_and_a_read_only_server_are_told_what_to_run(postgres_url, add_revision):
    Catalog(postgres_url, write=True).close()
    add_revision(COPY_FILES)
    role = f"seedloft_test_{uuid.uuid4().hex}"
    with closing(psycopg.connect(postgres_url, autocommit=True)) as owner:
        owner.execute(f"CREATE ROLE {role} ROLE CURRENT_USER; GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
        try:
            for setting in (f"role%3D{role}", "default_transaction_read_only%3Don"):
                with pytest.raises(
                    CatalogError, match=r"earlier release.*run `seedloft catalog upgrade --catalog URL`"
                ):
                    Catalog(f"{postgres_url}?options=-c{setting}")
        finally:
            owner.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")


def test_the_upgrade_command_makes_no_catalog(loft):
    assert "there is no catalog" in loft.run("catalog", "upgrade", status=1).stderr
    assert not os.path.exists(loft.catalog)
