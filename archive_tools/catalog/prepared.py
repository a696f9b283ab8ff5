"""Runs the few queries that every request for samples makes straight on SQLite's driver.

That saves SQLAlchemy's own time: a look-up of spans that finds none takes 14 microseconds instead of 78.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from archive_tools.catalog.database import Transaction

_SQLITE = sqlite.dialect(paramstyle="named")


class Prepared:
    """Holds a query that is compiled once. Its parameters must all be named, and be plain numbers or text."""

    def __init__(self, query: sa.Select[*tuple[Any, ...]]) -> None:
        self.query = query
        compiled = query.compile(dialect=_SQLITE)
        self._text, self._constants = str(compiled), compiled.params
        readers = (
            column.type.dialect_impl(_SQLITE).result_processor(_SQLITE, None) for column in query.selected_columns
        )
        self._readers = [(place, read) for place, read in enumerate(readers) if read]

    def rows(self, db: Transaction, parameters: Mapping[str, object]) -> Sequence[Sequence[Any]]:
        if db.dialect.name != "sqlite":
            return db.execute(self.query, parameters).all()
        driver: Any = db.connection.dbapi_connection
        rows = list(map(list, driver.execute(self._text, {**self._constants, **parameters})))
        for place, read in self._readers:
            for row in rows:
                row[place] = read(row[place])
        return rows
