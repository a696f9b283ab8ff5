"""Defines what a request for metadata can ask beyond codes and a time window."""

import math
from dataclasses import dataclass
from typing import Literal

from archive_tools.model.errors import RequestError
from archive_tools.model.selection import Selection

Level = Literal["network", "station", "channel", "response"]

ROUNDING = 1e-9  # degrees; keeps a station that lies exactly on a circle


@dataclass(frozen=True, slots=True)
class Box:
    """A box is a range of latitudes and longitudes, with its bounds.

    If its west is greater than its east, it crosses the antimeridian.
    """

    south: float = -90
    north: float = 90
    west: float = -180
    east: float = 180

    def __post_init__(self) -> None:
        if self.south > self.north:
            raise RequestError(f"minlatitude, {self.south:g}, is above maxlatitude, {self.north:g}; swap them")


@dataclass(frozen=True, slots=True)
class Ring:
    """A ring is the places between two distances from a centre, in degrees on a sphere."""

    latitude: float = 0
    longitude: float = 0
    min_radius: float = 0
    max_radius: float = 180

    def __post_init__(self) -> None:
        if self.min_radius > self.max_radius:
            raise RequestError(f"minradius, {self.min_radius:g}, is above maxradius, {self.max_radius:g}; swap them")

    def holds(self, latitude: float, longitude: float) -> bool:
        here, there, turn = map(math.radians, (self.latitude, latitude, longitude - self.longitude))
        east = math.cos(there) * math.sin(turn)
        north = math.cos(here) * math.sin(there) - math.sin(here) * math.cos(there) * math.cos(turn)
        up = math.sin(here) * math.sin(there) + math.cos(here) * math.cos(there) * math.cos(turn)
        distance = math.degrees(math.atan2(math.hypot(east, north), up))
        return self.min_radius - ROUNDING <= distance <= self.max_radius + ROUNDING


@dataclass(frozen=True, slots=True)
class StationFilters:
    """Holds the filters of a request for metadata.

    The four strict bounds on start and end apply to the epochs of the level asked for.
    """

    start_before: int | None = None
    start_after: int | None = None
    end_before: int | None = None
    end_after: int | None = None
    box: Box | None = None
    ring: Ring | None = None
    updated_after: int | None = None  # by when the catalog saw the change
    include_restricted: bool = True
    restricted: Selection = ()  # what is restricted besides the epochs that their metadata calls closed
    match_timeseries: bool = False
    placed_only: bool = False  # leave out what only RESP files describe


NO_FILTERS = StationFilters()
