"""Defines an instrument response: a cascade of stages, as in Appendix C of the SEED manual.

The catalog stores these values as JSON, so a field's name is part of its format. All numbers are finite.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Domain = Literal["radians", "hertz", "digital"]  # SEED's transfer function types A, B and D


@dataclass(frozen=True, slots=True)
class Units:
    name: str  # spelled as in the source: `M/S` or `m/s`
    description: str = ""


class Root(NamedTuple):
    """A root is a pole or a zero."""

    real: float
    imaginary: float
    real_error: float = 0.0
    imaginary_error: float = 0.0


class Coefficient(NamedTuple):
    value: float
    error: float = 0.0


class ResponsePoint(NamedTuple):
    frequency: float
    amplitude: float
    amplitude_error: float
    phase: float  # degrees
    phase_error: float


class Corner(NamedTuple):
    frequency: float
    slope: float  # dB per decade


class Calibration(NamedTuple):
    value: float
    frequency: float
    time: int | None


@dataclass(frozen=True, slots=True)
class PolesZeros:
    domain: Domain
    normalization_factor: float
    normalization_frequency: float
    zeros: tuple[Root, ...] = ()
    poles: tuple[Root, ...] = ()
    kind: Literal["poles_zeros"] = "poles_zeros"


@dataclass(frozen=True, slots=True)
class Coefficients:
    domain: Domain
    numerators: tuple[Coefficient, ...] = ()
    denominators: tuple[Coefficient, ...] = ()
    kind: Literal["coefficients"] = "coefficients"


@dataclass(frozen=True, slots=True)
class FIR:
    symmetry: Literal["none", "odd", "even"]
    coefficients: tuple[float, ...]  # a symmetric filter stores its first half
    kind: Literal["fir"] = "fir"


@dataclass(frozen=True, slots=True)
class ResponseList:
    points: tuple[ResponsePoint, ...]
    kind: Literal["response_list"] = "response_list"


@dataclass(frozen=True, slots=True)
class GenericResponse:
    corners: tuple[Corner, ...]
    kind: Literal["generic"] = "generic"


@dataclass(frozen=True, slots=True)
class Polynomial:
    """Holds a Maclaurin series that gives the stage's input from its output, lowest order first."""

    coefficients: tuple[Coefficient, ...]
    lowest_frequency: float = 0.0  # Hz
    highest_frequency: float = 0.0
    lower_bound: float = 0.0
    upper_bound: float = 0.0
    maximum_error: float = 0.0
    kind: Literal["polynomial"] = "polynomial"


Filter = PolesZeros | Coefficients | FIR | ResponseList | GenericResponse | Polynomial


@dataclass(frozen=True, slots=True)
class Decimation:
    input_rate: float
    factor: int
    offset: int = 0
    delay: float = 0.0
    correction: float = 0.0


@dataclass(frozen=True, slots=True)
class Gain:
    value: float
    frequency: float
    history: tuple[Calibration, ...] = ()


@dataclass(frozen=True, slots=True)
class Stage:
    """A stage is one step of a response. With no filter it is a plain gain, and has no units of its own."""

    number: int
    filter: Filter | None = None
    input_units: Units | None = None
    output_units: Units | None = None
    decimation: Decimation | None = None
    gain: Gain | None = None
    name: str = ""
    generic: GenericResponse | None = None  # SEED lets corners accompany another filter
    listed: ResponseList | None = None  # and a response list, too


@dataclass(frozen=True, slots=True)
class Sensitivity:
    """Sums up the whole cascade in one figure (SEED's stage 0): a gain, a polynomial, or both."""

    gain: Gain | None = None
    polynomial: Polynomial | None = None
    input_units: Units | None = None
    output_units: Units | None = None


@dataclass(frozen=True, slots=True)
class Response:
    stages: tuple[Stage, ...]
    stationxml: str = ""  # see `inventory`
