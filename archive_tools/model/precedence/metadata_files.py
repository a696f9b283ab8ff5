"""The files that describe one thing, and which of them is the newest."""

from collections.abc import Callable, Iterable
from heapq import merge
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")


class MetadataFile(NamedTuple):
    """A file. The order in which files were indexed plays no part."""

    written: int  # the file's own word for it, or else its modification time
    modified: int
    checksum: str
    path: str
    dated: bool = True  # whether it has its own word
    seed: bool = False  # dataless or full, and so with less room than StationXML


def newest_first(items: Iterable[Item], file: Callable[[Item], MetadataFile]) -> list[Item]:
    """Files that state a time are ordered by it, and the others by modification time.

    A stated time says nothing against a modification time, since an edited file keeps its `Created`. So the two
    queues are merged: of their heads, the one saved last goes first. Unlike a rule for pairs, this has no cycles.
    """
    ordered = sorted(items, key=file, reverse=True)
    queues = ([item for item in ordered if file(item).dated == dated] for dated in (True, False))
    return list(merge(*queues, key=lambda item: file(item)[1:], reverse=True))


def explain_winner(winner: MetadataFile, loser: MetadataFile) -> str:
    """That one file wins, with the reason where these two alone give it."""
    if winner.dated and loser.dated and winner.written != loser.written:
        reason = "was written last and " if winner.written > loser.written else ""
    else:
        reason = "was saved last and " if winner.modified > loser.modified else ""
    return f"{winner.path} {reason}wins"
