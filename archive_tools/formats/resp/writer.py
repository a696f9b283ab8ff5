"""Writes RESP, laid out as rdseed does it, but with every digit that a number has."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from archive_tools.formats.resp.lines import (
    BLANK,
    LABELS,
    NO_END,
    SENSITIVITY_LABELS,
    UNINDEXED,
    UNITS,
    numbered_fields,
)
from archive_tools.formats.seed.blockettes_response import GainBlockette, StageBlockette
from archive_tools.formats.seed.fields import Exponent, Field, Repeat, Time, plain_text
from archive_tools.formats.seed.response_form import blockette_form
from archive_tools.formats.seed.stages import response_blockettes
from archive_tools.model.epochs import OPEN_START, real_end
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.response.completion import Cascade, complete, sensitivity_of_stages
from archive_tools.model.response.stages import Gain, Sensitivity, Stage, Units
from archive_tools.model.response.units import to_seed

_TIME = Time("Time")


def has_resp(channel: Channel) -> bool:
    """Tell whether a channel has stages or a sensitivity to write. Other channels are passed over."""
    overall = channel.sensitivity
    return bool(channel.stages or (overall and (overall.gain or overall.polynomial)))


def check_resp(station: Station) -> None:
    """Raise the CannotWriteError that writing this station would. RESP can hold every kind of stage."""
    for channel in filter(has_resp, station.channels):
        codes = "".join(channel.source)
        if not (codes.isascii() and codes.isprintable()) or " " in codes:
            raise CannotWriteError(
                f"{str(channel.source)!r} has a space or a character outside ASCII in its codes, "
                "which RESP cannot hold; ask for StationXML"
            )


def write_resp(stations: Iterable[Station]) -> Iterator[bytes]:
    """Yield the RESP text of each channel that has a response."""
    cached_stages = lru_cache(maxsize=256)(_stages)  # channels share their stages more often than their sensitivity
    for station in stations:
        check_resp(station)
        for channel in filter(has_resp, station.channels):
            cascade = _for_evalresp(channel)
            parts = cached_stages(cascade.stages, None), _stages((), cascade.sensitivity)
            yield b"".join([_header(channel).encode(), *parts, b"#\n"])


def resp_caveats(channel: Channel) -> Iterator[str]:
    """Say what a reader of this channel's RESP must know of it."""
    cascade = complete(channel)
    if _is_sensitivity_alone(cascade):
        yield "only the sensitivity is known, which RESP gives as a flat response"
    if _has_zero_sensitivity(cascade) and not _stated_product(channel):
        yield "the sensitivity is 0 and a stage has no gain, so evalresp will refuse it; correct them in the metadata"
    for stage in cascade.stages:
        if stage.listed:
            yield f"stage {stage.number} has a response list beside its filter, which evalresp and ObsPy do not expect"


def _is_sensitivity_alone(cascade: Cascade) -> bool:
    return bool(cascade.overall) and not cascade.stages and not cascade.has_polynomial


def _has_zero_sensitivity(cascade: Cascade) -> bool:
    gain = cascade.sensitivity.gain if cascade.sensitivity else None
    return gain is not None and gain.value == 0 and not cascade.has_polynomial


def _stated_product(channel: Channel) -> Gain | None:
    """Return the sensitivity that the stages give, or None if it would rest on a gain that the source lacks."""
    if all(stage.gain and stage.gain.value for stage in channel.stages):
        return sensitivity_of_stages(complete(channel))
    return None


def _for_evalresp(channel: Channel) -> Cascade:
    """Fix what evalresp would misread or refuse: a sensitivity with no stage to give its units, and one of 0."""
    cascade = complete(channel)
    overall = cascade.sensitivity
    if _is_sensitivity_alone(cascade):
        cascade = cascade._replace(stages=(Stage(1, gain=cascade.overall),))
    elif overall and _has_zero_sensitivity(cascade) and (gain := _stated_product(channel)):
        cascade = cascade._replace(sensitivity=replace(overall, gain=gain))
    return blockette_form(cascade)


def _header(channel: Channel) -> str:
    source = channel.source
    end = real_end(channel.end)
    return "".join(
        [
            f"#{'=' * 79}\n",
            _line(50, 3, "Station", source.station),
            _line(50, 16, "Network", source.network or BLANK),
            _line(52, 3, "Location", source.location or BLANK),
            _line(52, 4, "Channel", source.channel),
            _line(52, 22, "Start date", _time(OPEN_START if channel.start is None else channel.start)),
            _line(52, 23, "End date", NO_END if end is None else _time(end)),
        ]
    )


def _stages(stages: tuple[Stage, ...], sensitivity: Sensitivity | None) -> bytes:
    units: list[Units | None] = []

    def key_of(value: Units | None) -> int:
        units.append(value)
        return len(units) - 1

    blockettes = response_blockettes(stages, sensitivity, key_of)
    return "".join([line for blockette in blockettes for line in _blockette(blockette, units)]).encode()


def _blockette(blockette: StageBlockette, units: list[Units | None]) -> Iterator[str]:
    # ObsPy ends a blockette at a comment that has a plus sign.
    yield f"#\n# +--- Stage {blockette.stage}: {blockette.title} ---+\n"
    overall = isinstance(blockette, GainBlockette) and blockette.stage == 0
    labels = SENSITIVITY_LABELS if overall else LABELS[blockette.number]
    tables = []
    for label, (number, name, field) in zip(labels, numbered_fields(type(blockette)), strict=True):
        value = getattr(blockette, name)
        if isinstance(field, Repeat):
            tables.append(_table(blockette.number, number + 1, field, value))
            value = len(value)
        if label:
            text = _units(units[value]) if name in UNITS else _value(field, value)
            yield _line(blockette.number, number, label, text)
    for table in tables:  # all counts come before any rows
        yield from table


def _table(blockette_number: int, first: int, repeat: Repeat, rows: tuple[Any, ...]) -> Iterator[str]:
    last = first + len(repeat.fields) - 1
    tag = f"B{blockette_number:03d}F{first:02d}" + (f"-{last:02d}" if last > first else "")
    if rows:
        yield f"#           {', '.join(field.name for field in repeat.fields)}\n"
    for index, row in enumerate(rows):
        cells = "  ".join(map(_value, repeat.fields, row if repeat.row else [row]))
        index_cell = "" if blockette_number in UNINDEXED else f"{index:>4}  "
        yield f"{tag:<12}{index_cell}{cells}\n"


def _line(blockette_number: int, field_number: int, label: str, value: str) -> str:
    return f"B{blockette_number:03d}F{field_number:02d}     {label + ':':<39}{value}\n"


def _value(field: Field, value: Any) -> str:
    """Write a field's value. A float has as many digits as give it back exactly, and at least rdseed's six."""
    if isinstance(field, Exponent):
        digits = repr(float(value)).partition("e")[0].replace(".", "").strip("-0")
        return f"{value:+z.{max(len(digits) - 1, 5)}E}"
    if isinstance(field, Time):
        return _time(OPEN_START if value is None else value)
    return str(value)


def _time(time: int) -> str:
    return _TIME.write(time).removesuffix("~").removesuffix(".0000")


def _units(units: Units | None) -> str:
    """Write a unit as `name - description`. Readers take the first word for the name, so there must be one."""
    units = units or Units("")
    return f"{plain_text(to_seed(units.name)) or 'UNKNOWN'} - {plain_text(units.description)}".rstrip()
