"""Lists the stages of one channel's response, as a table shows them."""

from typing import Literal, assert_never

from pydantic import BaseModel, Field

from archive_tools.listings.rows import OfChannel, Time
from archive_tools.model.inventory import Channel
from archive_tools.model.response.stages import (
    FIR,
    Coefficients,
    Domain,
    Filter,
    GenericResponse,
    PolesZeros,
    Polynomial,
    ResponseList,
    Stage,
)
from archive_tools.model.response.transfer import taps


class StageRow(BaseModel):
    number: int
    type: Literal["gain", "poles_zeros", "coefficients", "fir", "response_list", "generic", "polynomial"]
    name: str
    input_units: str | None
    output_units: str | None
    gain: float | None = None
    gain_frequency: float | None = Field(None, description="In Hz, as are the rates.")
    input_rate: float | None = None
    output_rate: float | None = None
    decimation_factor: int | None = None
    delay: float | None = Field(None, description="In seconds, as is the correction.")
    correction: float | None = None
    domain: Domain | None = Field(None, description="Of the transfer function: rad/s, Hz or the z-transform.")
    normalization_factor: float | None = None
    normalization_frequency: float | None = None
    poles: list[tuple[float, float]] | None = Field(None, description="Real and imaginary parts; likewise zeros.")
    zeros: list[tuple[float, float]] | None = None
    terms: int | None = Field(
        None, description="How many numerators, FIR weights (both halves), polynomial terms, listed points or corners."
    )
    denominators: int | None = None


class ResponseStages(OfChannel):
    start: Time | None
    end: Time | None
    stages: list[StageRow] = Field(description="Empty if the metadata give none.")


def response_stages(channel: Channel) -> ResponseStages:
    stages = [_stage_row(stage) for stage in channel.stages]
    return ResponseStages(**channel.source._asdict(), start=channel.start, end=channel.end, stages=stages)


def _stage_row(stage: Stage) -> StageRow:
    row = StageRow(
        number=stage.number,
        type=stage.filter.kind if stage.filter else "gain",
        name=stage.name,
        input_units=stage.input_units.name if stage.input_units else None,
        output_units=stage.output_units.name if stage.output_units else None,
    )
    if stage.gain:
        row.gain = stage.gain.value
        row.gain_frequency = stage.gain.frequency
    if decimation := stage.decimation:
        row.input_rate = decimation.input_rate
        row.output_rate = decimation.input_rate / decimation.factor if decimation.factor else None
        row.decimation_factor = decimation.factor
        row.delay = decimation.delay
        row.correction = decimation.correction
    if stage.filter:
        _add_filter(row, stage.filter)
    return row


def _add_filter(row: StageRow, filter: Filter) -> None:
    match filter:
        case PolesZeros():
            row.domain = filter.domain
            row.normalization_factor = filter.normalization_factor
            row.normalization_frequency = filter.normalization_frequency
            row.poles = [(root.real, root.imaginary) for root in filter.poles]
            row.zeros = [(root.real, root.imaginary) for root in filter.zeros]
        case Coefficients():
            row.domain = filter.domain
            row.terms = len(filter.numerators)
            row.denominators = len(filter.denominators)
        case FIR():
            row.terms = len(taps(filter))
        case Polynomial():
            row.terms = len(filter.coefficients)
        case ResponseList():
            row.terms = len(filter.points)
        case GenericResponse():
            row.terms = len(filter.corners)
        case _:
            assert_never(filter)
