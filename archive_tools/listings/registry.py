"""Holds the table of listings.

Each entry becomes `seedloft inventory NAME`, `/api/v1/NAME` and `list_inventory(NAME)`.

`seedloft --help` imports this module, so an entry names its function and `listers.py` imports it when it is needed.
"""

from typing import Literal, NamedTuple

OptionName = Literal["path", "kind", "quality", "accelerators", "sort", "state", "late_after"]


class Listing(NamedTuple):
    """Describes a listing, whose function takes a transaction, `Selector`, `Paging` and options, and gives a `Page`."""

    function: str  # `module:name` within this package
    summary: str
    details: str = ""
    options: tuple[OptionName, ...] = ()  # with `path`, the function also takes `full_paths`
    needs: str | None = None  # what is missing when no row matches, if that is not the listing's own name
    faults_of: str | None = None  # the listing in whose rows this one finds faults, so that finding none is good news
    takes_settings: bool = False  # its function also takes `settings`


LISTINGS = {
    "stations": Listing(
        "epochs:list_stations", "Station epochs with the data held in each, and stations with data but no metadata."
    ),
    "channels": Listing(
        "epochs:list_channels", "Channel epochs with the data held in each, and data that no epoch describes."
    ),
    "files": Listing(
        "files:list_files",
        "Indexed files.",
        "Codes and times keep the files that hold such data, and those that describe such a station at any time.",
        options=("path", "kind"),
    ),
    "spans": Listing(
        "files:list_spans",
        "Spans as they lie in the files, with their record offsets.",
        options=("path", "quality", "accelerators"),
    ),
    "gaps": Listing(
        "continuity:list_gaps",
        "Gaps and overlaps between each channel's first and last sample, clipped to the window.",
        options=("kind", "sort"),
        needs="data",
        faults_of="spans",
    ),
    "completeness": Listing(
        "continuity:list_completeness",
        "How much of each UTC day each channel has data for.",
        "Days run from a channel's first to its last or, if `endtime` is given, to that day or today.",
        needs="data",
    ),
    "status": Listing(
        "status:list_status",
        "Whether each channel is current, late or ended, by the clock; worst first.",
        "Times keep the channels that have an epoch or data then. The state is always that of now.",
        options=("state", "late_after"),
        needs="channels",
        takes_settings=True,
    ),
    "problems": Listing(
        "problems:list_problems",
        "What is wrong in the archive, with its cause and what to do.",
        options=("path", "kind"),
        needs="files",
        faults_of="files",
    ),
    "events": Listing(
        "events:list_events",
        "Events of the indexed volumes, by origin time.",
        "Codes keep the events that have a phase on such a channel.",
    ),
}
