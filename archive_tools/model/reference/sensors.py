"""Lists the sensors for which PASSCAL recommends channel codes.

Its table strays from its own notes in a few cells, such as `VH?` for an accelerometer. We follow the notes: a sensor
has one instrument letter at every rate, which is H from 250 V/(m/s), L below that, and P for a geophone above 5 Hz.
"""

from dataclasses import dataclass

from archive_tools.model.errors import RequestError

_GAIN_NOTE = "PASSCAL uses H as the second letter if the datalogger's gain is set to 32"


@dataclass(frozen=True, slots=True)
class Sensor:
    name: str
    instrument: str
    broadband: bool
    aliases: tuple[str, ...] = ()
    note: str = ""


_SENSORS = (
    Sensor("STS-2", "H", True),
    Sensor("CMG-3T", "H", True),
    Sensor("CMG-ESP", "H", True, ("CMG-3ESP",)),
    Sensor("Trillium 240", "H", True, ("TR-240",)),
    Sensor("Trillium 120", "H", True, ("TR-120",)),
    Sensor("Trillium 40", "H", True, ("TR-40",)),
    Sensor("CMG-40T 30s", "H", True),
    Sensor("CMG-40T 1s", "H", False),
    Sensor("S-13", "H", False),
    Sensor("HS-10", "H", False),
    Sensor("L-4C", "L", False, note=_GAIN_NOTE),
    Sensor("L-22", "L", False, note=_GAIN_NOTE),
    Sensor("L-28", "L", False),
    Sensor("L-28LB", "L", False, note=_GAIN_NOTE),
    Sensor("L-40A", "P", False, note=_GAIN_NOTE),
    Sensor("FBA ES-T", "N", True, ("ES-T", "EpiSensor")),
)


def find_sensor(name: str) -> Sensor:
    """Find a sensor by name or alias, whatever its case, spacing and hyphens."""
    wanted = _letters(name)
    for sensor in _SENSORS:
        if wanted in map(_letters, (sensor.name, *sensor.aliases)):
            return sensor
    close = [sensor for sensor in _SENSORS if wanted in _letters(sensor.name)] or _SENSORS
    raise RequestError(
        f"{name!r} does not name one sensor of the PASSCAL table; choose from "
        f"{', '.join(sensor.name for sensor in close)}, or give the sensor's kind and corner period"
    )


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()
