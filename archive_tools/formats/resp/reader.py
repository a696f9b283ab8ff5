"""RESP to the model. It has no positions or orientations, and none are made up.

Labels differ from one program to the next, so lines are known by their tags alone. A malformed blockette takes all
the channel's stages with it, as the others would give a wrong response.
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from archive_tools.formats.dates import end_meant, time_meant
from archive_tools.formats.flaws import Dates, Flaw, dates_around, dates_of, optional
from archive_tools.formats.resp.lines import BLANK, LABELS, UNINDEXED, UNITS, numbered_fields
from archive_tools.formats.seed.blockettes_response import FIRBlockette, ResponseEntry, StageBlockette
from archive_tools.formats.seed.fields import Code, Field, Integer, Repeat, Text, Time
from archive_tools.formats.seed.layout import BLOCKETTES
from archive_tools.formats.seed.stages import read_response
from archive_tools.formats.text import decode_text
from archive_tools.model.errors import FormatError
from archive_tools.model.files import Metadata
from archive_tools.model.inventory import Channel, Network, Station
from archive_tools.model.problems import Problem
from archive_tools.model.response.stages import Response, Units
from archive_tools.model.source import Source

_TAGGED = re.compile(r"B(\d{3})F(\d\d)(?:-\d\d)?(?!\S)(.*)", re.ASCII)
_LABEL = re.compile(r"\s*[A-Za-z][^:]*:")
_OPTIONAL = {"key": 0, "name": "", "history": ()}
_STATION, _CHANNEL, _REFERENCE, _UNTAGGED = 50, 52, 60, 0


class _Line(NamedTuple):
    text: str
    number: int | None


@dataclass(slots=True)
class _BlocketteLines:
    """The lines of one blockette, by field number."""

    number: int
    line: int
    values: dict[int, _Line] = field(default_factory=dict)
    rows: dict[int, list[_Line]] = field(default_factory=dict)

    def optional(self, number: int) -> _Line:
        return self.values.get(number, _Line("", self.line))

    def required(self, number: int) -> _Line:
        if number not in self.values:
            raise FormatError(f"B{self.number:03d}F{number:02d} is missing", line=self.line)
        return self.values[number]


def read_resp(data: bytes) -> Metadata:
    metadata = Metadata()
    channels: dict[tuple[str, str], list[Channel]] = {}
    epochs = []
    for station, header, blocks in _epochs(decode_text(data)):
        codes = _code(station, 16), _code(station, 3), _code(header, 3), _code(header, 4)
        metadata.note_spelling(*codes)
        source = Source.plain(*codes)
        try:
            station.required(3)
            header.required(4)
        except FormatError as error:
            metadata.problems.append(Problem("metadata", f"{source}: {error}; the channel is left out", error.line))
        else:
            epochs.append(_RespEpoch(source, header, blocks, metadata.problems))
    for epoch in epochs:
        neighbours = (each.dates for each in epochs if each.source == epoch.source and each is not epoch)
        channels.setdefault(epoch.source[:2], []).append(epoch.read(neighbours))
    metadata.problems.sort(key=lambda problem: problem.line or 0)
    if not channels and not metadata.problems:
        raise FormatError("there is no channel (B050F03, then B052F04), so this is not a RESP file", line=1)
    metadata.stations = [_station(*codes, found) for codes, found in channels.items()]
    return metadata


def _blocks(text: str) -> list[_BlocketteLines]:
    """A blockette ends where another's tag appears, or one of its own values appears again."""
    blocks = []
    block = _BlocketteLines(_UNTAGGED, 0)
    for line_number, line in enumerate(text.split("\n"), 1):
        line = line.lstrip("\ufeff").strip(" \t\f\0\x1a\xa0")  # files joined with `cat` keep their byte-order marks
        if not line or line[0] == "#":
            continue
        if not (tagged := _TAGGED.match(line)):
            blocks.append(_BlocketteLines(_UNTAGGED, line_number))
            continue
        number, field_number, rest = int(tagged[1]), int(tagged[2]), tagged[3]
        label = _LABEL.match(rest)
        if number != block.number or (label and field_number in block.values):
            blocks.append(block := _BlocketteLines(number, line_number))
        if label:
            block.values[field_number] = _Line(rest[label.end() :].strip(), line_number)
        else:
            block.rows.setdefault(field_number, []).append(_Line(rest, line_number))
    return blocks


def _epochs(text: str) -> list[tuple[_BlocketteLines, _BlocketteLines, list[_BlocketteLines]]]:
    """Each channel epoch's blockettes 50 and 52, and those after them."""
    epochs: list[tuple[_BlocketteLines, _BlocketteLines, list[_BlocketteLines]]] = []
    station, headless = _BlocketteLines(_STATION, 1), False
    for block in _blocks(text):
        if block.number == _STATION:
            station, headless = block, True
        elif block.number == _CHANNEL:
            epochs.append((station, block, []))
            headless = False
        elif headless and block.number in LABELS:  # these must not pass for stages of the channel before
            epochs.append((station, _BlocketteLines(_CHANNEL, block.line), [block]))
            headless = False
        elif epochs:
            epochs[-1][2].append(block)
    return epochs


def _code(block: _BlocketteLines, number: int) -> str:
    code = block.optional(number).text
    return "" if code == BLANK else code


def _station(network: str, code: str, channels: list[Channel]) -> Station:
    """RESP does not date a station, which therefore lasts as long as its channels."""
    start, end = dates_around([Dates(channel.start, channel.end) for channel in channels])
    return Station(Network(network), code, start, end, channels=tuple(channels))


class _RespEpoch:
    def __init__(
        self, source: Source, header: _BlocketteLines, blocks: list[_BlocketteLines], problems: list[Problem]
    ) -> None:
        self.source = source
        self.header = header
        self.blocks = blocks
        self.problems = problems
        self.units: list[Units | None] = []  # blockettes hold an index into this
        start, end = header.optional(22), header.optional(23)
        self.dates = Dates()  # for the problems that reading them gives
        self.dates = Dates(
            time_meant(_time_text(start), "the start", start.number, self.report),
            end_meant(_time_text(end), "the end", end.number, self.report),
        )

    def read(self, neighbours: Iterable[Dates]) -> Channel:
        header, blocks = self.header, self.blocks
        start, end = dates_of(self.dates, neighbours, Dates(), self.report)
        signal_units = _units(header.optional(8).text)
        if stray := next((block for block in blocks if block.number == _UNTAGGED), None):
            self.complain("a line with no tag such as B053F04 is ignored", stray.line)
        try:
            blockettes = list(self.blockettes(blocks))
        except FormatError as error:
            self.complain(f"{error}; the channel is kept without its response", error.line)
            blockettes = []
        response, sensitivity = read_response(
            blockettes, self.units.__getitem__, lambda message: self.complain(message, header.line), signal_units
        )
        inputs = [part.input_units for part in (response.stages[0] if response else None, sensitivity) if part]
        return Channel(
            self.source,
            start,
            end,
            sample_rate=_output_rate(response),
            signal_units=next(filter(None, inputs), signal_units),
            sensitivity=sensitivity,
            response=response,
        )

    def blockettes(self, blocks: list[_BlocketteLines]) -> Iterator[StageBlockette]:
        read: list[tuple[StageBlockette, _BlocketteLines]] = []
        reference = None
        for block in blocks:
            form: Any = BLOCKETTES.get(block.number)
            if block.number == _REFERENCE:
                reference = block
            elif block.number in LABELS:
                read.append((self.blockette(form, block), block))
            elif form and issubclass(form, ResponseEntry):
                if reference is None:
                    raise FormatError(f"B{block.number:03d} has no B060F04 to give its stage", line=block.line)
                read.append((self.blockette(form, block).at_stage(_stage_number(reference.required(4))), block))
        for _, parts in groupby(read, key=lambda pair: (pair[0].stage, pair[0].number)):
            joined = list(parts)
            _check_counts(joined)
            yield from (blockette for blockette, _ in joined)

    def blockette(self, form: Any, block: _BlocketteLines) -> Any:
        values: dict[str, Any] = {}
        try:
            for number, name, description in numbered_fields(form):
                if isinstance(description, Repeat):
                    rows = block.rows.get(number + 1, ())
                    values[name] = tuple(self.row(description, line, block.number) for line in rows)
                elif name == "stage":
                    values[name] = _stage_number(block.required(number))
                elif name in UNITS:
                    values[name] = len(self.units)
                    self.units.append(_units(block.required(number).text))
                elif name in _OPTIONAL and number not in block.values:
                    values[name] = _OPTIONAL[name]
                else:
                    values[name] = self.value(description, block.required(number))
        except FormatError as error:
            stage = f"stage {values['stage']}: " if "stage" in values else ""
            raise FormatError(f"{stage}{error}", line=error.line) from None
        return form(**values)

    def row(self, repeat: Repeat, line: _Line, blockette_number: int) -> Any:
        words, width = line.text.split(), len(repeat.fields)
        if isinstance(repeat.fields[-1], Time):  # which may be empty, or several words
            words = [*words[:width], " ".join(words[width:])]
        if len(words) != width + 1 and not (len(words) == width and blockette_number in UNINDEXED):
            raise FormatError(f"a row should have an index and {width} values", line=line.number)
        pairs = zip(repeat.fields, words[-width:], strict=True)
        values = [self.value(part, _Line(word, line.number)) for part, word in pairs]
        return repeat.row(*values) if repeat.row else values[0]

    def value(self, description: Field, line: _Line) -> Any:
        match description:
            case Code():
                return line.text[:1].upper()
            case Time():
                return optional(time_meant(_time_text(line), description.name, line.number, self.report), self.report)
            case Text():
                return line.text.rstrip("~")
        try:
            return _integer(line) if isinstance(description, Integer) else _number(line)
        except FormatError as error:
            if not description.minor:
                raise
            self.report(Flaw(f"{description.name} {error}", error.line), "0 is used")
            return description.parse("")

    def report(self, flaw: Flaw, consequence: str) -> None:
        self.complain(f"{flaw.cause}; {consequence}", flaw.line)

    def complain(self, message: str, line: int | None) -> None:
        problem = Problem("metadata", f"{self.source}: {message}", line)
        self.problems.append(problem.about(self.source, *dates_around([self.dates])))


def _check_counts(parts: list[tuple[StageBlockette, _BlocketteLines]]) -> None:
    """A lost row must not pass unseen. The parts of a long FIR filter may each give the count of the whole."""
    for blockette, block in parts:
        for number, name, description in numbered_fields(BLOCKETTES[block.number]):
            if not isinstance(description, Repeat) or name in _OPTIONAL:
                continue
            count, found = block.required(number), len(getattr(blockette, name))
            whole = sum(len(getattr(part, name)) for part, _ in parts) if isinstance(blockette, FIRBlockette) else found
            if _integer(count) not in (found, whole):
                raise FormatError(
                    f"stage {blockette.stage}: {_integer(count)} {name} are announced and {found} listed",
                    line=count.number,
                )


def _number(line: _Line) -> float:
    """A unit may follow the number, and Fortran writes D for E."""
    word = "".join(line.text.split()[:1])
    try:
        if math.isfinite(value := float(word.replace("D", "E"))):
            return value
    except ValueError:
        pass
    raise FormatError(f"{word[:40]!r} is not a number", line=line.number)


def _integer(line: _Line) -> int:
    if (value := _number(line)) % 1 or abs(value) >= 2**31:
        raise FormatError(f"{value:g} is not a whole number", line=line.number)
    return int(value)


def _stage_number(line: _Line) -> int:
    if (number := _integer(line)) < 0:
        raise FormatError(f"{number} is not a stage number", line=line.number)
    return number


def _time_text(line: _Line) -> str:
    """Return the text of a time, which is empty for `No Ending Time` and its like."""
    return "" if line.text.lower().startswith("no") else line.text.rstrip("~")


def _units(text: str) -> Units | None:
    """`M/S - Velocity in Meters per Second`"""
    name, _, description = (part.strip() for part in f" {text} ".replace("\t", " ").partition(" - "))
    return Units(name, description) if name or description else None


def _output_rate(response: Response | None) -> float | None:
    decimations = [stage.decimation for stage in response.stages if stage.decimation] if response else []
    return decimations[-1].input_rate / decimations[-1].factor if decimations and decimations[-1].factor else None
