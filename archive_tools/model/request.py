"""Defines a request for a volume, which is the same from HTTP, the command line, a job and Python."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from archive_tools.model.errors import RequestError
from archive_tools.model.events import Event
from archive_tools.model.output import DEFAULT_FORMAT, FORMATS, OutputFormat, format_choice
from archive_tools.model.parameters import BOOLEAN, TEXT, Parameter, choice, number, read_values
from archive_tools.model.selection import EVERYTHING, Selection
from archive_tools.model.windows import Window

Quality = Literal["B", "M", "Q", "D", "R"]
Trim = Literal["sample", "record"]
NoMetadata = Literal["error", "skip"]
Reencode = Literal["none", "legacy"]
VolumeKind = Literal["network", "field", "telemetry"]

NOMETADATA = Parameter(
    "nometadata",
    choice(*get_args(NoMetadata)),
    "What to do about channels that the format cannot hold: refuse the request, or leave them out. Without it they are "
    "left out and named, unless nothing else was selected or the format is full SEED.",
)
OPTIONS = (
    Parameter(
        "quality", choice(*get_args(Quality)), "Only this quality; B takes the best there is for each time.", "B"
    ),
    Parameter("minimumlength", number(0), "Keep only continuous series of at least this many seconds.", "0"),
    Parameter("longestonly", BOOLEAN, "Keep only the longest continuous series of each channel.", "false"),
    Parameter("trim", choice(*get_args(Trim)), "Cut at the sample, or keep the edge records whole.", "sample"),
    NOMETADATA,
    Parameter("volume", choice(*get_args(VolumeKind)), "The kind of volume that format seed writes.", "network"),
    Parameter(
        "reencode",
        choice(*get_args(Reencode)),
        "With legacy, records in encodings that today's readers refuse are rewritten, with the same samples.",
        "none",
    ),
    Parameter("label", TEXT, "The label of a SEED volume: up to 80 letters, in ASCII.", ""),
)
_FORMAT = Parameter("format", format_choice(FORMATS), "The format to write.", DEFAULT_FORMAT)


class EventSpan(NamedTuple):
    """Holds one time span of an event-oriented volume, with its events."""

    window: Window
    events: tuple[Event, ...]


@dataclass(frozen=True)
class Request:
    """A request says what to select and how to write it. Its fields carry the names of the HTTP parameters."""

    selection: Selection = EVERYTHING
    format: OutputFormat = DEFAULT_FORMAT
    quality: Quality = "B"
    minimumlength: float = 0.0  # seconds
    longestonly: bool = False
    trim: Trim = "sample"
    nometadata: NoMetadata | None = None  # None leaves out what the format cannot hold, unless nothing would remain
    continues_earlier: bool = False  # the volume before has the records that began in it and cannot be cut
    event_spans: tuple[EventSpan, ...] = ()  # disjoint and in order; the selection lies within them
    volume: VolumeKind = "network"
    reencode: Reencode = "none"
    label: str = ""
    organization: str = ""  # who made the volume or StationXML; it is a setting, and no parameter

    def __post_init__(self) -> None:
        if self.format == "seed" and self.nometadata is None:
            # A volume is kept as the record of its time, so it may lack data only if that was asked for.
            object.__setattr__(self, "nometadata", "error")
        if self.volume != "network" and self.format != "seed":
            raise RequestError(f"a {self.volume} volume is full SEED, not {self.format}; ask for format seed")
        if self.volume != "network" and self.event_spans:
            raise RequestError(f"a {self.volume} volume has no place for events; ask for a network volume")

    @classmethod
    def parse(cls, selection: Selection, options: Mapping[str, str]) -> "Request":
        """Make a request from options as people write them.

        `nodata`, which a saved POST request may hold, is ignored, since it matters only to HTTP.
        """
        pairs = [(name, text) for name, text in options.items() if name.lower() != "nodata"]
        return cls(selection, **read_values((_FORMAT, *OPTIONS), pairs))
