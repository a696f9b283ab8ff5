"""Archive files: what identifies one state of a file, and what a scan found in it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from archive_tools.model.events import Event
from archive_tools.model.inventory import Network, Station
from archive_tools.model.problems import Problem
from archive_tools.model.spans import Span
from archive_tools.model.statuses import Status


@dataclass(slots=True)
class Metadata:
    stations: list[Station] = field(default_factory=list)
    empty_networks: list[Network] = field(default_factory=list)  # StationXML can describe one with no station
    events: list[Event] = field(default_factory=list)
    written: int | None = None  # SEED's volume time, or StationXML's `Created`
    problems: list[Problem] = field(default_factory=list)
    statuses: list[Status] = field(default_factory=list)  # also of the parts that a fault left out
    parsed: bool = True  # if not, it holds only the closures that could be salvaged, and counts as no metadata

    def __bool__(self) -> bool:
        return self.parsed


FileKind = Literal["miniseed", "miniseed3", "seed", "dataless", "stationxml", "resp", "unknown"]
PARTIAL_SUFFIX = ".seedloft-partial"  # an output file that is still being written


class Stamp(NamedTuple):
    """A file with the same stamp is taken as unchanged. Both parts survive a move to another disk."""

    size: int
    modified: int


UNREAD = Stamp(-1, 0)  # matches no file, so the next run tries again


class IndexedFile(NamedTuple):
    root: str
    path: str  # relative to the root
    stamp: Stamp
    checksum: str


@dataclass(slots=True)
class Contents:
    stamp: Stamp
    kind: FileKind = "unknown"
    checksum: str = ""  # xxh3-64, in hex
    spans: list[Span] = field(default_factory=list)
    metadata: Metadata | None = None
    volume: dict[str, str | int | float | None] | None = None  # a SEED volume's identifier blockette
    problems: list[Problem] = field(default_factory=list)
