"""Reads a job's `output`: the pattern that gives each volume a path of its own, inside the pattern's folder."""

import os
import re
import string
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path

from archive_tools.model.files import PARTIAL_SUFFIX
from archive_tools.model.source import Source
from archive_tools.model.time import day_of_year

MANIFEST_SUFFIX = ".json"
REST_SUFFIX = ".rest"  # then the extension of the miniSEED version

_DATES = {"year": 4, "month": 2, "day": 2, "doy": 3}  # with their widths
_SHORTHANDS = {
    "date": "{year}-{month}-{day}",
    "sds": "{year}/{network}/{station}/{channel}.D/{network}.{station}.{location}.{channel}.D.{year}.{doy}",
}
_FIELD = re.compile(r"\{(\w*)\}")
_IN_CODES = string.ascii_letters + string.digits
_BLANK = "--"


def manifest_path(path: str, name: str, tree: str | None) -> str:
    """Return the place of a file's manifest: beside its `path`, or under its `name` in a tree of manifests."""
    if tree is None:
        return path + MANIFEST_SUFFIX
    return os.path.join(tree, *(part for part in name.split("/") if part != "..")) + MANIFEST_SUFFIX


class OutputPattern:
    """Turns a day and codes into a volume's path. A malformed pattern raises ValueError."""

    def __init__(self, text: str) -> None:
        self.text = _FIELD.sub(lambda field: _SHORTHANDS.get(field[1], field[0]), os.path.expanduser(text))
        pieces = _FIELD.split(self.text)
        self._literals, self.fields = pieces[::2], pieces[1::2]
        self.folder = os.path.dirname(self._literals[0])  # the part that is the same for all volumes
        self._varying = self.text[len(self.folder) :].lstrip("/")
        self.is_dated = any(field in _DATES for field in self.fields)
        # A code keeps these two only where they cannot be taken for the pattern's own.
        self._kept = _IN_CODES + "".join(mark for mark in "-_" if mark not in self._varying)
        self._check_form()

    def check_distinct(self, codes: Sequence[str], *, needs_day: bool) -> None:
        """Raise ValueError unless each volume gets a path of its own.

        `codes` names the fields by which the job splits.
        """
        if missing := [name for name in codes if name not in self.fields]:
            raise ValueError(f"two volumes would get one name; with this split it needs {_listed(missing)}")
        if extra := [name for name in Source._fields if name in self.fields and name not in codes]:
            raise ValueError(f"a volume of this split has no single {_listed(extra)}; split further, or take it out")
        is_whole_date = any(set(self.fields) >= names for names in ({"year", "doy"}, {"year", "month", "day"}))
        if (needs_day or self.is_dated) and not is_whole_date:
            raise ValueError("two days would get one name; it needs {date}, or {year} with {doy} or {month} and {day}")
        for one, other in pairwise(re.finditer(r"\{(network|station|location|channel)\}", self.text)):
            if all(letter in _IN_CODES + "%" for letter in _FIELD.sub("", self.text[one.end() : other.start()])):
                raise ValueError(f"two volumes could get one name; put a dot or a / between {one[0]} and {other[0]}")

    def path(self, day: date | None, codes: Sequence[str]) -> str:
        """Return the path, below `folder`, of the volume of this day and these codes."""
        values = {name: self._escaped(code) for name, code in zip(Source._fields, codes, strict=False)}
        if day:
            numbers = (day.year, day.month, day.day, day_of_year(day))
            values |= {name: f"{number:0{_DATES[name]}}" for name, number in zip(_DATES, numbers, strict=True)}
        # A blank location is left empty, as in BW.FURT..EHZ, wherever that leaves a name.
        short = {**values, "location": ""} if values.get("location") == _BLANK else values
        names = []
        for part in self._varying.split("/"):
            name = part.format_map(short)
            names.append(name if name.strip(".") else part.format_map(values))
        return "/".join(names)

    def name(self, below: str, home: Path) -> str:
        """Return the name by which a path below `folder` is shown. `home` is the configuration's folder."""
        name = os.path.join(self.folder, below)
        if os.path.isabs(name):  # the name is public, and the server's folders are not
            name = os.path.relpath(name, home) if Path(name).is_relative_to(home) else below
        return os.path.normpath(name)

    def absolute(self, home: Path) -> str:
        """Return the pattern as an absolute path, with links followed. `home` is the configuration's folder."""
        return os.path.join(os.path.realpath(home / self.folder), self._varying)

    def part_path(self, path: str, number: int) -> str:
        """Return the path of a numbered part, such as `a.part001.seed` for `a.seed`.

        No code holds a dot, so a name with one dot more is no other volume's.
        """
        extension = self._extension()
        return f"{path.removesuffix(extension)}.part{number:03}{extension}"

    def expression(self) -> str:
        """Return a regular expression for the paths below `folder` of volumes, their parts, rests and manifests."""
        extension = self._extension()
        pieces = _FIELD.split(self._varying.removesuffix(extension))  # literal texts and field names, in turn
        stem = re.escape(pieces[0])
        for field, literal in zip(pieces[1::2], pieces[2::2], strict=True):
            stem += rf"\d{{{_DATES[field]}}}" if field in _DATES else r"[\w%-]*"
            stem += re.escape(literal)
        return rf"{stem}(\.part\d+)?{re.escape(extension)}(\{REST_SUFFIX}\.mseed3?)?(\{MANIFEST_SUFFIX})?"

    def _extension(self) -> str:
        found = re.search(r"(?<!/)\.\w+$", self._literals[-1])
        return found[0] if found else ""

    def _escaped(self, code: str) -> str:
        """Spell a code for a file name, with `%2F` and the like for odd characters, and `--` for a blank."""
        kept = _IN_CODES if code == _BLANK else self._kept
        data = code.encode(errors="surrogatepass")
        return "".join(chr(byte) if chr(byte) in kept else f"%{byte:02X}" for byte in data) or _BLANK

    def _check_form(self) -> None:
        known = [*_DATES, *Source._fields]
        unknown = [field for field in self.fields if field not in known]
        if unknown or set("{}") & set("".join(self._literals)):
            fault = f"{_listed(unknown)} is no field" if unknown else "a brace is no part of a field"
            raise ValueError(f"{fault}; the fields are {_listed([*known, *_SHORTHANDS])}")
        if not self.text.isprintable() or "\\" in self.text:
            raise ValueError("a path holds no control character or backslash; write / between folders")
        if any(part in ("", ".", "..") for part in self._varying.split("/")):
            raise ValueError("it must end in a file name, and have no .., . or // after its first field")
        if self.text.endswith((MANIFEST_SUFFIX, PARTIAL_SUFFIX)):
            raise ValueError(f"only manifests end in {MANIFEST_SUFFIX}, and unfinished files in {PARTIAL_SUFFIX}")


def _listed(fields: Sequence[str]) -> str:
    return ", ".join(f"{{{name}}}" for name in fields)
