"""Finds what goes into each of a job's volumes, as far as the catalog can tell without reading any data."""

import os
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import xxhash

from archive_tools.assembly.events import Reach, around_events, load_events
from archive_tools.assembly.waveforms.request_planner import look_up
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.events import find_events
from archive_tools.catalog.ledger.volumes import Volume, describing_files
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.config.jobs import INDEXED_EVENTS, Job
from archive_tools.config.settings import Settings
from archive_tools.model.events import Event
from archive_tools.model.files import IndexedFile
from archive_tools.model.output import FORMATS
from archive_tools.model.request import Request
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.station_filters import StationFilters
from archive_tools.model.stored import stable_text
from archive_tools.model.time import DAY, from_datetime
from archive_tools.model.windows import ALWAYS, Window

_MOST_NOTES = 20  # of an event file, since every manifest repeats them

_SharedCodes = tuple[str, ...]  # the first none, one, two or four codes, which all channels of a volume have


@dataclass(frozen=True)
class Inputs:
    """Holds the request for one volume, what the catalog has for it, and the fingerprint of that."""

    request: Request
    windows: dict[Source, list[Window]]  # of the channels that have data
    described: dict[Source, list[Window]]  # the channels' epochs, if the format holds metadata
    data_files: set[str]  # paths in the archive
    notes: set[str]
    fingerprint: str
    # From the checksums of whole files, as a catalog without those of blocks has it. A volume that has this one is
    # current too, so that it stays when its files gain the others.
    whole_file_fingerprint: str


def _day_window(day: date | None) -> Window:
    """Return the day's window, without the next midnight. With no day it is all time."""
    if day is None:
        return ALWAYS
    start = from_datetime(datetime.combine(day, time()))
    return Window(start, start + DAY - 1)


def new_volume(settings: Settings, job: Job, day: date | None, codes: _SharedCodes) -> Volume:
    """Make the job's volume of a day and codes, with the path and the name that its `output` gives."""
    below = job.pattern.path(day, codes)
    folder, last = os.path.split(settings.folder / job.pattern.folder / below)
    name = job.pattern.name(below, settings.folder)
    return Volume(os.path.join(os.path.realpath(folder), last), name, job.name, day, codes)


def candidates(db: Transaction, settings: Settings, job: Job, day: date | None) -> set[_SharedCodes]:
    """Return the codes of each volume that the day may have."""
    request, _ = _request(db, settings, job, day, ())
    selection = request.selection
    if not selection:
        return set()
    if job.has_waveforms:
        return {stream.source[: job.split_codes] for stream, _ in selected_streams(db, selection)}
    if job.split == "channel":
        return {channel.source for each in find_stations(db, selection, level="channel") for channel in each.channels}
    stations = find_stations(db, selection, level="station")
    return {(each.network.code, each.code)[: job.split_codes] for each in stations}


def inputs_of(db: Transaction, settings: Settings, job: Job, day: date | None, codes: _SharedCodes) -> Inputs | None:
    """Gather a volume's inputs, or return None if there is nothing to write.

    The fingerprint takes in no file's name or time, only what files hold.
    """
    request, notes = _request(db, settings, job, day, codes)
    if not request.selection:
        return None
    streams = look_up(db, request) if job.has_waveforms else []
    if job.has_waveforms and not streams:
        return None
    digest = xxhash.xxh3_128(stable_text((job.name, request, sorted(notes))).encode())
    whole_file_digest = digest.copy()
    for stream in streams:
        by_blocks, by_files = [], []
        for file, span in stream.spans:
            place = span.first_offset, span.start, span.end, span.encoding
            by_blocks.append((_checksum_of(file, span), *place))
            by_files.append((file.checksum, *place))
        digest.update(stable_text((stream.source, sorted(by_blocks))).encode())
        whole_file_digest.update(stable_text((stream.source, sorted(by_files))).encode())
    described = defaultdict(list)
    if FORMATS[job.format].has_metadata:
        stations = find_stations(db, request.selection, StationFilters(placed_only=job.has_waveforms))
        if not stations and not streams:
            return None
        for station in stations:
            text = stable_text(station).encode()
            digest.update(text)
            whole_file_digest.update(text)
            for channel in station.channels:
                described[channel.source].append(Window.of(channel.start, channel.end))
    windows = {stream.source: stream.windows for stream in streams}
    data_files = {file.path for stream in streams for file, _ in stream.spans}
    fingerprints = digest.hexdigest(), whole_file_digest.hexdigest()
    # These come after the fingerprint: a new name or label, or an event that was left out on whatever day, is no
    # reason to write the old volumes again.
    request = replace(request, organization=settings.organization, label=job.label)
    notes |= _notes_on_event_file(settings, job)
    return Inputs(request, windows, dict(sorted(described.items())), data_files, notes, *fingerprints)


def _checksum_of(file: IndexedFile, span: Span) -> str:
    """Sum up the span by its blocks, whose checksums, unlike its file's, are known while the file grows."""
    if not span.checksums:
        return file.checksum
    return xxhash.xxh3_64_hexdigest(span.checksums + stable_text((span.rate, span.coding)).encode())


def files_behind(db: Transaction, job: Job, inputs: Inputs) -> set[str]:
    """Return the paths of the files that hold the volume's data or describe its stations."""
    uses_metadata = bool(inputs.described) or job.format == "seed" or job.radius is not None
    return inputs.data_files | (describing_files(db, inputs.request.selection) if uses_metadata else set())


def _request(
    db: Transaction, settings: Settings, job: Job, day: date | None, codes: _SharedCodes
) -> tuple[Request, set[str]]:
    """Make a volume's request, and return it with any notes on its events.

    An event belongs to the day of its origin, and its window may reach into another.
    """
    window = _day_window(day)
    narrowed = (each.narrowed(codes) for each in job.codes if each.matches(codes))
    selection = [Selector(each, ALWAYS if job.events else window) for each in narrowed]
    request = Request(
        selection, job.format, job.quality, nometadata="skip", continues_earlier=not job.events, reencode=job.reencode
    )
    if not job.events or not selection:
        return request, set()
    if job.events == INDEXED_EVENTS:
        events = [event for _, event in find_events(db, window)]
    else:
        listed = _event_file(settings, job.events).events
        events = [event for event in listed if window.start <= event.time <= window.end]
    reach = Reach(**job.model_dump(include={"before", "after", "radius"}, exclude_none=True))
    return around_events(db, request, events, reach)


class _EventFile(NamedTuple):
    events: list[Event]
    notes: list[str]  # on what was left out


def _notes_on_event_file(settings: Settings, job: Job) -> set[str]:
    if not job.events or job.events == INDEXED_EVENTS:
        return set()
    name = os.path.basename(job.events)
    notes = _event_file(settings, job.events).notes
    if len(notes) > _MOST_NOTES:
        notes = [*notes[:_MOST_NOTES], f"{len(notes) - _MOST_NOTES} more notes, which `extract --events` prints"]
    return {f"{name}: {note}" for note in notes}


def _event_file(settings: Settings, name: str) -> _EventFile:
    path = settings.folder / os.path.expanduser(name)
    try:
        status = path.stat()
    except OSError:
        return _parsed(path)  # this raises the error in the usual words
    return _parsed(path, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=1)
def _parsed(path: Path, *stamp: int) -> _EventFile:
    """Read an event file, once for all the volumes of a run. `stamp` only tells the cache when the file changes."""
    notes: set[str] = set()
    events = load_events(path, path.name, notes)
    return _EventFile(events, sorted(notes))
