"""`seedloft catalog check`, `backup` and `restore`."""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from archive_tools.catalog import backup, revisions
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.integrity import check_catalog
from archive_tools.catalog.state import save_state
from archive_tools.catalog.tables import record_offsets, spans, streams
from archive_tools.catalog.users import save_user
from archive_tools.model.errors import DamagedCatalogError
from tests.support import nightly
from tests.support.live import Loft
from tests.support.records import pack, series
from tests.support.releases import release, released_loft  # noqa: F401
from tests.support.servers import new_database

PAGE = 4096


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("filled"))
    nightly.fill(loft)
    return loft


@pytest.fixture
def copied(filled, loft):
    """A loft with a copy of the filled catalog."""
    shutil.copy(filled.catalog, loft.catalog)
    return loft


def zero_root_page(catalog, name):
    with closing(sqlite3.connect(catalog)) as db:
        [(page,)] = db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [name])
    zero(catalog, (page - 1) * PAGE, PAGE)


def zero(path, offset, length):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(bytes(length))


def all_rows(location):
    with Catalog(location, as_it_is=True) as catalog, catalog.reading() as db:
        (found := sa.MetaData()).reflect(db)
        return {name: sorted(map(repr, db.execute(table.select()))) for name, table in found.tables.items()}


def test_a_zeroed_page_fails_requests_the_check_and_the_audit_with_the_way_out(copied):
    assert "nothing wrong" in copied.run("catalog", "check").stdout
    zero_root_page(copied.catalog, "record_offsets")
    with pytest.raises(DamagedCatalogError, match="seedloft catalog restore"):
        copied.get()
    assert "is damaged" in copied.run("catalog", "check", status=1).stderr
    assert "seedloft catalog restore" in json.loads(copied.run("verify", "--json", status=1).stdout)["failure"]


def test_a_zeroed_index_is_found(copied):
    zero_root_page(copied.catalog, "ix_spans_file_id_end")
    assert "is damaged" in copied.run("catalog", "check", status=1).stderr


def test_zeros_within_a_text_are_found_although_sqlite_has_no_checksums(copied):
    zero(copied.catalog, Path(copied.catalog).read_bytes().index(b"stations.xml") + 2, 1)
    zero(copied.catalog, Path(copied.catalog).read_bytes().index(b'"normalization_factor"'), 20)
    assert "zeros in 1 of the rows of responses" in copied.run("catalog", "check", status=1).stdout


@pytest.mark.slow
def test_rows_that_break_seedlofts_own_rules_are_found(any_loft):
    any_loft.add("day", pack("XX.A..HHZ", series(100)))
    any_loft.index()
    faults = [  # each hides those before it
        (streams.update().values(longest=1), "outside the bounds of its stream"),
        (spans.update().values(last_offset=10**6), "lies outside its file"),
        (record_offsets.update().values(checksums=bytes(8)), "checksums that are overwritten with zeros"),
        (record_offsets.update().values(accelerators=bytes(8)), "do not lead from its start to its end"),
        (record_offsets.update().values(checksums=b"short"), "has 5 bytes of checksums, not 8"),
        (record_offsets.delete(), "has lost the places of its records"),
    ]
    with Catalog(any_loft.catalog) as catalog:
        assert check_catalog(catalog).faults == []
        for statement, expected in faults:
            with catalog.writing() as db:
                db.execute(statement)
            [fault] = check_catalog(catalog).faults
            assert expected in fault and "XX.A..HHZ" in fault and str(any_loft.archive / "day") in fault


def test_a_row_without_its_owner_and_a_missing_table_are_found(copied):
    for statement, expected in [
        ("DELETE FROM archives", "archives lacks the rows that 4 of those in files belong to"),
        ("DROP TABLE users", "the table users is missing"),
    ]:
        with closing(sqlite3.connect(copied.catalog, isolation_level=None)) as db:
            db.execute(statement)
        assert expected in copied.run("catalog", "check", status=1).stdout


def test_amcheck_is_used_where_the_server_offers_it(postgres_url):
    with Catalog(postgres_url, write=True) as catalog:
        assert any("amcheck" in note for note in check_catalog(catalog).unchecked)
        with catalog.writing() as db:  # a stand-in that finds every index damaged
            db.exec_driver_sql(
                "CREATE FUNCTION bt_index_check(regclass, boolean) RETURNS void LANGUAGE plpgsql AS "
                "$$ BEGIN RAISE 'out of order' USING ERRCODE = 'XX002'; END $$"
            )
        assert check_catalog(catalog).faults == ["out of order"]


@pytest.mark.slow
def test_a_backup_restores_every_row_and_the_catalog_works_on(any_loft):
    nightly.fill(any_loft)
    any_loft.add("caf\udce9 Łódź", b"junk")
    any_loft.index()
    nightly.run(any_loft)
    with Catalog(any_loft.catalog) as catalog, catalog.writing() as db:
        save_user(db, "ada", "sesame")
    for _ in range(2):
        any_loft.run("catalog", "backup", "backup.db")
    assert not [name for name in os.listdir(any_loft.home) if "partial" in name or "backup.db-" in name]

    def restored(location):
        any_loft.run("catalog", "restore", "backup.db", "--catalog", location)
        assert all_rows(location) == all_rows(any_loft.catalog)
        assert (
            "never overwrites"
            in any_loft.run("catalog", "restore", "backup.db", "--catalog", location, status=2).stderr
        )
        loft = Loft(any_loft.home, location)
        loft.add("more junk", b"junk")  # its problem, like the job's run, needs an id that is free
        assert nightly.rewritten(loft) == set()
        assert loft.get(format="seed") == any_loft.get(format="seed")

    if "://" in any_loft.catalog:
        with new_database() as url:
            restored(url)
    else:
        restored(str(any_loft.home / "restored.db"))


@pytest.mark.slow
def test_a_backup_is_of_one_moment_while_others_write(copied, monkeypatch):
    before, driver_of = all_rows(copied.catalog), backup.driver_of

    def after_a_commit(db):
        with Catalog(copied.catalog) as writer, writer.writing() as other:
            save_state(other, "later", "row")
        return driver_of(db)

    monkeypatch.setattr(backup, "driver_of", after_a_commit)
    copied.run("catalog", "backup", "backup.db")
    assert all_rows(copied.home / "backup.db") == before != all_rows(copied.catalog)


def test_a_backup_overwrites_nothing_but_an_earlier_one(copied):
    home = copied.home
    copied.add("day", b"data")
    (home / "link").symlink_to(copied.catalog)
    os.link(copied.catalog, home / "same")
    Catalog(home / "other.db", write=True).close()
    for name in ("catalog.db", "catalog.db-wal", "catalog.db-journal", "link", "same", "other.db", "archive/day", "."):
        before = {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}
        assert "never overwritten" in copied.run("catalog", "backup", name, status=2).stderr
        assert {path: path.read_bytes() for path in home.rglob("*") if path.is_file()} == before
    with Catalog(shutil.copy(copied.catalog, home / "restored.db")):
        assert "in use" in copied.run("catalog", "backup", "restored.db", status=2).stderr
    assert "cannot be written" in copied.run("catalog", "backup", "no/folder.db", status=1).stderr


@pytest.mark.slow
def test_a_damaged_catalog_does_not_replace_its_good_backup_and_is_not_restored(copied):
    copied.run("catalog", "backup", "backup.db")
    good = (copied.home / "backup.db").read_bytes()
    zero_root_page(copied.catalog, "spans")
    assert f"{copied.catalog} is damaged" in copied.run("catalog", "backup", "backup.db", status=1).stderr
    assert "is damaged" in copied.run("catalog", "restore", copied.catalog, "--catalog", "new.db", status=1).stderr
    assert (copied.home / "backup.db").read_bytes() == good
    assert sorted(os.listdir(copied.home)) == ["archive", "backup.db", "catalog.db"]


def test_a_restore_does_not_take_up_the_log_of_the_catalog_before_it(copied):
    (copied.home / "new.db-wal").write_bytes(b"old")
    said = copied.run("catalog", "restore", copied.catalog, "--catalog", "new.db", status=2).stderr
    assert "new.db-wal aside" in said


@pytest.mark.release
def test_a_releases_catalog_is_backed_up_without_an_upgrade_so_that_one_can_go_back(released_loft):  # noqa: F811
    nightly.fill(released_loft)
    today = released_loft.today()
    assert "earlier release" in today.run("catalog", "check").stderr
    today.run("catalog", "backup", "backup.db")
    assert all_rows(today.home / "backup.db") == all_rows(today.catalog)
    assert released_loft.run("extract", "--catalog", "backup.db", "-o", "-").raw == today.get()
    assert all_rows(today.catalog)["alembic_version"] == [repr((revisions.newest(),))]
    assert "nothing wrong" in today.run("catalog", "check").stdout
