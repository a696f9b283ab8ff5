"""Keeps a newer SEED file from costing a channel or station what SEED has no room for.

An epoch that only repeats an older description, or a stretch of it, is a copy and is set aside. One that says
something new wins, and borrows from StationXML what does not contradict it.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from archive_tools.model.epochs import SLIVER, window_of
from archive_tools.model.inventory import Channel, Comment, Station
from archive_tools.model.precedence.differences import POSITION_MEASURES, SENSOR_MEASURES, changed_measures
from archive_tools.model.precedence.metadata_files import Item, MetadataFile
from archive_tools.model.windows import Window

_SHORTEST_CUT = 29  # blockette 52's comment holds 30 characters, and the last may be a space
_FILLERS = {"depth": (0,), "azimuth": (0, 90), "dip": (0, -90), "sample_rate": (0,)}  # SEED has no "unknown"

_Placed = TypeVar("_Placed", Station, Channel)


class _Entry(NamedTuple, Generic[Item, _Placed]):
    """Holds an item with its file, its epoch and that epoch's dates."""

    item: Item
    file: MetadataFile
    epoch: _Placed
    window: Window


def without_copies(
    items: Sequence[Item],
    described: Callable[[Item], tuple[MetadataFile, _Placed]],
    agrees: Callable[[Item, Item], bool],
) -> list[Item]:
    """Leave out the SEED epochs that only repeat an older file. `items` are newest first, as is the result.

    `described` gives an item's file and epoch. `agrees` tells that no figure of one item contradicts another.

        full.xml       written 2020   2010 to open   dip -90
        day.seed       written 2021   one day        dip -90   a copy of full.xml, so it is left out
        fix.dataless   written 2022   2010 to open   dip +90   kept, since it differs
        undo.seed      written 2023   one day        dip -90   kept, since fix.dataless would be served in its place
    """
    kept: list[_Entry[Item, _Placed]] = []
    for item in reversed(items):
        file, epoch = described(item)
        candidate = _Entry(item, file, epoch, window_of(epoch))
        if not (file.seed and _is_copy(candidate, reversed(kept), agrees)):
            kept.append(candidate)
    return [each.item for each in reversed(kept)]


def _is_copy(
    new: _Entry[Item, _Placed], older: Iterable[_Entry[Item, _Placed]], agrees: Callable[[Item, Item], bool]
) -> bool:
    """Tell whether an epoch repeats the file that would be served in its place. `older` are newest first.

    A match with any other file does not count, so leaving a copy out never changes a value.
    """
    start, end = new.window
    next_in_rank = None
    for old in older:
        if old.window.end - start <= SLIVER or end - old.window.start <= SLIVER or old.file == new.file:
            continue
        if old.epoch.position is None and agrees(new.item, old.item):
            continue  # a RESP file with the same response changes nothing
        if next_in_rank is None:
            next_in_rank = old.file
        if old.file != next_in_rank:
            return False
        if old.epoch.position and _repeats(new.epoch, old.epoch, shorter=old.file.seed) and agrees(new.item, old.item):
            return True
    return False


def enriched(winner: _Placed, older: _Placed) -> _Placed:
    """Return the winner with the older epoch's StationXML extras and the full digits of its position.

    What belongs to a measure that has changed is not taken over.
    """
    changed = []
    if winner.position and older.position:
        changed = changed_measures(winner.position, older.position, POSITION_MEASURES)
    position = winner.position if changed else older.position
    if isinstance(winner, Channel):
        changed += changed_measures(winner, older, SENSOR_MEASURES)
    extras = older.stationxml
    for name in changed:  # a measure's uncertainty and datum are stored as one empty element of its name
        extras = re.sub(rf"<{name.title()} [^<]*/>", "", extras)
    return replace(winner, position=position, stationxml=extras)


def retells(copy: str, original: str) -> bool:
    """Tell whether `copy` is what SEED leaves of a text: nothing, or its words in ASCII, perhaps cut to fit a field.

    Case, spaces and punctuation do not count, and anything may stand for characters outside ASCII:

        original                                   copy
        Zürich, Degenried                          ZUERICH DEGENRIED                 yes
        Streckeisen STS-2 third generation, 120 s  Streckeisen STS-2 third genera    yes, cut at 30 characters
        Streckeisen STS-2 third generation, 120 s  Streckeisen STS-2                 no, too short to have been cut
    """
    copied = _letters(copy)
    if not copied:
        return True
    may_be_cut = len(copy) >= _SHORTEST_CUT
    ascii_runs = [_letters(run) for run in re.split(r"[^\x00-\x7f]+", original)]

    def is_at(run: str, place: int) -> bool:
        return copied.startswith(run, place) or (may_be_cut and run.startswith(copied[place:]))

    first_run, *later_runs = ascii_runs
    if not is_at(first_run, 0):
        return False
    matched = min(len(first_run), len(copied))  # how many letters of the copy are accounted for
    for run in later_runs:
        start = next((place for place in range(matched, len(copied) + 1) if is_at(run, place)), None)
        if start is None:
            return False
        matched = min(start + len(run), len(copied))
    ends_outside_ascii = bool(later_runs) and not later_runs[-1]
    return matched == len(copied) or ends_outside_ascii


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()


def _repeats(copy: _Placed, original: _Placed, *, shorter: bool) -> bool:
    """Tell whether an epoch lies within the original's dates and adds nothing to it.

    Against another SEED file only a `shorter` epoch counts, since one of the same length loses nothing.
    """
    own, whole = window_of(copy), window_of(original)
    margins = own.start - whole.start, whole.end - own.end
    if min(margins) < -SLIVER or (shorter and max(margins) <= SLIVER):
        return False
    if isinstance(copy, Channel) and _adds_figures(copy, original):
        return False
    # A data centre that cuts an epoch to a request words it in its own way, and means no correction.
    return min(margins) > SLIVER or _same_words(copy, original)


def _adds_figures(copy: Channel, original: Channel) -> bool:
    """Tell whether the copy states a value that the original lacks, other than what SEED writers put for "unknown"."""
    return any(
        getattr(original, name) is None and getattr(copy, name) not in (None, *fillers)
        for name, fillers in _FILLERS.items()
    )


def _same_words(copy: _Placed, original: _Placed) -> bool:
    """Tell whether the copy's comments, names, flags and clock drift say nothing that the original's do not."""
    if not all(_is_among(comment, original.comments) for comment in copy.comments):
        return False
    if isinstance(copy, Station):
        return retells(copy.site, original.site)
    return (
        retells(copy.sensor, original.sensor)
        and retells(copy.description, original.description)
        and set(copy.flags) <= set(original.flags)
        and (not copy.clock_drift or math.isclose(copy.clock_drift, original.clock_drift or 0, rel_tol=1e-3))
    )


def _is_among(comment: Comment, others: Iterable[Comment]) -> bool:
    return any(retells(comment.text, other.text) for other in others)
