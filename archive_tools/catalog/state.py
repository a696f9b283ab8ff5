"""Stores single facts about the catalog itself, such as its id."""

import secrets

import sqlalchemy as sa

from archive_tools.catalog.columns import Code, required, schema

catalog_state = sa.Table(
    "catalog_state",
    schema,
    sa.Column("name", Code, primary_key=True),
    required("value", sa.Text),
)

CATALOG_ID = "id"  # random; copies of a catalog share it


def read_state(db: sa.Connection, name: str) -> str | None:
    value: str | None = db.scalar(sa.select(catalog_state.c.value).where(catalog_state.c.name == name))
    return value


def save_state(db: sa.Connection, name: str, value: str) -> None:
    forget_state(db, name)
    db.execute(catalog_state.insert().values(name=name, value=value))


def forget_state(db: sa.Connection, name: str) -> None:
    db.execute(catalog_state.delete().where(catalog_state.c.name == name))


def renew_id(db: sa.Connection) -> None:
    save_state(db, CATALOG_ID, secrets.token_hex(16))
