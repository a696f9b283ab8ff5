"""Defines networks, stations and channels, with one value for each epoch.

An epoch's `start` or `end` of None is open. The catalog stores these values as JSON, so a field's name is
part of its format. `stationxml` holds whatever a StationXML source said beyond the fields here; only that
format's reader and writer, and `copies`, look inside it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from archive_tools.model.response.stages import Response, Sensitivity, Stage, Units
from archive_tools.model.source import Source


@dataclass(frozen=True, slots=True)
class Position:
    latitude: float
    longitude: float
    elevation: float


@dataclass(frozen=True, slots=True)
class Comment:
    text: str
    start: int | None = None
    end: int | None = None
    category: str = ""  # SEED's comment class code
    level: int = 0
    level_units: Units | None = None


@dataclass(frozen=True, slots=True)
class DataFormat:
    """Says how samples are encoded, in the data description language (blockette 30)."""

    name: str
    family: int
    keys: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Network:
    code: str
    description: str = ""
    start: int | None = None
    end: int | None = None
    restricted: str = ""  # StationXML's `open`, `closed` or `partial`; empty if not stated
    stationxml: str = ""


@dataclass(frozen=True, slots=True)
class Channel:
    source: Source
    start: int | None = None
    end: int | None = None
    position: Position | None = None  # RESP files have none
    depth: float | None = None
    azimuth: float | None = None
    dip: float | None = None
    sample_rate: float | None = None
    clock_drift: float | None = None  # seconds per sample
    sensor: str = ""
    description: str = ""  # blockette 52's optional comment
    flags: str = ""  # blockette 52's letters, such as `CG`
    signal_units: Units | None = None
    calibration_units: Units | None = None
    sensitivity: Sensitivity | None = None
    response: Response | None = None  # None if there are no stages, or they were not asked for
    comments: tuple[Comment, ...] = ()
    subchannel: int = 0
    data_format: DataFormat | None = None
    record_length: int | None = None
    restricted: str = ""
    stationxml: str = ""
    update: bool = False  # flag U of SEED: it corrects what was sent before, and may give only what changed

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.response.stages if self.response else ()


@dataclass(frozen=True, slots=True)
class Station:
    network: Network
    code: str
    start: int | None = None
    end: int | None = None
    position: Position | None = None  # RESP files have none
    site: str = ""
    comments: tuple[Comment, ...] = ()
    channels: tuple[Channel, ...] = ()
    restricted: str = ""
    stationxml: str = ""
    update: bool = False  # flag U of SEED: it corrects what was sent before, and may give only what changed

    @property
    def full_code(self) -> str:
        """Return the network and station code, such as `IU.ANMO`."""
        return f"{self.network.code}.{self.code}"


class Totals(NamedTuple):
    """Holds the counts that the stations being written cannot tell. One that is not given is not written."""

    stations: Mapping[str, int] = {}  # all that are held, by network code
    channels: Mapping[tuple[str, str], int] = {}  # by network and station code
    selected_stations: Mapping[str, int] = {}  # those that matched the request
