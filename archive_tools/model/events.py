"""Defines earthquakes and their picks, as in blockettes 71, 72 and 32."""

from collections.abc import Sequence
from dataclasses import dataclass

from archive_tools.model.source import Source


@dataclass(frozen=True, slots=True)
class Citation:
    """Names who reported an origin, a magnitude or a pick."""

    author: str
    catalog: str = ""
    publisher: str = ""


@dataclass(frozen=True, slots=True)
class Magnitude:
    value: float
    type: str = ""
    citation: Citation | None = None


@dataclass(frozen=True, slots=True)
class Phase:
    """Holds a pick: the time at which a phase arrives at a channel."""

    source: Source
    time: int
    name: str
    amplitude: float = 0.0  # 0 is "not known", as in SEED
    period: float = 0.0
    signal_to_noise: float = 0.0
    citation: Citation | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """Holds an earthquake's origin, with its magnitudes and picks."""

    time: int
    latitude: float
    longitude: float
    depth: float | None = None  # km
    magnitudes: tuple[Magnitude, ...] = ()
    region_name: str = ""
    seismic_region: int = 0  # Flinn-Engdahl, 1 to 50; 0 if not known
    geographic_region: int = 0  # Flinn-Engdahl, 1 to 729; 0 if not known
    citation: Citation | None = None
    phases: tuple[Phase, ...] = ()
    identifier: str = ""  # from QuakeML or event text; SEED has none


def event_for(events: Sequence[Event], start: int, end: int) -> Event | None:
    """Choose the event that a series shows: the first within it, or else the last before it, or else the next."""
    if within := [event for event in events if start <= event.time <= end]:
        return min(within, key=lambda event: event.time)
    if before := [event for event in events if event.time < start]:
        return max(before, key=lambda event: event.time)
    return min(events, key=lambda event: event.time, default=None)
