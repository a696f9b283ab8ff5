"""Writes an answer where the user asked, and says what it holds and what it lacks."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from archive_tools.assembly.answer import Answer, OutputSeries
from archive_tools.assembly.destination import STANDARD_OUTPUT, Destination
from archive_tools.assembly.events import Reach, indexed_events, load_events
from archive_tools.assembly.extraction import AroundEvents, Extraction, plan_extraction
from archive_tools.assembly.shortfalls import missing_share
from archive_tools.assembly.waveforms.request_planner import describe_omissions
from archive_tools.catalog.database import Catalog
from archive_tools.model.errors import INDEX_METADATA, RequestError, SeedloftError
from archive_tools.model.output import FORMATS
from archive_tools.model.output_names import suggested_format
from archive_tools.model.request import Request
from archive_tools.model.selection import Selection
from archive_tools.model.time import format_time
from archive_tools.runners.messages import counted, say, size_text

_ABOUT_A_CHANNEL = re.compile(r"(?P<channel>(?:[\w-]*\.){3}[\w-]+): (?P<text>.+)")


class Order(NamedTuple):
    """An order is what `extract` or `convert` is to write, and where."""

    request: Request
    destination: Destination
    events: Path | str | None = None  # a file, or the ids of indexed events
    reach: Reach | None = None
    inputs: Sequence[str | Path] = ()  # files that the command reads, and must not overwrite


def plan_order(catalog: Catalog, order: Order, metadata_advice: str = INDEX_METADATA) -> Extraction:
    """Read the order's events, if it has any, and plan its files."""
    around = None
    notes: set[str] = set()
    if isinstance(order.events, Path):
        around = AroundEvents(load_events(order.events, str(order.events), notes), order.reach or Reach())
    elif order.events is not None:
        around = AroundEvents(indexed_events(catalog, order.events), order.reach or Reach())
    extraction = plan_extraction(catalog, order.request, order.destination, around, metadata_advice=metadata_advice)
    extraction.own_notes |= notes
    return extraction


def deliver(extraction: Extraction, catalog: Catalog, inputs: Iterable[str | Path] = ()) -> None:
    """Write the files and report on them. None of them may be one of `inputs`."""
    destination = extraction.destination
    path, answer = extraction.files[0]
    if destination.text == STANDARD_OUTPUT:
        _to_standard_output(answer)
    else:
        size = extraction.save(catalog, inputs)
        contents = _contents(extraction.selection, list(extraction.series))
        say(f"Wrote {_named(extraction)}: {size_text(size)} of {answer.format}{contents}")
        if named := suggested_format(path.name, answer.format):
            say(f"Note: the name suggests {named}; for that, pass --format {named}")
        if destination.is_one_file and re.search(r"\{\w+\}", destination.text):
            say("Note: the fields of a pattern are filled in only with --split or --format sac")
        if answer.format == "sacpz" and _has_responses_together(extraction, catalog):
            say("Note: readers take a SAC PZ file for one response; --split channel gives each its own file")
    if omissions := extraction.omissions:
        say(f"Left out:\n{describe_omissions(omissions)}")
    for note in _joined_by_channel(extraction.notes):
        say(f"Note: {note}")


def _joined_by_channel(notes: Iterable[str]) -> list[str]:
    """Sort the notes, and make one of those that say the same of different channels."""
    others = []
    channels_by_text = defaultdict(list)
    for note in sorted(notes):
        if about := _ABOUT_A_CHANNEL.fullmatch(note):
            channels_by_text[about["text"]].append(about["channel"])
        else:
            others.append(note)
    return sorted([*others, *(f"{', '.join(channels)}: {text}" for text, channels in channels_by_text.items())])


def _has_responses_together(extraction: Extraction, catalog: Catalog) -> bool:
    """Say whether more channel epochs were written than files."""
    if extraction.destination.split == "channel":
        return False
    from archive_tools.catalog.metadata.queries import find_stations  # late, so that miniSEED does not wait for it

    with catalog.reading() as db:
        epochs = sum(len(station.channels) for station in find_stations(db, extraction.selection, level="channel"))
    return epochs - len(extraction.omissions) > len(extraction.files)


def _named(extraction: Extraction) -> str:
    paths = [path for path, _ in extraction.files]
    if len(paths) == 1:
        return str(paths[0])
    return f"{counted(len(paths), 'file')} in {os.path.join(os.path.commonpath(paths) or os.curdir, '')}"


def _to_standard_output(answer: Answer) -> None:
    format = FORMATS[answer.format]
    if sys.stdout.isatty() and format.has_waveforms and not format.is_text:  # dataless SEED is all ASCII
        raise RequestError(f"{answer.format} is binary; give -o a file name, or redirect the output")
    try:
        sys.stdout.buffer.writelines(answer.chunks())
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries again as it exits
        raise SeedloftError(f"standard output cannot be written: {error.strerror}") from None


def _contents(selection: Selection, series: Sequence[OutputSeries]) -> str:
    """Describe the channels and times that were written, as the end of a sentence."""
    if not series:
        return ""
    channels = counted(len({each.source for each in series}), "channel")
    start, end = min(each.start for each in series), max(each.end for each in series)
    held = f", {channels} from {format_time(start)} to {format_time(end)}"
    missing = missing_share(selection, series)
    return f"{held}; {missing}" if missing else held
