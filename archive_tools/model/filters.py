"""Turns the filters of a command, or of a Python call, into a selection."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from archive_tools.model.errors import RequestError
from archive_tools.model.parameters import number
from archive_tools.model.selection import ANY, Codes, Selection, Selector, is_dotted
from archive_tools.model.time import DAY, MICROSECOND, read_day, read_time

_DURATION = number(0, 1e10)
_NEXT_DATE = re.compile(r",(?=\s*(?:\d{4}|[a-z]))", re.IGNORECASE)  # but not the comma within `2020,061`


class FilterTexts(NamedTuple):
    """Holds the filters as they were typed. None was not given, and one that was given several times has each text."""

    network: Sequence[str] | None = None
    station: Sequence[str] | None = None
    location: Sequence[str] | None = None
    channel: Sequence[str] | None = None
    start: str | None = None
    end: str | None = None
    duration: str | None = None
    date: Sequence[str] | None = None

    def selection(self, spell: Callable[[str], str] = str) -> Selection:
        """Read the filters. For errors, `spell` gives a field's name as the interface has it, such as `--start`."""
        times = self._days(spell) if self.date else [self._times(spell)]
        return [Selector.between(codes, start, end) for codes in self._codes() for start, end in times]

    def _codes(self) -> list[Codes]:
        """Give one set of codes, or one for each channel that is named as `NET.STA.LOC.CHA`."""
        network, station, location = (
            ",".join(texts) if texts else None for texts in (self.network, self.station, self.location)
        )
        channels = [part for text in self.channel or () for part in _channel_items(text)]
        found = [Codes.parse_dotted(text) for text in channels if is_dotted(text)]
        plain = [text for text in channels if not is_dotted(text)]
        others = Codes.parse(network, station, location, ",".join(plain))
        if not found:
            return [others]
        if plain or (others.network, others.station, others.location) != (ANY, ANY, ANY):
            raise RequestError(f"{found[0]} gives all four codes, so leave out the filters on single codes")
        return list(dict.fromkeys(found))

    def _days(self, spell: Callable[[str], str]) -> list[tuple[int | None, int | None]]:
        if (self.start, self.end, self.duration) != (None, None, None):
            raise RequestError(
                f"{spell('date')} is a whole day, so leave out {spell('start')}, {spell('end')} and {spell('duration')}"
            )
        midnights = {read_day(spell("date"), day) for text in self.date or () for day in _NEXT_DATE.split(text)}
        return [(midnight, midnight + DAY - 1) for midnight in sorted(midnights)]

    def _times(self, spell: Callable[[str], str]) -> tuple[int | None, int | None]:
        start, end = read_time(spell("start"), self.start), read_time(spell("end"), self.end)
        if self.duration is None:
            return start, end
        if start is None or end is not None:
            raise RequestError(
                f"{spell('duration')} stands for the end, so give it with {spell('start')} and no {spell('end')}"
            )
        try:
            seconds = _DURATION.read(self.duration)
        except ValueError as error:
            raise RequestError(f"{spell('duration')}, in seconds: {error}") from None
        return start, start + round(seconds * 1e6) * MICROSECOND


def _channel_items(text: str) -> list[str]:
    """Split a list of channels. The commas in `BW.FURT,MANZ..EHZ` belong to that one name."""
    return [text] if is_dotted(text) else text.split(",")
