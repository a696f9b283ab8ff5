"""Defines what the sections of the configuration have in common."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from archive_tools.model.selection import Codes


def _checked_pattern(text: str) -> str:
    Codes.parse_dotted(text)
    return text


def _listed(patterns: object) -> object:
    if patterns == []:
        raise ValueError('it is empty; give a pattern like "BW.*.*.EH?"')
    return [patterns] if isinstance(patterns, str) else patterns


Patterns = Annotated[
    tuple[Annotated[str, AfterValidator(_checked_pattern)], ...],
    BeforeValidator(_listed),
]


class Section(BaseModel):
    """A section is a table of the configuration. It refuses unknown keys, and cannot be changed."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class SelectingSection(Section):
    """A selecting section applies to the channels that match its `select` patterns."""

    select: Patterns = ("*.*.*.*",)

    @property
    def codes(self) -> list[Codes]:
        return [Codes.parse_dotted(pattern) for pattern in self.select]
