"""Decides where the output goes: to one file, to a folder that gets customary names, or by a pattern as in jobs."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from archive_tools.catalog.events import public_id
from archive_tools.config.output_pattern import OutputPattern
from archive_tools.model.errors import RequestError
from archive_tools.model.events import Event
from archive_tools.model.output import FORMATS, SPLIT_CODES, OutputFormat, Split
from archive_tools.model.source import Source
from archive_tools.model.time import to_datetime
from archive_tools.storage.locations import require_disk

STANDARD_OUTPUT = "-"
_EVENT, _TIME = "{event}", "{time}"  # the fields that jobs do not have


class Contents(NamedTuple):
    """Holds what a file's name can say of the file."""

    customary_name: str
    codes: tuple[str, ...]
    event: Event | None
    start: int | None


class Destination:
    """Interprets the value of `-o`, and gives each output file its path.

    Raises RequestError for a pattern that is malformed, or has a field of which a file has no single value.
    """

    def __init__(self, text: str, format: OutputFormat, split: Split | None) -> None:
        require_disk(text, "the output")
        self.text = text
        self.split = split
        has_several_files = bool(split) or FORMATS[format].has_file_per_series
        self.is_folder = text.endswith("/") or (has_several_files and os.path.isdir(text))
        self.is_one_file = text == STANDARD_OUTPUT or not (has_several_files or self.is_folder)
        self.cuts_days = False
        if text == STANDARD_OUTPUT and split:
            raise RequestError("--split writes several files; give -o a folder that ends in /, or a pattern")
        if self.is_one_file:
            return
        self._pattern_text = text
        if self.is_folder and split == "event" and _EVENT not in text:
            self._pattern_text = os.path.join(text, _EVENT)
        pattern = self._pattern("name", "event", "time")
        shared = SPLIT_CODES[split] if split else 0  # how many codes all channels of a file have in common
        if FORMATS[format].has_file_per_series:
            shared = len(Source._fields)
        if loose := [name for name in Source._fields[shared:] if name in pattern.fields]:
            remedy = "channel" if loose[-1] == "location" else loose[-1]
            raise RequestError(f"{text}: a file has no single {{{loose[-1]}}}; pass --split {remedy}, or take it out")
        self._needs_start = pattern.is_dated or _TIME in text
        # A name with a date but no time stands for that day, as in an SDS archive.
        names_days = bool({"day", "doy"} & set(pattern.fields)) and _TIME not in text
        self.cuts_days = names_days and FORMATS[format].has_waveforms

    def paths(self, files: Sequence[Contents], notes: set[str]) -> list[Path]:
        """Give each file a path of its own. Those of one channel that would share a name are numbered."""
        paths = list(map(self._path, files))
        sharing = defaultdict(list)
        for place, path in enumerate(paths):
            sharing[path].append(place)
        for path, places in sharing.items():
            if len(places) > 1:
                self._refuse_unless_alike(path, [files[place] for place in places])
                for number, place in enumerate(places, start=1):
                    paths[place] = path.with_name(f"{path.stem}.part{number:03}{path.suffix}")
                notes.add(
                    f"{len(places)} files would be named {path}, so they are numbered from {paths[places[0]].name}"
                )
        seen: set[str] = set()
        for path in paths:
            if (real := os.path.realpath(path)) in seen:
                raise RequestError(f"two files would be written to {real}; choose another folder or pattern")
            seen.add(real)
        return paths

    def _refuse_unless_alike(self, path: Path, files: Sequence[Contents]) -> None:
        """Raise RequestError if the files that share this path differ in their codes or their event."""
        codes = zip(Source._fields, zip(*(file.codes for file in files), strict=True), strict=False)
        fields = [f"{{{name}}}" for name, values in codes if len(set(values)) > 1]
        if self.split == "event" and len({file.event and public_id(file.event) for file in files}) > 1:
            fields.append(_EVENT)
        if fields:
            raise RequestError(
                f"{len(files)} files would be named {path}; give a folder that ends in /, or put "
                f"{'.'.join(fields)} in the name"
            )

    def _path(self, file: Contents) -> Path:
        if _EVENT in self._pattern_text and not file.event:
            raise RequestError(f"{self.text}: a file has no single {_EVENT}; pass --split event, or take it out")
        if self._needs_start and file.start is None:
            raise RequestError(f"{self.text}: metadata have no date to fill in; pass --start, or take it out")
        moment = to_datetime(file.start or 0)
        pattern = self._pattern(file.customary_name, public_id(file.event) if file.event else "", f"{moment:%H%M%S}")
        return Path(pattern.folder, pattern.path(moment.date(), file.codes))

    def _pattern(self, name: str, event: str, time: str) -> OutputPattern:
        text = os.path.join(self._pattern_text, name) if self.is_folder else self._pattern_text
        try:
            return OutputPattern(text.replace(_EVENT, event).replace(_TIME, time))
        except ValueError as error:
            more = f". Here {_TIME} and {_EVENT} are fields too" if "{" in self.text else ""
            raise RequestError(f"{self.text}: {error}{more}") from None
