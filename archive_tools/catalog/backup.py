"""Copies a catalog to a backup, and back. Whatever the engine, a backup is a SQLite catalog of the same revision."""

import os
import sqlite3
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog import revisions
from archive_tools.catalog.database import Catalog, Transaction, file_of
from archive_tools.catalog.engines.sqlite import SIDE_FILES, driver_of
from archive_tools.catalog.integrity import check_catalog
from archive_tools.catalog.state import CATALOG_ID, catalog_state, read_state
from archive_tools.model.errors import CatalogError, DamagedCatalogError, RequestError, SeedloftError
from archive_tools.model.files import PARTIAL_SUFFIX
from archive_tools.storage.locations import require_disk

_PAGES_AT_ONCE = 4096
_ROWS_AT_ONCE = 500


def back_up(catalog: Catalog, path: Path) -> None:
    """Copy the catalog as it is at one moment, while others use it. Only an earlier backup of it is replaced."""
    require_disk(path, "the backup")
    target = os.path.realpath(path)  # a link keeps pointing at the backup
    if catalog.path and target in (os.path.realpath(catalog.path) + suffix for suffix in ("", *SIDE_FILES)):
        raise RequestError(f"{path} is the catalog, which is never overwritten; choose another name")
    if _existing(target, SIDE_FILES):
        raise RequestError(f"{path} is a catalog that is in use, and is never overwritten; choose another name")
    if os.path.exists(target) and not _is_copy_of(catalog, target):
        raise RequestError(f"{path} is no backup of this catalog, and so is never overwritten; choose another name")
    _copy_to_file(catalog, Path(target))


def restore_backup(path: Path, location: str) -> str:
    """Copy a backup to a file or database in which there is no catalog, and return the new catalog's name."""
    if not os.path.isfile(path):
        raise RequestError(f"there is no backup at {path}")
    try:
        with Catalog(path, as_it_is=True) as backup:
            if file := file_of(location):
                target = os.path.realpath(file)
                # SQLite would take the log of an earlier catalog for the new one's.
                if taken := " and ".join(_existing(target, ("", *SIDE_FILES))):
                    raise RequestError(
                        f"a restore never overwrites a catalog; stop what uses it, and move {taken} aside"
                    )
                _copy_to_file(backup, Path(target))
                return str(file)
            with Catalog(location, write=True, as_it_is=True) as catalog:
                check_catalog(backup).raise_if_damaged(backup.name)
                _copy_rows(backup, catalog)
                return catalog.name
    except DamagedCatalogError as error:
        raise CatalogError(
            f"{path} is damaged or no backup, so nothing was restored; `seedloft catalog check --catalog FILE` says why"
        ) from error


def _existing(path: str, suffixes: Sequence[str]) -> list[str]:
    return [path + suffix for suffix in suffixes if os.path.lexists(path + suffix)]


def _is_copy_of(catalog: Catalog, path: str) -> bool:
    """Tell whether the file is another catalog with the same id."""
    if not os.path.isfile(path) or (catalog.path and catalog.path.samefile(path)):
        return False
    try:
        with Catalog(path, as_it_is=True) as other:
            return _id_of(other) == _id_of(catalog)
    except CatalogError:
        return False


def _id_of(catalog: Catalog) -> str | None:
    """Return the catalog's id, or None for a revision that had no ids."""
    with catalog.reading() as db:
        return read_state(db, CATALOG_ID) if sa.inspect(db).has_table(catalog_state.name) else None


def _copy_to_file(source: Catalog, target: Path) -> None:
    """Make the copy in a folder beside its place, which takes SQLite's own files too, and check it there."""
    try:
        with TemporaryDirectory(PARTIAL_SUFFIX, ".", target.parent) as folder:
            partial = Path(folder, f"copy{PARTIAL_SUFFIX}")
            if source.path:
                _copy_pages(source, partial)
            with Catalog(partial, write=True, as_it_is=True) as copy:
                if not source.path:
                    _copy_rows(source, copy)
                check_catalog(copy).raise_if_damaged(source.name)
            partial.chmod(_mode_of_copy(source))
            _flush(partial)
            partial.replace(target)
            _flush(target.parent)
    except OSError as error:
        raise SeedloftError(f"{target} cannot be written: {error.strerror}") from error


def _mode_of_copy(source: Catalog) -> int:
    """Return permissions that let nobody read the copy who cannot read the catalog, since it has users' hashes."""
    owner_only = 0o600
    if source.path is None:
        return owner_only
    return (source.path.stat().st_mode & 0o666) | owner_only


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _copy_pages(source: Catalog, target: Path) -> None:
    """Copy a SQLite catalog with SQLite's own backup."""
    with source.reading() as db, closing(sqlite3.connect(target)) as copy:
        revisions.marked(db)  # the first read fixes the moment, or each commit of a writer would start the copy anew
        try:
            driver_of(db).backup(copy, pages=_PAGES_AT_ONCE, progress=lambda *_: None)  # which lets Ctrl-C in
        except sqlite3.OperationalError as error:  # such as a full disk
            raise OSError(None, str(error)) from error


def _copy_rows(source: Catalog, target: Catalog) -> None:
    """Give an empty database the source's tables and rows, in one transaction."""
    assert source.revision
    with target.changing_tables() as db:
        if revisions.current(db, target.name):
            raise RequestError(
                f"a restore never overwrites a catalog, and {target.name} has one; name an empty database"
            )
        others = {*sa.inspect(db).get_table_names(), revisions.MARK}
        revisions.upgrade(db, target.name, source.revision)
        made = sa.MetaData()
        made.reflect(db, only=lambda name, _: name not in others)
        for table in made.sorted_tables:
            db.execute(table.delete())  # what the migrations have put in
        with closing(_rows_of(source, [table.name for table in made.sorted_tables])) as batches:
            for name, rows in batches:
                db.execute(made.tables[name].insert(), rows)
        if not target.is_sqlite:
            for table in made.sorted_tables:
                _update_sequence_and_statistics(db, table)
    target.revision = source.revision


def _rows_of(source: Catalog, names: Sequence[str]) -> Generator[tuple[str, list[dict[str, Any]]], None, None]:
    """Yield the rows of these tables as they are at one moment, some at a time."""
    with source.reading() as db:
        if not source.is_sqlite:
            db.exec_driver_sql("SET LOCAL statement_timeout = 0")  # a role's limit is meant for requests
        found = sa.MetaData()
        found.reflect(db, only=lambda name, _: name in names)
        for name in names:
            if name not in found.tables:
                raise DamagedCatalogError.of(source.name, f"the table {name} is missing")
            with db.execute(found.tables[name].select().execution_options(yield_per=_ROWS_AT_ONCE)) as result:
                for rows in result.partitions():
                    yield name, [row._asdict() for row in rows]


def _update_sequence_and_statistics(db: Transaction, table: sa.Table) -> None:
    """Tell PostgreSQL of the rows that were copied in: which ids are taken, and how to plan queries on them."""
    if (column := table.autoincrement_column) is not None:
        sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
        db.execute(sa.select(sa.func.setval(sequence, sa.func.max(column))))
    db.exec_driver_sql(f"ANALYZE {db.dialect.identifier_preparer.quote(table.name)}")
