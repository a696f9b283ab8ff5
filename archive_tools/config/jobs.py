"""Reads `[[jobs]]`, which describes the volumes that are written every night."""

import os
import re
from collections.abc import Callable, Sequence
from datetime import time
from functools import cache
from itertools import combinations, product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from archive_tools.config.fields import SelectingSection
from archive_tools.config.output_pattern import OutputPattern
from archive_tools.model.output import DEFAULT_FORMAT, EVENT_FORMAT, FORMAT_SYNONYMS, FORMATS, OutputFormat
from archive_tools.model.request import Quality, Reencode
from archive_tools.model.source import Source
from archive_tools.storage.locations import require_disk

Split = Literal["none", "network", "station", "channel"]
INDEXED_EVENTS = "catalog"

_SPLIT_CODES = {"none": 0, "network": 1, "station": 2, "channel": 4}
_MOST_DAYS = 36_600
_pattern = cache(OutputPattern)


def _checked_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise ValueError(f"{name!r} is not a name; use up to 64 letters, digits, dots, - and _")
    return name


def _job_format(name: OutputFormat) -> OutputFormat:
    if not FORMATS[name].in_jobs:
        allowed = ", ".join(other for other, format in FORMATS.items() if format.in_jobs)
        raise ValueError(f"a job cannot write {name}; the formats of jobs are {allowed}")
    return name


def _checked_folder(text: str) -> str:
    require_disk(text, "manifests")
    if not text or not text.isprintable() or set(text) & set("{}\\"):
        raise ValueError(f'{text!r} is not a folder; write it like "manifests", with no field and no backslash')
    return os.path.expanduser(text)


def _time_of_day(value: object) -> time:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(value).strip())):
        raise ValueError(f'{str(value)!r} is not a time of day; write it like "02:00", in UTC')
    hour, minute, second = map(int, match.groups("0"))
    return time(hour, minute, second)


def _in_case(fold: Callable[[str], str]) -> BeforeValidator:
    """Make a validator that puts a word in one case, and replaces a format's synonym by its name."""

    def folded(value: object) -> object:
        if not isinstance(value, str):
            return value
        word = fold(value.strip())
        return FORMAT_SYNONYMS.get(word, word)

    return BeforeValidator(folded)


class Job(SelectingSection):
    """Holds one job's settings. A key is checked against those above it, so their order matters."""

    name: Annotated[str, AfterValidator(_checked_name)]
    format: Annotated[OutputFormat, _in_case(str.lower), AfterValidator(_job_format)] = DEFAULT_FORMAT
    split: Annotated[Split, _in_case(str.lower)] = "none"
    quality: Annotated[Quality, _in_case(str.upper)] = "B"
    reencode: Annotated[Reencode, _in_case(str.lower)] = "none"
    label: str = ""
    at: Annotated[time, BeforeValidator(_time_of_day)] = time(2)
    lookback_days: int = Field(7, ge=0, le=_MOST_DAYS, strict=True)
    keep_days: int | None = Field(None, ge=1, le=_MOST_DAYS, strict=True)
    events: str | None = Field(None, min_length=1)  # a file, or `INDEXED_EVENTS`
    before: float | None = Field(None, ge=0, le=1e7, strict=True)
    after: float | None = Field(None, ge=0, le=1e7, strict=True)
    radius: float | None = Field(None, ge=0, le=180, strict=True)
    output: str
    manifests: Annotated[str, AfterValidator(_checked_folder)] | None = None  # a folder; None is beside the volumes

    @property
    def pattern(self) -> OutputPattern:
        return _pattern(self.output)

    @property
    def split_codes(self) -> int:
        """Return how many of the four codes one volume's channels share."""
        return _SPLIT_CODES[self.split]

    @property
    def has_waveforms(self) -> bool:
        return FORMATS[self.format].has_waveforms

    def manifest_tree(self, home: Path) -> str | None:
        """Return the real path of `manifests`, if it is set. `home` is the configuration's folder."""
        return os.path.realpath(home / self.manifests) if self.manifests else None

    @model_validator(mode="before")
    @classmethod
    def _events_are_full_seed(cls, keys: object) -> object:
        """Make full SEED the default format of a job with events, since no other format holds the events themselves."""
        return {"format": EVENT_FORMAT, **keys} if isinstance(keys, dict) and keys.get("events") else keys

    @field_validator("before", "after", "radius")
    @classmethod
    def _needs_events(cls, value: float, info: ValidationInfo) -> float:
        if "events" in info.data and info.data["events"] is None:  # it is absent if it was refused itself
            raise ValueError(f'this applies to event volumes only; add events = "FILE" or "{INDEXED_EVENTS}"')
        return value

    @field_validator("output")
    @classmethod
    def _names_each_volume(cls, output: str, info: ValidationInfo) -> str:
        require_disk(output, "volumes")
        pattern, known = _pattern(output), info.data
        if {"format", "split"} <= known.keys():
            needs_day = FORMATS[known["format"]].has_waveforms or bool(known.get("events"))
            pattern.check_distinct(Source._fields[: _SPLIT_CODES[known["split"]]], needs_day=needs_day)
        return output


def _distinct(jobs: Sequence[Job]) -> Any:
    for one, other in combinations(jobs, 2):
        if one.name == other.name:
            raise ValueError(f"two jobs are named {one.name!r}; give each a name of its own")
    return jobs


def output_clash(jobs: Sequence[Job], home: Path) -> str | None:
    """Describe the first two jobs that have the same `output` and select the same codes, or return None.

    `home` is the configuration's folder. Any less plain clash is left to the run, which never overwrites another
    job's volume or manifest.
    """
    for one, other in combinations(jobs, 2):
        if one.pattern.absolute(home) == other.pattern.absolute(home) and _name_the_same_codes(one, other):
            return f"{one.name!r} and {other.name!r} could give two volumes one name; change one's output"
    return None


def _name_the_same_codes(one: Job, other: Job) -> bool:
    """Tell whether a `select` of each job has a pattern in common for every code that is in the volumes' names."""
    for first, second in product(one.codes, other.codes):
        if all(set(first[place]) & set(second[place]) for place in range(one.split_codes)):
            return True
    return False


def _listed(jobs: object) -> object:
    if isinstance(jobs, dict):
        raise ValueError("write [[jobs]], with two brackets, above each job")
    return jobs


Jobs = Annotated[tuple[Job, ...], BeforeValidator(_listed), AfterValidator(_distinct)]
