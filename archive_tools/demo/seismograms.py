"""Passes ground motion through a sensor's own response. Sensors at one site feel the same ground."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from archive_tools.demo.earthquake import SHAKING_SECONDS, SHAKING_START, random_for, shaking
from archive_tools.demo.instruments import ACCELEROMETER, DemoSensor, response_of
from archive_tools.demo.network import Site
from archive_tools.model.response.evaluation import evaluate
from archive_tools.model.response.transfer import Spectrum
from archive_tools.model.time import SECOND, parse_time
from archive_tools.model.windows import Window

Counts = NDArray[np.int32]

# The last samples come just before these ends.
CONTINUOUS = Window(parse_time("2024-03-14T22:30"), parse_time("2024-03-15T01:30"))
_TRIGGERED = Window(SHAKING_START, SHAKING_START + SHAKING_SECONDS * SECOND)

# Hz, and dB relative to 1 (m/s**2)**2/Hz: a coastal site, with microseisms at 14 s and 5 s.
_NOISE = {0.002: -160, 0.03: -168, 0.07: -146, 0.1: -150, 0.2: -113, 0.4: -124, 1: -140, 3: -143, 10: -138, 50: -138}
_DIGITISER_NOISE = 1.2  # counts


def record(site: Site, sensor: DemoSensor, component: str) -> tuple[int, Counts]:
    """Return the time of the first sample, and the samples. Accelerometers record only around the earthquake."""
    start, end = _TRIGGERED if sensor is ACCELEROMETER else CONTINUOUS
    counts = _noise(site, sensor, component, (end - start) // SECOND)
    response = _response(sensor, SHAKING_SECONDS)
    quake = np.fft.irfft(shaking(site, component)[: len(response)] * response) * sensor.rate
    first = (SHAKING_START - start) * sensor.rate // SECOND
    counts[first : first + len(quake)] += quake
    random = random_for(site.code, sensor.description, component)
    counts += _DIGITISER_NOISE * random.standard_normal(len(counts), np.float32) + random.integers(-900, 900)
    return start, np.rint(counts).astype(np.int32)


def _noise(site: Site, sensor: DemoSensor, component: str, seconds: int) -> NDArray[np.float32]:
    shape = _noise_shape(sensor, seconds)
    weights = random_for(site.code, component).standard_normal(2 * len(shape), np.float32).view(np.complex64)
    return np.fft.irfft(shape * weights).astype(np.float32) * random_for(site.code).uniform(0.7, 1.3)


@cache
def _noise_shape(sensor: DemoSensor, seconds: int) -> NDArray[np.complex64]:
    """Return the weights that turn complex normal deviates into the discrete transform of the noise, in counts."""
    response = _response(sensor, seconds)
    hertz = np.maximum(np.arange(len(response)), 1) / seconds
    decibels = np.interp(np.log(hertz), np.log(list(_NOISE)), list(_NOISE.values()))
    velocity = 10 ** (decibels / 20) / (2 * np.pi * hertz)
    shape: Spectrum = response * velocity * sensor.rate * np.sqrt(seconds) / 2
    return shape.astype(np.complex64)


def _response(sensor: DemoSensor, seconds: int) -> Spectrum:
    """Return the response in counts per m/s, at the frequencies of a transform that is `seconds` long.

    It is interpolated, as it is smooth and they are many.
    """
    known, values = _sampled_response(sensor)
    return np.asarray(np.interp(np.arange(seconds * sensor.rate // 2 + 1) / seconds, known, values), np.complex128)


@cache
def _sampled_response(sensor: DemoSensor) -> tuple[NDArray[np.float64], Spectrum]:
    hertz = np.concatenate([[0], np.geomspace(1e-4, 2, 1000, endpoint=False), np.linspace(2, sensor.rate / 2, 1000)])
    return hertz, evaluate(response_of(sensor), hertz, output="velocity")
