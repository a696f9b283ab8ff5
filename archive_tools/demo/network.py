"""Describes the stations of the sample network. The region is southern Iceland; the sites and names are invented."""

from typing import NamedTuple

from archive_tools.demo.instruments import (
    ACCELEROMETER,
    BROADBAND,
    OLD_BROADBAND,
    SHORT_PERIOD,
    VOLTS,
    DemoSensor,
    response_of,
    sensitivity_of,
)
from archive_tools.model.inventory import Channel, Comment, Network, Position, Station
from archive_tools.model.source import Source
from archive_tools.model.time import parse_time

_OPENED = parse_time("2021-06-01")
NETWORK = Network("XX", "Seedloft sample network (synthetic data)", _OPENED)
SENSOR_REMOVED, SENSOR_REPLACED = parse_time("2024-03-14T23:05"), parse_time("2024-03-14T23:20")
ORIENTATIONS = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}  # azimuth and dip


class _Installation(NamedTuple):
    sensor: DemoSensor
    start: int = _OPENED
    end: int | None = None
    remark: str = ""


class Site(NamedTuple):
    code: str
    name: str
    position: Position
    installations: tuple[_Installation, ...]
    keeps_log: bool = False

    def source(self, sensor: DemoSensor, component: str) -> Source:
        return Source(NETWORK.code, self.code, "10" if sensor is ACCELEROMETER else "00", sensor.code + component)

    @property
    def has_accelerometer(self) -> bool:
        return any(each.sensor is ACCELEROMETER for each in self.installations)

    @property
    def log_source(self) -> Source:
        return Source(NETWORK.code, self.code, "", "LOG")


_BROADBAND, _SHORT_PERIOD, _STRONG_MOTION = map(_Installation, (BROADBAND, SHORT_PERIOD, ACCELEROMETER))
_SWAPPED = (
    _Installation(OLD_BROADBAND, end=SENSOR_REMOVED),
    _Installation(BROADBAND, SENSOR_REPLACED, remark="Replaces the 30 s sensor, whose masses had drifted"),
)

SITES = (
    Site("ASHF", "Ash Flats", Position(63.66, -19.98, 85.0), (_SHORT_PERIOD,)),
    Site("EIDR", "Eider Point", Position(63.87, -22.08, 40.0), (_BROADBAND,)),
    Site("FORD", "Pony Ford", Position(63.93, -20.74, 30.0), (_STRONG_MOTION,)),
    Site("LAVA", "Lava Gate", Position(64.17, -19.18, 570.0), _SWAPPED, keeps_log=True),
    Site("MOSS", "Moss Hollow", Position(64.14, -20.31, 140.0), (_SHORT_PERIOD, _STRONG_MOTION)),
    Site("PUFN", "Puffin Bluff", Position(63.53, -18.55, 25.0), (_BROADBAND,)),
    Site("RAVN", "Raven Ridge", Position(64.2, -21.16, 210.0), (_BROADBAND, _STRONG_MOTION)),
    Site("TERN", "Tern Lake", Position(64.72, -21.35, 120.0), (_BROADBAND,)),
)


def station_of(site: Site) -> Station:
    """Return a site's metadata, with a channel epoch for each component of each installation."""
    channels = [_channel(site, each, component) for each in site.installations for component in ORIENTATIONS]
    if site.keeps_log:
        channels.append(
            Channel(
                site.log_source, _OPENED, None, site.position, 0.0, 0.0, 0.0, 0.0, sensor="Digitiser log", flags="H"
            )
        )
    channels.sort(key=lambda channel: (channel.source, channel.start))
    return Station(NETWORK, site.code, _OPENED, None, site.position, f"{site.name}, Iceland", channels=tuple(channels))


def _channel(site: Site, installation: _Installation, component: str) -> Channel:
    sensor, start, end, remark = installation
    azimuth, dip = ORIENTATIONS[component]
    return Channel(
        site.source(sensor, component),
        start,
        end,
        site.position,
        depth=0.0,
        azimuth=azimuth,
        dip=dip,
        sample_rate=float(sensor.rate),
        clock_drift=0.0,
        sensor=sensor.description,
        flags="TG" if sensor is ACCELEROMETER else "CG",
        signal_units=sensor.units,
        calibration_units=VOLTS,
        sensitivity=sensitivity_of(sensor),
        response=response_of(sensor),
        comments=(Comment(remark, start),) if remark else (),
    )
