"""Lists what each letter of a channel code means: Appendix A of the SEED manual, and the FDSN's bands J, W and I."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

BROADBAND_PERIOD = 10.0  # seconds: the corner period from which a sensor counts as broadband


@dataclass(frozen=True, slots=True)
class Band:
    name: str
    rates: tuple[float, float] | None = None  # samples per second, from the first to just below the second
    broadband: bool | None = None  # None where the corner period plays no part
    nominal: float | None = None  # where the manual gives only "about" this rate
    in_seed: bool = True


@dataclass(frozen=True, slots=True)
class Instrument:
    name: str
    kind: str  # the word by which it is asked for
    units: tuple[str, ...] = ()
    orientations: Mapping[str, str] = field(default_factory=dict)  # empty if the operator chooses them
    usual: str = ""  # the orientations to suggest
    open_ended: bool = False  # letters beyond those listed are allowed


BANDS = {
    "J": Band("ultra high rate", (5000, inf), in_seed=False),
    "F": Band("very high rate, broadband", (1000, 5000), True),
    "G": Band("very high rate, short period", (1000, 5000), False),
    "C": Band("high rate, broadband", (250, 1000), True),
    "D": Band("high rate, short period", (250, 1000), False),
    "H": Band("high broadband", (80, 250), True),
    "E": Band("extremely short period", (80, 250), False),
    "B": Band("broadband", (10, 80), True),
    "S": Band("short period", (10, 80), False),
    "M": Band("mid period", (1.01, 10)),
    "L": Band("long period", (0.99, 1.01), nominal=1),
    "V": Band("very long period", (0.1, 0.99), nominal=0.1),
    "U": Band("ultra long period", (0.01, 0.1), nominal=0.01),
    "W": Band("ultra-ultra long period", (0.001, 0.01), in_seed=False),
    "R": Band("extremely long period", (0.0001, 0.001)),
    "P": Band("periods of hours to a day", (0.00001, 0.0001)),
    "T": Band("periods of 1 to 10 days", (0.000001, 0.00001)),
    "Q": Band("periods over 10 days", (0, 0.000001)),
    "I": Band("irregularly sampled", in_seed=False),
    "A": Band("administrative"),
    "O": Band("opaque"),
}

_MOTION = ("m", "m/s", "m/s**2")
_LEVEL = {"N": "north, within 5 degrees", "E": "east, within 5 degrees"}
_COMPASS = {"Z": "vertical", **_LEVEL}
_AXES = {
    **_COMPASS,
    **dict.fromkeys("123", "one of three axes at right angles, not lined up with the compass; see azimuth and dip"),
    **dict.fromkeys("ABC", "one axis of a symmetric triaxial sensor"),
    **dict.fromkeys("UVW", "an optional component; see azimuth and dip"),
    "R": "radial",
    "T": "transverse",
}
_PLACES = {"O": "outdoors", "I": "indoors", "D": "down a borehole"}
_SITES = {**_PLACES, **dict.fromkeys("1234", "in a cabinet")}
_PRESSURES = {**_PLACES, "F": "infrasound", "H": "hydrophone", "U": "underground"}
_CALIBRATORS = {
    **dict.fromkeys("ABCD", "one of several calibration sources"),
    **dict.fromkeys("ZNE", "the component being calibrated"),
    "": "the only calibration source",
}
_FIELD = {"Z": "vertical", "N": "magnetic north", "E": "magnetic east"}
_BEAMS = {"I": "incoherent beam", "C": "coherent beam", "F": "frequency-wavenumber beam", "O": "origin beam"}

INSTRUMENTS = {
    "H": Instrument("high-gain seismometer", "seismometer", _MOTION, _AXES, "ZNE"),
    "L": Instrument("low-gain seismometer", "low-gain-seismometer", _MOTION, _AXES, "ZNE"),
    "N": Instrument("accelerometer", "accelerometer", ("m/s**2",), _AXES, "ZNE"),
    "P": Instrument("geophone, of natural frequency 5 Hz or more", "geophone", _MOTION, _COMPASS, "ZNE"),
    "G": Instrument("gravimeter", "gravimeter", ("m/s**2",), _AXES, "Z"),
    "M": Instrument("seismometer's mass position", "mass-position", ("m/s**2",), _AXES, "ZNE"),
    "A": Instrument("tiltmeter", "tiltmeter", ("rad",), _LEVEL, "NE"),
    "B": Instrument("creepmeter", "creepmeter", ("m",)),
    "C": Instrument("calibration input", "calibration", (), _CALIBRATORS, "A", open_ended=True),
    "D": Instrument("pressure sensor", "pressure", ("Pa",), _PRESSURES, "OIDFHU"),
    "E": Instrument("electronic test point", "test-point", ("V", "A", "Hz")),
    "F": Instrument("magnetometer", "magnetometer", ("T",), _FIELD, "ZNE"),
    "I": Instrument("humidity sensor", "humidity", ("%",), _SITES, "OID", open_ended=True),
    "J": Instrument("rotation sensor", "rotation", ("rad", "rad/s", "rad/s**2"), _AXES, "ZNE"),
    "K": Instrument("thermometer", "temperature", ("degC", "K"), _SITES, "OID", open_ended=True),
    "O": Instrument("water current meter", "water-current", ("m/s",)),
    "Q": Instrument("electric potential between two electrodes", "electric-potential", ("V",)),
    "R": Instrument("rain gauge", "rainfall", ("m", "m/s")),
    "S": Instrument("linear strainmeter", "strain", ("m/m",), _COMPASS, "ZNE"),
    "T": Instrument("tide gauge", "tide", ("m",), {"Z": "vertical"}, "Z"),
    "U": Instrument("bolometer, for cloud cover", "bolometer"),
    "V": Instrument("volumetric strainmeter", "volumetric-strain", ("m**3/m**3",)),
    "W": Instrument("wind sensor", "wind", ("m/s", "degree"), {"S": "speed", "D": "direction from true north"}, "SD"),
    "X": Instrument("derived or synthetic series", "synthetic", (), _AXES, "ZNE", open_ended=True),
    "Y": Instrument("instrument with no letter of its own", "other"),
    "Z": Instrument("beam formed from an array", "beam", _MOTION, _BEAMS, "ICFO"),
}

RESERVED = {
    "LOG": "console log, as text",
    "SOH": "main state-of-health channel",
    "ACE": "clock errors",
    "LCQ": "clock quality, once a second",
    "OCF": "opaque configuration file",
}
