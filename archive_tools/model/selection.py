"""Reads and matches selections, which say what channels and times a request asks for."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from archive_tools.model.errors import RequestError
from archive_tools.model.source import Source, plain_code
from archive_tools.model.time import format_time, parse_time
from archive_tools.model.windows import ALWAYS, Window, union

ANY = ("*",)
_OPEN_TIMES = ("*", "''", '""')  # the last two are the routing specification's
# No code begins like this, though one may be all digits.
_START_OF_TIME = re.compile(r"\d{4}[-/,.]\d|\d{8}|today|yesterday", re.IGNORECASE | re.ASCII)
_LINE = "NETWORK STATION LOCATION CHANNEL START END (blank location: --)"
_LONGEST_PATTERN = 255  # no miniSEED identifier is longer


class _Literal(str):
    """Marks a code that itself holds `*` or `?`. It is not equal to the pattern that is spelled alike.

    It still counts as having a wildcard, so a first narrowing keeps too much, and `Codes.matches` settles it.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Literal) and str(self) == str(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return ~super().__hash__()


class Codes(NamedTuple):
    """Holds, for each of the four codes, the patterns of which one must match. Only `*` and `?` are special."""

    network: tuple[str, ...] = ANY
    station: tuple[str, ...] = ANY
    location: tuple[str, ...] = ANY
    channel: tuple[str, ...] = ANY

    @classmethod
    def parse(
        cls,
        network: str | None = None,
        station: str | None = None,
        location: str | None = None,
        channel: str | None = None,
    ) -> "Codes":
        """Read comma-separated lists, in any case. `--` is a blank code, and so is an empty location."""
        texts = (network or "*", station or "*", "*" if location is None else location, channel or "*")
        return cls(*(_patterns(name, text) for name, text in zip(cls._fields, texts, strict=True)))

    @classmethod
    def parse_dotted(cls, text: str) -> "Codes":
        """Read `NET.STA.LOC.CHA`."""
        parts = text.strip().split(".")
        if len(parts) != 4:
            raise RequestError(f"{text!r} is not a pattern of four codes; write it like BW.*.*.EH?")
        return cls.parse(*(part or "--" for part in parts))

    def __str__(self) -> str:
        return ".".join(",".join(patterns) for patterns in self)

    def narrowed(self, codes: Sequence[str]) -> "Codes":
        """Return these patterns with exactly `codes` in place of the first ones, whatever characters they hold."""
        return Codes(*((_Literal(code) if has_wildcard(code) else code,) for code in codes), *self[len(codes) :])

    def matches(self, codes: Sequence[str]) -> bool:
        """Tell whether a `Source` matches, or just its first codes, such as a network and a station."""
        return all(patterns == ANY or _matcher(patterns)(code) for patterns, code in zip(self, codes, strict=False))


@dataclass(frozen=True, slots=True)
class Selector:
    """A selector is one line of a request. A request selects the union of its lines."""

    codes: Codes = Codes()  # noqa: RUF009 (immutable)
    window: Window = ALWAYS

    @classmethod
    def between(cls, codes: Codes, start: int | None, end: int | None) -> "Selector":
        """Make a selector, in which None is an open end. Raise RequestError if the start is after the end."""
        if start is not None and end is not None and start > end:
            raise RequestError(f"the start, {format_time(start)}, is after the end, {format_time(end)}")
        return cls(codes, Window.of(start, end))

    @classmethod
    def exactly(cls, source: Source, window: Window = ALWAYS) -> "Selector":
        """Make the selector of one source, even if its codes hold `*` or `?`."""
        return cls(Codes().narrowed(source), window)


Selection = Sequence[Selector]
EVERYTHING: Selection = (Selector(),)


def has_wildcard(pattern: str) -> bool:
    return "*" in pattern or "?" in pattern


def first_match(patterns: Sequence[str], code: str) -> str:
    """Return the first of the patterns that matches the code. One of them must."""
    if len(patterns) == 1:
        return patterns[0]
    return next(pattern for pattern in patterns if _matcher((pattern,))(code))


def written_pattern(pattern: str) -> str:
    """Spell a pattern for a selection line. `?` stands for a character that has a meaning there, or no shape."""
    if not pattern:
        return "--"
    if pattern == "--":  # as it is, this would be read as a blank code
        return "-?"
    return "".join(letter if letter.isprintable() and letter not in " ,#=" else "?" for letter in pattern)


def is_dotted(text: str) -> bool:
    """Tell whether this is written as `NET.STA.LOC.CHA`."""
    return text.count(".") == 3 and bool(text.strip(". "))


def parse_selection(
    text: str, read_time: Callable[[str], int] = parse_time
) -> tuple[list[tuple[str, str]], list[Selector]]:
    """Read the body of an FDSN POST request into its `key=value` options and its selection lines."""
    options, selectors = [], []
    for number, line in enumerate(text.splitlines(), start=1):
        line = line.partition("#")[0].strip()
        if "=" in line:
            key, _, value = line.partition("=")
            options.append((key.strip(), value.strip()))
        elif line:
            try:
                selectors.append(_parse_line(line, read_time))
            except RequestError as error:
                raise RequestError(f"line {number}: {error}") from None
    if not selectors:
        raise RequestError("there is no selection line; write one like BW FURT -- EHZ 2020-03-01 2020-03-02")
    return options, selectors


def windows_by_source(selection: Selection, sources: Iterable[Source]) -> dict[Source, list[Window]]:
    """Return the selected ones among `sources`, in order, each with the union of its windows."""
    if len(selection) == 1:  # the usual request: for 10,000 channels this takes 3 ms, and the general way 30 ms
        codes, window = selection[0].codes, selection[0].window
        return {source: [window] for source in sorted(sources if codes == Codes() else filter(codes.matches, sources))}
    by_station = defaultdict(list)
    for source in sources:
        by_station[source.station].append(source)
    by_codes = defaultdict(list)
    for selector in selection:
        by_codes[selector.codes].append(selector.window)
    chosen: dict[Source, list[Window]] = defaultdict(list)
    for codes, windows in by_codes.items():
        stations: Iterable[str] = codes.station
        if any(map(has_wildcard, stations)):
            stations = filter(_matcher(codes.station), by_station)
        merged = union(windows)
        for station in stations:
            for source in filter(codes.matches, by_station.get(station, ())):
                chosen[source] += merged
    return {source: union(chosen[source]) for source in sorted(chosen)}


def _parse_line(line: str, read_time: Callable[[str], int]) -> Selector:
    fields = re.sub(r"\s*,\s+", ",", line).split()
    if is_dotted(fields[0]):
        fields[:1] = [code or "--" for code in fields[0].split(".")]
    elif len(fields) == 5 and _START_OF_TIME.match(fields[3]):  # some clients leave a blank location out
        fields.insert(2, "--")
    if not 4 <= len(fields) <= 6:
        raise RequestError(f"{line[:100]!r} is not {_LINE}")
    if _START_OF_TIME.match(fields[3]):
        raise RequestError(f"{line[:100]!r} has a time in place of its channel; write {_LINE}")
    codes, times = fields[:4], fields[4:]
    times += ["*"] * (2 - len(times))  # a time that is left out is open
    start, end = (None if text in _OPEN_TIMES else read_time(text) for text in times)
    return Selector.between(Codes.parse(*codes), start, end)


def _patterns(name: str, text: str) -> tuple[str, ...]:
    found = set()
    for item in text.split(","):
        pattern = item.strip()
        if len(pattern) > _LONGEST_PATTERN or not pattern.isprintable():
            raise RequestError(f"{name}: {pattern[:40]!r} is not a code; use letters, digits and the wildcards * and ?")
        found.add(plain_code(pattern))
    return ANY if "*" in found else tuple(sorted(found))


@lru_cache(maxsize=4096)
def _matcher(patterns: tuple[str, ...]) -> Callable[[str], object]:
    if not any(map(has_wildcard, patterns)):
        return frozenset(patterns).__contains__
    return re.compile("|".join(map(_expression, patterns))).match


def _expression(pattern: str) -> str:
    if isinstance(pattern, _Literal):
        return re.escape(str(pattern)) + r"\Z"
    return fnmatch.translate(pattern.replace("[", "[[]"))
