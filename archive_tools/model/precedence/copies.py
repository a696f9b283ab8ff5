"""Keeps a newer SEED file from costing a channel or station what SEED has no room for.

An epoch that only repeats an older description, or a stretch of it, is a copy and is set aside. One that says
something new wins, and borrows from StationXML what does not contradict it.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from archive_tools.model.epochs import SLIVER, window_of
from archive_tools.model.inventory import Channel, Comment, Station
from archive_tools.model.precedence.differences import POSITION_MEASURES, SENSOR_MEASURES, changed_measures
from archive_tools.model.precedence.metadata_files import Item, MetadataFile

_SHORTEST_CUT = 29  # blockette 52's comment holds 30 characters, and the last may be a space
_FILLERS = {"depth": (0,), "azimuth": (0, 90), "dip": (0, -90), "sample_rate": (0,)}  # SEED has no "unknown"

_Placed = TypeVar("_Placed", Station, Channel)


def without_copies(
    items: Sequence[Item],
    described: Callable[[Item], tuple[MetadataFile, _Placed]],
    agrees: Callable[[Item, Item], bool],
) -> list[Item]:
    """`items` are newest first, as is the result. `agrees` tells that the first has no figure against the second.

    An epoch is a copy only of the file that would be served in its place, so setting it aside changes no value.
    """
    kept: list[tuple[Item, MetadataFile, _Placed, int, int]] = []

    def is_copy(item: Item, file: MetadataFile, epoch: _Placed) -> bool:
        start, end = window_of(epoch)
        heir = None
        for other, source, original, first, last in reversed(kept):
            if last - start <= SLIVER or end - first <= SLIVER or source == file:
                continue
            if original.position is None and agrees(item, other):
                continue
            if source != (heir := heir or source):
                break
            if original.position and _repeats(epoch, original, shorter=source.seed) and agrees(item, other):
                return True
        return False

    epoch: _Placed
    for item in reversed(items):
        file, epoch = described(item)
        if not (file.seed and is_copy(item, file, epoch)):
            kept.append((item, file, epoch, *window_of(epoch)))
    return [item for item, *_ in reversed(kept)]


def enriched(winner: _Placed, older: _Placed) -> _Placed:
    """With the older one's StationXML extras and digits, except where they belong to a measure that has changed."""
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
    """Whether `copy` is what SEED leaves of a text: nothing, or its words in ASCII, cut to a field."""
    pieces = re.split(r"[^\x00-\x7f]+", original)
    told = _letters(copy)
    was_cut = len(copy) >= _SHORTEST_CUT
    place = 0
    for number, piece in enumerate(map(_letters, pieces)):
        # Whatever stands for the characters outside ASCII is passed over.
        starts = range(place, len(told) + 1) if number else [0]
        fits = (at for at in starts if told.startswith(piece, at) or (was_cut and piece.startswith(told[at:])))
        if (found := next(fits, None)) is None:
            return not told
        place = min(found + len(piece), len(told))
    return place == len(told) or (not _letters(pieces[-1]) and len(pieces) > 1)


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()


def _repeats(copy: _Placed, original: _Placed, *, shorter: bool) -> bool:
    """Against another SEED file only a `shorter` epoch counts, since one of the same length loses nothing."""
    own, whole = window_of(copy), window_of(original)
    margins = own.start - whole.start, whole.end - own.end
    if min(margins) < -SLIVER or (shorter and max(margins) <= SLIVER):
        return False
    if isinstance(copy, Channel) and _adds_figures(copy, original):
        return False
    # A data centre that cuts an epoch to a request words it in its own way, and means no correction.
    return min(margins) > SLIVER or _same_words(copy, original)


def _adds_figures(copy: Channel, original: Channel) -> bool:
    return any(
        getattr(original, name) is None and getattr(copy, name) not in (None, *fillers)
        for name, fillers in _FILLERS.items()
    )


def _same_words(copy: _Placed, original: _Placed) -> bool:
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
