"""The catalog's note that it has restricted data, by which a server notices that it lacks the rules."""

import json
from typing import NamedTuple

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.state import catalog_state, read_state, save_state

_RULES = "rules"


class NotedRules(NamedTuple):
    source: str  # the absolute path of the configuration file, or the name of the variable
    patterns: list[str]


def noted_rules(db: Transaction) -> NotedRules | None:
    text = read_state(db, _RULES)
    return NotedRules(**json.loads(text)) if text else None


def note_rules(db: Transaction, rules: NotedRules | None) -> None:
    if rules:
        save_state(db, _RULES, json.dumps(rules._asdict()))
    else:
        db.execute(catalog_state.delete().where(catalog_state.c.name == _RULES))
