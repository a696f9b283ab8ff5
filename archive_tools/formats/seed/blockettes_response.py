"""Declares the response blockettes 53 to 62 as the SEED manual tabulates them, and their dictionary forms 41 to 49."""

from typing import Annotated, ClassVar, NamedTuple

from archive_tools.formats.seed.fields import Code, Exponent, Field, Integer, Repeat, Text, Time
from archive_tools.formats.seed.layout import Blockette, blockette
from archive_tools.model.response.stages import Calibration, Coefficient, Corner, ResponsePoint, Root

_STAGE = Integer(2, "Stage sequence number")
_INPUT_UNITS = Integer(3, "Signal input units")
_OUTPUT_UNITS = Integer(3, "Signal output units")


def _numbers(*names: str) -> list[Field]:
    """Make numeric fields. An error estimate does not enter the response, so a flaw in one costs only that field."""
    return [Exponent(12, name, minor="error" in name.lower()) for name in names]


def _roots(kind: str) -> Repeat:
    parts = _numbers(f"Real {kind}", f"Imaginary {kind}", f"Real {kind} error", f"Imaginary {kind} error")
    return Repeat(3, f"Number of complex {kind}s", *parts, row=Root)


def _coefficients(kind: str) -> Repeat:
    parts = _numbers(f"{kind} coefficient", f"{kind} error")
    return Repeat(4, f"Number of {kind.lower()}s", *parts, row=Coefficient)


@blockette(53, "Response (Poles & Zeros)")
class PolesZerosBlockette(Blockette):
    function_type: Annotated[str, Code(1, "Transfer function type")]
    stage: Annotated[int, _STAGE]
    input_units: Annotated[int, Integer(3, "Stage signal input units")]
    output_units: Annotated[int, Integer(3, "Stage signal output units")]
    normalization_factor: Annotated[float, Exponent(12, "A0 normalization factor")]
    normalization_frequency: Annotated[float, Exponent(12, "Normalization frequency (Hz)")]
    zeros: Annotated[tuple[Root, ...], _roots("zero")]
    poles: Annotated[tuple[Root, ...], _roots("pole")]


@blockette(54, "Response (Coefficients)")
class CoefficientsBlockette(Blockette):
    function_type: Annotated[str, Code(1, "Response type")]
    stage: Annotated[int, _STAGE]
    input_units: Annotated[int, _INPUT_UNITS]
    output_units: Annotated[int, _OUTPUT_UNITS]
    numerators: Annotated[tuple[Coefficient, ...], _coefficients("Numerator")]
    denominators: Annotated[tuple[Coefficient, ...], _coefficients("Denominator")]


@blockette(55, "Response List")
class ListBlockette(Blockette):
    stage: Annotated[int, _STAGE]
    input_units: Annotated[int, _INPUT_UNITS]
    output_units: Annotated[int, _OUTPUT_UNITS]
    points: Annotated[
        tuple[ResponsePoint, ...],
        Repeat(
            4,
            "Number of responses listed",
            *_numbers("Frequency (Hz)", "Amplitude", "Amplitude error"),
            *_numbers("Phase angle (degrees)", "Phase error (degrees)"),
            row=ResponsePoint,
        ),
    ]


@blockette(56, "Generic Response")
class GenericBlockette(Blockette):
    stage: Annotated[int, _STAGE]
    input_units: Annotated[int, _INPUT_UNITS]
    output_units: Annotated[int, _OUTPUT_UNITS]
    corners: Annotated[
        tuple[Corner, ...],
        Repeat(
            4, "Number of corners listed", *_numbers("Corner frequency (Hz)", "Corner slope (db/decade)"), row=Corner
        ),
    ]


@blockette(57, "Decimation")
class DecimationBlockette(Blockette):
    stage: Annotated[int, _STAGE]
    input_rate: Annotated[float, Exponent(10, "Input sample rate (Hz)")]
    factor: Annotated[int, Integer(5, "Decimation factor")]
    offset: Annotated[int, Integer(5, "Decimation offset")]
    delay: Annotated[float, Exponent(11, "Estimated delay (seconds)")]
    correction: Annotated[float, Exponent(11, "Correction applied (seconds)")]


@blockette(58, "Channel Sensitivity/Gain")
class GainBlockette(Blockette):
    stage: Annotated[int, _STAGE]
    value: Annotated[float, Exponent(12, "Sensitivity/gain")]
    frequency: Annotated[float, Exponent(12, "Frequency (Hz)")]
    history: Annotated[
        tuple[Calibration, ...],
        Repeat(
            2,
            "Number of history values",
            *_numbers("Sensitivity for calibration", "Frequency of calibration (Hz)"),
            Time("Time of above calibration"),
            row=Calibration,
        ),
    ]


class StageReference(NamedTuple):
    stage: int
    keys: tuple[int, ...]


@blockette(60, "Response Reference")
class ResponseReference(Blockette):
    stages: Annotated[
        tuple[StageReference, ...],
        Repeat(
            2,
            "Number of stages",
            _STAGE,
            Repeat(2, "Number of responses", Integer(4, "Response lookup key")),
            row=StageReference,
        ),
    ]


@blockette(61, "FIR Response")
class FIRBlockette(Blockette):
    stage: Annotated[int, _STAGE]
    name: Annotated[str, Text(25, "Response Name", default="FIR")]
    symmetry: Annotated[str, Code(1, "Symmetry Code")]
    input_units: Annotated[int, Integer(3, "Signal In Units")]
    output_units: Annotated[int, Integer(3, "Signal Out Units")]
    coefficients: Annotated[
        tuple[float, ...], Repeat(4, "Number of Coefficients", Exponent(14, "FIR Coefficient"), partial=True)
    ]


@blockette(62, "Response (Polynomial)")
class PolynomialBlockette(Blockette):
    function_type: Annotated[str, Code(1, "Transfer Function Type")]
    stage: Annotated[int, _STAGE]
    input_units: Annotated[int, Integer(3, "Stage Signal Input Units")]
    output_units: Annotated[int, Integer(3, "Stage Signal Output Units")]
    approximation: Annotated[str, Code(1, "Polynomial Approximation Type")]
    frequency_units: Annotated[str, Code(1, "Valid Frequency Units")]
    lowest_frequency: Annotated[float, Exponent(12, "Lower Valid Frequency Bound")]
    highest_frequency: Annotated[float, Exponent(12, "Upper Valid Frequency Bound")]
    lower_bound: Annotated[float, Exponent(12, "Lower Bound of Approximation")]
    upper_bound: Annotated[float, Exponent(12, "Upper Bound of Approximation")]
    maximum_error: Annotated[float, Exponent(12, "Maximum Absolute Error")]
    coefficients: Annotated[
        tuple[Coefficient, ...],
        Repeat(
            3,
            "Number of Polynomial Coefficients",
            *_numbers("Polynomial Coefficient", "Polynomial Coefficient Error"),
            row=Coefficient,
        ),
    ]


FilterBlockette = (
    PolesZerosBlockette | CoefficientsBlockette | ListBlockette | GenericBlockette | FIRBlockette | PolynomialBlockette
)
StageBlockette = FilterBlockette | DecimationBlockette | GainBlockette


class ResponseEntry(Blockette):
    """Holds a response blockette in its dictionary form.

    It has the fields of its station form, with a key and a name in place of the stage.
    """

    __slots__ = ()
    station_form: ClassVar[type[StageBlockette]]
    key: int
    name: str

    def at_stage(self, stage: int) -> StageBlockette:
        """Return the station form of this entry, with the given stage number."""
        values = {name: getattr(self, name) for name in self.station_form.layout if name != "stage"}
        return self.station_form(stage=stage, **values)


def _declare_dictionary_form(number: int, form: type[StageBlockette]) -> None:
    """Declare blockette `number` as the dictionary form of the station blockette `form`."""
    table = {
        "key": Annotated[int, Integer(4, "Response Lookup Key")],
        "name": Annotated[str, Text(25, "Response Name", default="RESPONSE")],
    } | {name: hint for name, hint in form.__annotations__.items() if name not in ("stage", "name")}
    members = {"__annotations__": table, "__module__": __name__, "station_form": form}
    entry = type(form.__name__.replace("Blockette", "Entry"), (ResponseEntry,), members)
    blockette(number, f"{form.title} Dictionary".replace("FIR Response", "FIR"))(entry)


_declare_dictionary_form(41, FIRBlockette)
_declare_dictionary_form(42, PolynomialBlockette)
_declare_dictionary_form(43, PolesZerosBlockette)
_declare_dictionary_form(44, CoefficientsBlockette)
_declare_dictionary_form(45, ListBlockette)
_declare_dictionary_form(46, GenericBlockette)
_declare_dictionary_form(47, DecimationBlockette)
_declare_dictionary_form(48, GainBlockette)
_declare_dictionary_form(49, PolynomialBlockette)  # the manual defines it twice
