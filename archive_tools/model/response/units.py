"""Tells what units measure, and respells them. SEED uses upper case, StationXML SI case and the singular."""

import math
import re

from archive_tools.model.response.stages import Units

# One factor of a unit, in SI spelling. Upper case loses the difference between milli and mega, so each
# prefixed unit that stations use is listed, and the rest are left alone.
_SYMBOLS = """
    m km cm mm um nm s ms us ns Hz rad mrad urad nrad V mV uV nV A mA uA W mW J N kg g K T mT uT nT ohm
    Pa hPa kPa bar mbar dB degC celsius degree percent count strain microstrain nanostrain
    gal mgal ugal second minute hour day byte bit cycle sample number unitless
""".split()  # noqa: SIM905
_PLURALS = {"count": "COUNTS", "degree": "DEGREES"}  # SEED's customary spellings
_SYNONYMS = {"VOLT": "V", "VOLTS": "V", "AMPERE": "A", "AMPERES": "A", "SEC": "s", "RADIANS": "rad"}
_TO_SI = {symbol.upper(): symbol for symbol in _SYMBOLS} | {seed: si for si, seed in _PLURALS.items()} | _SYNONYMS
_SIGNS = str.maketrans({"\N{MICRO SIGN}": "u", "\N{GREEK SMALL LETTER MU}": "u", "²": "**2", "³": "**3", "^": "**"})
_PER_METRE = {"": 1.0, "C": 1e2, "M": 1e3, "U": 1e6, "N": 1e9}
_PER_TIME = ("", "/S", "/S**2")
_SECOND = r"/S(?:EC(?:OND)?)?"
_MOTION = re.compile(
    rf"(?:(?P<prefix>[CMUN]?)M|MET(?:ER|RE)S?)(?P<velocity>{_SECOND}(?P<acceleration>(?:\*\*)?2|{_SECOND})?)?"
)
_FACTOR = re.compile(r"(?<![\d.A-Za-z])[A-Za-z]+")  # not the E of 1E-9


def to_seed(name: str) -> str:
    """Spell units for SEED: `m/s**2` becomes `M/S**2`, and `count` becomes `COUNTS`. Unknown names are upper-cased.

    Ground motion has one spelling, since evalresp takes `M/S/S`, `M/S2` and the like for velocity.
    """
    if motion := _motion(name):
        prefix, derivative = motion
        return f"{prefix}M{_PER_TIME[derivative]}"
    spelled = name.strip().translate(_SIGNS)
    return _FACTOR.sub(lambda factor: _PLURALS.get(factor[0].lower(), factor[0]), spelled).upper()


def to_si(name: str) -> str:
    """Spell units for StationXML: `M/S**2` becomes `m/s**2`.

    A name with an unknown factor is kept, and so is one not all in upper case.
    """
    if not name.isupper() or not all(factor in _TO_SI for factor in _FACTOR.findall(name)):
        return "count" if name.lower() == "counts" else name
    return _FACTOR.sub(lambda factor: _TO_SI[factor[0]], name)


def is_stated(name: str) -> bool:
    """Tell a unit's name from what writers put where they know none."""
    return name.strip().upper() not in ("", "UNKNOWN", "NONE", "NULL")


def same_units(one: Units, other: Units) -> bool:
    """Tell whether two names are spellings of one unit, as `Volts` and `V` are."""
    return one.name == other.name or _plain(one.name) == _plain(other.name)


def _plain(name: str) -> str:
    return to_seed(to_si(name.translate(_SIGNS).upper()))


def ground_motion(units: str) -> tuple[int, float] | None:
    """Return which time derivative of displacement the units are, and how many of their lengths make a metre.

    So `nm/s` gives (1, 1e9). Units that are not ground motion give None.
    """
    if not (motion := _motion(units)):
        return None
    prefix, derivative = motion
    return derivative, _PER_METRE[prefix]


def conversion(stated: str, wanted: str, frequency: float) -> float | None:
    """Return what turns a gain per `stated` unit into one per `wanted` unit, or None unless both are ground motion."""
    old, new = ground_motion(stated), ground_motion(wanted)
    if not old or not new:
        return None
    (old_derivative, old_per_metre), (new_derivative, new_per_metre) = old, new
    if old_derivative != new_derivative and not 1e-30 < frequency < 1e30:
        return None
    return old_per_metre / new_per_metre * (math.tau * frequency) ** (old_derivative - new_derivative)


def _motion(name: str) -> tuple[str, int] | None:
    """Return the prefix of the length, and the time derivative."""
    if not (match := _MOTION.fullmatch(re.sub(r"[\s()]", "", name.translate(_SIGNS).upper()))):
        return None
    prefix = match["prefix"] or ""
    if match["acceleration"]:
        return prefix, 2
    return prefix, 1 if match["velocity"] else 0
