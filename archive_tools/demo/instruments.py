"""Describes sensors and a digitiser of the usual kinds, and the responses that they make together."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from archive_tools.model.response.stages import (
    FIR,
    Coefficient,
    Coefficients,
    Decimation,
    Gain,
    PolesZeros,
    Response,
    Root,
    Sensitivity,
    Stage,
    Units,
)
from archive_tools.model.response.transfer import taps, transfer_function

_VELOCITY = Units("M/S", "Velocity in metres per second")
_ACCELERATION = Units("M/S**2", "Acceleration in metres per second squared")
VOLTS = Units("V", "Volts")
_COUNTS = Units("COUNTS", "Digital counts")

_COUNTS_PER_VOLT = 419_430.0  # 24 bits over 40 V
_CONVERTER_RATE = 2000.0
_DECIMATIONS = {100: (5, 2, 2), 50: (5, 4, 2), 40: (5, 5, 2)}  # by output rate


@dataclass(frozen=True)
class DemoSensor:
    description: str
    code: str  # the band and instrument letters
    rate: int
    units: Units
    gain: float  # volts per unit, at `frequency`
    frequency: float
    zeros: tuple[Root, ...]
    poles: tuple[Root, ...]


def _as_stored(value: float) -> float:
    """Round to six digits, which SEED's fields hold exactly, so that every format gives the same response."""
    return float(f"{value:.5e}")


def _oscillator(frequency: float, damping: float = 0.707) -> tuple[Root, Root]:
    """Return the two poles of a damped oscillator with this natural frequency in Hz."""
    angular = 2 * np.pi * frequency
    real, imaginary = _as_stored(-damping * angular), _as_stored(angular * np.sqrt(1 - damping**2))
    return Root(real, imaginary), Root(real, -imaginary)


_AT_ORIGIN = (Root(0.0, 0.0),) * 2
_FEEDBACK = (Root(-260.0, 0.0), *_oscillator(75, 0.4))

BROADBAND = DemoSensor(
    "Broadband seismometer, 120 s", "BH", 40, _VELOCITY, 1500.0, 1.0, _AT_ORIGIN, _oscillator(1 / 120) + _FEEDBACK
)
OLD_BROADBAND = DemoSensor(
    "Broadband seismometer, 30 s", "BH", 40, _VELOCITY, 800.0, 1.0, _AT_ORIGIN, _oscillator(1 / 30) + _FEEDBACK
)
SHORT_PERIOD = DemoSensor("Short-period seismometer, 1 Hz", "SH", 50, _VELOCITY, 400.0, 5.0, _AT_ORIGIN, _oscillator(1))
ACCELEROMETER = DemoSensor(
    "Force-balance accelerometer, 2 g", "HN", 100, _ACCELERATION, 1.02, 1.0, (), (*_oscillator(200), Root(-3300.0, 0.0))
)


@cache
def response_of(sensor: DemoSensor) -> Response:
    """Return the stages: the sensor, the converter, and the filters that bring its rate down."""
    shape = PolesZeros("radians", 1.0, sensor.frequency, sensor.zeros, sensor.poles)
    a0 = _as_stored(1 / float(abs(transfer_function(shape, sensor.frequency))))
    analogue = replace(shape, normalization_factor=a0)
    converter = Coefficients("digital", (Coefficient(1.0),))
    rate = _CONVERTER_RATE
    stages = [
        Stage(1, analogue, sensor.units, VOLTS, gain=Gain(sensor.gain, sensor.frequency)),
        Stage(2, converter, VOLTS, _COUNTS, Decimation(rate, 1), Gain(_COUNTS_PER_VOLT, sensor.frequency)),
    ]
    for factor in _DECIMATIONS[sensor.rate]:
        fir = _low_pass(factor, steep=rate / factor == sensor.rate)
        delay = _as_stored((len(taps(fir)) - 1) / 2 / rate)
        decimation = Decimation(rate, factor, 0, delay, delay)
        gain = Gain(1.0, sensor.frequency)
        stages.append(Stage(len(stages) + 1, fir, _COUNTS, _COUNTS, decimation, gain, f"FIR_{rate:g}_BY_{factor}"))
        rate /= factor
    return Response(tuple(stages))


def sensitivity_of(sensor: DemoSensor) -> Sensitivity:
    return Sensitivity(Gain(_as_stored(sensor.gain * _COUNTS_PER_VOLT), sensor.frequency), None, sensor.units, _COUNTS)


def _low_pass(factor: int, *, steep: bool) -> FIR:
    """Design a Kaiser-windowed sinc filter for decimating by `factor`.

    Only the last filter need be steep: flat to 80 % of Nyquist, and shut at Nyquist.
    """
    half, cutoff = (32 * factor, 0.9) if steep else (5 * factor, 1.0)
    weights = np.sinc(np.arange(-half, half + 1) * cutoff / factor) * np.kaiser(2 * half + 1, 10)
    return FIR("odd", tuple(_as_stored(round(weight, 12)) for weight in weights[: half + 1] / weights.sum()))
