"""Fixes the names and the order under which values enter the hashes that a catalog keeps.

Job fingerprints and the keys of responses outlive the code that made them, so they follow the table below and not
the classes. A class may be renamed, and its fields reordered, with no effect. A field that the table lacks counts
only where it differs from its default, so adding one changes no hash. Never add to a row of the table.
"""

import dataclasses
from functools import cache
from typing import Any, NamedTuple

from archive_tools.model import events, inventory
from archive_tools.model.request import EventSpan, Request
from archive_tools.model.response import stages
from archive_tools.model.selection import Codes, Selector
from archive_tools.model.source import Source
from archive_tools.model.windows import Window

_SPELLINGS: dict[type, str] = {  # a label, and then the fields
    Source: "Source network station location channel",
    Codes: "Codes network station location channel",
    Window: "Window start end",
    Selector: "Selector codes window",
    EventSpan: "EventSpan window events",
    Request: (
        "Request selection format quality minimumlength longestonly trim nometadata continues_earlier event_spans "
        "volume"
    ),
    events.Citation: "Citation author catalog publisher",
    events.Magnitude: "Magnitude value type citation",
    events.Phase: "Phase source time name amplitude period signal_to_noise citation",
    events.Event: (
        "Event time latitude longitude depth magnitudes region_name seismic_region geographic_region citation phases "
        "identifier"
    ),
    inventory.Position: "Position latitude longitude elevation",
    inventory.Comment: "Comment text start end category level level_units",
    inventory.DataFormat: "DataFormat name family keys",
    inventory.Network: "Network code description start end restricted stationxml",
    inventory.Station: "Station network code start end position site comments channels restricted stationxml",
    inventory.Channel: (
        "Channel source start end position depth azimuth dip sample_rate clock_drift sensor description flags "
        "signal_units calibration_units sensitivity response comments subchannel data_format record_length "
        "restricted stationxml"
    ),
    stages.Units: "Units name description",
    stages.Root: "Root real imaginary real_error imaginary_error",
    stages.Coefficient: "Coefficient value error",
    stages.ResponsePoint: "ResponsePoint frequency amplitude amplitude_error phase phase_error",
    stages.Corner: "Corner frequency slope",
    stages.Calibration: "Calibration value frequency time",
    stages.PolesZeros: "PolesZeros domain normalization_factor normalization_frequency zeros poles kind",
    stages.Coefficients: "Coefficients domain numerators denominators kind",
    stages.FIR: "FIR symmetry coefficients kind",
    stages.ResponseList: "ResponseList points kind",
    stages.GenericResponse: "GenericResponse corners kind",
    stages.Polynomial: (
        "Polynomial coefficients lowest_frequency highest_frequency lower_bound upper_bound maximum_error kind"
    ),
    stages.Decimation: "Decimation input_rate factor offset delay correction",
    stages.Gain: "Gain value frequency history",
    stages.Stage: "Stage number filter input_units output_units decimation gain name generic",
    stages.Sensitivity: "Sensitivity gain polynomial input_units output_units",
    stages.Response: "Response stages stationxml",
}
_PLAIN_TYPES = {float, int, str, bool, type(None)}


class _Layout(NamedTuple):
    label: str
    always: list[str]
    later: dict[str, object]  # the fields that the table lacks, in the order of their names, with their defaults


def stored_fields(value: object) -> list[str]:
    """Return the names of the fields that count in a hash of this dataclass or named tuple, in their order."""
    kind: type = type(value)
    _, always, later = _layout(kind)
    if not later:
        return always
    return always + [name for name, default in later.items() if getattr(value, name) != default]


def stable_text(value: object) -> str:
    """Spell a value in ASCII for hashing, as in `[Window(start=0, end=9), ('a',), None]`."""
    kind: type = type(value)
    if kind in _PLAIN_TYPES:
        return ascii(value)
    if isinstance(value, list):
        return f"[{', '.join(map(stable_text, value))}]"
    if isinstance(value, tuple) and kind is tuple:
        return f"({', '.join(map(stable_text, value))}{',' if len(value) == 1 else ''})"
    for plain in (int, float, str):
        if isinstance(value, plain):  # such as a member of an enumeration, which counts as its value
            return ascii(plain(value))
    members = [f"{name}={stable_text(getattr(value, name))}" for name in stored_fields(value)]
    return f"{_layout(kind).label}({', '.join(members)})"


@cache
def _layout(kind: Any) -> _Layout:
    """Look a class up in the table. One that is not there has no label, and only later fields."""
    label, *always = _SPELLINGS.get(kind, "").split(" ")
    defaults = _defaults(kind)
    return _Layout(label, always, {name: defaults[name] for name in sorted(defaults) if name not in always})


def _defaults(kind: Any) -> dict[str, object]:
    """Return each field's default, or `MISSING`, which no value equals."""
    if dataclasses.is_dataclass(kind):
        return {
            field.name: field.default_factory() if callable(field.default_factory) else field.default
            for field in dataclasses.fields(kind)
        }
    if hasattr(kind, "_fields"):
        return {name: kind._field_defaults.get(name, dataclasses.MISSING) for name in kind._fields}
    raise TypeError(f"a {kind.__name__} has no stable spelling; use a tuple, a list or a dataclass")
