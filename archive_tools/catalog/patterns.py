"""Turns a selection's code patterns into SQL."""

from typing import Any

import sqlalchemy as sa

from archive_tools.model.selection import ANY, Codes, Selection, has_wildcard

# Past these, the statement costs more than the rows it saves.
_MOST_CODES = 2000
_MOST_WILDCARDS = 50


def may_match(table: sa.FromClause, selection: Selection) -> list[sa.ColumnElement[bool]]:
    """Return conditions that keep every row which matches, on those of the four code columns that `table` has.

    Each column is tested alone and SQLite's LIKE ignores case, so finish with `Codes.matches`.
    """
    conditions = []
    selected = {line.codes for line in selection}
    for name in Codes._fields:
        choices = {getattr(codes, name) for codes in selected}
        if name not in table.c or not choices or ANY in choices:
            continue
        patterns = sorted({pattern for choice in choices for pattern in choice})
        wild = [pattern for pattern in patterns if has_wildcard(pattern)]
        if len(patterns) <= _MOST_CODES and len(wild) <= _MOST_WILDCARDS:
            plain = [pattern for pattern in patterns if not has_wildcard(pattern)]
            tests = [_like(table.c[name], pattern) for pattern in wild]
            if plain:
                tests.append(table.c[name].in_(plain))
            conditions.append(sa.or_(*tests))
    return conditions


def _like(column: sa.ColumnElement[Any], pattern: str) -> sa.ColumnElement[bool]:
    """Return the condition that a column matches a pattern with `*` and `?`."""
    escaped = pattern.translate({ord("/"): "//", ord("%"): "/%", ord("_"): "/_", ord("*"): "%", ord("?"): "_"})
    return column.like(escaped, escape="/")
