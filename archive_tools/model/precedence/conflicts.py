"""Words the conflicts in which two descriptions of one station or channel disagree."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from archive_tools.model.precedence.differences import Difference
from archive_tools.model.precedence.metadata_files import MetadataFile, explain_rank, explain_winner
from archive_tools.model.time import format_time
from archive_tools.model.windows import ALWAYS, Window

_MOST_QUOTED = 6  # differences in a message


class Sides(NamedTuple):
    """Holds the two descriptions of a conflict. They may be in one file, and then both are served."""

    served: MetadataFile
    other: MetadataFile
    differences: Sequence[Difference]  # with the served value first
    reason: str  # why the first is served


@dataclass(frozen=True, slots=True)
class Conflict:
    """A conflict is a time for which a station or channel has descriptions that disagree."""

    file: MetadataFile  # the file that loses
    message: str
    subject: str  # the station or channel
    window: Window
    sides: Sides | None = field(default=None, compare=False)  # an update without its original has only one


def during(file: MetadataFile, name: object, window: Window, cause: str, sides: Sides | None = None) -> Conflict:
    """Make a conflict whose message begins with the station or channel and the time."""
    start = "the start" if window.start == ALWAYS.start else format_time(window.start)
    end = "on" if window.end == ALWAYS.end else f"to {format_time(window.end)}"
    return Conflict(file, f"{name} from {start} {end}: {cause}", str(name), window, sides)


def disagreement(
    name: object, window: Window, files: Sequence[MetadataFile], differences: Sequence[Difference], reason: str = ""
) -> Conflict:
    """Make the conflict of two files, with the winner first. Give a `reason` if it does not win by its age."""
    one, other = files
    listed = ", ".join(map(str, differences[:_MOST_QUOTED]))
    if len(differences) > _MOST_QUOTED:
        listed += " and more"
    if one == other:
        cause = f"{one.path} has two epochs for this time"
        if listed:
            cause += f", which differ in {listed}"
        sides = Sides(one, one, differences, "one file has both epochs")
        return during(one, name, window, f"{cause}; both are served, so correct the file", sides)
    cause = f"{one.path} and {other.path} differ in {listed}; {explain_winner(one, other)}; remove or correct the other"
    return during(other, name, window, cause, Sides(one, other, differences, reason or explain_rank(one, other)))
