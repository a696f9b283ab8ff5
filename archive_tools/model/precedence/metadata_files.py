"""Ranks the files that describe one thing, from the newest to the oldest."""

from collections.abc import Callable, Iterable
from heapq import merge
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")


class MetadataFile(NamedTuple):
    """Holds what a file is ranked by. The order in which files were indexed plays no part."""

    written: int  # the file's own word for it, or else its modification time
    modified: int
    checksum: str
    path: str
    dated: bool = True  # whether it has its own word
    seed: bool = False  # dataless or full, and so with less room than StationXML


def newest_first(items: Iterable[Item], file: Callable[[Item], MetadataFile]) -> list[Item]:
    """Sort items by their files: those that state a time by that time, and the others by modification time.

    A stated time says nothing against a modification time, since an edited file keeps its `Created`. So the two
    queues are merged: of their heads, the one saved last goes first. Unlike a rule for pairs, this has no cycles.
    """
    ordered = sorted(items, key=file, reverse=True)
    dated = [item for item in ordered if file(item).dated]
    undated = [item for item in ordered if not file(item).dated]
    return list(merge(dated, undated, key=lambda item: _by_time_saved(file(item)), reverse=True))


def _by_time_saved(file: MetadataFile) -> tuple[int, str, str, bool]:
    """Return the key that orders files by modification time. The rest of it only breaks ties."""
    return file.modified, file.checksum, file.path, file.dated


def states_later_time(one: MetadataFile, other: MetadataFile) -> bool:
    """Tell whether the first was written after the second by their own word, which copying a file cannot change."""
    return one.dated and other.dated and one.written > other.written


def explain_winner(winner: MetadataFile, loser: MetadataFile) -> str:
    """Say that one file wins, with the reason where these two alone give it."""
    deed = _done_later(winner, loser)
    return f"{winner.path} was {deed} last and wins" if deed else f"{winner.path} wins"


def explain_rank(winner: MetadataFile, loser: MetadataFile) -> str:
    """Say why a file ranks above another, without naming the first."""
    deed = _done_later(winner, loser)
    return f"{deed} later than {loser.path}" if deed else f"ranks above {loser.path} by the tie-break"


def _done_later(winner: MetadataFile, loser: MetadataFile) -> str | None:
    """Return "written" or "saved", whichever makes the winner the later file, or None if neither does."""
    if winner.dated and loser.dated and winner.written != loser.written:
        return "written" if winner.written > loser.written else None
    return "saved" if winner.modified > loser.modified else None
