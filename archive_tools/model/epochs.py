"""Turns the dates of an epoch into a window and back, allowing for how metadata files spell open ends."""

from dataclasses import replace
from typing import TypeVar

from archive_tools.model.inventory import Channel, Network, Station
from archive_tools.model.time import SECOND, from_day_of_year
from archive_tools.model.windows import ALWAYS, Window

OPEN_START = from_day_of_year(1900, 1)  # for formats that need a start; no digital record is older
SLIVER = SECOND  # one file ends an epoch at 23:59:59 and another at midnight: no more than this is no difference
_NEVER = from_day_of_year(2500, 1)

Epoch = Network | Station | Channel
_Dated = TypeVar("_Dated", Network, Station, Channel)


def real_end(end: int | None) -> int | None:
    """Return the end date, or None if it is open. Data centres write 2500, 2599 or 9999 for an open end."""
    return None if end is None or end >= _NEVER else end


def window_of(epoch: Epoch) -> Window:
    """Return an epoch's dates as a window, in which an open end is that of `ALWAYS`."""
    return Window.of(epoch.start, real_end(epoch.end))


def lasting(epoch: _Dated, window: Window) -> _Dated:
    """Return a copy of the epoch with the window as its dates."""
    start = None if window.start == ALWAYS.start else window.start
    end = None if window.end == ALWAYS.end else window.end
    if window.end == window_of(epoch).end:
        end = epoch.end  # an open end stays as the file spelled it, such as 2599
    return replace(epoch, start=start, end=end)


def shared(one: Window, other: Window) -> int:
    """Return for how many nanoseconds two epochs overlap. If they do not, it is minus the time between them."""
    return min(one.end, other.end) - max(one.start, other.start)


def common(one: Window, other: Window) -> Window:
    """Return the time that two overlapping epochs have in common."""
    return Window(max(one.start, other.start), min(one.end, other.end))
