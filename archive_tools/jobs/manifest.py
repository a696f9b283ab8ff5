"""Makes the JSON file that describes each file of a volume.

It names no folder and no time of writing, so the same content always gives the same manifest.
"""

import json
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from archive_tools.assembly.answer import OutputSeries
from archive_tools.assembly.events import events_held, unheld_events
from archive_tools.catalog.events import public_id
from archive_tools.catalog.ledger.volumes import Volume
from archive_tools.jobs.inputs import Inputs
from archive_tools.jobs.outputs import Output, Outputs
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND, format_time
from archive_tools.model.windows import Window, subtract, union

_FORMAT_VERSION = 1

Manifest = dict[str, Any]


def planned_manifest(volume: Volume, inputs: Inputs, outputs: Outputs, output: Output) -> Manifest:
    """Make a manifest with all that is known before the file is written."""
    by_source: dict[Source, list[OutputSeries]] = defaultdict(list)
    for each in output.answer.series:
        by_source[each.source].append(each)
    channels = [_channel(source, by_source[source], inputs.windows.get(source, [])) for source in sorted(by_source)]
    if not inputs.windows:
        left_out = {each.source for each in outputs.omitted}
        channels = [source._asdict() for source in inputs.described if source not in left_out]
    shares = [channel["completeness"] for channel in channels if channel.get("completeness") is not None]
    rest = os.path.basename(outputs.rest.path) if outputs.rest else None
    events = (event for span in inputs.request.event_spans for event in span.events)
    held = [each for file in outputs.files for each in file.answer.series]
    return {
        "format_version": _FORMAT_VERSION,
        "job": volume.job,
        "date": volume.day and volume.day.isoformat(),
        "file": os.path.basename(output.path),
        "format": output.answer.format,
        "size": None,
        "sha256": None,
        "completeness": round(fmean(shares), 8) if shares else None,
        "channels": channels,
        "events": [
            {"id": public_id(event), "time": format_time(event.time)}
            for event in events_held(inputs.request, output.answer.series)
        ],
        "parts": [os.path.basename(part.path) for part in outputs.parts],
        "omitted": [
            {**source._asdict(), **_times(*window), "reason": reason, "file": rest}
            for source, window, reason in outputs.omitted
        ],
        "notes": sorted(inputs.notes | unheld_events(inputs.request, events, held)),
    }


def finished_manifest(
    planned: Manifest, size: int, sha256: str, samples: Mapping[Source, int], notes: set[str]
) -> bytes:
    """Add what writing and reading back the file have shown, and return the manifest as JSON."""
    channels = planned["channels"]
    if samples:
        channels = [{**each, "samples": samples[Source(*map(each.get, Source._fields))]} for each in channels]
    known = {"size": size, "sha256": sha256, "channels": channels, "notes": sorted({*planned["notes"], *notes})}
    return json.dumps(planned | known, indent=1).encode() + b"\n"


def _channel(source: Source, series: Sequence[OutputSeries], wanted: Sequence[Window]) -> dict[str, Any]:
    spans = [{**_times(each.start, each.end), "sample_rate": each.rate} for each in sorted(series)]
    return {**source._asdict(), "samples": None, "completeness": _completeness(series, wanted), "spans": spans}


def _completeness(series: Sequence[OutputSeries], wanted: Sequence[Window]) -> float | None:
    """Return the share of the wanted time that has samples. Time too short to have held one more is no gap."""
    periods = {each: round(SECOND / each.rate) for each in series if each.rate}
    if not periods or not wanted:
        return None
    covered = union(Window(each.start, each.end + period - 1) for each, period in periods.items())
    gaps = (end - start + 1 for start, end in subtract(wanted, covered))
    shortest = min(periods.values())
    return round(1 - sum(gap for gap in gaps if gap >= shortest) / sum(end - start + 1 for start, end in wanted), 8)


def _times(start: int, end: int) -> dict[str, str]:
    return {"start": format_time(start), "end": format_time(end)}
