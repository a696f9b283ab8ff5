"""Brings a catalog to the newest revision. Alembic is slow to import, so that waits until a migration is due."""

from functools import cache
from importlib import import_module
from pathlib import Path

import sqlalchemy as sa

from archive_tools.catalog.columns import schema
from archive_tools.catalog.state import renew_id
from archive_tools.model.errors import CatalogError

_IN_WHEEL = Path(__file__).parent / "migrations"
MIGRATIONS = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "migrations"
_TABLE_MODULES = (
    "tables",
    "events",
    "users",
    "availability.tables",
    "ledger.tables",
    "metadata.tables",
    "quality.tables",
)
MARK = "alembic_version"  # every program that uses Alembic has one
_TELLTALE_TABLES = {"record_offsets", "described_stations", "job_volumes"}  # every revision must keep one of these


@cache
def known() -> list[str]:
    """List the revisions in order. Each has a file that is named after it, such as `0001_catalog.py`."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def newest() -> str:
    return known()[-1]


def current(db: sa.Connection, name: str) -> str | None:
    """Return the catalog's revision, or None if there is no catalog yet and one may be made here."""
    tables = set(sa.inspect(db).get_table_names())
    revision = marked(db) if MARK in tables else None
    if revision is not None and tables & _TELLTALE_TABLES:
        if revision not in known():
            raise CatalogError(f"the catalog {name} is from a newer release of Seedloft; upgrade Seedloft to open it")
        return revision
    if db.dialect.name == "sqlite":
        if revision is not None or tables - {MARK}:
            raise CatalogError(f"{name} is another program's database, not a Seedloft catalog; choose another file")
    elif taken := sorted(tables & {*all_tables().tables, MARK}):
        raise CatalogError(
            f"{name} is another program's database, with a table {taken[0]} of its own; give the catalog a database "
            "to itself, or make a schema for it and add ?options=-csearch_path%3DSCHEMA to the URL"
        )
    return None


def marked(db: sa.Connection) -> str | None:
    """Return the revision of a database that is known to be a catalog."""
    revision: str | None = db.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    return revision


def all_tables() -> sa.MetaData:
    """Return the tables of the newest revision, whose modules are otherwise imported only as they are needed."""
    for module in _TABLE_MODULES:
        import_module(f"archive_tools.catalog.{module}")
    return schema


def create(db: sa.Connection) -> None:
    """Give an empty database today's tables, and Alembic's mark of the newest revision. It has nothing to migrate."""
    mark = sa.Table(
        MARK,
        sa.MetaData(),
        sa.Column("version_num", sa.String(32)),
        sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
    )
    all_tables().create_all(db, checkfirst=False)
    mark.create(db, checkfirst=True)
    db.execute(mark.insert().values(version_num=newest()))
    renew_id(db)


def upgrade(db: sa.Connection, name: str, revision: str = "head") -> None:
    """Run the migrations that lead to the revision. Call it within `Catalog.changing_tables`."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    orphans = _count_orphans(db)  # those that someone left by editing the file must not bar every upgrade
    command.upgrade(config, revision)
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
