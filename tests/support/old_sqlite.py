"""A pytest plugin that fails any test whose process gives SQLite a statement that version 3.34 cannot run.

RHEL 9 ships that version. Later syntax and functions are known here by their spelling.
"""

import re
import sqlite3
from functools import lru_cache

import pytest

_FUNCTIONS = (
    "a?cosh?|a?sinh?|a?tanh?|atan2|ceil|ceiling|degrees|exp|floor|ln|log|log2|log10|mod|pi|pow|power|radians|sign|sqrt|"
    "trunc|unixepoch|format|unhex|octet_length|timediff|concat|concat_ws|string_agg|if|unistr|jsonb\\w*|json_pretty"
)
_NEWER = re.compile(
    "|".join(
        [
            r"\b(RETURNING|MATERIALIZED|DROP COLUMN|DISTINCT FROM|(RIGHT|FULL)( OUTER)? JOIN|table_list)\b",
            rf"\b({_FUNCTIONS})\(",
            r"->|\)\s*STRICT\b|\bON CONFLICT\b.*\bON CONFLICT\b|\bON CONFLICT DO UPDATE\b",
            r"\bgroup_concat\([^()]*\bORDER BY\b",
        ]
    ),
    re.IGNORECASE | re.DOTALL,
)


@lru_cache(maxsize=4096)
def _check(statement):
    if found := _NEWER.search(statement):
        pytest.fail(f"SQLite 3.34 lacks {found[0]!r}, in: {statement}")


class _Checking:
    def execute(self, statement, *parameters):
        _check(statement)
        return super().execute(statement, *parameters)

    def executemany(self, statement, parameters):
        _check(statement)
        return super().executemany(statement, parameters)


class _Cursor(_Checking, sqlite3.Cursor):
    pass


class _Connection(_Checking, sqlite3.Connection):
    def cursor(self):
        return super().cursor(_Cursor)


@pytest.fixture(scope="session", autouse=True)
def _old_sqlite():
    connect = sqlite3.connect
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sqlite3, "connect", lambda *given, **more: connect(*given, **{"factory": _Connection, **more}))
        patch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 34, 1))  # by which SQLAlchemy chooses its own SQL
        yield
