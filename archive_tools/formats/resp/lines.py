"""Names the lines of RESP. Each carries a blockette's field, under the numbers of the SEED manual."""

from collections.abc import Iterator

from archive_tools.formats.seed.fields import Field, Repeat
from archive_tools.formats.seed.layout import Blockette

UNITS = ("input_units", "output_units")
BLANK = "??"  # a location or network with no code
NO_END = "No Ending Time"

_STAGE = "Stage sequence number"
_UNITS = ("Response in units lookup", "Response out units lookup")
_HEAD = ("Transfer function type", _STAGE, *_UNITS)

# rdseed's labels, in the order of each blockette's fields. evalresp checks some of them. None is not written.
LABELS: dict[int, tuple[str | None, ...]] = {
    53: (*_HEAD, "A0 normalization factor", "Normalization frequency", "Number of zeroes", "Number of poles"),
    54: (*_HEAD, "Number of numerators", "Number of denominators"),
    55: (_STAGE, *_UNITS, "Number of responses"),
    56: (_STAGE, *_UNITS, "Number of corners"),
    57: (
        *(_STAGE, "Input sample rate", "Decimation factor", "Decimation offset"),
        *("Estimated delay (seconds)", "Correction applied (seconds)"),
    ),
    58: (_STAGE, "Gain", "Frequency of gain", "Number of calibrations"),
    61: (_STAGE, None, "Symmetry type", *_UNITS, "Number of numerators"),
    62: (
        *(*_HEAD, "Polynomial Approximation Type", "Valid Frequency Units"),
        *("Lower Valid Frequency Bound", "Upper Valid Frequency Bound"),
        *("Lower Bound of Approximation", "Upper Bound of Approximation"),
        *("Maximum Absolute Error", "Number of coefficients"),
    ),
}
SENSITIVITY_LABELS = (_STAGE, "Sensitivity", "Frequency of sensitivity", "Number of calibrations")
UNINDEXED = (45, 55)  # the blockettes whose rows do not start with their index


def numbered_fields(form: type[Blockette]) -> Iterator[tuple[int, str, Field]]:
    """Yield each field's number, attribute and description.

    A repeat's number is its count's, and its rows' is the next.
    """
    number = 3
    for name, field in form.layout.items():
        yield number, name, field
        number += 1 + (len(field.fields) if isinstance(field, Repeat) else 0)
