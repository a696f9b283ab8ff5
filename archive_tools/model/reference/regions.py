"""Looks up the 729 Flinn-Engdahl geographic regions and their 50 seismic regions, by Appendix K of the SEED manual.

`regions.tsv` keeps the manual's names, which predate the revision of 1995, with their spelling fixed. It also moves
Argentina, Eire, the Balleny Islands and Victoria Land to the seismic regions in which they lie.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

# The manual has two regions named Pakistan, and the revision gave the other name to region 195.
_AMBIGUOUS = ("Pakistan", "South of Solomon Islands")


class _Region(NamedTuple):
    seismic_region: int
    name: str


def region_name(number: int) -> str | None:
    return _regions()[number].name if number in _regions() else None


def seismic_region(number: int) -> int | None:
    """Return the seismic region that holds the geographic region `number`."""
    return _regions()[number].seismic_region if number in _regions() else None


def region_number(name: str) -> int | None:
    """Find the one region of exactly that name, whatever its case, spacing and punctuation."""
    return _numbers().get(_letters(name))


@cache
def _regions() -> dict[int, _Region]:
    lines = files("archive_tools.model.reference").joinpath("regions.tsv").read_text("ascii").splitlines()
    return {int(number): _Region(int(seismic), name) for number, seismic, name in (line.split("\t") for line in lines)}


@cache
def _numbers() -> dict[str, int]:
    return {_letters(name): number for number, (_, name) in _regions().items() if name not in _AMBIGUOUS}


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()
