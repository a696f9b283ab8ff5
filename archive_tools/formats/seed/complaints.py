"""Collects the faults that are found while a blockette is turned into the model's values."""

from typing import NamedTuple

from archive_tools.formats.seed.blockettes import ChannelIdentifier
from archive_tools.formats.seed.records import Placed
from archive_tools.model.problems import MissingKey, Problem

Problems = dict[Problem, None]  # in the order found, each once


class Complaints(NamedTuple):
    """Adds faults to `problems`, each with the place and the subject of one blockette."""

    problems: Problems
    placed: Placed
    subject: object  # what the blockette describes, with which each message begins

    def fault(self, message: str) -> None:
        self._add(Problem, message)

    def missing_key(self, message: str) -> None:
        self._add(MissingKey, message)

    def _add(self, problem: type[Problem], message: str) -> None:
        text = f"{self.subject}: {message}"
        found = problem("metadata", text, offset=self.placed.offset, length=self.placed.length)
        self.problems[found.about(self.subject, *_dates(self.placed))] = None


def _dates(placed: Placed) -> tuple[int | None, int | None]:
    """Give the epoch of a channel's blockette. Any other can concern any time."""
    if isinstance(placed.value, ChannelIdentifier):
        return placed.value.start, placed.value.end
    return None, None
