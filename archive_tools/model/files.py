"""Describes archive files: what identifies one state of a file, and what a scan found in it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from archive_tools.model.events import Event
from archive_tools.model.inventory import Network, Station
from archive_tools.model.problems import Problem
from archive_tools.model.source import Source, is_respelled
from archive_tools.model.span_list import SpanList
from archive_tools.model.station_list import StationList
from archive_tools.model.statuses import Status
from archive_tools.model.time import clamp, format_time


@dataclass(slots=True)
class Metadata:
    """Holds the stations, events and restricted statuses that one file describes."""

    stations: Sequence[Station] = field(default_factory=list)  # a `StationList` where there may be very many
    empty_networks: list[Network] = field(default_factory=list)  # StationXML can describe one with no station
    events: list[Event] = field(default_factory=list)
    written: int | None = None  # SEED's volume time, or StationXML's `Created`
    problems: list[Problem] = field(default_factory=list)
    statuses: list[Status] = field(default_factory=list)  # also of the parts that a fault left out
    parsed: bool = True  # if not, it holds only the closures that could be salvaged, and counts as no metadata
    respelled: set[tuple[str, ...]] = field(default_factory=set)  # see `note_spelling`

    def __bool__(self) -> bool:
        return self.parsed

    def note_spelling(self, *codes: str) -> None:
        """Keep the codes of a network, station or channel as written, if they are not plain. `verify` names them."""
        if any(map(is_respelled, codes)):
            self.respelled.add(codes)

    @property
    def channel_epochs(self) -> int:
        if isinstance(self.stations, StationList):
            return self.stations.channel_epochs
        return sum(len(station.channels) for station in self.stations)


FileKind = Literal["miniseed", "miniseed3", "seed", "dataless", "stationxml", "resp", "unknown"]
PARTIAL_SUFFIX = ".seedloft-partial"  # an output file that is still being written


class Stamp(NamedTuple):
    """A stamp identifies one state of a file: with the same stamp, it is taken as unchanged.

    Size and time survive a move to another disk.
    """

    size: int
    modified: int
    etag: str = ""  # of an object in a bucket, whose time is only known to the second

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        """Make the stamp of a file on a disk.

        Its time is clamped, since a file system may date a file to the year 2446, which the catalog's 64-bit
        nanoseconds do not reach.
        """
        return cls(status.st_size, clamp(status.st_mtime_ns))


UNREAD = Stamp(-1, 0)  # matches no file, so the next run tries again


class ScanEnd(NamedTuple):
    """Marks where the records of a scan ended. If the file is only appended to, the next scan starts there."""

    identity: int  # of the file itself, whatever its name
    offset: int
    checksum: int  # of the last bytes before the offset


class Rot(NamedTuple):
    """Locates the records of one span whose bytes have changed since they were indexed."""

    source: Source
    start: int
    end: int
    places: tuple[tuple[int, int], ...]  # offsets and lengths, in order
    # Of each block: the checksum that it should have, and then the offsets and lengths of its records, in time order.
    blocks: tuple[tuple[int, ...], ...] = ()
    found: int | None = None  # the checksum of the bytes at `places`, as they were when the rot was recorded

    @property
    def problem(self) -> Problem:
        first, _ = self.places[0]
        last_offset, last_length = self.places[-1]
        stop = last_offset + last_length
        message = (
            f"the records of {self.source} from {format_time(self.start)} to {format_time(self.end)}, within bytes "
            f"{first} to {stop - 1}, have changed since they were indexed and are left out; restore the file from a "
            "good copy and run `seedloft verify`"
        )
        return Problem("damaged", message, None, first, stop - first)


class IndexedFile(NamedTuple):
    """Holds what the catalog knows of a file itself, apart from its spans and metadata."""

    root: str
    path: str  # relative to the root
    stamp: Stamp
    checksum: str  # empty while the file is growing
    end: ScanEnd | None = None  # None if it has no records, or an earlier release indexed it
    has_rot: bool = False  # that was recorded, and is left out of its spans


@dataclass(slots=True)
class Contents:
    """Holds all that a scan found in one file."""

    stamp: Stamp
    kind: FileKind = "unknown"
    checksum: str = ""  # xxh3-64, in hex
    spans: SpanList = field(default_factory=SpanList)
    metadata: Metadata | None = None
    volume: dict[str, str | int | float | None] | None = None  # a SEED volume's identifier blockette
    problems: list[Problem] = field(default_factory=list)
    end: ScanEnd | None = None
    rot: tuple[Rot, ...] = ()  # what the scan was told to leave out
