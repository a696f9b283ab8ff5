"""Checks the values that both event formats hold, in the same way for each."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from archive_tools.model.errors import FormatError, RequestError
from archive_tools.model.events import Event
from archive_tools.model.reference.regions import region_name, region_number, seismic_region
from archive_tools.model.time import parse_time

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


class Cell(NamedTuple):
    """Holds a piece of text, empty if the file leaves it out, with what to call it in an error."""

    name: str
    text: str
    line: int | None

    def time(self) -> int:
        try:
            return parse_time(self._required())
        except RequestError as error:
            raise FormatError(f"{self.name}: {error}", line=self.line) from None

    def number(self, limit: float = math.inf) -> float:
        if not _NUMBER.fullmatch(self._required()) or not math.isfinite(number := float(self.text)):
            raise FormatError(f"{self.name}: {self.text[:40]!r} is not a number; write it like -12.5", line=self.line)
        if abs(number) > limit:
            raise FormatError(f"{self.name}: {number:g} is not between {-limit:g} and {limit:g}", line=self.line)
        return number

    def optional_number(self) -> float | None:
        return self.number() if self.text and self.text.lower() != "nan" else None

    def latitude(self) -> float:
        return self.number(90)

    def longitude(self) -> float:
        """Read a longitude into -180 to 180, since some catalogs count east all the way round."""
        return math.remainder(self.number(360), 360)

    def _required(self) -> str:
        if not self.text:
            raise FormatError(f"{self.name} is missing; give it, or remove the entry", line=self.line)
        return self.text


def with_region(event: Event, descriptions: Sequence[str]) -> Event:
    """Return the event with its region's name and Flinn-Engdahl numbers.

    Each description is a place or a Flinn-Engdahl number. The file's own words are kept where it has any.
    """
    numbers = [int(text) for text in descriptions if re.fullmatch("[0-9]{1,3}", text)]
    names = [text for text in descriptions if text and not text.isdigit()]
    found = [*numbers, *filter(None, map(region_number, names))]
    number = found[0] if found and region_name(found[0]) else 0
    name = names[0] if names else region_name(number) or ""
    return replace(event, region_name=name, geographic_region=number, seismic_region=seismic_region(number) or 0)
