"""Brings a catalog to the newest revision. Alembic is slow to import, so that waits until a migration is due."""

from functools import cache
from importlib import import_module
from pathlib import Path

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
    revision: str | None = db.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if revision is not None and revision not in known():
        raise CatalogError(f"the catalog {name} is from a newer release of Seedloft; upgrade Seedloft to open it")
    return revision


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


def upgrade(db: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
