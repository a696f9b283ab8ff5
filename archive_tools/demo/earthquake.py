"""Invents an earthquake: a Brune source in a uniform crust, with direct waves and a coda of scattered ones."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from archive_tools.demo.instruments import ACCELEROMETER
from archive_tools.demo.network import SITES, Site
from archive_tools.model.events import Citation, Event, Magnitude, Phase
from archive_tools.model.reference import regions
from archive_tools.model.response.transfer import Floats, Spectrum
from archive_tools.model.time import SECOND, parse_time

ORIGIN = parse_time("2024-03-14T23:59:32.4")  # so that the shaking crosses midnight
_LATITUDE, _LONGITUDE, _DEPTH, MAGNITUDE = 63.97, -20.56, 7.0, 3.8
SHAKING_START, SHAKING_SECONDS = parse_time("2024-03-14T23:59"), 400

_REGION = 638
_KM_PER_DEGREE = 111.19
_DENSITY = 2800.0  # kg/m**3
_RATE = 100  # no sensor is sampled faster


class _Wave(NamedTuple):
    name: str
    speed: float  # km/s
    corner: float  # Hz
    q: float
    coda_seconds: float
    shares: tuple[float, float, float]  # of the direct wave: up, radial, transverse


_P = _Wave("Pg", 6.2, 3.2, 500.0, 7.0, (0.55, 0.35, 0.0))
_S = _Wave("Sg", 3.5, 2.2, 400.0, 14.0, (0.3, -0.6, 1.0))


def random_for(*names: str) -> np.random.Generator:
    """Return a generator that gives the same numbers for the same names, in whatever order things are made."""
    return np.random.default_rng(zlib.crc32(" ".join(names).encode()))


def event() -> Event:
    """Return the earthquake, with picks at the accelerometers, whose records the event volume holds."""
    citation = Citation("Seedloft", "Synthetic event", "Seedloft demo")
    phases = (
        Phase(site.source(ACCELEROMETER, component), ORIGIN + delay * SECOND // _RATE, wave.name, citation=citation)
        for site in SITES
        if site.has_accelerometer
        for wave, component, delay in ((_P, "Z", _travel_samples(site, _P)), (_S, "N", _travel_samples(site, _S)))
    )
    return Event(
        ORIGIN,
        _LATITUDE,
        _LONGITUDE,
        _DEPTH,
        (Magnitude(MAGNITUDE, "Mw", citation),),
        regions.region_name(_REGION) or "",
        regions.seismic_region(_REGION) or 0,
        _REGION,
        citation,
        tuple(sorted(phases, key=lambda phase: phase.time)),
    )


def shaking(site: Site, component: str) -> Spectrum:
    """Return the Fourier transform of ground velocity over SHAKING_SECONDS from SHAKING_START, in m/s per Hz."""
    s = 2j * np.pi * np.fft.rfftfreq(SHAKING_SECONDS * _RATE, 1 / _RATE)
    moment = 10 ** (1.5 * MAGNITUDE + 9.1)  # N m
    distance = _distance(site)
    velocity = np.zeros_like(s, dtype=np.complex128)
    for wave in (_P, _S):
        level = moment / (4 * np.pi * _DENSITY * (wave.speed * 1e3) ** 3 * distance * 1e3)
        source = level * s / (1 + s / (2 * np.pi * wave.corner)) ** 2
        # Poles stand in for exp(-pi f t*), because they are causal: nothing arrives before its pick.
        t_star = 0.02 + distance / wave.speed / wave.q
        velocity += source / (1 + s * t_star / 2) ** 3 * np.fft.rfft(_arrivals(site, component, wave))
    return velocity


def _arrivals(site: Site, component: str, wave: _Wave) -> Floats:
    """Return a spike for the direct wave, then random ones that die away, more slowly at a distance."""
    first = (ORIGIN - SHAKING_START) * _RATE // SECOND + _travel_samples(site, wave)
    seconds = np.arange(SHAKING_SECONDS * _RATE - first) / _RATE
    spread = 0.6 + _distance(site) / 30
    envelope = -np.expm1(-seconds / 0.15) * np.exp(-seconds / wave.coda_seconds / 2) / (1 + seconds / spread)
    spikes = 0.12 * envelope * random_for(site.code, component, wave.name).standard_normal(len(seconds))
    north, east = _offset(site)
    cosine, sine = north / math.hypot(north, east), east / math.hypot(north, east)
    up, radial, transverse = wave.shares
    direct = {"Z": up, "N": radial * cosine - transverse * sine, "E": radial * sine + transverse * cosine}
    spikes *= max(up, 0.65 * math.hypot(radial, transverse)) if component == "Z" else math.hypot(radial, transverse)
    # First motions fall in the four quadrants of a strike-slip fault that runs north, as those of the region do.
    spikes[0] = direct[component] * math.copysign(1, -sine * cosine if wave is _P else sine**2 - cosine**2)
    return np.concatenate([np.zeros(first), spikes])


def _offset(site: Site) -> tuple[float, float]:
    """Return how many kilometres north and east of the epicentre the site lies."""
    place = site.position
    shrinking = math.cos(math.radians((place.latitude + _LATITUDE) / 2))
    return (place.latitude - _LATITUDE) * _KM_PER_DEGREE, (place.longitude - _LONGITUDE) * _KM_PER_DEGREE * shrinking


def _distance(site: Site) -> float:
    return math.hypot(*_offset(site), _DEPTH)


def _travel_samples(site: Site, wave: _Wave) -> int:
    return round(_distance(site) / wave.speed * _RATE)
