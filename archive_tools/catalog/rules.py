"""Keeps the catalog's note that it has restricted data, by which a server notices that it lacks the rules."""

import json
from typing import NamedTuple

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.state import forget_state, read_state, save_state

_RULES = "rules"


class NotedRules(NamedTuple):
    """Tells where the rules of restriction came from, and what they restrict."""

    source: str  # the absolute path of the configuration file, or the name of the variable
    patterns: list[str]


def noted_rules(db: Transaction) -> NotedRules | None:
    text = read_state(db, _RULES)
    return NotedRules(**json.loads(text)) if text else None


def note_rules(db: Transaction, rules: NotedRules | None) -> None:
    """Store the note, or for None, remove it."""
    if rules:
        save_state(db, _RULES, json.dumps(rules._asdict()))
    else:
        forget_state(db, _RULES)
