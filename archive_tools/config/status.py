"""Reads `[status]`, which says when a channel is late, and which have ended although their metadata do not say so."""

from collections.abc import Callable
from typing import Annotated

from pydantic import BeforeValidator

from archive_tools.config.fields import Patterns, Section, SelectingSection
from archive_tools.model.durations import parse_duration
from archive_tools.model.selection import Codes
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND
from archive_tools.model.timeliness import Expectation


def _duration_or_never(value: object) -> int | None:
    return None if str(value).strip().lower() == "never" else parse_duration(str(value))


def _listed(rules: object) -> object:
    if isinstance(rules, dict):
        raise ValueError("write [[status.channels]], with two brackets, above each rule")
    return rules


_Duration = Annotated[int, BeforeValidator(lambda value: parse_duration(str(value)))]


class ChannelThreshold(SelectingSection):
    late_after: Annotated[int | None, BeforeValidator(_duration_or_never)]


class StatusSettings(Section):
    late_after: _Duration = 3600 * SECOND
    ended_after: _Duration = 30 * DAY  # of silence, for a channel that no metadata describe
    ended: Patterns = ()
    channels: Annotated[tuple[ChannelThreshold, ...], BeforeValidator(_listed)] = ()

    def expectations(self, late_after: int | None = None) -> Callable[[Source], Expectation]:
        """Make the function that says what is expected of a channel. `late_after` replaces the general threshold."""
        usual = Expectation(late_after or self.late_after, self.ended_after)
        ended = [Codes.parse_dotted(pattern) for pattern in self.ended]
        own = [(codes, usual._replace(late_after=rule.late_after)) for rule in self.channels for codes in rule.codes]

        def of(source: Source) -> Expectation:
            expected = next((each for codes, each in own if codes.matches(source)), usual)
            if any(codes.matches(source) for codes in ended):
                return expected._replace(has_ended=True)
            return expected

        if not ended and not own:
            return lambda _: usual
        return of
