"""Gathers what metadata files say is open or closed, and decides which word holds for a stream at a time.

Statuses are kept apart from the epochs that are served, since they also cover what no file describes.
A newer word replaces an older one, unless the older was said at a lower level than the newer file lists:

    2020.xml   network XX closed, and its station RAVN closed
    2021.xml   network XX open, and no station listed

Now XX is open, but RAVN stays closed until a newer file lists that station as open.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from archive_tools.model.problems import printable
from archive_tools.model.source import Source, plain_code
from archive_tools.model.time import SECOND
from archive_tools.model.windows import ALWAYS, Window, subtract, union

EVERY = "*"  # in place of a code that is missing, or below a part's level
STATION, _CHANNEL = 2, 4  # levels, as the number of codes that name a part


class ListedEpoch(NamedTuple):
    """Holds a network, station or channel as a file lists it, whether or not the rest of it can be read."""

    codes: tuple[str, ...]
    window: Window | None  # None if its dates make no sense
    word: str  # `open`, `closed`, `partial` or empty
    parent: "ListedEpoch | None" = None


class Status(NamedTuple):
    """A status is one file's word that a network, station or channel is open or closed for a time."""

    source: Source
    level: int  # of the part
    said_at: int  # the level that has the word: the part's own, or one that it inherits from
    closed: bool
    window: Window


@lru_cache(maxsize=1024)  # so that a large file's statuses share their strings
def plain(code: str) -> str:
    """Spell a code as the catalog's columns do."""
    return printable(plain_code(code))


class _Rank(NamedTuple):
    """Orders the statuses of one file. One that sorts later overrules one that sorts earlier."""

    is_firm: bool  # false for an inherited `closed` that reaches outside its parent's dates
    said_at: int
    closed: bool
    level: int
    source: Source


def statuses_of(parts: Iterable[ListedEpoch]) -> list[Status]:
    """List the statuses of one file, each overruling those before it. Lower levels win, and at one level `closed`."""
    found: dict[_Rank, list[Window]] = defaultdict(list)
    for part in parts:
        lineage = [part]
        while parent := lineage[-1].parent:
            lineage.append(parent)
        speaker = _speaker(lineage)
        if not speaker:
            continue
        closed = speaker.word == "closed"
        if not closed and (EVERY in part.codes or not all(each.window for each in lineage)):
            continue  # a part with a missing code or senseless dates may close, but opens nothing
        windows = [each.window or ALWAYS for each in lineage]
        own_dates = part.window or ALWAYS
        within_parents = Window(max(each.start for each in windows), min(each.end for each in windows))
        level = len(part.codes)
        source = Source(*map(plain, part.codes), *[EVERY] * (_CHANNEL - level))
        rank = _Rank(True, len(speaker.codes), closed, level, source)
        if closed and within_parents != own_dates:
            # An inherited word yields, outside the parent's epoch, to what the file says of that time.
            found[rank._replace(is_firm=speaker is part)].append(own_dates)
        if within_parents.start <= within_parents.end:
            found[rank].append(within_parents)
    ordered = []
    for rank in sorted(found):
        for window in union(found.pop(rank), bridge=SECOND):
            ordered.append(Status(rank.source, rank.level, rank.said_at, rank.closed, window))
    return list(dict.fromkeys(reversed(ordered)))[::-1]  # of two alike, the last counts


def _speaker(lineage: Sequence[ListedEpoch]) -> ListedEpoch | None:
    """Find the nearest of a part and its parents that says open or closed.

    `partial` opens nothing, so `open` is not inherited through it.
    """
    words = {"open", "closed"}
    for part in lineage:
        if part.word in words:
            return part
        if part.word:
            words = {"closed"}
    return None


class Closures:
    """Tells when a stream is closed, from statuses that come oldest first. It is false if nothing is closed."""

    def __init__(self, statuses: Sequence[Status] = ()) -> None:
        self._by_source: dict[tuple[str, ...], list[tuple[int, Status]]] = defaultdict(list)
        # Files repeat their network's status, and only the last copy can count.
        for status, place in {status: place for place, status in enumerate(statuses)}.items():
            self._by_source[status.source].append((place, status))
        self._closed_stations = {status.source[:STATION] for status in statuses if status.closed}

    def __bool__(self) -> bool:
        return bool(self._closed_stations)

    def reach(self, codes: Sequence[str]) -> bool:
        """Tell whether anything might be closed in the station that these codes begin with."""
        return bool(self) and not self._closed_stations.isdisjoint(_scopes(codes[:STATION]))

    def windows(self, codes: Sequence[str]) -> list[Window]:
        """Return when a `Source` is closed, or given only its first codes, when that network or station itself is."""
        codes = [*codes, *[EVERY] * (_CHANNEL - len(codes))]
        if not self.reach(codes):
            return []
        holding: dict[tuple[int, bool], list[Window]] = {}  # when each word holds, by its `said_at` and `closed`
        for _, status in sorted(each for scope in _scopes(codes) for each in self._by_source.get(scope, ())):
            lower = union(w for (said_at, _), held in holding.items() if said_at > status.level for w in held)
            won = subtract([status.window], lower)
            holding = {word: subtract(held, won) for word, held in holding.items()}
            word = status.said_at, status.closed
            holding[word] = union([*holding.get(word, ()), *won])
        # An epoch that ends at 23:59:59 and resumes at midnight does not open that second.
        return union((w for (_, closed), held in holding.items() if closed for w in held), bridge=SECOND)


def _scopes(codes: Sequence[str]) -> set[tuple[str, ...]]:
    """Return the keys of all statuses that can apply to these codes: each code as it is, or `EVERY`."""
    return set(product(*((plain(code), EVERY) for code in codes)))
