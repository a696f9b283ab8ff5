"""Writes what `inspect` prints for people."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from archive_tools.formats.files.parts import DataRecord
from archive_tools.formats.miniseed.encodings import encoding_name
from archive_tools.inspection.details import Detail, Details
from archive_tools.inspection.summary import Values
from archive_tools.model.output import FORMATS
from archive_tools.model.problems import printable
from archive_tools.model.time import format_time

_KINDS = {name: format.label for name, format in FORMATS.items()} | {"unknown": "nothing that Seedloft can read"}
_STREAM_COLUMNS = ("Data", "First sample", "Last sample", "Rate", "Samples", "Breaks", "Quality", "Encoding", "Records")
_CHANNEL_COLUMNS = ("Channel", "Start", "End", "Rate", "Stages", "Sensitivity", "Sensor")
_NOT_HEADER = ("Record", "Offset", "ExtraHeaders", "Data", "Fault")
_SAMPLES_A_LINE = 6


def summary_lines(summary: Values) -> Iterator[str]:
    """Yield the lines for what `summary.summarise` found in a file."""
    yield f"{summary['path']}: {_KINDS[summary['kind']]}, {summary['size']:,} bytes"
    if volume := summary["volume"]:
        yield from _volume(volume)
    for station in summary["stations"]:
        yield ""
        yield from _station(station)
    for event in summary["events"]:
        yield ""
        yield _event(event)
    if summary["streams"]:
        yield ""
        yield from _table(_STREAM_COLUMNS, map(_stream, summary["streams"]))
    if summary["problems"]:
        yield ""
    for problem in summary["problems"]:
        yield f"  Problem{_place(problem)}: {problem['cause']}"


def _place(problem: Values) -> str:
    if problem["line"]:
        return f" at line {problem['line']}"
    if problem["offset"]:
        return f" at byte {problem['offset']}"
    return ""


def _volume(volume: Values) -> Iterator[str]:
    kind, length = volume["kind"].capitalize(), volume["record_length"]
    yield f"  {kind} volume, SEED {volume['version']}, logical records of {length} bytes"
    parts = (("from", "start"), ("to", "end"), ("written", "written"), ("by", "organization"), ("labelled", "label"))
    if text := " ".join(f"{word} {volume[key]}" for word, key in parts if volume[key]):
        yield f"  {text[0].upper()}{text[1:]}"


def _station(station: Values) -> Iterator[str]:
    parts = [station["site"]]
    if position := station["position"]:
        parts.append("latitude {latitude}, longitude {longitude}, {elevation:g} m".format(**position))
    if station["start"] or station["end"]:
        parts.append(f"{station['start'] or 'open'} to {station['end'] or 'open'}")
    yield f"  Station {station['station']}  {'; '.join(filter(None, parts))}".rstrip()
    if station["channels"]:
        yield from _table(_CHANNEL_COLUMNS, map(_channel, station["channels"]))


def _channel(channel: Values) -> Sequence[str]:
    gain, units = channel["sensitivity"], channel["units"]
    sensitivity = ""
    if gain is not None:
        sensitivity = f"{gain:g} per {units}" if units else f"{gain:g}"
    dates = channel["start"] or "open", channel["end"] or "open"
    rate = "" if channel["rate"] is None else f"{channel['rate']:g}"
    return channel["channel"], *dates, rate, str(channel["stages"]), sensitivity, channel["sensor"]


def _event(event: Values) -> str:
    parts = [event["region"], f"latitude {event['latitude']}, longitude {event['longitude']}"]
    if event["depth"] is not None:
        parts.append(f"{event['depth']:g} km deep")
    parts += [f"{each['type'] or 'magnitude'} {each['value']:g}" for each in event["magnitudes"]]
    return f"  Event {event['time']}  {'; '.join(filter(None, parts))}; phases: {event['phases']}"


def _stream(stream: Values) -> Sequence[str]:
    spans = stream["spans"]

    def distinct(key: str, style: str = "") -> str:
        values = list(dict.fromkeys(format(span[key], style) for span in spans))
        if len(values) > 3:
            values = [*values[:3], "..."]
        return ", ".join(values)

    samples, records = (f"{sum(span[key] for span in spans):,}" for key in ("samples", "records"))
    # Times are written with as many decimals as they need, so the `Z` would upset their order.
    extent = spans[0]["start"], max((span["end"] for span in spans), key=lambda time: time.rstrip("Z"))
    coding = distinct("quality"), distinct("encoding"), f"{records} of {distinct('record_length')} bytes"
    return stream["channel"], *extent, distinct("rate", "g"), samples, str(stream["breaks"]), *coding


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    cells = [[printable(cell) for cell in row] for row in (columns, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()


def detail_lines(details: Iterable[Detail], wanted: Details) -> Iterator[str]:
    """Yield the lines for each control blockette and data record, with a blank line before each."""
    for record, values in details:
        yield ""
        if record:
            yield from _record(record, values, wanted)
            continue
        yield "Blockette {type} {name}: record {record} ({header}), byte {offset}".format(**values)
        yield from _fields(values["fields"])
        if "fault" in values:
            yield f"    Not read, because {values['fault']}: {values['text']}"


def _record(record: DataRecord, values: Values, wanted: Details) -> Iterator[str]:
    samples = f"{record.samples} samples" + (f" at {record.rate:g}/s" if record.rate else "")
    yield (
        f"Data record {record.number}, byte {record.offset}: {record.source} {format_time(record.start)}, "
        f"{samples}, {encoding_name(record.encoding)}, {len(record.data)} bytes"
    )
    if wanted.records and record.version == 2:
        yield from _fields(values["FixedHeader"])
    elif wanted.records:
        yield from (f"    {name:<20}{_shown(value)}" for name, value in values.items() if name not in _NOT_HEADER)
    if (wanted.records or wanted.blockettes) and "ExtraHeaders" in values:
        yield "  Extra headers"
        yield from (f"    {line}" for line in json.dumps(values["ExtraHeaders"], indent=2).splitlines())
    for blockette in values.get("Blockettes", ()):
        yield "  Blockette {type} {name}".format(**blockette)
        yield from _fields(blockette["fields"])
    if "Fault" in values:
        yield f"  Fault: {values['Fault']}"
    yield from _samples(values.get("Data", ()))


def _fields(fields: Iterable[Values]) -> Iterator[str]:
    for field in fields:
        name = field["name"] + "".join(f" [{index}]" for index in field.get("row", ()))
        meaning = f" ({field['meaning']})" if field.get("meaning") else ""
        yield f"    {field['number']:>2}  {name:<40} {_shown(field['value'])}{meaning}".rstrip()


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(name if each is True else f"{name} {each}" for name, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def _samples(data: str | Sequence[float]) -> Iterator[str]:
    if isinstance(data, str):
        yield from (f"  | {line}" for line in data.splitlines())
        return
    for at in range(0, len(data), _SAMPLES_A_LINE):
        yield "  " + " ".join(f"{sample:>11}" for sample in data[at : at + _SAMPLES_A_LINE])
