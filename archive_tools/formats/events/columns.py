"""Works out the columns of an event list from its header: the FDSN's, the USGS's, the ISC's or one like them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from archive_tools.model.errors import FormatError

FDSN_HEADER = (
    "EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID"
    "|MagType|Magnitude|MagAuthor|EventLocationName"
)
STANDARD = tuple(FDSN_HEADER.lower().replace("/km", "").split("|"))
MAGNITUDE_SCALES = {"mw": "Mw", "ms": "Ms", "mb": "mb", "ml": "ML", "md": "Md"}  # a column may be named for its scale

# By a name's letters alone. A unit is part of the name, so that a depth in metres is not taken for one in km.
_NAMES = {name: name for name in (*STANDARD, *MAGNITUDE_SCALES, "date", "eventtype", "status")} | {
    "id": "eventid",
    "timeutc": "time",
    "origintime": "time",
    "origintimeutc": "time",
    "datetime": "time",
    "datetimeutc": "time",
    "dateutc": "date",
    "lat": "latitude",
    "latitudedeg": "latitude",
    "lon": "longitude",
    "long": "longitude",
    "longitudedeg": "longitude",
    "depthkm": "depth",
    "depthinkm": "depth",
    "locationsource": "author",
    "net": "catalog",
    "mag": "magnitude",
    "magnitudetype": "magtype",
    "magnitudeauthor": "magauthor",
    "magsource": "magauthor",
    "place": "eventlocationname",
    "region": "eventlocationname",
    "type": "eventtype",
}
# The USGS's and the ISC's columns for which SEED has no place.
_UNUSED = {"nst", "gap", "dmin", "rms", "updated", "horizontalerror", "deptherror", "magerror", "magnst", "depfix"}
_ISC_MAGNITUDE = ["author", "eventtype", "magnitude"]  # AUTHOR, TYPE, MAG
_CHANGES_A_MEANING = re.compile("zone|^tz|offset|unit")


class Columns(NamedTuple):
    """Says how the lines of an event list are split, and what each of their cells means."""

    delimiter: str
    names: Sequence[str] = STANDARD  # empty for a column that is not read
    has_magnitude_list: bool = False  # the ISC ends a line with an author, type and value for each magnitude


def column_name(cell: str) -> str:
    """Return the standard name, or nothing if it is not known. Services differ in case, spacing and punctuation."""
    return _NAMES.get(_letters(cell), "")


def read_header(delimiter: str, cells: Sequence[str], line: int, notes: set[str]) -> Columns:
    """Return the columns that a header names, or raise FormatError if they could be misread.

    An unknown column is passed over only if the hypocentre and magnitude are complete, since it might be one of them.
    """
    names = [column_name(cell) for cell in cells]
    while names and not cells[len(names) - 1]:
        names.pop()
    magnitudes_at = next((at for at in range(len(names)) if names[at : at + 3] == _ISC_MAGNITUDE), None)
    is_isc = magnitudes_at is not None and "depfix" in map(_letters, cells)
    if is_isc:
        names = names[:magnitudes_at]
    names = _without_synonyms(names, cells)
    unknown = [cell for cell, name in zip(cells, names, strict=False) if cell and not name]
    unknown = [cell for cell in unknown if _letters(cell) not in _UNUSED]
    present = set(names)
    if "date" in present:
        present.add("time")
    has_magnitude = is_isc or not present.isdisjoint({"magnitude", *MAGNITUDE_SCALES})
    is_complete = has_magnitude and present >= {"time", "latitude", "longitude", "depth"}

    if doubtful := [cell for cell in unknown if not is_complete or _CHANGES_A_MEANING.search(_letters(cell))]:
        cause = f"has the unknown column {doubtful[0][:40]!r}"
    elif missing := [name for name in ("time", "latitude", "longitude") if name not in present]:
        cause = f"has no {missing[0]} column"
    elif repeated := [name for name in names if name and names.count(name) > 1]:
        cause = f"has more than one {repeated[0]} column"
    else:
        if unknown:
            notes.add(f"these columns of the event list are not read: {', '.join(repr(c[:40]) for c in unknown)}")
        return Columns(delimiter, names, is_isc)
    raise FormatError(f"the header {cause}; name the columns as in {FDSN_HEADER}", line=line)


def _without_synonyms(names: Sequence[str], cells: Sequence[str]) -> list[str]:
    """Blank the names of extra columns such as `Region`, if all the standard's columns are there by their own names."""
    spelled = [_letters(cell).removesuffix("km") for cell in cells]
    if not set(STANDARD) <= set(spelled):
        return list(names)
    return [name if own == name else "" for name, own in zip(names, spelled, strict=False)]


def _letters(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell).lower()
