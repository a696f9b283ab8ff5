"""Units: what they measure, and how they are spelled. SEED uses upper case, StationXML SI case and the singular."""

import re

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
_FACTOR = re.compile(r"(?<![\d.A-Za-z])[A-Za-z]+")  # not the E of 1E-9


def to_seed(name: str) -> str:
    """`m/s**2` becomes `M/S**2`, and `count` becomes `COUNTS`. Unknown names are upper-cased."""
    spelled = name.strip().translate(_SIGNS)
    return _FACTOR.sub(lambda factor: _PLURALS.get(factor[0].lower(), factor[0]), spelled).upper()


def to_si(name: str) -> str:
    """`M/S**2` becomes `m/s**2`. A name with an unknown factor is kept, and so is one not all in upper case."""
    if not name.isupper() or not all(factor in _TO_SI for factor in _FACTOR.findall(name)):
        return "count" if name.lower() == "counts" else name
    return _FACTOR.sub(lambda factor: _TO_SI[factor[0]], name)


_PER_METRE = {"": 1.0, "C": 1e2, "M": 1e3, "U": 1e6, "N": 1e9}
_MOTION = re.compile(r"(?P<prefix>[CMUN]?)M(?P<velocity>/S(?:EC)?(?P<acceleration>(?:\*\*|\^)?2|/S(?:EC)?)?)?")
_SIGNS = str.maketrans({"\N{MICRO SIGN}": "u", "\N{GREEK SMALL LETTER MU}": "u", "²": "2"})


def ground_motion(units: str) -> tuple[int, float] | None:
    """Which time derivative of displacement the units are, and how many of their lengths make a metre."""
    if not (match := _MOTION.fullmatch(re.sub(r"[\s()]", "", units.translate(_SIGNS).upper()))):
        return None
    return bool(match["velocity"]) + bool(match["acceleration"]), _PER_METRE[match["prefix"]]
