"""Records what `verify` found and where. All findings are counted, and the first few of each kind are kept."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from archive_tools.checks.rules import Fault, Rule, Severity
from archive_tools.model.time import format_time

MOST_LISTED = 3  # of one rule in one file


class Place(NamedTuple):
    """Says where a finding is. `record` is a logical record's number in a volume, and elsewhere counts from 1."""

    file: str
    record: int | None = None
    offset: int | None = None
    line: int | None = None
    codes: str | None = None  # of a network, station or channel
    start: int | None = None  # of its epoch, or of its data
    end: int | None = None


class Finding(NamedTuple):
    """Holds one broken rule, with its place and its message."""

    rule: Rule
    place: Place
    message: str


@dataclass
class Findings:
    """Counts all findings, and keeps up to `most` of each rule in each file."""

    most: int | None = MOST_LISTED
    files: int = 0
    listed: dict[tuple[str, Rule], list[Finding]] = field(default_factory=dict)  # by file and rule
    counts: Counter[tuple[str, Rule]] = field(default_factory=Counter)
    name_of: Callable[[str], str] = field(default=str)  # gives what to call a file, if not by its path

    def add(self, rule: Rule, place: Place, message: str) -> None:
        place = place._replace(file=self.name_of(place.file))
        key = place.file, rule
        self.counts[key] += 1
        if self.most is None or self.counts[key] <= self.most:
            self.listed.setdefault(key, []).append(Finding(rule, place, message))

    def extend(self, place: Place, faults: Iterable[Fault]) -> None:
        for rule, message in faults:
            self.add(rule, place, message)

    def total(self, severity: Severity) -> int:
        return sum(count for (_, rule), count in self.counts.items() if rule.severity == severity)


class _Dated(Protocol):
    @property
    def start(self) -> int | None: ...
    @property
    def end(self) -> int | None: ...


def times_of(dated: _Dated) -> str:
    """Write the start and end of an epoch or a time span, as messages give them."""
    return " to ".join("open" if time is None else format_time(time) for time in (dated.start, dated.end))
