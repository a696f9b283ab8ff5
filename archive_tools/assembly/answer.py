"""Defines a planned answer: everything that can be refused has been, and the bytes are yet to be made."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from archive_tools.model.errors import WayOut
from archive_tools.model.events import Event
from archive_tools.model.output import OutputFormat
from archive_tools.model.source import Source
from archive_tools.model.windows import Window

SKIPPING = WayOut("to leave such channels out", "nometadata", "skip")


class OutputSeries(NamedTuple):
    """Describes a continuous series in the answer, from its first sample to its last."""

    source: Source
    start: int
    end: int
    rate: float


class Omission(NamedTuple):
    """Names something selected that the answer does not hold, because the request allowed leaving it out."""

    source: Source
    window: Window
    reason: str


class SeriesFile(NamedTuple):
    """Holds one file of a format that has a file for each series."""

    name: str  # the customary one
    event: Event | None
    answer: "Answer"


@dataclass
class Answer:
    """Holds what is known of the output before it is made, and the function that makes it."""

    format: OutputFormat
    chunks: Callable[[], Iterator[bytes]]  # needs no catalog; each call gives the same bytes
    size: int | None = None  # exact, or None where only making the bytes can tell
    series: Sequence[OutputSeries] = ()
    omissions: list[Omission] = field(default_factory=list)
    notes: set[str] = field(default_factory=set)  # what a conversion could not carry; grows while `chunks` runs
    flaws: dict[str, str] = field(default_factory=dict)  # each conflict or error in its metadata, with the codes
    files: Callable[[], Iterator[SeriesFile]] | None = None  # if a file holds one series; `chunks` refuses several
