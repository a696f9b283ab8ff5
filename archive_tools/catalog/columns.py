"""Defines what the tables share: the schema object, and column types that behave alike on both engines."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

import sqlalchemy as sa

_T = TypeVar("_T")
_VALUES_AT_ONCE = 900  # in one `IN (...)`

schema = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")  # SQLite numbers only INTEGER keys by itself
Code = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")  # sorts by bytes, like SQLite and Python

# Python reads a byte of a name that is not UTF-8 as a lone surrogate, from U+DC80 on.
_STRAY_BYTES = {0xDC00 + byte: 0x10FF00 + byte for byte in range(0x80, 0x100)}
_STRAY_BYTES_BACK = {stored: stray for stray, stored in _STRAY_BYTES.items()}


def stored_path(path: str) -> str:
    """Return a path as the catalog stores it, and so as it sorts it."""
    return path if path.isascii() else path.translate(_STRAY_BYTES)


class FilePath(sa.TypeDecorator[str]):
    """Stores a file's path. SQL text must be UTF-8, so other bytes become private-use characters."""

    impl = Code
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else stored_path(value)

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value if value is None or value.isascii() else value.translate(_STRAY_BYTES_BACK)


def required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def owner(name: str, table: str, *, index: bool = True) -> sa.Column[int]:
    """Make a column that refers to a row of another table, with which this row is deleted."""
    return sa.Column(name, Id, sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), nullable=False, index=index)


def next_id(db: sa.Connection, table: sa.Table) -> int:
    """Return the table's first free id.

    Writers take turns, so they can number a batch of rows themselves and insert it in one statement.
    """
    return (db.scalar(sa.select(sa.func.max(table.c.id))) or 0) + 1


def batches(values: Iterable[_T]) -> Iterator[list[_T]]:
    """Yield the values in lists that are short enough for one `IN (...)`."""
    remaining = iter(values)
    while batch := list(islice(remaining, _VALUES_AT_ONCE)):
        yield batch


def insert(db: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert the rows in one statement, or do nothing if there are none."""
    if rows:
        db.execute(table.insert(), rows)
