"""Reads RESP into the model. RESP has no positions or orientations, and none are made up.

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
# The numbers of the fields that are read from blockettes 50, 52 and 60.
_STATION_CODE, _NETWORK_CODE = 3, 16
_LOCATION_CODE, _CHANNEL_CODE, _SIGNAL_UNITS, _START, _END = 3, 4, 8, 22, 23
_REFERENCE_STAGE = 4


class _Line(NamedTuple):
    text: str
    number: int | None


@dataclass(slots=True)
class _BlocketteLines:
    """Holds the lines of one blockette, by field number."""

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


class _EpochLines(NamedTuple):
    station: _BlocketteLines  # blockette 50
    header: _BlocketteLines  # blockette 52
    blocks: list[_BlocketteLines]


class _ReadBlockette(NamedTuple):
    blockette: StageBlockette
    lines: _BlocketteLines


def read_resp(data: bytes) -> Metadata:
    """Return the channels of a RESP file, grouped into stations, and its problems."""
    metadata = Metadata()
    channels: dict[tuple[str, str], list[Channel]] = {}
    epochs = []
    for station, header, blocks in _epochs(decode_text(data)):
        codes = (
            _code(station, _NETWORK_CODE),
            _code(station, _STATION_CODE),
            _code(header, _LOCATION_CODE),
            _code(header, _CHANNEL_CODE),
        )
        metadata.note_spelling(*codes)
        source = Source.plain(*codes)
        try:
            station.required(_STATION_CODE)
            header.required(_CHANNEL_CODE)
        except FormatError as error:
            metadata.problems.append(Problem("metadata", f"{source}: {error}; the channel is left out", error.line))
        else:
            epochs.append(_RespEpoch(source, header, blocks, metadata.problems))
    for epoch in epochs:
        neighbours = (each.dates for each in epochs if each.source == epoch.source and each is not epoch)
        channels.setdefault((epoch.source.network, epoch.source.station), []).append(epoch.read(neighbours))
    metadata.problems.sort(key=lambda problem: problem.line or 0)
    if not channels and not metadata.problems:
        raise FormatError("there is no channel (B050F03, then B052F04), so this is not a RESP file", line=1)
    metadata.stations = [_station(*codes, found) for codes, found in channels.items()]
    return metadata


def _blocks(text: str) -> list[_BlocketteLines]:
    """Group the lines into blockettes. One ends where another's tag appears, or one of its own values appears again."""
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
            block = _BlocketteLines(number, line_number)
            blocks.append(block)
        if label:
            block.values[field_number] = _Line(rest[label.end() :].strip(), line_number)
        else:
            block.rows.setdefault(field_number, []).append(_Line(rest, line_number))
    return blocks


def _epochs(text: str) -> list[_EpochLines]:
    """Return each channel epoch's blockettes 50 and 52, and those after them."""
    epochs: list[_EpochLines] = []
    station = _BlocketteLines(_STATION, 1)
    awaits_channel = False
    for block in _blocks(text):
        if block.number == _STATION:
            station = block
            awaits_channel = True
        elif block.number == _CHANNEL:
            epochs.append(_EpochLines(station, block, []))
            awaits_channel = False
        elif awaits_channel and block.number in LABELS:  # these must not pass for stages of the channel before
            epochs.append(_EpochLines(station, _BlocketteLines(_CHANNEL, block.line), [block]))
            awaits_channel = False
        elif epochs:
            epochs[-1].blocks.append(block)
    return epochs


def _code(block: _BlocketteLines, number: int) -> str:
    code = block.optional(number).text
    return "" if code == BLANK else code


def _station(network: str, code: str, channels: list[Channel]) -> Station:
    """Make a station that lasts as long as its channels, since RESP does not date it."""
    start, end = dates_around([Dates(channel.start, channel.end) for channel in channels])
    return Station(Network(network), code, start, end, channels=tuple(channels))


class _RespEpoch:
    """Reads the blockettes of one channel epoch, and adds their faults to `problems`."""

    def __init__(
        self, source: Source, header: _BlocketteLines, blocks: list[_BlocketteLines], problems: list[Problem]
    ) -> None:
        self.source = source
        self.header = header
        self.blocks = blocks
        self.problems = problems
        self.units: list[Units | None] = []  # blockettes hold an index into this
        start, end = header.optional(_START), header.optional(_END)
        self.dates = Dates()  # `report` uses them while the real ones are being read
        self.dates = Dates(
            time_meant(_time_text(start), "the start", start.number, self.report),
            end_meant(_time_text(end), "the end", end.number, self.report),
        )

    def read(self, neighbours: Iterable[Dates]) -> Channel:
        """Return the channel. `neighbours` are the dates of its other epochs, which stand in for unreadable ones."""
        header, blocks = self.header, self.blocks
        start, end = dates_of(self.dates, neighbours, Dates(), self.report)
        signal_units = _units(header.optional(_SIGNAL_UNITS).text)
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
        stage_units = response.stages[0].input_units if response else None
        overall_units = sensitivity.input_units if sensitivity else None
        return Channel(
            self.source,
            start,
            end,
            sample_rate=_output_rate(response),
            signal_units=stage_units or overall_units or signal_units,
            sensitivity=sensitivity,
            response=response,
        )

    def blockettes(self, blocks: list[_BlocketteLines]) -> Iterator[StageBlockette]:
        """Yield the response blockettes. A dictionary form takes its stage from the blockette 60 before it."""
        read: list[_ReadBlockette] = []
        reference = None
        for block in blocks:
            form: Any = BLOCKETTES.get(block.number)
            if block.number == _REFERENCE:
                reference = block
            elif block.number in LABELS:
                read.append(_ReadBlockette(self.blockette(form, block), block))
            elif form and issubclass(form, ResponseEntry):
                if reference is None:
                    raise FormatError(f"B{block.number:03d} has no B060F04 to give its stage", line=block.line)
                entry = self.blockette(form, block)
                stage = _stage_number(reference.required(_REFERENCE_STAGE))
                read.append(_ReadBlockette(entry.at_stage(stage), block))
        for _, group in groupby(read, key=lambda each: (each.blockette.stage, each.blockette.number)):
            parts = list(group)
            _check_counts(parts)
            yield from (part.blockette for part in parts)

    def blockette(self, form: Any, block: _BlocketteLines) -> Any:
        """Build a blockette of the class `form` from its lines."""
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
        """Read one row of a table, such as a pole with its errors."""
        words = line.text.split()
        width = len(repeat.fields)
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


def _check_counts(parts: list[_ReadBlockette]) -> None:
    """Raise FormatError if a table has more or fewer rows than its count says, as when a line is lost.

    The parts of a long FIR filter may each give the count of the whole.
    """
    for blockette, block in parts:
        for number, name, description in numbered_fields(BLOCKETTES[block.number]):
            if not isinstance(description, Repeat) or name in _OPTIONAL:
                continue
            count = block.required(number)
            found = len(getattr(blockette, name))
            whole = sum(len(getattr(part, name)) for part, _ in parts) if isinstance(blockette, FIRBlockette) else found
            if _integer(count) not in (found, whole):
                raise FormatError(
                    f"stage {blockette.stage}: {_integer(count)} {name} are announced and {found} listed",
                    line=count.number,
                )


def _number(line: _Line) -> float:
    """Read a line's number. A unit may follow it, and Fortran writes D for E."""
    word = "".join(line.text.split()[:1])
    try:
        if math.isfinite(value := float(word.replace("D", "E"))):
            return value
    except ValueError:
        pass
    raise FormatError(f"{word[:40]!r} is not a number", line=line.number)


def _integer(line: _Line) -> int:
    value = _number(line)
    if not value.is_integer() or abs(value) >= 2**31:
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
    """Read a unit's name and description from text such as `M/S - Velocity in Meters per Second`."""
    name, _, description = (part.strip() for part in f" {text} ".replace("\t", " ").partition(" - "))
    return Units(name, description) if name or description else None


def _output_rate(response: Response | None) -> float | None:
    """Return the sample rate that the last decimation gives, or None if there is none."""
    decimations = [stage.decimation for stage in response.stages if stage.decimation] if response else []
    if not decimations or not decimations[-1].factor:
        return None
    return decimations[-1].input_rate / decimations[-1].factor
