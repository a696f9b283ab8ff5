"""Defines `seedloft channel`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from archive_tools.cli.options import JsonOption
from archive_tools.model.errors import RequestError

if TYPE_CHECKING:
    from archive_tools.model.reference.channel_codes import Explanation


def channel(
    code: Annotated[str | None, typer.Argument(metavar="[CODE]", help="A code to explain, such as BHZ.")] = None,
    rate: Annotated[float | None, typer.Option("--rate", metavar="HZ", help="Samples per second.")] = None,
    corner: Annotated[
        float | None, typer.Option("--corner", metavar="SECONDS", help="The sensor's long-period corner.")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option("--kind", metavar="KIND", help="Such as accelerometer or pressure.", show_default="seismometer"),
    ] = None,
    sensor: Annotated[
        str | None, typer.Option("--sensor", metavar="NAME", help="A sensor of the PASSCAL table, such as STS-2.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Explain a channel code, or suggest codes for a sensor and sample rate."""
    from archive_tools.model.reference.channel_codes import explain, suggest, suggest_for_sensor

    if code is not None:
        if (rate, corner, kind, sensor) != (None,) * 4:
            raise RequestError("give a CODE to explain, or --rate and a sensor to suggest codes for, but not both")
        explanation = explain(code)
        print(json.dumps(asdict(explanation), indent=2) if as_json else _describe([explanation], explanation.notes))
        return
    if rate is None:
        raise RequestError("give a CODE to explain, such as BHZ, or --rate to have codes suggested")
    if sensor is None:
        suggestion = suggest(rate, kind="seismometer" if kind is None else kind, corner_period=corner)
    elif (corner, kind) == (None, None):
        suggestion = suggest_for_sensor(sensor, rate)
    else:
        raise RequestError("--sensor replaces --kind and --corner; give one or the other")
    explanations = [explain(each) for each in suggestion.codes]
    print(json.dumps(asdict(suggestion), indent=2) if as_json else _describe(explanations, suggestion.notes))


def _describe(explanations: "list[Explanation]", notes: tuple[str, ...]) -> str:
    """Lay out the meaning of some codes, which differ only in their last letter."""
    first = explanations[0]
    band, instrument = first.code[0], first.code[1]
    rows = [
        ("Reserved for", first.reserved),
        (f"Band {band}", first.band),
        ("Sample rate", first.sample_rates),
        ("Corner period", first.corner_period),
        (f"Instrument {instrument}", first.instrument),
        ("Usual units", ", ".join(first.units)),
        *((f"Orientation {each.code[2:]}", each.orientation) for each in explanations),
        *(("Note", note) for note in notes),
    ]
    heading = " ".join(each.code for each in explanations)
    return "\n".join([heading, *(f"  {label:<15}{text}" for label, text in rows if text)])
