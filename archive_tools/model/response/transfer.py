"""Computes the transfer function of one filter, by the equations of Appendix C of the SEED manual."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray

from archive_tools.model.errors import RequestError
from archive_tools.model.response.stages import (
    FIR,
    Coefficients,
    Domain,
    Filter,
    GenericResponse,
    PolesZeros,
    Polynomial,
    ResponseList,
)

Floats = NDArray[np.float64]
Spectrum = NDArray[np.complex128]

_FEW_FREQUENCIES = 100  # for which a table of all the powers is small


def transfer_function(filter: Filter, frequencies: ArrayLike, input_rate: float | None = None) -> Spectrum:
    """Evaluate the filter as written, at frequencies in Hz: with its A0 and its own delay, without the stage's gain.

    A digital filter needs `input_rate`. The result is not finite on a pole.
    """
    hertz = np.asarray(frequencies, dtype=np.float64)
    values = np.ones(hertz.shape, dtype=np.complex128)
    with np.errstate(all="ignore"):
        match filter:
            case PolesZeros():
                values *= filter.normalization_factor
                if filter.zeros or filter.poles:
                    variable = _variable(filter.domain, hertz, input_rate)
                    for zero in filter.zeros:
                        values *= variable - complex(zero.real, zero.imaginary)
                    for pole in filter.poles:
                        values /= variable - complex(pole.real, pole.imaginary)
            case Coefficients():
                for side, power in ((filter.numerators, 1), (filter.denominators, -1)):
                    if side:
                        values *= _series([term.value for term in side], filter.domain, hertz, input_rate) ** power
            case FIR():
                if filter.coefficients:
                    values *= _series(taps(filter), "digital", hertz, input_rate)
            case ResponseList():
                values *= _interpolate(filter, hertz)
            case Polynomial():
                values /= _slope(filter)
            case GenericResponse():
                raise RequestError("corner frequencies alone give no transfer function")
    return values


def taps(filter: Filter | None) -> list[float]:
    """Return every weight of a FIR filter, in forward order, however it is stored. Other filters have none."""
    if isinstance(filter, Coefficients) and filter.domain == "digital" and not filter.denominators:
        return [term.value for term in filter.numerators]
    if isinstance(filter, FIR):
        stored = list(filter.coefficients)
        return stored + {"none": [], "odd": stored[-2::-1], "even": stored[::-1]}[filter.symmetry]
    return []


def is_digital(filter: Filter | None) -> bool:
    return isinstance(filter, FIR) or (isinstance(filter, PolesZeros | Coefficients) and filter.domain == "digital")


def is_flat(filter: Filter | None) -> bool:
    """Tell whether a filter treats all frequencies alike, as those do that only carry a stage's units."""
    match filter:
        case PolesZeros():
            return not (filter.zeros or filter.poles)
        case Coefficients():
            return len(filter.numerators) <= 1 and len(filter.denominators) <= 1
        case FIR():
            return len(taps(filter)) <= 1
    return filter is None


def _variable(domain: Domain, hertz: Floats, input_rate: float | None) -> Spectrum:
    """Return the Laplace variable s, or z for a digital filter."""
    if domain != "digital":
        return np.asarray(hertz * (2j * np.pi if domain == "radians" else 1j), dtype=np.complex128)
    if not input_rate or input_rate < 0:
        raise RequestError("a digital filter needs the input sample rate of its decimation")
    return np.asarray(np.exp(2j * np.pi * hertz / input_rate), dtype=np.complex128)


def _series(coefficients: list[float], domain: Domain, hertz: Floats, input_rate: float | None) -> Spectrum:
    """Sum a series in rising powers of s, or of 1/z."""
    if len(coefficients) == 1:
        return np.full(hertz.shape, coefficients[0], dtype=np.complex128)
    variable = _variable(domain, hertz, input_rate)
    if domain == "digital" and hertz.size < min(len(coefficients), _FEW_FREQUENCIES):
        # polyval takes a step in Python for each weight: 700 µs against 40 µs for 400 weights at one frequency.
        powers = np.vander(variable.conj().ravel(), len(coefficients), increasing=True)
        return np.asarray((powers * coefficients).sum(axis=1).reshape(hertz.shape), dtype=np.complex128)
    return np.asarray(polyval(variable.conj() if domain == "digital" else variable, coefficients), dtype=np.complex128)


def _interpolate(filter: ResponseList, hertz: Floats) -> Spectrum:
    """Interpolate a response list by straight lines, as a Bode plot shows them. Refuse frequencies beyond its ends."""
    if not filter.points:
        raise RequestError("its response list is empty")
    listed, amplitude, _, degrees, _ = np.array(sorted(filter.points), dtype=np.float64).T
    if np.any((hertz < listed[0]) | (hertz > listed[-1])):
        raise RequestError(
            f"its response list covers only {listed[0]:g} to {listed[-1]:g} Hz; ask for frequencies in that band"
        )
    x, known = (np.log(hertz), np.log(listed)) if listed[0] > 0 else (hertz, listed)
    positive = amplitude.min() > 0
    modulus = np.exp(np.interp(x, known, np.log(amplitude))) if positive else np.interp(x, known, amplitude)
    return np.asarray(modulus * np.exp(1j * np.interp(x, known, np.unwrap(np.radians(degrees)))), dtype=np.complex128)


def _slope(filter: Polynomial) -> float:
    """Return the input per unit of output.

    A curved polynomial is taken at zero output, which holds for small signals.
    """
    if len(filter.coefficients) < 2 or not filter.coefficients[1].value:
        raise RequestError("its polynomial has no linear term, and so no frequency response")
    return filter.coefficients[1].value
