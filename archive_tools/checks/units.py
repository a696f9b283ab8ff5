"""Decides which unit names are known, and what they measure."""

import re
from collections.abc import Iterator

from archive_tools.checks.rules import Fault, Rule
from archive_tools.model.response.stages import Units
from archive_tools.model.response.units import ground_motion, same_units, to_si

# Sound names that need no conversion, and so are not in the table of `model.response.units`.
_SPELLED_OUT = """
    % meter centimeter millimeter micrometer nanometer millisecond microsecond nanosecond min radian microradian
    nanoradian deg kelvin candela cd pascal kilopascal hectopascal millibar milliamp millivolt microvolt hertz newton
    joule tesla nanotesla watt milliwatt gap reboot
""".split()  # noqa: SIM905
_WELL_FORMED = re.compile(r"(?!.*[\d.][A-DF-Z]).*[A-Z].*", re.IGNORECASE)  # only an exponent's E follows a digit


def check_units(units: Units, what: str, *, si_case: bool) -> Iterator[Fault]:
    """Yield a fault if the units are unknown or, with `si_case`, are not in SI's upper and lower case."""
    name = units.name.strip()
    if name.lower().removesuffix("s") in _SPELLED_OUT:
        proper = name.lower()
    else:
        # `to_si` respells a name only if it knows every factor, which the added one shows.
        proper, _, added = to_si(f"{name.upper()} S").rpartition(" ")
        if added != "s" or not _WELL_FORMED.fullmatch(name):
            yield Rule.UNKNOWN_UNITS, f"{what} {name!r} are not known units"
            return
    if si_case and name != proper and name.lower().rstrip("s") == proper.lower().rstrip("s") and name != "counts":
        yield Rule.UNITS_CASE, f"{what} {name!r} are written {proper!r} in SI"


def is_counts(units: Units) -> bool:
    return same_units(units, Units("count"))


def is_motion(units: Units) -> bool:
    return ground_motion(units.name) is not None
