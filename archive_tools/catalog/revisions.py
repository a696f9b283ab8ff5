"""Brings a catalog to the newest revision. Alembic is slow to import, so that waits until a migration is due."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.columns import schema
from archive_tools.model.errors import CatalogError

_IN_WHEEL = Path(__file__).parent / "migrations"
MIGRATIONS = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "migrations"
_TABLE_MODULES = ("tables", "events", "users", "availability.tables", "ledger.tables", "metadata.tables")


@cache
def known() -> list[str]:
    """A revision's file is named after it: `0001_catalog.py`."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def newest() -> str:
    return known()[-1]


def current(db: sa.Connection, name: str) -> str | None:
    """The catalog's revision, or None if the database is still empty."""
    tables = sa.inspect(db).get_table_names()
    if "alembic_version" not in tables:
        if tables and db.dialect.name == "sqlite":
            raise CatalogError(f"{name} is another program's database, not a Seedloft catalog; choose another file")
        return None
    revision = marked(db)
    if revision is not None and revision not in known():
        raise CatalogError(f"the catalog {name} is from a newer release of Seedloft; upgrade Seedloft to open it")
    return revision


def marked(db: sa.Connection) -> str | None:
    """Return the revision of a database that is known to be a catalog."""
    revision: str | None = db.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    return revision


@contextmanager
def changing_tables(db: sa.Connection) -> Iterator[None]:
    """Open the transaction in which `create` or `upgrade` runs.

    SQLite alters a table by copying it and dropping the old one, and with foreign keys on, the drop would delete every
    row that refers to it. So they are off meanwhile: a migration that deletes rows must delete their children itself.
    """
    if db.dialect.name != "sqlite":
        with db.begin():
            db.exec_driver_sql("SET LOCAL statement_timeout = 0")  # a server's limit is meant for requests
            # Once a connection has served a reading, SQLAlchemy has it begin READ WRITE, which overrides this setting.
            if db.exec_driver_sql("SHOW default_transaction_read_only").scalar() == "on":
                db.exec_driver_sql("SET TRANSACTION READ ONLY")
            yield
        return
    driver: Any = db.connection.dbapi_connection
    driver.execute("PRAGMA foreign_keys = OFF")  # within a transaction, this would do nothing
    try:
        with db.begin():
            yield
    finally:
        driver.execute("PRAGMA foreign_keys = ON")


def create(db: sa.Connection) -> None:
    """An empty database has nothing to migrate, so it gets today's tables and Alembic's mark of the newest revision."""
    for module in _TABLE_MODULES:
        import_module(f"archive_tools.catalog.{module}")
    mark = sa.Table(
        "alembic_version",
        sa.MetaData(),
        sa.Column("version_num", sa.String(32)),
        sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
    )
    schema.create_all(db, checkfirst=False)
    mark.create(db, checkfirst=True)
    db.execute(mark.insert().values(version_num=newest()))


def upgrade(db: sa.Connection, name: str) -> None:
    """Run the migrations that are due. Call it within `changing_tables`."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    orphans = _count_orphans(db)  # those that someone left by editing the file must not bar every upgrade
    command.upgrade(config, "head")
    if _count_orphans(db) > orphans:
        raise CatalogError(
            f"the catalog {name} could not be upgraded, and is as it was: a migration broke a foreign key; "
            "please report this"
        )


def _count_orphans(db: sa.Connection) -> int:
    """Count the rows that refer to a missing one. PostgreSQL never lets that happen."""
    if db.dialect.name != "sqlite":
        return 0
    return sum(1 for _ in db.exec_driver_sql("PRAGMA foreign_key_check"))
