"""Decides what the metadata readers make of a flawed field, so that it costs that field and not its channel or station.

A reader gives a `Flaw` in place of a value that it cannot read. The functions here choose what is served instead, and
report each guess. They take only what the file says elsewhere: a latitude or longitude is never made up.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from archive_tools.model.inventory import Position
from archive_tools.model.orientation import direction, turn
from archive_tools.model.time import format_time

_Value = TypeVar("_Value", bound=float)

_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?\d+,\d+", re.ASCII)  # 1,200 could mean either
_WIDEST_ANGLE = 720  # beyond it lie the numbers that programs write for "unknown", such as 999 and -12345


class Flaw(NamedTuple):
    """Says why a field has no value, such as `Depth 'NaN' is not a number`."""

    cause: str
    line: int | None = None


Number = float | Flaw
Report = Callable[[Flaw, str], None]  # takes a flaw, and what was done about it


class Coordinates(NamedTuple):
    latitude: Number
    longitude: Number
    elevation: Number


class Dates(NamedTuple):
    start: int | Flaw | None = None
    end: int | Flaw | None = None


def number_meant(text: str) -> float | None:
    """Read a number that may have a decimal comma, or Fortran's D for E. Return None if there is no finite one."""
    try:
        value = float(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text.replace("D", "E"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def within(limit: float, name: str, value: Number, line: int | None = None) -> Number:
    """Return a number of degrees, or a flaw if it is further from 0 than `limit`."""
    if isinstance(value, Flaw) or abs(value) <= limit:
        return value
    return Flaw(f"{name} {value} is out of range", line)


def position_of(own: Coordinates, others: Sequence[Coordinates], whose: str, report: Report) -> Position | None:
    """Return a position, completed from the first of `others` that can. `whose` names those, as "its station's"."""
    latitude, longitude, elevation = own
    if isinstance(latitude, Flaw) or isinstance(longitude, Flaw):
        flaw = next(each for each in own if isinstance(each, Flaw))
        places = (
            (north, east) for north, east, _ in others if not isinstance(north, Flaw) and not isinstance(east, Flaw)
        )
        if not (place := next(places, None)):
            report(flaw, "it has no coordinates, so it is served only as RESP and SAC PZ")
            return None
        report(flaw, f"{whose} latitude and longitude are used")
        latitude, longitude = place
    if isinstance(elevation, Flaw):
        height = next((each.elevation for each in others if not isinstance(each.elevation, Flaw)), None)
        report(elevation, "0 is used" if height is None else f"{whose} elevation is used")
        elevation = height or 0.0
    return Position(latitude, longitude if abs(longitude) <= 180 else turn(longitude, -180), elevation)


def depth_of(depth: Number, report: Report) -> float | None:
    """Return a channel's depth. If it is a flaw, report it and return None, which is served as 0."""
    if isinstance(depth, Flaw):
        report(depth, "it is served as 0")
        return None
    return depth


def optional(value: _Value | Flaw | None, report: Report) -> _Value | None:
    """Return a value that can be done without. If it is a flaw, report it and return None."""
    if isinstance(value, Flaw):
        report(value, "it is left out")
        return None
    return value


def orientation_of(
    azimuth: Number | None, dip: Number | None, report: Report, line: int | None = None
) -> tuple[float | None, float | None]:
    """Return the azimuth and dip within their ranges.

    An azimuth of -14 can only mean 346. A dip of 120 may have been measured from the vertical, so it is a guess.
    """

    def usable(name: str, angle: Number | None) -> float | None:
        return None if angle is None else optional(within(_WIDEST_ANGLE, name, angle, line), report)

    stated_azimuth, stated_dip = usable("Azimuth", azimuth), usable("Dip", dip)
    new_azimuth, new_dip = direction(stated_azimuth, stated_dip)
    if new_dip != stated_dip:
        towards = "" if new_azimuth is None else f" at azimuth {new_azimuth}"
        report(Flaw(f"Dip {stated_dip} is out of range", line), f"it is read as dip {new_dip}{towards}")
    return new_azimuth, new_dip


def dates_of(own: Dates, neighbours: Iterable[Dates], outer: Dates, report: Report) -> tuple[int | None, int | None]:
    """Return an epoch's start and end. One that cannot be read is where the next epoch of the same channel lies.

    With epochs `2010 to ?` and `2015 to open`, the first ends in 2015. Without such a neighbour, `outer` decides.
    """
    start, end = own
    if not isinstance(start, Flaw) and not isinstance(end, Flaw):
        return start, end
    neighbours = list(neighbours)
    if isinstance(start, Flaw):
        latest = end if isinstance(end, int) else math.inf
        ends = [each.end for each in neighbours if isinstance(each.end, int) and each.end < latest]
        guess = max(ends, default=outer.start if isinstance(outer.start, int) and outer.start < latest else None)
        report(start, "the epoch has no start" if guess is None else f"the epoch starts at {format_time(guess)}")
        start = guess
    if isinstance(end, Flaw):
        earliest = -math.inf if start is None else start
        starts = [each.start for each in neighbours if isinstance(each.start, int) and each.start > earliest]
        guess = min(starts, default=outer.end if isinstance(outer.end, int) and outer.end > earliest else None)
        report(end, "the epoch is left open" if guess is None else f"the epoch ends at {format_time(guess)}")
        end = guess
    return start, end


def dates_around(epochs: Sequence[Dates]) -> tuple[int | None, int | None]:
    """Return the dates from the first start to the last end. Each is open unless all the epochs state it."""
    starts = [each.start for each in epochs if isinstance(each.start, int)]
    ends = [each.end for each in epochs if isinstance(each.end, int)]
    return (
        min(starts, default=None) if len(starts) == len(epochs) else None,
        max(ends, default=None) if len(ends) == len(epochs) else None,
    )
